"""Multichannel WAV: I and Q from a receiver, or real channels from microphones or hydrophones."""

import io
import struct
import warnings
from typing import NamedTuple

import numpy as np

from estimator.errors import InputError
from estimator.files.files import Contents, File, no_geometry
from estimator.files.iq import pair_up
from estimator.files.limits import FileLimits
from estimator.files.options import ReadOptions
from estimator.numerics.types import Complexes
from estimator.result import Caveat

# A band this narrow keeps a broadband sound a single plane wave over several wavelengths.
_CYCLES_IN_A_BLOCK = 256
_LONGEST_BLOCK = 1 << 20
# The half-width of a Hann window's main lobe, in bins.
_BAND_BINS = 2
_EXTENSIBLE = 0xFFFE
# A writer that cannot seek back states about the largest size that 31 or 32 bits hold.
_OPEN_SIZES = (range(2**31 - 2**16, 2**31 + 1), range(2**32 - 2**16, 2**32))
_ASSUMED_PAIRS = Caveat(
    "reading_assumed",
    "The file has two channels for each sensor, which were read as I, Q, I, Q… "
    "Set iq_order to iq to confirm that, or to qi or halves (all I, then all Q).",
)


def is_wav(file: File) -> bool:
    return file.data[:4] in (b"RIFF", b"RIFX", b"RF64") and file.data[8:12] == b"WAVE"


class WavLayout(NamedTuple):
    fields: tuple[int, ...]
    """Of the format: its tag, the channels, the rate, and the bytes a second and an instant."""
    start: int
    size: int
    """Where the samples begin, and how many of their bytes the file holds."""
    warnings: list[Caveat]


def wav_layout(file: File) -> WavLayout:
    """SciPy's reader cannot leave 24-bit samples on the disk, nor tell an open size from a cut."""
    data, at, fields = file.data, 12, None
    end = ">" if data[:4] == b"RIFX" else "<"
    while at + 8 <= len(data):
        name, size = struct.unpack(end + "4sI", data[at : at + 8])
        if name == b"fmt ":
            fields = struct.unpack(end + "HHIIH", data[at + 8 : at + 22])
            if fields[0] == _EXTENSIBLE:
                fields = (*struct.unpack(end + "I", data[at + 32 : at + 36]), *fields[1:])
        elif name == b"data" and fields:
            if data[:4] == b"RF64":
                size = struct.unpack("<Q", data[28:36])[0]
            held = len(data) - at - 8
            return WavLayout(fields, at + 8, min(size or held, held), _if_cut(size, held))
        at += 8 + size + size % 2
    raise ValueError("it has no format, or no samples")


def _if_cut(declared: int, held: int) -> list[Caveat]:
    if declared <= held or any(declared in sizes for sizes in _OPEN_SIZES):
        return []
    message = (
        f"The WAV file is cut short: its header declares {declared:,} bytes of samples, and it "
        f"holds {held:,}. Those were read. Copy the file again, if the rest is wanted."
    )
    return [Caveat("reading_assumed", message, "truncated", cured=True)]


def read_wav(
    file: File,
    options: ReadOptions,
    limits: FileLimits,
    sensors: int | None,
    frequency_hz: float | None,
) -> Contents:
    if sensors is None:
        raise no_geometry()
    rate, frames, doubts = _frames(file)
    channels = frames.shape[1]
    if channels == sensors and options.iq_order in (None, "real"):
        contents = _narrowband(file, frames, rate, frequency_hz, options.block_length, limits)
        contents.warnings += doubts
        return contents
    if channels != 2 * sensors or options.iq_order in ("real", "rows"):
        raise file.error(
            f"has {channels} channels for {sensors} sensors. Give one real channel for each, or "
            "an I and a Q; and check iq_order, if it is set."
        )
    limits.check_shape(file, frames.shape, is_complex=False)
    with np.errstate(invalid="ignore"):
        samples = pair_up(_centred(frames), options.iq_order or "iq").T
    doubts += [] if options.iq_order else [_ASSUMED_PAIRS]
    return Contents(samples, "sensors_first", is_decoded=True, warnings=doubts)


