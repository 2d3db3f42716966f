"""Files and fields, put together as a radar's setup and its frames."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from estimator.errors import InputError
from estimator.files.capture import board, board_calibration, configuration, infineon, kinds
from estimator.files.capture.capture import Capture, Mode
from estimator.files.capture.cubes import CubeFile, holds_an_array
from estimator.files.capture.dca1000 import Checks, Dca1000
from estimator.files.capture.iq_order import swap_evidence
from estimator.files.capture.options import CaptureOptions, CaptureRequest
from estimator.files.capture.radar_config import RadarConfig, Waveform
from estimator.files.capture.repeats import are_points
from estimator.files.capture.slots import by_transmitter, slot_caveats
from estimator.files.capture.sources import Source
from estimator.files.files import listed
from estimator.files.json_files import overlaid, read_fields
from estimator.files.limits import FileLimits
from estimator.radar.capture import Schedule
from estimator.radar.chirp import Chirp
from estimator.radar.echoes import as_numbers, point_misfit, static_echoes
from estimator.radar.samples import check_shape
from estimator.result import Caveat
from estimator.wire import ArraySpec
from estimator.wire.cube import CubeSetup

_DESCRIPTION = {"samples_per_chirp", "loops_per_frame", "sample_type"}
_ECHOES_JUDGED = 4
_LEAST_MISFIT = 1e-4
"""No real board fits its geometry better, so a smaller residual favours no reading."""


def open_capture(sources: Sequence[Source], fields: dict[str, Any], limits: FileLimits) -> Capture:
    """`fields` are a request's, and override those in a JSON file among `sources`."""
    files = kinds.sorted_out(sources)
    fields = _with_stored(files, fields, limits)
    options = CaptureOptions.model_validate(
        {name: fields[name] for name in CaptureOptions.model_fields if name in fields}
    )
    is_array_file = holds_an_array(files.samples[0])
    is_described = "chirp" in fields if is_array_file else "samples_per_chirp" in fields
    if files.config is None and not is_described:
        kinds.look_beside(files, sources)
    config = configuration.from_files(files, fields.get("array"), options, limits)
    if not (is_array_given := "array" in fields):
        fields["array"] = configuration.implied_board(files, config)
    stated_chirp = fields.get("chirp", {})
    if config and isinstance(stated_chirp, dict):
        fields["chirp"] = configuration.chirp_of(config.waveforms[0]) | stated_chirp
    asked = CaptureRequest.model_validate(fields)
    if config is None and is_array_file:
        return _bare_cubes(files, asked, limits)
    config = config or configuration.described(files, asked.array, asked.chirp, asked)
    config = configuration.amended(config, files, asked, limits)
    for waveform in set(config.waveforms):
        limits.check_cube(_shape(config, waveform))
    given, warnings = board.checked_board(asked.array, config)
    config = configuration.with_family(config, given)
    if is_array_given and given.preset is None and given is asked.array:
        config = configuration.without_its_antennas(config)
    radar = _Radar(asked, given, stated_chirp, config, limits)
    return _configured(files, radar, warnings)


def _with_stored(files: kinds.Files, fields: dict[str, Any], limits: FileLimits) -> dict[str, Any]:
    stored: dict[str, Any] = {}
    for source in files.requests:
        stored |= read_fields(source.whole(), limits)
    fields = {name: value for name, value in overlaid(stored, fields).items() if value is not None}
    for name in ("chirp", "detector"):
        if isinstance(under := stored.get(name), dict) and isinstance(fields.get(name, {}), dict):
            fields[name] = under | fields.get(name, {})
    return fields


