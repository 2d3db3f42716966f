"""Bartlett, Capon and MUSIC: the peaks of a spectrum made from Σ|vᴴ·a|² for some vectors v."""

from collections.abc import Callable

import numpy as np

from estimator.methods.covariance import CovarianceMethod, Eigensystem
from estimator.methods.peaks import Spectrum, highest_peaks, on_grid
from estimator.numerics.types import Reals
from estimator.options import Options

Located = tuple[Reals, Callable[[], Reals]]


def music_spectrum(system: Eigensystem, count: int) -> Spectrum:
    """‖a‖²/‖Eₙᴴ·a‖², for the eigenvectors Eₙ beyond the first `count`."""

    def spectrum(points: Reals) -> Reals:
        captured, norms = system.beams.of(system.vectors[:count], points)
        return 1 / np.maximum(1 - captured / norms, 1e-15)

    return spectrum


def normalised(system: Eigensystem, spectrum: Spectrum) -> Reals:
    heights = on_grid(system, spectrum)
    return heights / heights.max()


class Bartlett(CovarianceMethod):
    """The conventional beamformer, aᴴ·R·a/(M·‖a‖²)."""

    needs_full_rank = False
    snapshots_per_sensor = 0.0

    def locate(self, system: Eigensystem, count: int) -> Located:
        present = system.powers > 1e-12 * system.powers[0]
        weights = np.sqrt(system.powers[present, np.newaxis] / system.powers.size)
        vectors = system.vectors[present] * weights
        return _in_data_units(system, lambda at: np.divide(*system.beams.of(vectors, at)), count)


class Capon(CovarianceMethod):
    """The minimum-variance beamformer, ‖a‖²/(M·aᴴ·R⁻¹·a)."""

    snapshots_per_sensor = 2.0

    def fewest_snapshots(self, options: Options, sensors: int, count: int) -> int:
        return max(count, 2) if options.diagonal_loading else sensors

    def locate(self, system: Eigensystem, count: int) -> Located:
        vectors = system.vectors * np.sqrt(system.powers.size / system.powers[:, np.newaxis])
        return _in_data_units(
            system, lambda at: 1 / np.divide(*system.beams.of(vectors, at)), count
        )


class Music(CovarianceMethod):
    def locate(self, system: Eigensystem, count: int) -> Located:
        spectrum = music_spectrum(system, count)
        return highest_peaks(system, spectrum, count), lambda: normalised(system, spectrum)


def _in_data_units(system: Eigensystem, spectrum: Spectrum, count: int) -> Located:
    return highest_peaks(system, spectrum, count), lambda: on_grid(system, spectrum) * system.unit