def _frames(file: File) -> tuple[int, np.ndarray, list[Caveat]]:
    """The sample rate, a column for each channel, and any warning."""
    from scipy.io import wavfile

    # SciPy remarks on each chunk of a recorder's own, and on a length that a pipe left open.
    warnings.filterwarnings("ignore", category=wavfile.WavFileWarning)
    with file.parsed_as("an uncompressed WAV file"):
        (*_, stride), start, size, doubts = wav_layout(file)
        # SciPy refuses a file that ends within an instant's samples.
        spare = size % max(stride, 1)
        whole = file.data[: start + size - spare] if spare else file.data
        rate, frames = wavfile.read(io.BytesIO(whole))
    if not (frames.size and rate):
        raise file.error("has a header and no samples.")
    return rate, frames.reshape(len(frames), -1), doubts


def _centred(frames: np.ndarray) -> np.ndarray:
    return frames.astype(float) - (128 if frames.dtype.kind == "u" else 0)


def _narrowband(
    file: File,
    frames: np.ndarray,
    rate: int,
    frequency_hz: float | None,
    block_length: int | None,
    limits: FileLimits,
) -> Contents:
    """A snapshot of one frequency from each Hann window, with the windows overlapping by half."""
    if frequency_hz is None:
        raise InputError(
            "array.frequency_hz",
            "The WAV file has a real channel for each sensor. Give frequency_hz, the frequency to "
            "listen at, and with positions in metres speed_of_sound_mps too. For talkers, use "
            "doa recording, which hears all frequencies.",
        )
    cycles = frequency_hz / rate
    wanted = block_length or _CYCLES_IN_A_BLOCK / cycles
    hop = int(min(wanted, len(frames), _LONGEST_BLOCK)) // 2
    # The band must stay clear of zero frequency, and of its own image across half the rate.
    if min(cycles, 0.5 - cycles) * hop < _BAND_BINS:
        raise InputError(
            "array.frequency_hz",
            f"{frequency_hz:g} Hz cannot be picked out of blocks of {2 * hop:,} samples at "
            f"{rate:,} a second. Give a frequency well inside 0 to {rate / 2:g} Hz, a longer "
            "recording, or a larger block_length.",
        )
    limits.check_shape(file, [frames.shape[1], len(frames) // hop - 1])
    with np.errstate(invalid="ignore", over="ignore"):  # NaN is refused later, with its channel.
        samples, offset = _one_bin(frames, cycles, hop)
    heard_hz = frequency_hz + offset * rate
    contents = Contents(samples, "sensors_first", is_decoded=True, heard_hz=frequency_hz)
    if abs(offset) * 2 * hop <= _BAND_BINS:
        contents.heard_hz = heard_hz
    else:
        message = (
            f"What is heard at {frequency_hz:g} Hz leaks from a sound near {heard_hz:.4g} Hz, so "
            "the wavelength and the angles are wrong. Set frequency_hz to that of the sound."
        )
        contents.warnings.append(Caveat("reading_assumed", message, "off_frequency"))
    return contents


def _one_bin(frames: np.ndarray, cycles: float, hop: int) -> tuple[Complexes, float]:
    """The snapshots, and how far their mean frequency is above the bin's, in cycles a sample.

    A window's derivative multiplies a tone by -j times its distance from the bin.
    """
    steps = np.arange(2 * hop)
    turn = np.pi * steps / hop
    windows = np.array([1 - np.cos(turn), np.pi / hop * np.sin(turn)]) / hop
    kernels = (windows * np.exp(-2j * np.pi * cycles * steps)).reshape(4, hop)
    as_real = np.ascontiguousarray(kernels.T).view(float)
    samples, slopes = np.empty((2, frames.shape[1], len(frames) // hop - 1), complex)
    for channel, signal in enumerate(frames[: len(frames) // hop * hop].T):
        halves = (_centred(signal).reshape(-1, hop) @ as_real).view(complex)
        samples[channel], slopes[channel] = (halves[:-1, ::2] + halves[1:, 1::2]).T
    energy, turning = float(np.vdot(samples, samples).real), float(np.vdot(samples, slopes).imag)
    return samples, -turning / energy / (2 * np.pi) if 0 < energy < np.inf else 0.0