def _bare_cubes(files: kinds.Files, asked: CaptureRequest, limits: FileLimits) -> Capture:
    if asked.chirp is None:
        raise InputError(
            "chirp",
            "The chirp is unknown. Add the radar's configuration to the files; or give "
            "slope_hz_per_s, sample_rate_hz and loop_seconds.",
        )
    setup = CubeSetup(**{name: getattr(asked, name) for name in CubeSetup.model_fields})
    estimator = limits.cube_estimator(setup)
    reader = CubeFile(files.samples[0], asked.variable, asked.axes, estimator.array, limits)
    check_shape(reader.shape, estimator.array.size)
    limits.check_cube(reader.shape)
    modes, schedule = [Mode(setup, estimator, reader.shape)], Schedule(asked.frame_seconds)
    return _finished(files, asked, reader, modes, schedule, None, setup.caveats)


@dataclass(frozen=True, slots=True)
class _Radar:
    """A request's board and chirp, as a configuration completes them."""

    asked: CaptureRequest
    board: ArraySpec
    stated_chirp: dict[str, Any]
    config: RadarConfig
    limits: FileLimits

    def array(self, waveform: Waveform) -> ArraySpec:
        return board.array_in_use(self.board, self.config, waveform)

    def chirp(self, waveform: Waveform) -> Chirp:
        return Chirp.model_validate(configuration.chirp_of(waveform) | self.stated_chirp)

    def mode(self, waveform: Waveform, array: ArraySpec, shape: tuple[int, int, int]) -> Mode:
        chirp, detector = self.chirp(waveform), self.asked.detector
        if self.config.shows_image_band and detector.max_range_m is None:
            detector = detector.model_copy(update={"max_range_m": chirp.farthest_m / 2})
        others = {"estimator": self.asked.estimator, "include": self.asked.include}
        setup = CubeSetup(array=array, chirp=chirp, detector=detector, **others)
        return Mode(setup, self.limits.cube_estimator(setup), shape, waveform)

    def misfit(self, recorded: np.ndarray, spec: ArraySpec) -> float | None:
        """The mean share of a static echo that no point explains. None if none stands out."""
        waveform = self.config.waveforms[0]
        if not (self.asked.check_samples and recorded.size):
            return None
        cube = by_transmitter(np.nan_to_num(recorded[:64], posinf=0, neginf=0), waveform)
        array, echoes = spec.build(), static_echoes(cube, self.chirp(waveform), _ECHOES_JUDGED)
        misfits = [point_misfit(array, echo.snapshot) + _LEAST_MISFIT for echo in echoes]
        return float(np.exp(np.mean(np.log(misfits)))) if echoes else None

    def checks(self, first: Mode) -> Checks:
        waveform, asked, plain = self.config.waveforms[0], self.asked, first.setup.array
        calibrated = board_calibration.BoardCalibration(self.config).applied(plain, waveform)

        def misfit(cube: np.ndarray) -> float | None:
            misfits = (self.misfit(cube, spec) for spec in (plain, calibrated))
            return min(filter(None, misfits), default=None)

        def evidence(cube: np.ndarray) -> tuple[float, bool]:
            ordered = as_numbers(by_transmitter(cube, waveform))
            return swap_evidence(ordered, first.setup.chirp, first.estimator.array)

        def fits(cube: np.ndarray) -> bool:
            arrays = [first.estimator.array, calibrated.build()]
            return are_points(by_transmitter(cube, waveform), first.setup.chirp, arrays)

        is_open = asked.lanes is None, asked.iq_order is None, asked.frame_count is None
        return Checks(misfit, evidence, fits, asked.check_samples, *is_open)


