"""KrakenSDR's Heimdall frames, from its IQ server or from files, each as a short recording.

The dialogue is that of `iq_server.c` and `eth_server.h` in
https://github.com/krakenrf/heimdall_daq_fw: `streaming` brings the first frame, and `IQDownload`
each one after it.
"""

import socket
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from io import BufferedReader
from pathlib import Path
from typing import Any

from estimator import Caveat, InputError
from estimator.files import heimdall
from estimator.files.files import File
from service.live.backlog import Backlog
from service.live.bands import Bands
from service.live.feed import Frame, tallies
from service.live.replay import Recorded

START, NEXT, QUIT = b"streaming", b"IQDownload", b"q"
_RETRY_SECONDS = 0.5
_SILENCE_SECONDS = 10.0
"""Heimdall sends frames while it calibrates too, so a link this silent is dead."""
_MOST_FRAME_BYTES = 1 << 29
_MOST_MISSED = 1 << 20
Header = dict[str, int]


@dataclass(frozen=True, slots=True)
class _Received:
    number: int
    timestamp_ns: int
    arrived: float
    data: bytes


class HeimdallFeed:
    """It connects again for as long as it takes. Only frames that hold a bearing are numbered."""

    def __init__(self, host: str, port: int, bands: Bands) -> None:
        self.warnings: list[Caveat] = []
        self.reading: dict[str, Any] | None = None
        self._address, self._bands = (host, port), bands
        self._backlog, self._closed = Backlog[_Received](), threading.Event()
        self._state = f"connecting to {host}:{port}"
        self._number, self._lost, self._passed_over, self._connections = 0, 0, 0, 0
        self._began: float | None = None
        self._link: socket.socket | None = None
        self._reader = threading.Thread(target=self._keep_connected, daemon=True)
        self._reader.start()

    def take(self, seconds: float) -> Frame | None:
        if (taken := self._backlog.take(seconds)) is None:
            return None
        one, skipped = taken
        self._began = self._began or one.arrived
        band = self._bands.of(File("the frame", one.data))
        stamp = {"time_s": round(one.arrived - self._began, 6)}
        return Frame(one.number, skipped, one.timestamp_ns, one.arrived, band, [], stamp)

    def condition(self) -> str:
        counts = {
            "frames never sent": self._lost,
            "frames of calibration or out of sync": self._passed_over,
            "reconnections": max(self._connections - 1, 0),
        }
        return ", ".join(filter(None, [*tallies(counts), self._state]))

    def close(self) -> None:
        self._closed.set()
        if link := self._link:
            with suppress(OSError):
                link.shutdown(socket.SHUT_RD)
            self._reader.join(1)

    def _keep_connected(self) -> None:
        while not self._closed.is_set():
            try:
                with socket.create_connection(self._address, _SILENCE_SECONDS) as self._link:
                    self._download(self._link)
                cause = "it hung up"
            except OSError as error:
                cause = error.strerror or str(error)
            except InputError as error:
                # After good frames it is a fault of the link, and before them a wrong address.
                if not self._connections:
                    return self._backlog.end(error)
                cause = "it sent something other than a frame"
            self._state = "reconnecting to {}:{} ({})".format(*self._address, cause)
            self._closed.wait(_RETRY_SECONDS)

    def _download(self, link: socket.socket) -> None:
        link.sendall(START)
        last_index: int | None = None
        with link.makefile("rb") as stream:
            while not self._closed.is_set() and (frame := _read_frame(stream, _not_a_server)):
                header, data = frame
                link.sendall(NEXT)
                self._connections += last_index is None
                missed = 0 if last_index is None else header["index"] - last_index - 1
                last_index = header["index"]
                self._put(header, data, missed if 0 < missed < _MOST_MISSED else 0)
        if self._closed.is_set():
            link.sendall(QUIT)

    def _put(self, header: Header, data: bytes, missed: int) -> None:
        self._lost += missed
        self._number += missed
        if not _is_usable(header):
            self._passed_over += 1
            self._state = "Heimdall is calibrating"
            return
        self._state = ""
        timestamp_ns = _timestamp_ns(header)
        received = _Received(self._number, timestamp_ns, time.monotonic(), data)
        self._backlog.put(self._number, received, len(data))
        self._number += 1


def recorded_frames(paths: Sequence[Path], bands: Bands) -> Iterator[Recorded]:
    """Timed by their headers' clock, or else by their length."""
    number, time_s, before = 0, 0.0, None
    for header, data in _frames_of_files(paths):
        if before:
            passed = (header["time_ms"] - before["time_ms"]) / 1000
            if passed <= 0 and before["sample_rate_hz"]:
                passed = before["length"] / before["sample_rate_hz"]
            time_s += max(passed, 0)
        before = header
        if _is_usable(header):
            has_clock = header["time_ms"] or header["sample_rate_hz"]
            stamp = {"time_s": round(time_s, 6)} if has_clock else {}
            yield Recorded(number, len(data), bands.of(File("the frame", data)), [], stamp)
            number += 1
    if not number:
        raise InputError("file", "There is no whole data frame that is in sync.")


def _frames_of_files(paths: Sequence[Path]) -> Iterator[tuple[Header, bytes]]:
    for path in paths:
        with path.open("rb") as stream:
            while frame := _read_frame(stream, File(str(path), b"").error):
                yield frame
                # Heimdall's recorder pads each frame with zeros.
                while (ahead := stream.peek()) and not ahead[0]:
                    stream.read(len(ahead) - len(ahead.lstrip(b"\0")))


def _read_frame(
    stream: BufferedReader, refusal: Callable[[str], InputError]
) -> tuple[Header, bytes] | None:
    """None if the stream ends first."""
    head = stream.read(heimdall.HEADER_BYTES)
    if not heimdall.SYNC_WORD.startswith(head[:4]):
        raise refusal("holds something other than Heimdall's frames.")
    if len(head) < heimdall.HEADER_BYTES:
        return None
    header = heimdall.read_header(head)
    size = heimdall.sample_count(header) * 2 * header["bit_depth"] // 8
    if size > _MOST_FRAME_BYTES:
        raise refusal(f"has a frame of {size:,} bytes. Lower Heimdall's cpi_size.")
    samples = stream.read(size)
    return (header, head + samples) if len(samples) == size else None


def _not_a_server(fault: str) -> InputError:
    return InputError("source", f"The stream {fault} Its IQ server is usually on port 5000.")


def _is_usable(header: Header) -> bool:
    return heimdall.is_data(header) and heimdall.is_in_sync(header)


def _timestamp_ns(header: Header) -> int:
    """By the receiver's clock, if it has one that ROS can hold."""
    return 1_000_000 * header["time_ms"] if 0 < header["time_ms"] < 1000 * 2**31 else time.time_ns()
