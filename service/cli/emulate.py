"""`doa emulate`: a DCA1000 or a KrakenSDR on loopback, to try `doa live` with no hardware."""

import shlex
import socket
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import count, islice
from pathlib import Path
from typing import Annotated, Any

import typer

from estimator import InputError
from estimator.files.capture import Capture, alignment, kinds, on_disk, open_capture
from estimator.files.capture.cubes import holds_an_array
from estimator.files.capture.packets import find_packets
from estimator.files.capture.pcap import is_pcap
from estimator.files.capture.sources import Stream, one_file
from estimator.wire import ArraySpec
from service.cli import cube_flags
from service.cli.startup import load_settings, refusing
from service.limits import Limits
from service.live.described import DescribedRadar, config_of
from service.live.emulators import card, kraken, loopback, room
from service.live.feed import address_of

_USUAL_SECONDS = 0.1
_MOST_KEPT_BYTES = 1 << 28


@cube_flags.add
def emulate(
    address: Annotated[
        str,
        typer.Argument(
            metavar="ADDRESS",
            help="udp://127.0.0.1:PORT to send a DCA1000's packets there, or tcp://127.0.0.1:PORT "
            "to serve Heimdall's frames there.",
        ),
    ],
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[FILE]...",
            help="A radar's configuration, for a simulated room; or with a .bin to send.",
        ),
    ] = None,
    *,
    frames: Annotated[int | None, typer.Option(min=1, help="Stop after so many.")] = None,
    loss: Annotated[float, typer.Option(min=0, max=1, help="The share of packets lost.")] = 0,
    disorder: Annotated[
        float, typer.Option(min=0, max=1, help="The share of packets late, and repeated.")
    ] = 0,
    skip_packets: Annotated[int, typer.Option(min=0, help="Leave out the first so many.")] = 0,
    **flags: Any,
) -> None:
    """Play a DCA1000 or a KrakenSDR on loopback, to try `doa live` with no hardware."""
    with refusing(cube_flags.with_flag_names), suppress(KeyboardInterrupt):
        host, port = address_of(address)
        host, fields = loopback(host), cube_flags.overlaid_with_flags({}, flags)
        if address.lower().startswith("tcp:"):
            if files or loss or disorder or skip_packets or fields.keys() - {"array"}:
                raise InputError("source", "Heimdall's emulator takes only an array and --frames.")
            return _heimdall(host, port, fields, frames)
        if not files and "chirp" not in fields:
            files = [room.CONFIGURATION]
            if "array" not in fields:
                fields["array"] = {"preset": room.BOARD}
                _suggest(address, str(room.CONFIGURATION), "--preset", room.BOARD)
        capture, recorded = _radar_frames(files or [], fields)
        bursts = card.packets_by_frame(islice(recorded, frames))
        card.send(card.impaired(bursts, loss, disorder, skip_packets), host, port, _period(capture))


def _period(capture: Capture) -> float:
    return capture.schedule.frame_seconds or _USUAL_SECONDS


def _radar_frames(files: list[Path], fields: dict[str, Any]) -> tuple[Capture, Iterator[bytes]]:
    settings = load_settings()
    if not any(kinds.kind_of(one_file(path)) == "samples" for path in files):
        capture = DescribedRadar(files, fields, settings).stated
        return capture, _simulated(capture)
    sources = on_disk(files)
    capture = open_capture(sources, fields, Limits(settings))
    parts = kinds.sorted_out(sources).samples
    stream = Stream(parts)
    if holds_an_array(parts[0]) or is_pcap(parts[0]) or find_packets(stream):
        raise parts[0].label.error("is not a plain .bin. `doa live` plays it with no emulator.")
    size = alignment.frame_bytes(config_of(capture))
    return capture, (stream.read(start, size) for start in range(0, stream.size, size))


def _simulated(capture: Capture) -> Iterator[bytes]:
    """The room's frames, without end. They repeat after a lap, which is cached if it fits."""
    scene, lap = room.Room(capture), max(round(room.LAP_SECONDS / _period(capture)), 1)
    fits = lap * alignment.frame_bytes(config_of(capture)) <= _MOST_KEPT_BYTES
    frame = lru_cache(maxsize=lap if fits else 0)(scene.frame)
    return (frame(number % lap * _period(capture)) for number in count())


def _heimdall(host: str, port: int, fields: dict[str, Any], frames: int | None) -> None:
    if "array" not in fields:
        words = [word for name, value in kraken.RING.items() for word in (f"--{name}", str(value))]
        _suggest(f"tcp://{host}:{port}", *words, "--elevation-view-deg", "0,0")
    array = ArraySpec.model_validate(fields.get("array", kraken.RING)).written_out()
    if array.unit != "wavelength" and not (array.frequency_hz or array.wavelength_m):
        array = array.model_copy(update={"frequency_hz": kraken.CARRIER_HZ})
    receiver = kraken.Kraken(array.build(), _USUAL_SECONDS)
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        raise InputError("source", f"Port {port} cannot be used: {error.strerror}.") from None
    with listener:
        receiver.serve(listener, lambda sent: sent == frames)


def _suggest(*words: str) -> None:
    typer.echo(f"Follow it with: doa live {shlex.join(words)} --port 8001", err=True)
