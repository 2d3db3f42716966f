"""What a request asks for, in the terms of the one check that all of them pass: `Limits.admit`."""

from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple, Self

from estimator import Array, Estimator
from estimator.cost import table_bytes
from estimator.detection.preparation import RANGES_KEPT


class Tables(NamedTuple):
    """The size of the tables that an estimator builds for one kind of data, and their time."""

    bytes: int
    seconds: float
    held_bytes: int
    """The most that it keeps: for near sources, the tables of several ranges."""

    @classmethod
    def of(cls, estimator: Estimator, many: bool, near: bool) -> Self:
        """For `many` snapshots or one, and for `near` sources or far ones."""
        size = round(table_bytes(estimator.preparation, 1 + many, near))
        seconds = estimator.preparation_seconds(1 + many, near)
        return cls(size, seconds, size * (RANGES_KEPT if near else 1))


class Seconds(NamedTuple):
    """Expected, on one core."""

    total: float
    longest: float = 0.0
    """The longest piece of a job that cannot be cut further, such as one item."""

    @classmethod
    def of(cls, pieces: Sequence[float], repeats: int = 1) -> Self:
        return cls(repeats * sum(pieces), max(pieces, default=0.0))


class Blame(NamedTuple):
    """The field that a refusal names, and its cure."""

    field: str
    cure: str


class Wording(NamedTuple):
    """How one kind of request is refused: for too many samples, and for too much work."""

    samples: Blame
    seconds: Blame
    piece: str = ""
    """What a job is cut into, such as "item". Empty for a request that is answered at once."""
    piece_field: str = ""
    array_field: str = "array"


class Work(NamedTuple):
    """A new kind of request must state each amount, so none has a default."""

    wording: Wording
    arrays: Collection[Array]
    tables: Collection[Tables]
    samples: int
    """The most that are decoded at once."""
    seconds: Seconds
    first_release: Callable[[], Seconds] | None = None
    """The seconds that the first release expected. Called only if `seconds` is past a limit."""


_FEWER_SNAPSHOTS = "Use fewer snapshots, or their covariance."
_AS_A_BATCH = "Submit it as a job with POST /v1/batches, or ask for less."
_CUBE_SAMPLES = Blame("cube", "Use fewer loops, or raise the limit.")
_SCENARIO_SAMPLES = Blame("scenario.snapshots", "Use fewer snapshots.")
_SMALLER_ARRAY = Blame("array", "Check the positions' unit, or give a smaller array.")
_FEWER_REFERENCES = Blame("references", "Send fewer.")

ESTIMATE = Wording(Blame("snapshots", _FEWER_SNAPSHOTS), Blame("estimator", _AS_A_BATCH))
BATCH = Wording(Blame("items", _FEWER_SNAPSHOTS), Blame("items", _AS_A_BATCH))
BATCH_JOB = Wording(BATCH.samples, Blame("items", "Split the batch."), "item", "items")
FRAME = Wording(
    Blame("detections", "Split the frame."),
    Blame("detections", "Split the frame, or narrow the view."),
)
CUBES = Wording(
    _CUBE_SAMPLES,
    Blame("cube", "Submit it as a job with POST /v1/captures, or use fewer frames or detections."),
)
CAPTURE = Wording(
    _CUBE_SAMPLES, Blame("frame_count", "Give a smaller frame_count."), "frame", "detector"
)
RECORDING = Wording(
    Blame("samples", "Send them as a file, to POST /v1/recording/file."),
    Blame("samples", "Submit the file as a job with POST /v1/recordings, or use longer blocks."),
)
RECORDING_JOB = Wording(
    Blame("samples", "Raise the limit, or run doa recording."),
    Blame("block_seconds", "Use longer blocks, or send a shorter recording."),
    "block",
    "block_seconds",
)
ARRAY = Wording(_SMALLER_ARRAY, _SMALLER_ARRAY)
SCENARIO = Wording(_SCENARIO_SAMPLES, _SCENARIO_SAMPLES, array_field="scenario.array")
STUDY = Wording(
    _SCENARIO_SAMPLES,
    Blame("trials", "Ask for fewer trials, values or estimators."),
    "trial",
    "estimators",
    "scenario.array",
)
EVALUATION = Wording(_FEWER_REFERENCES, _FEWER_REFERENCES, "reference", "references")
CALIBRATION = EVALUATION._replace(piece="calibration")
