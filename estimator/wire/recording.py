"""The request and the reply of POST /v1/recording."""

import math
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, PlainValidator, TypeAdapter, ValidationInfo

from estimator.array.presets import preset_of
from estimator.options import Options
from estimator.recording.band import LIGHT_MPS, SOUND_MPS
from estimator.recording.estimate import RecordingEstimator
from estimator.recording.samples import Samples
from estimator.result import Caveat, WarningCode
from estimator.schema import AnyCase, NotBoolean, StrictModel
from estimator.spelling.complex_array import ComplexArray, ComplexMatrix, decode_base64
from estimator.spelling.samples import centred_parts, part_dtype
from estimator.wire.array_spec import ArraySpec
from estimator.wire.reply import ReplyModel

_Positive = Annotated[float, Field(gt=0, lt=1e30), NotBoolean]
_Frequency = Annotated[float, Field(gt=-1e30, lt=1e30), NotBoolean]
_Channel = Annotated[int, Field(ge=0, le=10**6), NotBoolean]
_Size = Annotated[int, Field(ge=1, le=10**9), NotBoolean]
_MATRIX: TypeAdapter[ComplexArray] = TypeAdapter(ComplexMatrix)
_NO_CARRIER = Caveat(
    "option_ignored",
    "Real samples have no carrier, so array.frequency_hz was not used. band_hz picks frequencies.",
    "recording",
    cured=True,
)


class PackedReals(StrictModel):
    """Real samples, one channel after another."""

    base64: str
    dtype: Annotated[str, Field(max_length=20), AnyCase]
    """One of SigMF's real datatypes, such as ri16_le or rf32_le."""
    shape: tuple[_Size, _Size]


def _decode(value: Any, info: ValidationInfo) -> ComplexArray:
    if not (isinstance(value, dict) and str(value.get("dtype")).strip().lower().startswith("r")):
        return _MATRIX.validate_python(value, context=info.context)
    packed = PackedReals.model_validate(value)
    part, count = part_dtype(packed.dtype, "samples.dtype"), math.prod(packed.shape)
    if count > 2 * (most := (info.context or {}).get("max_samples", math.inf)):
        raise ValueError(
            f"{count:,} real samples are over twice the limit of {most:,} (DOA_MAX_SAMPLES). "
            "Send them as a file"
        )
    raw = decode_base64(packed.base64)
    if len(raw) != count * part.itemsize:
        raise ValueError(
            f"base64 holds {len(raw)} bytes, but shape {list(packed.shape)} of {packed.dtype} "
            f"takes {count * part.itemsize}. Check dtype and shape"
        )
    values: Any = centred_parts(np.frombuffer(raw, part)).reshape(packed.shape)
    return ComplexArray(values)


