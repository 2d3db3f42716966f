"""Whether a capture fits its configuration: by its size, and by what its first loops hold."""

from collections.abc import Callable
from fractions import Fraction

import numpy as np

from estimator.errors import InputError
from estimator.files.capture import repeats
from estimator.files.capture.alignment import frame_bytes
from estimator.files.capture.lanes import samples_in_order
from estimator.files.capture.radar_config import RadarConfig
from estimator.files.capture.word_order import LOOPS_LOOKED_AT, first_loops
from estimator.result import Caveat

_CAUSES = {
    Fraction(1, 2): "real samples, or half the receivers, samples or loops",
    Fraction(1, 3): "one transmitter and not three",
    Fraction(2, 3): "two transmitters and not three",
    Fraction(1, 4): "one receiver and not four",
    Fraction(3, 4): "three receivers and not four",
    Fraction(3, 2): "three transmitters and not two",
    Fraction(
        2
    ): "complex samples, four lanes, or twice the transmitters, receivers, samples or loops",
    Fraction(3): "three transmitters and not one",
    Fraction(4): "four receivers or lanes, and not one",
}
_LOOPS = 12
_INSIST = " If the configuration is right, give frame_count to read it anyway."


def check_size(size: int, config: RadarConfig, head: bytes, frames_given: bool) -> list[Caveat]:
    """Refuses what another configuration must have recorded, and warns of a partial frame."""
    frame = frame_bytes(config)
    whole, rest = divmod(size, frame)
    ratio = Fraction(size, frame * (config.frames or 1))
    cause = _CAUSES.get(ratio) if config.frames or not whole else None
    by_echoes = _CAUSES.get(period := _period(head, config))
    # Moving targets straight ahead repeat too, so the size must also suit the other configuration.
    is_of_another = bool(rest and by_echoes) and not size % (frame * period)
    is_long = 0 < config.frames < whole
    if not whole or (not frames_given and (cause or is_long or is_of_another)):
        likely = "it was cut short, or another configuration recorded it"
        if cause or by_echoes:
            likely = f"it was recorded with {by_echoes or cause}"
        elif is_long:
            likely = "another configuration recorded it, or files of two captures were given"
        stated = f", and {config.frames:,} frames take {config.frames * frame:,}" * (
            config.frames > 0
        )
        raise InputError(
            "file",
            f"The capture holds {size:,} bytes of samples, but a frame of {_sizes(config)} takes "
            f"{frame:,}{stated}. Most likely {likely}.{_INSIST * (whole > 0)}",
        )
    caveats = []
    if by_echoes:
        message = f"The echoes repeat as if the capture had been recorded with {by_echoes}."
        caveats.append(
            Caveat("reading_assumed", f"{message} Check the configuration.", "loop_size")
        )
    if rest:
        message = (
            f"The last {rest:,} bytes are less than a frame of {frame:,}, and were dropped. "
            "If the capture was not cut short, it began late, or the configuration is wrong."
        )
        caveats.append(Caveat("reading_assumed", message, "partial_frame"))
    elif whole < config.frames:
        message = f"The capture holds {whole:,} of the {config.frames:,} frames configured."
        caveats.append(Caveat("reading_assumed", message, "missing_frames"))
    return caveats


def check_channels(
    head: bytes, config: RadarConfig, are_points: Callable[[np.ndarray], bool], may_refuse: bool
) -> list[Caveat]:
    """Refuses repeating channels only if no scene could give them on the configured array."""
    cube = first_loops(head, config, config.layout, LOOPS_LOOKED_AT)
    if (period := repeats.channel_period(cube)) is None:
        return []
    fits, is_broken = are_points(cube), repeats.breaks_the_period(cube, period)
    # Of several channels, the angles that fit the array are the same under either reading.
    if fits and (is_broken or period > 1):
        return []
    seen = f"The {cube.shape[1]} channels repeat after {period}"
    fewer = f"fewer receivers or transmitters than the {_sizes(config)} of its configuration"
    likely = "one receiver and one transmitter" if period == 1 else f"{period} channels"
    if may_refuse and not (fits or is_broken):
        message = f"{seen}, so the capture holds {fewer}: most likely {likely}."
        raise InputError("file", message + _INSIST)
    message = (
        f"{seen}. Unless every strong static echo lies straight ahead, the capture holds "
        f"{fewer}: most likely {likely}. Check the configuration."
    )
    return [Caveat("reading_assumed", message, "loop_size")]


def _sizes(config: RadarConfig) -> str:
    waveform = config.waveforms[0]
    return (
        f"{waveform.loops} loops × {waveform.slot_count} transmitters × "
        f"{config.layout.recorded_receivers(config.receivers)} receivers × {waveform.samples} "
        f"{'complex' if config.layout.is_complex else 'real'} samples"
    ) + ", and further subframes," * (len(config.waveforms) > 1)


def _period(head: bytes, config: RadarConfig) -> Fraction:
    """How long a loop seems, as a share of the configured one: strong echoes repeat with it."""
    layout, waveform = config.layout, config.waveforms[0]
    loop_bytes = layout.chirp_bytes(config.receivers, waveform.samples) * waveform.slot_count
    length = min(len(head), min(_LOOPS, waveform.loops) * loop_bytes) // 16 * 16
    if not length or layout.chirp_threshold > 1:
        return Fraction(1)
    parts = samples_in_order(head[:length], layout).astype(float)
    # Complex, so that a Doppler shift does not lower the correlation.
    if layout.is_complex:
        stream = parts @ [1, 1j]
    else:
        stream = np.fft.ifft(np.fft.rfft(parts[:, 0]), len(parts))
    stream -= stream.mean()
    loop = loop_bytes // layout.sample_bytes

    def unlikeness(ratio: Fraction) -> float:
        lag = int(loop * ratio)
        if not 0 < 2 * lag <= len(stream):
            return 1.0
        before, after = stream[:-lag], stream[lag:]
        scale = np.linalg.norm(before) * np.linalg.norm(after)
        return float(1 - abs(np.vdot(before, after)) / max(scale, 1e-9))

    # A multiple of the loop proves nothing, as two targets' phases may realign after it.
    best = min((ratio for ratio in _CAUSES if ratio.denominator > 1), key=unlikeness)
    is_clear = unlikeness(best) < 0.2 and unlikeness(Fraction(1)) > max(3 * unlikeness(best), 0.2)
    return best if is_clear and len(stream) >= 2 * loop else Fraction(1)
