"""Listens for a DCA1000 in a process of its own.

A card sends ten thousand packets a second and more. A thread beside the estimator would wait for
the GIL after each of them.
"""

import math
import multiprocessing
import os
import select
import signal
import socket
import sys
import threading
import time
from contextlib import suppress
from dataclasses import replace
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

from estimator import Caveat, InputError
from estimator.files.capture.packets import HEADER_BYTES, parse_datagram
from service.live.assembly import Assembler, Losses, RawFrame
from service.live.backlog import Backlog
from service.live.pauses import Pauses

_BUFFER_BYTES = 32 << 20
_LONGEST_DATAGRAM = 9000
_TICK_SECONDS = 0.01
_NAP_SECONDS = 0.0005
"""A pause for packets to gather, as waking for each costs more than reading it."""


class Delivery(NamedTuple):
    frame: RawFrame | None
    skipped: int
    losses: Losses
    doubt: Caveat | None


class Receiver:
    """Start it before any thread, as it forks."""

    def __init__(self, host: str, port: int, size: int, pauses: Pauses) -> None:
        """`size` is a frame's, in bytes."""
        with _bound(host, port) as listener:
            self.buffer_bytes = listener.getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF)
            self._pipe, far_end = multiprocessing.Pipe()
            context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
            # One frame is handed over at a time, and a pipe would take milliseconds for its bytes.
            self._shared = context.RawArray("B", size)
            arguments = listener, far_end, self._pipe, self._shared, pauses
            self._process = context.Process(  # type: ignore[attr-defined]
                target=_receive, args=arguments, daemon=True
            )
            self._process.start()
            far_end.close()

    def take(self, seconds: float) -> Delivery:
        try:
            self._pipe.send(seconds)
            delivery: Delivery = self._pipe.recv()
        except (EOFError, OSError):
            raise InputError("source", "The process that receives the packets has died.") from None
        if delivery.frame:
            delivery.frame.data = bytearray(self._shared)
        return delivery

    def close(self) -> None:
        self._pipe.close()
        self._process.kill()
        self._process.join()


def _bound(host: str, port: int) -> socket.socket:
    try:
        family, kind, _, _, address = socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM)[0]
        listener = socket.socket(family, kind)
    except OSError as error:
        raise InputError("source", f"{host} is no address: {error.strerror}.") from None
    # Linux grants what it can, and macOS refuses what it cannot.
    for size in (_BUFFER_BYTES >> 3, _BUFFER_BYTES):
        with suppress(OSError):
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, size)
    try:
        listener.bind(address)
    except OSError as error:
        listener.close()
        raise InputError(
            "source",
            f"Nothing can listen on {host}:{port}: {error.strerror}. Give this computer's address "
            "on the card's network, and end any recorder that holds the port.",
        ) from None
    return listener


def _receive(
    listener: socket.socket, pipe: Connection, parents_end: Connection, shared: Any, pauses: Pauses
) -> None:
    parents_end.close()
    # These reach the whole group. This process ends with its pipe, however the parent ends.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    handed = memoryview(shared).cast("B")
    size, backlog = len(handed), Backlog[RawFrame]()
    assembler = Assembler(size, lambda frame: backlog.put(frame.number, frame, size))

    def answer() -> None:
        with suppress(EOFError, OSError):
            while True:
                frame, skipped = backlog.take(pipe.recv()) or (None, 0)
                if frame:
                    handed[:] = frame.data
                    pieces = {0: size} if frame.received == size else frame.pieces
                    frame = replace(frame, data=bytearray(), pieces=pieces)
                pipe.send(Delivery(frame, skipped, assembler.losses, pauses.doubt))
        os._exit(0)

    threading.Thread(target=answer, daemon=True).start()
    listener.setblocking(False)
    while True:
        try:
            datagram = listener.recv(_LONGEST_DATAGRAM)
        except BlockingIOError:
            _wait(listener, assembler, pauses)
            continue
        if len(datagram) > HEADER_BYTES:
            assembler.add(*parse_datagram(datagram))
        else:
            assembler.losses.unused_packets += 1


def _wait(listener: socket.socket, assembler: Assembler, pauses: Pauses) -> None:
    """Waits for a packet. Silence is counted in empty polls and not by the clock, so that a stall
    of this process is not taken for a pause of the radar."""
    time.sleep(_NAP_SECONDS)
    ticks = 0
    while not select.select([listener], [], [], _TICK_SECONDS)[0]:
        ticks += 1
        assembler.silent_for(ticks * _TICK_SECONDS)
        if (
            ticks == math.ceil(pauses.shortest_seconds / _TICK_SECONDS)
            and assembler.end is not None
        ):
            pauses.add(assembler.end - assembler.origin)
