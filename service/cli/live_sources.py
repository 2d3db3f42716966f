"""From the source and the flags of `doa live` to a feed."""

from pathlib import Path
from typing import Any

from estimator import InputError
from estimator.files import heimdall, sigmf
from estimator.files.capture import on_disk, open_capture
from estimator.files.capture.options import CaptureOptions
from estimator.files.capture.sources import one_file
from estimator.files.disk import load_files
from estimator.files.files import File, listed
from estimator.files.json_files import overlaid, read_fields
from estimator.files.recording.request import RecordingFileRequest
from estimator.files.wav import is_wav
from service.limits import Limits
from service.live import local
from service.live.bands import Bands, recorded_blocks
from service.live.dca1000_feed import Dca1000Feed
from service.live.described import DescribedRadar
from service.live.feed import Feed, address_of
from service.live.heimdall_feed import HeimdallFeed, recorded_frames
from service.live.replay import Replay, recorded_cubes
from service.settings import Settings


def gives_bearings(source: str) -> bool:
    if "://" in source:
        return source.lower().startswith("tcp:")
    path = Path(source)
    if not path.is_file():
        return False
    is_sigmf = path.suffix.lower() in (".sigmf", *sigmf.SUFFIXES)
    return is_sigmf or _is_heimdall(path) or is_wav(File(source, one_file(path).read(0, 12)))


def _is_heimdall(path: Path) -> bool:
    return path.is_file() and one_file(path).read(0, 4) == heimdall.SYNC_WORD


def open_feed(
    source: str,
    files: list[Path],
    fields: dict[str, Any],
    settings: Settings,
    warms_up: bool,
) -> tuple[Feed, int | None]:
    """The feed, and a stream's `frame_count` if the fields give one.

    If it `warms_up`, the kernels are loaded before the feed starts, so that no frame waits.
    """
    if gives_bearings(source):
        return _bearings(source, files, fields, Limits(settings), warms_up), None
    if "://" not in source:
        capture = open_capture(on_disk([Path(source), *files]), fields, Limits(settings))
        local.warm_up_cubes(capture.modes if warms_up else ())
        return Replay(recorded_cubes(capture), capture.warnings, capture.reading), None
    host, port = address_of(source)
    span = CaptureOptions.model_validate(
        {name: fields[name] for name in ("first_frame", "frame_count") if name in fields}
    )
    radar = DescribedRadar(files, fields, settings)
    local.warm_up_cubes(radar.stated.modes if warms_up else ())
    return Dca1000Feed(host, port, radar, span.first_frame), span.frame_count


def _bearings(
    source: str, files: list[Path], fields: dict[str, Any], limits: Limits, warms_up: bool
) -> Feed:
    if unused := sorted(fields.keys() - RecordingFileRequest.model_fields.keys()):
        message = f"Time samples give bearings, and have no use for {listed(unused)}."
        raise InputError("source", message)
    if warms_up:
        local.warm_up_bearings()
    recordings = [] if "://" in source else [Path(source)]
    if recordings and not _is_heimdall(recordings[0]):
        loaded = load_files(recordings + files, limits, is_mapped=True)
        blocks, whole = recorded_blocks(loaded, fields, limits)
        return Replay(blocks, whole.caveats)
    for path in files:
        if recordings and _is_heimdall(path):
            recordings.append(path)
        else:
            fields = overlaid(read_fields(one_file(path).whole(), limits), fields)
    bands = Bands(fields, limits)
    if "array" not in fields:
        raise InputError(
            "array",
            "Heimdall does not say where its antennas are. Describe them, such as with "
            "--preset krakensdr250 for a ring of that radius in millimetres, or --elements and "
            "--spacing for a line.",
        )
    if not recordings:
        return HeimdallFeed(*address_of(source), bands)
    # Its recorder numbers the files with no leading zeros.
    recordings.sort(key=lambda path: (len(path.name), path.name))
    return Replay(recorded_frames(recordings, bands), [])