def _configured(files: kinds.Files, radar: _Radar, warnings: list[Caveat]) -> Capture:
    asked, config = radar.asked, radar.config
    waveforms = list(dict.fromkeys(config.waveforms))
    shapes = [_shape(config, waveform) for waveform in waveforms]
    first = radar.mode(waveforms[0], radar.array(waveforms[0]), shapes[0])
    reader: Dca1000 | CubeFile
    if holds_an_array(files.samples[0]):
        if len(config.waveforms) > 1:
            raise InputError(
                "file", "An array file cannot hold subframes. Give one, with its chirp."
            )
        is_infineon = files.config is not None and files.config[0] == "infineon"
        axes = asked.axes or (infineon.AXES if is_infineon else None)
        array, slot_count = first.estimator.array, waveforms[0].slot_count
        reader = CubeFile(files.samples[0], asked.variable, axes, array, radar.limits, slot_count)
        shapes = [reader.shape]
        check_shape(reader.shape, array.size)
        radar.limits.check_cube(reader.shape)
    else:
        for shape in shapes:
            check_shape(shape, shape[1])
        reader = Dca1000(files.samples, config, radar.checks(first))
        config = reader.config

    line = None
    if (
        asked.board_calibration
        and (config.calibration or config.antennas.polarity)
        and reader.count
    ):
        cube = next(reader.frames(range(1)))[0]
        line, notes = board_calibration.choose(
            radar.board, first.setup.array, config, lambda spec: radar.misfit(cube, spec)
        )
        warnings += notes
    modes: list[Mode] = []
    for waveform, shape in zip(waveforms, shapes, strict=True):
        spec = radar.array(waveform)
        if line is None and not modes:
            modes.append(Mode(first.setup, first.estimator, shape, waveform))
        else:
            modes.append(
                radar.mode(waveform, line.applied(spec, waveform) if line else spec, shape)
            )
        warnings += slot_caveats(waveform, modes[-1].estimator.array.wavelength_m or 0)
    # A configuration writes the preset out, so its frames cannot warn of the sign themselves.
    warnings += radar.board.sign_caveats()
    if config.not_followed:
        message = f"The configuration sets {listed(config.not_followed)}, which was not undone."
        warnings.append(
            Caveat("option_ignored", f"{message} Angles may be wrong.", "configuration")
        )
    order = tuple(map(waveforms.index, config.waveforms))
    schedule = Schedule(asked.frame_seconds or config.frame_seconds, config.starts_s, order)
    capture = _finished(files, asked, reader, modes, schedule, config, warnings)
    if line is not None:
        capture.reading["calibration"] = "configuration"
    return capture


def _shape(config: RadarConfig, waveform: Waveform) -> tuple[int, int, int]:
    return waveform.loops, waveform.slot_count * len(config.receivers), waveform.samples


def _finished(
    files: kinds.Files,
    asked: CaptureRequest,
    reader: Dca1000 | CubeFile,
    modes: list[Mode],
    schedule: Schedule,
    config: RadarConfig | None,
    warnings: list[Caveat],
) -> Capture:
    if asked.first_frame >= reader.count:
        raise InputError("first_frame", f"The capture has {reader.count:,} frames, counted from 0.")
    wanted = range(asked.first_frame, reader.count)[: asked.frame_count]
    warnings = [*files.warnings, *reader.warnings, *warnings]
    unused = {"variable", "axes"} if isinstance(reader, Dca1000) else {"lanes", "iq_order"}
    unused |= _DESCRIPTION if files.config or isinstance(reader, CubeFile) else set()
    unused |= {"firing_order"} if config is None else set()
    unused &= asked.model_fields_set
    others = [source for source in (files.card, files.calibration) if source]
    if config is None:
        unused |= {source.label.path.name for source in others}
    if unused:
        message = f"This file has no use for {listed(sorted(unused))}."
        warnings.append(Caveat("option_ignored", message))
    used = [files.config[1], *others] if files.config else others
    is_calibrated = asked.array.calibration is not None or asked.array.response is not None
    reading = modes[0].to_dict() | {
        "configuration": [source.label.path.name for source in used],
        "layout": reader.layout,
        "calibration": "array" if is_calibrated else "none",
        "not_applied": list(config.not_applied) if config else [],
    }
    if schedule.frame_seconds:
        reading["frame_seconds"] = schedule.frame_seconds
    if len(modes) > 1:
        reading["modes"] = [mode.to_dict() for mode in modes]
    warnings, sources = list(dict.fromkeys(warnings)), [*files.samples, *used]
    return Capture(modes, schedule, wanted, warnings, reading, config, sources, reader)
