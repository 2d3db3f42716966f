"""Simulated cubes of a two-row 3×4 radar: thirty targets, and noise alone."""

from collections.abc import Iterator

from benchmarks.figure import Figure
from tests.estimator.radar.scoring import busy_scores, false_points


def figures(trials: int) -> Iterator[Figure]:
    cubes = max(trials // 20, 1)
    found, coverage, ghosts = busy_scores(cubes)
    yield Figure("found within a fifth of a bin", 100 * found, "%", 95, detail=f"{cubes} cubes")
    for name, share in zip(("azimuth", "elevation"), coverage, strict=True):
        yield Figure(f"{name} inside its 95% interval", 100 * share, "%", 92, 98)
    yield Figure("points that match no target, a cube", ghosts)
    for rate in (1e-3, 1e-4, 1e-5):
        share = false_points(rate, expected=max(trials // 10, 10))
        yield Figure(
            f"points from noise alone, over the stated rate of {rate:g}", share, "×", 0.5, 2
        )
