"""The order of the 16-bit words that a DCA1000 writes, as TI's rawDataReader.m undoes it."""

import numpy as np

from service.readers.capture.ti_config import TiConfig


def recorded_receivers(config: TiConfig) -> int:
    """Four interleaved lanes are always written, with zeros for a receiver that is off."""
    return 4 if config.lanes == 4 and config.interleaved else len(config.receivers)


def loop_bytes(config: TiConfig) -> int:
    chirp = config.samples * recorded_receivers(config) * (4 if config.is_complex else 2)
    return chirp * len(config.transmitters)


def decode(raw: bytes | bytearray, config: TiConfig) -> np.ndarray:
    """Whole loops as loops × channels × samples, with I and Q on a last axis if complex.

    The channels are in the order of recording.
    """
    words = np.frombuffer(raw, "<i2")
    if spare := 16 - config.bits:
        words = (words << spare) >> spare
    parts = words[:, np.newaxis]
    if config.is_complex:
        # Each lane gives an I, and then each gives a Q.
        halves = words.reshape(-1, 2, config.lanes)
        first, second = halves[:, 0], halves[:, 1]
        parts = np.stack((second, first) if config.q_first else (first, second), axis=-1)
    width, recorded = 2 if config.is_complex else 1, recorded_receivers(config)
    if config.interleaved:
        chirps = parts.reshape(-1, config.samples, recorded, width).swapaxes(1, 2)
    else:
        chirps = parts.reshape(-1, recorded, config.samples, width)
    if recorded > len(config.receivers):
        live = np.flatnonzero(chirps.any(axis=(0, 2, 3)))
        in_own_lanes = len(live) != len(config.receivers)
        chirps = chirps[:, list(config.receivers) if in_own_lanes else live]
    channels = len(config.transmitters) * len(config.receivers)
    cube = chirps.reshape(-1, channels, config.samples, width)
    return cube if config.is_complex else cube[..., 0]
