"""Point clouds of busy scenes and of noise, scored against the truth."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from estimator import CubeEstimator
from tests.estimator.radar.scenes import CHIRP, TWO_ROWS, Scene, busy_scene


def errors(scene, points):
    """Targets × points × range bins, Doppler bins, azimuth and elevation."""
    found = [points["range_m"] / scene.bin_m, points["velocity_mps"] / scene.bin_mps]
    found += [points["azimuth_deg"], points["elevation_deg"]]
    return np.transpose(found) - scene.rows[:, np.newaxis, :4]


def busy_scores(cubes):
    """The shares found within a fifth of a bin and inside their intervals, and ghosts a cube."""
    estimator, found, ghosts, inside = CubeEstimator(TWO_ROWS, CHIRP), 0, 0, []
    for seed in range(cubes):
        scene = busy_scene(seed)
        points = estimator.estimate(scene.cube(seed)).points
        off = errors(scene, points)
        distance = np.abs(off / [1, 1, 5, 15]).max(axis=2)
        targets, matched = linear_sum_assignment(distance.clip(0, 2))
        is_near = distance[targets, matched] < 1
        off, matched = off[targets, matched][is_near], matched[is_near]
        found += np.sum(np.abs(off[:, :2]).max(axis=1) < 0.2)
        ghosts += len(points["range_m"]) - len(matched)
        stds = np.transpose([points["azimuth_std_deg"], points["elevation_std_deg"]])[matched]
        inside += list(np.abs(off[:, 2:]) <= 1.96 * stds)
    return found / (30 * cubes), np.mean(inside, axis=0), ghosts / cubes


def false_points(rate, expected):
    """Points from noise alone, as a share of what `rate` would give."""
    estimator = CubeEstimator(TWO_ROWS, CHIRP, detector={"false_alarm_rate": rate})
    empty = Scene([], 64, 128)
    cubes = round(expected / (rate * 64 * 128))
    points = sum(len(estimator.estimate(empty.cube(seed)).points["x_m"]) for seed in range(cubes))
    return points / (cubes * rate * 64 * 128)
