"""Bartlett, Capon and MUSIC: the peaks of a spectrum made from Σ|vᴴ·a(u)|² for some vectors v."""

from collections.abc import Callable

import numpy as np

from estimator.array.grid import Grid
from estimator.array.steering import correlate
from estimator.methods.base import Proposal
from estimator.methods.covariance import CovarianceMethod, Eigensystem
from estimator.numerics.types import Complexes, Reals
from estimator.options import Options
from estimator.scene import Scene

Spectrum = Callable[[Grid], Reals]
_ZOOMS = 5
_ZOOM_POINTS = 33
_LARGEST_SWEEP = 2_000_000


def beam_energy(rates: Reals, vectors: Complexes, grid: Grid) -> Reals:
    total = np.zeros(grid.size)
    rows = max(_LARGEST_SWEEP // grid.size, 1)
    for first in range(0, len(vectors), rows):
        real, imag = correlate(rates, np.ascontiguousarray(vectors[first : first + rows]), *grid)
        total += np.einsum("ij,ij->j", real, real) + np.einsum("ij,ij->j", imag, imag)
    return total


def music_spectrum(system: Eigensystem, count: int) -> Spectrum:
    """1/‖Eₙᴴ·a‖², for the eigenvectors Eₙ beyond the first `count`."""

    def spectrum(grid: Grid) -> Reals:
        captured = beam_energy(system.rates, system.vectors[:count], grid)
        return 1 / np.maximum(system.rates.size - captured, 1e-14)

    return spectrum


def normalised(spectrum: Spectrum, grid: Grid) -> Reals:
    heights = spectrum(grid)
    return heights / heights.max()


class Bartlett(CovarianceMethod):
    """The conventional beamformer, aᴴ·R·a/M²."""

    needs_full_rank = False
    snapshots_per_sensor = 0.0

    def locate(self, scene: Scene, system: Eigensystem, count: int) -> Proposal:
        present = system.powers > 1e-12 * system.powers[0]
        weights = np.sqrt(system.powers[present, np.newaxis]) / system.rates.size
        vectors = system.vectors[present] * weights
        return _in_data_units(scene, lambda grid: beam_energy(system.rates, vectors, grid), count)


class Capon(CovarianceMethod):
    """The minimum-variance beamformer, 1/(aᴴ·R⁻¹·a)."""

    snapshots_per_sensor = 2.0

    def fewest_snapshots(self, options: Options, sensors: int, count: int) -> int:
        return max(count, 2) if options.diagonal_loading else sensors

    def locate(self, scene: Scene, system: Eigensystem, count: int) -> Proposal:
        vectors = system.vectors / np.sqrt(system.powers[:, np.newaxis])
        return _in_data_units(
            scene, lambda grid: 1 / beam_energy(system.rates, vectors, grid), count
        )


class Music(CovarianceMethod):
    def locate(self, scene: Scene, system: Eigensystem, count: int) -> Proposal:
        spectrum = music_spectrum(system, count)
        return Proposal(
            _peaks(scene, spectrum, count), lambda: normalised(spectrum, scene.setup.grid)
        )


def _in_data_units(scene: Scene, spectrum: Spectrum, count: int) -> Proposal:
    unit = scene.observation.scale**2
    return Proposal(_peaks(scene, spectrum, count), lambda: spectrum(scene.setup.grid) * unit)


def _peaks(scene: Scene, spectrum: Spectrum, count: int) -> list[float]:
    """The highest local maxima that are not aliases of each other."""
    grid, view = scene.setup.grid, scene.setup.view
    padded = Grid(grid.start - grid.step, grid.step, grid.size + 2)
    heights = spectrum(padded)
    if not view.wraps:
        heights[[0, -1]] = 0.0
    middle = heights[1:-1]
    cells = np.flatnonzero((middle > heights[:-2]) & (middle >= heights[2:]))
    found: list[float] = []
    for cell in cells[np.argsort(-middle[cells])].tolist():
        if len(found) == count:
            break
        u = grid.start + cell * grid.step
        if scene.setup.options.readout == "merged":
            u = _zoom(spectrum, u, grid.step)
        if all(abs(view.offset(u, other)) > 1.5 * grid.step for other in found):
            found.append(view.fold(u))
    return found


def _zoom(spectrum: Spectrum, u: float, reach: float) -> float:
    for _ in range(_ZOOMS):
        patch = Grid(u - reach, 2 * reach / (_ZOOM_POINTS - 1), _ZOOM_POINTS)
        u, reach = patch.start + patch.step * int(spectrum(patch).argmax()), patch.step
    return u
