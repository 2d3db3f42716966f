"""Whether a capture fits its configuration: by its size, and by what its first loops hold."""

import dataclasses
from fractions import Fraction

import numpy as np

from estimator import Caveat, InputError
from service.readers.capture.lanes import decode, loop_bytes, recorded_receivers
from service.readers.capture.ti_config import TiConfig

_CAUSES = {
    Fraction(1, 2): "real samples, or half the receivers, samples or loops",
    Fraction(1, 3): "one transmitter and not three",
    Fraction(2, 3): "two transmitters and not three",
    Fraction(1, 4): "one receiver and not four",
    Fraction(3, 2): "three transmitters and not two",
    Fraction(
        2
    ): "complex samples, four lanes, or twice the transmitters, receivers, samples or loops",
    Fraction(3): "three transmitters and not one",
    Fraction(4): "four receivers or lanes, and not one",
}
LOOPS_LOOKED_AT = 12


def check_size(size: int, config: TiConfig, head: bytes, frames_given: bool) -> list[Caveat]:
    """Refuses what another configuration must have recorded, and warns of a partial frame."""
    frame = loop_bytes(config) * config.loops
    whole, rest = divmod(size, frame)
    ratio = Fraction(size, frame * (config.frames or 1))
    cause = _CAUSES.get(ratio) if config.frames or not whole else None
    by_echoes = _CAUSES.get(_period(head, config))
    is_long = 0 < config.frames < whole
    if not whole or (not frames_given and (cause or is_long or (rest and by_echoes))):
        likely = "it was cut short, or another configuration recorded it"
        if cause or by_echoes:
            likely = f"it was recorded with {by_echoes or cause}"
        elif is_long:
            likely = "another configuration recorded it, or files of two captures were given"
        stated = f", and {config.frames:,} frames take {config.frames * frame:,}" * (
            config.frames > 0
        )
        insist = " If the configuration is right, give frame_count to read it anyway." * (whole > 0)
        raise InputError(
            "file",
            f"The capture holds {size:,} bytes of samples, but a frame of {_sizes(config)} takes "
            f"{frame:,}{stated}. Most likely {likely}.{insist}",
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
            "If the capture was not cut short, check the configuration."
        )
        caveats.append(Caveat("reading_assumed", message, "partial_frame"))
    elif whole < config.frames:
        message = f"The capture holds {whole:,} of the {config.frames:,} frames configured."
        caveats.append(Caveat("reading_assumed", message, "missing_frames"))
    return caveats


def check_order(head: bytes, config: TiConfig) -> list[Caveat]:
    """Warns if the other lane layout or I/Q order makes far more sense of the first loops."""
    if not config.is_complex:
        return []
    profile = _range_profile(head, config)
    other = dataclasses.replace(config, lanes=6 - config.lanes, interleaved=config.lanes == 2)
    is_possible = recorded_receivers(other) == recorded_receivers(config)
    if is_possible and _sharpness(_range_profile(head, other)) > 2 * _sharpness(profile):
        message = (
            f"Read as {config.lanes} lanes the echoes are smeared, and as {other.lanes} they are "
            f"sharp. Most likely this is wrong: give lanes as {other.lanes}."
        )
        return [Caveat("reading_assumed", message, "lanes")]
    echoes = (profile - np.median(profile)).clip(0)
    if echoes[len(echoes) * 3 // 4 :].sum() > max(0.8 * echoes.sum(), 0.5 * profile.sum()):
        message = (
            "Most of the power lies at the farthest ranges, where near echoes land if I and Q "
            "are swapped. Unless it belongs there, give iq_order as "
            f"{'iq' if config.q_first else 'qi'}."
        )
        return [Caveat("reading_assumed", message, "iq_order")]
    return []


def _sizes(config: TiConfig) -> str:
    return (
        f"{config.loops} loops × {len(config.transmitters)} transmitters × "
        f"{recorded_receivers(config)} receivers × {config.samples} "
        f"{'complex' if config.is_complex else 'real'} samples"
    )


def _period(head: bytes, config: TiConfig) -> Fraction:
    """How long a loop seems, as a share of the configured one: strong echoes repeat with it."""
    if not head:
        return Fraction(1)
    words = np.frombuffer(head, "<i2").astype(float)
    # Complex, so that a mover's turning phase costs no likeness.
    if config.is_complex:
        stream = (words.reshape(-1, 2, config.lanes).swapaxes(1, 2) @ [1, 1j]).ravel()
    else:
        stream = np.fft.ifft(np.fft.rfft(words), len(words))
    stream -= stream.mean()
    loop = loop_bytes(config) // (4 if config.is_complex else 2)

    def unlikeness(ratio: Fraction) -> float:
        lag = int(loop * ratio)
        if not 0 < 2 * lag <= len(stream):
            return 1.0
        before, after = stream[:-lag], stream[lag:]
        scale = np.linalg.norm(before) * np.linalg.norm(after)
        return float(1 - abs(np.vdot(before, after)) / max(scale, 1e-9))

    # A multiple of the loop proves nothing, as two movers' phases may meet again in it.
    best = min((ratio for ratio in _CAUSES if ratio.denominator > 1), key=unlikeness)
    is_clear = unlikeness(best) < 0.2 and unlikeness(Fraction(1)) > max(3 * unlikeness(best), 0.2)
    return best if is_clear and len(stream) >= 2 * loop else Fraction(1)


def _range_profile(head: bytes, config: TiConfig) -> np.ndarray:
    chirps = decode(head, config).astype(float) @ [1, 1j]
    chirps -= chirps.mean(axis=-1, keepdims=True)
    return (np.abs(np.fft.fft(chirps * np.hanning(config.samples))) ** 2).sum(axis=(0, 1))


def _sharpness(profile: np.ndarray) -> float:
    return float(profile @ profile / max(profile.sum() ** 2, 1e-9))
