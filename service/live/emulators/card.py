"""A DCA1000: the words that it is handed, and the packets that it makes of them."""

import socket
import time
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from estimator import InputError
from estimator.files.capture import lanes
from estimator.files.capture.packets import PAYLOAD_BYTES
from estimator.files.capture.radar_config import RadarConfig, Waveform

_BURST = 16
"""Packets sent without a pause. A real card spaces each, which Python cannot."""
_DUTY = 0.4
"""The share of a period over which a frame's packets are spread."""


class Card:
    """It sends only full packets, and holds the rest until more comes or it is flushed."""

    def __init__(self) -> None:
        self._number, self._count, self._held = 0, 0, b""

    def packets(self, data: bytes | bytearray) -> list[bytes]:
        data = self._held + data
        whole = len(data) - len(data) % PAYLOAD_BYTES
        self._held = data[whole:]
        return [
            self._packet(data[at : at + PAYLOAD_BYTES]) for at in range(0, whole, PAYLOAD_BYTES)
        ]

    def flush(self) -> list[bytes]:
        held, self._held = self._held, b""
        return [self._packet(held)] if held else []

    def _packet(self, payload: bytes) -> bytes:
        self._number += 1
        header = (self._number % 2**32).to_bytes(4, "little") + self._count.to_bytes(6, "little")
        self._count += len(payload)
        return header + payload


def packets_by_frame(frames: Iterable[bytes]) -> Iterator[list[bytes]]:
    card = Card()
    yield from map(card.packets, frames)
    yield card.flush()


def impaired(
    bursts: Iterable[list[bytes]], loss: float, disorder: float, skip: int = 0, seed: int = 0
) -> Iterator[list[bytes]]:
    """A share `loss` of the packets is lost. A share `disorder` comes late, and as many come twice.
    The first `skip` packets are left out."""
    generator = np.random.default_rng(seed)
    for burst in bursts:
        heard, skip = burst[skip:], max(skip - len(burst), 0)
        shares = [[loss], [disorder], [disorder]]
        is_lost, is_late, is_repeated = generator.random((3, len(heard))) < shares
        places = np.arange(len(heard)) + is_late * generator.uniform(1, 20, len(heard))
        order = np.argsort(places, kind="stable")
        yield [heard[at] for at in order.repeat(((1 + is_repeated) * ~is_lost)[order])]


def send(bursts: Iterable[list[bytes]], host: str, port: int, frame_seconds: float) -> None:
    """One burst in each period. After a delay it goes on from there, and does not hurry."""
    with socket.socket(
        socket.AF_INET6 if ":" in host else socket.AF_INET, socket.SOCK_DGRAM
    ) as out:
        due = time.monotonic()
        for burst in bursts:
            due = max(due, time.monotonic() - frame_seconds)
            for index, packet in enumerate(burst):
                if not index % _BURST:
                    moment = due + _DUTY * frame_seconds * index / len(burst)
                    time.sleep(max(moment - time.monotonic(), 0))
                out.sendto(packet, (host, port))
            due += frame_seconds


class Words:
    """Encodes one kind of subframe as the card's 16-bit words: the inverse of the reader."""

    def __init__(self, config: RadarConfig, waveform: Waveform) -> None:
        layout = self._layout = config.layout
        if layout.swizzled:
            raise InputError("file", "RDIF's layout is not simulated. Give a capture to send.")
        chirp_bytes = layout.chirp_bytes(config.receivers, waveform.samples)
        self._count = chirp_bytes // 2 * waveform.slot_count * waveform.loops
        plain = replace(layout, bits=16, offset_binary=False)

        def decoded(words: np.ndarray) -> np.ndarray:
            raw = (words + 1).astype("<i2").tobytes()
            cube = lanes.decode(raw, plain, config.receivers, waveform.samples, waveform.slot_count)
            return cube.astype(int) - 1

        # Decoding the words' own numbers shows where each sample lies.
        high, low = np.divmod(np.arange(self._count), 1 << 14)
        self._places = (decoded(high) << 14) + decoded(low)

    def of(self, cube: np.ndarray) -> bytes:
        """`cube` is complex, in counts, with its channels in the order of recording."""
        parts = np.stack([cube.real, cube.imag], axis=-1) if self._layout.is_complex else cube.real
        full = 2 ** (self._layout.bits - 1)
        words = np.zeros(self._count, "<i2")
        words[self._places] = parts.round().clip(-full, full - 1)
        return (words ^ np.int16(-0x8000) if self._layout.offset_binary else words).tobytes()
