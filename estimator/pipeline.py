"""One estimate, from end to end: survey, method, refinement, checks, report."""

import time
from collections.abc import Collection
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from estimator import cost
from estimator.array.geometry import Array
from estimator.data.measurement import Measurement
from estimator.data.observation import Observation, observe
from estimator.detection import dead_channels
from estimator.errors import InputError
from estimator.findings import Findings
from estimator.methods import METHODS
from estimator.methods.base import Proposal
from estimator.options import PAPER_MODE, Extra, Options
from estimator.report import report
from estimator.resolve import resolve
from estimator.result import Estimate
from estimator.scene import Scene
from estimator.survey import Surveyor

_DEFAULT_OPTIONS = Options()


class Estimator:
    """An array and options, checked and prepared once. Safe to share between threads."""

    def __init__(self, array: Array, options: Options | None = None) -> None:
        self.array = array
        self.options = options = options or _DEFAULT_OPTIONS
        self._method = METHODS[options.method]
        self._method.check(array, options)
        self._surveyor = Surveyor(array, options, options.grid_size)
        self.grid_size = self._surveyor.grid_size

    def expected_seconds(self, snapshot_count: int = 1) -> float:
        """A rough, deterministic cost of one estimate, for limits and for sizing chunks."""
        return cost.expected_seconds(
            self.array, self.options, self.grid_size, snapshot_count, self._method.sparse
        )

    def estimate(self, data: Measurement | ArrayLike, include: Collection[Extra] = ()) -> Estimate:
        """Find the sources in a `Measurement`, a snapshot, or a matrix of sensors by snapshots."""
        started = time.perf_counter()
        measurement = data if isinstance(data, Measurement) else Measurement.from_array(data)
        measurement.check_fits(self.array.size)
        self._check_extras(include)
        observation = observe(self.array, measurement)
        self._check_count(observation.snapshots)
        if observation.scale == 0:
            setup, silence = self._surveyor.setup, Proposal([], lambda: np.zeros(self.grid_size))
            findings = Findings([], 1.0, 0.0, silence, "none", [], self.options.noise_std)
            scale = 0.0
        else:
            scene, findings = self._find(observation)
            setup, scale = scene.setup, scene.observation.scale
        estimate = report(setup, self._surveyor.setup.view, findings, scale, include)
        estimate.diagnostics.elapsed_ms = (time.perf_counter() - started) * 1000
        return estimate

    def _find(self, observation: Observation) -> tuple[Scene, Findings]:
        scene = self._surveyor.survey(observation)
        dead = dead_channels.suspects(scene)
        rest = self._surveyor.survey_without(observation, dead) if dead.size else None
        if rest is not None:
            suspects, dead = dead, dead_channels.confirm(scene, rest, dead)
            if 0 < dead.size < suspects.size:
                rest = self._surveyor.survey_without(observation, dead)
        if rest is None or dead.size == 0:
            return scene, resolve(scene, self._method)
        left_out = self._can_work_with(rest)
        scene = rest if left_out else scene
        findings = resolve(scene, self._method)
        findings.caveats.insert(0, dead_channels.caveat(dead, left_out))
        return scene, findings

    def _can_work_with(self, scene: Scene) -> bool:
        try:
            Estimator(scene.setup.array, self.options)._check_count(scene.observation.snapshots)
        except InputError:
            return False
        return True

    def _check_extras(self, include: Collection[Extra]) -> None:
        for extra in include:
            if extra not in get_args(Extra):
                raise InputError("include", f"List spectrum or coefficients, not {extra!r}.")
            if extra == "coefficients" and not self._method.sparse:
                raise InputError(
                    "include",
                    f"{self.options.method} has no coefficients. Ask for the spectrum, or use a "
                    "sparse method such as taylor2.",
                )

    def _check_count(self, snapshots: int) -> None:
        setup, count = self._surveyor.setup, self.options.sources or 0
        most = setup.most_fitted(snapshots)
        if count > most and self._method.sparse:
            most = max(most, setup.most_on_coarray(snapshots))
        if count > most:
            raise InputError(
                "estimator.sources",
                f"{self.options.method} can identify {most} sources at most from {snapshots} "
                f"snapshot(s) of these {setup.places} positions, not {count}. Ask for fewer. More "
                "sources than sensors need a sparse array (nested, coprime), many snapshots and "
                "a sparse method such as taylor2.",
            )


def estimate(
    array: Array,
    data: Measurement | ArrayLike,
    options: Options | None = None,
    include: Collection[Extra] = (),
) -> Estimate:
    """Find the sources in a `Measurement`, a snapshot, or a matrix of sensors by snapshots."""
    return Estimator(array, options).estimate(data, include)


def warm_up() -> None:
    """Compile every kernel, or load it from the cache, so that no later estimate waits."""
    array = Array.uniform(8)
    snapshots = array.steering([-0.4, 0.3]) @ np.array([[1, 1j, -1], [1, 1, 1j]])
    for options in (Options(), PAPER_MODE, Options(method="bartlett")):
        estimate(array, snapshots[:, 0], options)
        estimate(array, snapshots, options)
