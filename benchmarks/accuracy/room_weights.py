"""Fit the weights of `estimator.radar.clutter.confidence`, on scenes that no figure uses."""

import numpy as np
import scipy

from benchmarks.accuracy.rooms import KINDS, set_up
from estimator import CubeEstimator
from estimator.radar.clutter import confidence, fit
from estimator.radar.clutter.beams import in_space
from estimator.radar.clutter.evidence import evidence_of
from estimator.radar.clutter.scatterers import scatterers
from tests.estimator.radar.rooms import Room

_SEEDS = range(1000, 1008)
_PAST_THE_LEAKAGE = 6


def examples(scene: Room, estimator: CubeEstimator) -> tuple[np.ndarray, np.ndarray]:
    """Each fitted scatterer's terms, and whether it is true. Empty for an uncluttered map."""
    found = estimator.detect(scene.cube)
    if found.survey is None:
        return np.empty((0, len(confidence.WEIGHTS))), np.empty(0, bool)
    rows = scatterers(estimator.radar, found.map, found.survey)
    rows = rows[rows[:, fit.RANGE] > _PAST_THE_LEAKAGE]
    seen = evidence_of(estimator.radar, found.map, found.survey.cells.noise, rows)
    points = {
        "range_m": rows[:, fit.RANGE] * scene.bins[0],
        "velocity_mps": rows[:, fit.DOPPLER] * scene.bins[1],
        "u": in_space(scene.array, rows[:, fit.ALONG], rows[:, fit.ACROSS])[:, 1],
    }
    return np.transpose(list(confidence.terms(seen).values())), scene.judge(points)[0]


def logistic_weights(terms: np.ndarray, is_true: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """By Newton's method. `counts` is how much each example counts."""
    weights = np.zeros(terms.shape[1])
    for _ in range(12):
        said = scipy.special.expit(terms @ weights)
        curvature = terms.T * (counts * said * (1 - said)) @ terms
        weights += np.linalg.solve(curvature, terms.T @ (counts * (is_true - said)))
    return weights


def main() -> None:
    each = [examples(*set_up(seed, **kind)) for kind in KINDS.values() for seed in _SEEDS]
    terms, is_true = (np.concatenate(part) for part in zip(*each, strict=True))
    counts = np.concatenate([np.ones(len(one)) / max(len(one), 1) for _, one in each])
    weights = logistic_weights(terms, is_true, counts).round(2).tolist()
    print(dict(zip(confidence.WEIGHTS, weights, strict=True)))


if __name__ == "__main__":
    main()