class RecordingSetup(StrictModel):
    """All of a recording's request but its samples."""

    array: ArraySpec = Field(default_factory=ArraySpec)
    """In metres or millimetres. For complex samples, `frequency_hz` is the centre of the band."""

    sample_rate_hz: _Positive | None = None
    """The samples a second in each channel. A file may give it."""

    speed_mps: _Positive | None = None
    """Of the wave. Left out, 343 for real samples, and that of light for complex ones."""

    band_hz: tuple[_Frequency, _Frequency] | None = None
    """The lowest and highest frequency to use. Left out, wherever there is signal."""

    block_seconds: _Positive | None = None
    """An answer for each block of this length. Left out, one for the whole."""

    channels: Annotated[tuple[_Channel, ...], Field(max_length=4096)] | None = None
    """Which of the data's channels are the array's, in its order, counting from 0."""

    estimator: Options = Field(default_factory=Options)

    include: tuple[Annotated[Literal["spectrogram"], AnyCase], ...] = ()
    """What to return beside the points."""

    def build(
        self, samples: Samples, rate_hz: float, tuned_hz: float | None = None
    ) -> tuple[RecordingEstimator, list[Caveat]]:
        """`tuned_hz` is the centre of the band, if a file states it."""
        spec, caveats = self.array.written_out(), self.array.sign_caveats()
        speed = self.speed_mps or (SOUND_MPS if samples.is_real else LIGHT_MPS)
        is_calibrated = spec.calibration is not None or spec.response is not None
        tuned_hz = None if samples.is_real else tuned_hz
        if spec.frequency_hz and not spec.wavelength_m and speed != LIGHT_MPS:
            if samples.is_real and not is_calibrated and spec.unit != "wavelength":
                caveats.append(_NO_CARRIER)
            carrier = {"frequency_hz": None, "wavelength_m": speed / spec.frequency_hz}
            spec = spec.model_copy(update=carrier)
        if spec.frequency_hz or spec.wavelength_m:
            # A calibrated array's carrier says where it was learnt, and not where it is tuned.
            tuned_hz = tuned_hz if is_calibrated else None
        elif tuned_hz or (samples.is_real and spec.unit != "wavelength"):
            wavelength = speed / (tuned_hz or rate_hz / 2)
            spec = spec.model_copy(update={"wavelength_m": wavelength, "unit": spec.unit})
        estimator = RecordingEstimator(
            spec.build(),
            samples,
            rate_hz,
            self.estimator,
            frequency_hz=tuned_hz,
            speed_mps=speed,
            band_hz=self.band_hz,
            block_seconds=self.block_seconds,
            channels=self.channels or self._channels_of_the_preset(samples.channels),
        )
        return estimator, caveats

    def _channels_of_the_preset(self, recorded: int) -> tuple[int, ...] | None:
        preset = preset_of(self.array.preset)
        return preset.channels.get(recorded) if preset else None


class RecordingRequest(RecordingSetup):
    array: ArraySpec
    """In metres or millimetres. For complex samples, `frequency_hz` is the centre of the band."""

    sample_rate_hz: _Positive
    """The samples a second in each channel."""

    samples: Annotated[
        ComplexArray, PlainValidator(_decode, json_schema_input_type=ComplexMatrix | PackedReals)
    ]
    """A row for each channel, complex or real. With no imaginary part they are real."""

    def time_samples(self) -> Samples:
        values = self.samples.values
        return Samples.of(values if values.imag.any() else values.real)


class _Directions(ReplyModel):
    block: list[int]
    """The row of `blocks` that each belongs to, rising from 0."""
    time_s: list[float]
    """The middle of that block."""
    low_hz: list[float]
    """It and `high_hz` bound its band. For complex samples they include the centre frequency."""
    high_hz: list[float]
    angle_deg: list[float]
    u: list[float]
    power: list[float]
    confidence: list[float]
    """The probability that a real source lies within a quarter of a beamwidth."""
    azimuth_deg: list[float] | None = None
    """It and the next two are absent for a linear array."""
    elevation_deg: list[float] | None = None
    bearing_deg: list[float] | None = None


class RecordingPoints(_Directions):
    """One source is one point in a block, however many frequencies it fills."""

    std_deg: list[float]
    snr_db: list[float]
    """Within its band, while it is on."""
    azimuth_std_deg: list[float] | None = None
    elevation_std_deg: list[float] | None = None


class RecordingCandidates(_Directions):
    """Directions that were seen but cannot be vouched for."""

    cause: list[str]


class RecordingBlocks(ReplyModel):
    start_s: list[float]
    stop_s: list[float]


class RecordingWarning(ReplyModel):
    code: WarningCode
    message: str
    blocks: list[int]
    """Those that it is about. Empty if it is about the array, or the recording, as a whole."""
    cause: str | None = None
    channels: list[int] | None = None
    cured: bool = False
    """True if the fault was corrected and the answer stands; false if the answer is in doubt."""


class RecordingSpectrogram(ReplyModel):
    time_s: list[float]
    frequency_hz: list[float]
    power_db: list[list[float]]
    """A row for each time."""


class RecordingReply(ReplyModel):
    points: RecordingPoints
    candidates: RecordingCandidates
    blocks: RecordingBlocks
    warnings: list[RecordingWarning]
    elapsed_ms: float
    spectrogram: RecordingSpectrogram | None = None
