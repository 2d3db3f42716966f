"""Monte Carlo studies: plan one in chunks, run them anywhere in any order, and add them up."""

from estimator.studies.chunks import Chunk
from estimator.studies.export import to_csv
from estimator.studies.figures import figure
from estimator.studies.presets import PRESETS
from estimator.studies.result import AccuracyRow, BlockRipRow, StudyResult
from estimator.studies.running import (
    expected_seconds,
    plan_chunks,
    run_chunk,
    run_study,
    summarise,
    trial_seconds,
)
from estimator.studies.study import Study
from estimator.studies.tally import Tally

__all__ = [
    "PRESETS",
    "AccuracyRow",
    "BlockRipRow",
    "Chunk",
    "Study",
    "StudyResult",
    "Tally",
    "expected_seconds",
    "figure",
    "plan_chunks",
    "run_chunk",
    "run_study",
    "summarise",
    "to_csv",
    "trial_seconds",
]
