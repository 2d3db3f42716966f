"""Heimdall's IQ server, with one transmitter that circles the array."""

import socket
import time
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from estimator import Array
from estimator.array.axes import direction
from estimator.files import heimdall
from estimator.recording.band import LIGHT_MPS
from service.live.heimdall_feed import NEXT, START

CARRIER_HZ = 433.92e6
RING = {"preset": "krakensdr250"}
"""The array that is emulated when no other is given."""
DEGREES_A_SECOND = 10.0
_SAMPLES = 4096
_SNR_DB = 10.0
_CALIBRATION, _CALIBRATION_EVERY = 3, 50


class Kraken:
    """Like the real one, it starts with a calibration frame, and sends another now and then."""

    def __init__(self, array: Array, frame_seconds: float, seed: int = 0) -> None:
        self._array, self._frame_seconds = array, frame_seconds
        self._generator = np.random.default_rng(seed)
        self._index = 0

    def azimuth_deg(self, index: int) -> float:
        return 30 + DEGREES_A_SECOND * self._frame_seconds * index

    def next_frame(self) -> bytes:
        is_calibrating = not self._index % _CALIBRATION_EVERY
        response = self._array.responses(direction([self.azimuth_deg(self._index)], [0.0]))
        noise = self._generator.standard_normal((self._array.size + 1, _SAMPLES, 2)) @ [1, 1j]
        gains = np.ones_like(response) if is_calibrating else response
        samples = 0.05 * (gains * noise[0] + 10 ** (-_SNR_DB / 20) * noise[1:])
        header = bytearray(heimdall.SYNC_WORD.ljust(heimdall.HEADER_BYTES, b"\0"))
        fields = np.frombuffer(header, heimdall.HEADER, 1)
        wavelength_m = self._array.wavelength_m
        for name, value in {
            "frame_type": _CALIBRATION * is_calibrating,
            "noise_source": is_calibrating,
            "channels": self._array.size,
            "frequency_hz": round(LIGHT_MPS / wavelength_m if wavelength_m else CARRIER_HZ),
            "sample_rate_hz": round(_SAMPLES / self._frame_seconds),
            "length": _SAMPLES,
            "time_ms": time.time_ns() // 1_000_000,
            "index": self._index,
            "bit_depth": 32,
            "delay_sync": 1,
            "iq_sync": 1,
        }.items():
            fields[name] = value
        self._index += 1
        return bytes(header) + samples.astype("<c8").tobytes()

    def serve(self, listener: socket.socket, is_done: Callable[[int], bool]) -> None:
        """One client at a time, until `is_done` with the number of frames sent."""
        while not is_done(self._index):
            with listener.accept()[0] as link, suppress(OSError):
                is_asked = link.recv(1024) == START
                while is_asked and not is_done(self._index):
                    time.sleep(self._frame_seconds - time.monotonic() % self._frame_seconds)
                    link.sendall(self.next_frame())
                    is_asked = link.recv(1024) == NEXT
