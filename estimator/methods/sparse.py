"""The paper's methods: build the program, solve it, and read the candidates off."""

import math

import numpy as np

from estimator.array.geometry import Array
from estimator.methods.base import (
    COVARIANCE_OPTIONS,
    Method,
    Proposal,
    SolveReport,
    refuse_options,
)
from estimator.numerics.types import Complexes, Reals
from estimator.options import Options
from estimator.result import Caveat
from estimator.scene import Scene
from estimator.sparse.programs.block import BlockModel, Program
from estimator.sparse.readout import clusters, peaks, read_spikes
from estimator.sparse.solvers import solve
from estimator.sparse.solvers.solution import Solution

_PAPER_ETA = 1e-5
# Bounds on an automatic μ, as shares of the μ that leaves no source. Below the first the program
# fits its own grid error. The second keeps an overestimated σ from hiding the sources.
_LEAST_MU = 1e-3
_MOST_MU = 0.25
# On a long array that second bound would let in noise peaks by the hundred.
_NOISE_PEAKS_ADMITTED = 16
_STRONG_SHARE = 0.1
# Detail far below the calibration error is slow to resolve, and refinement has no need of it.
_MU_PER_CALIBRATION_ERROR = 0.125


class SparseMethod(Method):
    sparse = True

    def __init__(self, model: BlockModel) -> None:
        self._model = model

    def check(self, array: Array, options: Options) -> None:
        refuse_options(options, COVARIANCE_OPTIONS, "a classical method such as music")

    def propose(self, scene: Scene, count: int) -> Proposal:
        setup, options = scene.setup, scene.setup.options
        one_snapshot = scene.observation.snapshots == 1
        unit = scene.observation.scale ** (1 if one_snapshot else 2)
        if one_snapshot:
            program, constant = self._snapshot_program(scene), 0.0
        else:
            program, constant = self._coarray_program(scene, count)
        if options.mu is not None:
            program.mu = _in_units(options.mu, unit, least=1e-9)
        if options.eta is not None:
            program.eta = _in_units(options.eta, unit, least=0.0)
        solution = solve(program, options.solver)

        spikes = read_spikes(program, solution, setup.view)
        if options.readout == "peak":
            found = peaks(spikes, program.grid.step, setup.view)
        else:
            found = clusters(spikes, program.grid.step, setup.view, setup.array.beamwidth)
        objective = solution.objective + constant
        uses_eta = program.positive and self._model.has_slack
        report = SolveReport(
            solution.solver,
            solution.status,
            objective * unit * unit,
            None if solution.gap is None else solution.gap / max(objective, 1e-300),
            options.mu or program.mu * unit,
            (options.eta or program.eta * unit) if uses_eta else None,
            lambda: _all_blocks(program, solution) * unit,
        )
        return Proposal(
            [u for _, u in found],
            lambda: (_masses(program, solution) * unit) ** (2 if one_snapshot else 1),
            sum(mass > _STRONG_SHARE * found[0][0] for mass, _ in found),
            report,
            _caveats(options, program, solution),
        )

    def _snapshot_program(self, scene: Scene) -> Program:
        setup, options, sensors = scene.setup, scene.setup.options, scene.observation.sensors
        positive = options.signal_model == "positive"
        amplitude = math.sqrt(_strongest_power(scene))
        mu = math.sqrt(scene.noise_variance() * sensors * math.log(sensors))
        if options.noise_std is None:
            least = _MU_PER_CALIBRATION_ERROR * options.calibration_error if options.refine else 0
            rarity = max(math.log(sensors / _NOISE_PEAKS_ADMITTED), 0) / math.log(sensors)
            most = max(_MOST_MU * sensors * amplitude, mu * math.sqrt(rarity))
            mu = min(max(mu, least * sensors * amplitude), most)
        return Program(
            self._model,
            # Positive amplitudes refer to position 0. Otherwise the centre expands best.
            setup.array.phase_rates if positive else setup.likelihood.rates,
            scene.observation.components[0],
            setup.grid,
            max(mu, _LEAST_MU * sensors * amplitude),
            _PAPER_ETA * amplitude,
            positive,
        )

    def _coarray_program(self, scene: Scene, count: int) -> tuple[Program, float]:
        """vec(R − σ²·I) as a snapshot, and the constant that merging its equal lags takes out."""
        coarray, observation = scene.setup.coarray, scene.observation
        sensors, covariance = observation.sensors, observation.covariance()
        variance = scene.noise_variance()
        if scene.setup.options.noise_std is None and count >= scene.setup.places:
            variance = float(np.linalg.eigvalsh(covariance)[0]) / 2  # No noise subspace is left.
        data, scatter = coarray.vectorize(covariance - variance * np.eye(sensors))
        power = _strongest_power(scene)
        mu = sensors * math.sqrt(2 * math.log(sensors) / observation.snapshots)
        mu = min(max(mu, _LEAST_MU * sensors**2 * power), _MOST_MU * sensors**2 * power)
        grid, eta = scene.setup.grid, _PAPER_ETA * power
        program = Program(self._model, coarray.rates, data, grid, mu, eta, True, coarray.weights)
        return program, scatter / 2


def _strongest_power(scene: Scene) -> float:
    """The height of the beamformer's peak."""
    energies = scene.ladder.reach(1).energies
    return max([*energies, 1e-12]) / scene.observation.snapshots


def _in_units(value: float, unit: float, least: float) -> float:
    return min(max(value / max(unit, 1e-300), least), 1e12)


def _all_blocks(program: Program, solution: Solution) -> Complexes:
    blocks = np.zeros((program.grid.size, solution.blocks.shape[1]), dtype=complex)
    blocks[solution.cells] = solution.blocks
    return blocks


def _masses(program: Program, solution: Solution) -> Reals:
    masses, step = np.zeros(program.grid.size), program.grid.step
    masses[solution.cells] = [program.model.read(b, step)[0] for b in solution.blocks.tolist()]
    return masses


def _caveats(options: Options, program: Program, solution: Solution) -> list[Caveat]:
    caveats = []
    if solution.status == "fallback":
        message = "The fast solver could not prove its answer, so Clarabel solved the program."
        caveats.append(Caveat("solver_fallback", message))
    if solution.status == "not_converged":
        message = "The sparse program was not solved to its tolerance. Try a larger mu."
        caveats.append(Caveat("not_converged", message))
    if options.eta and program.model.has_slack and not program.positive:
        message = "eta was not used: only the positive signal model has that slack."
        caveats.append(Caveat("option_ignored", message))
    return caveats
