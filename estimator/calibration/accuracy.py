"""What a calibration leaves wrong, measured on the references that were left out."""

from collections.abc import Sequence

import numpy as np

from estimator.array.geometry import Array
from estimator.calibration.directions import nearest_others
from estimator.calibration.fit import Fit
from estimator.calibration.scores import Z95, Outcome, errors_of
from estimator.calibration.selection import Trial
from estimator.numerics.types import Integers, Reals

LEAST_ERROR, LARGEST_ERROR = 1e-4, 0.9
_FEWEST_PAIRS = 4
_NEIGHBOURLY_BEAMS = 0.5
# Past this, a misfit that cannot be told from noise is taken for noise.
_LARGEST_DOUBT = 0.3**2


def small_sample_factor(count: int) -> float:
    """Widens a deviation measured `count` times, so that its 95% interval still holds 95%."""
    from scipy.special import stdtrit

    return float(stdtrit(max(count, 1), 0.975)) / Z95


def response_error(trial: Trial, groups: int) -> float:
    """The relative RMS misfit beyond noise. Where noise is unknown, it is what repeated or
    neighbouring references do not share."""
    fit, misfits = trial.fit, trial.left_out.shape
    weights = 1 / (fit.expected + np.median(misfits)) ** 2
    noise = np.where(np.isnan(fit.seen.noise), _noise_by_repeats(fit), fit.seen.noise)
    total = float(np.average(misfits, weights=weights))
    unsure = total * fit.leverage  # What the noise in the references has put into the fit.
    if np.isnan(noise).any():
        own = max(_shared_by_neighbours(fit), total * _one_sided_share(fit))
        excess = unsure + min(total - unsure, own, _LARGEST_DOUBT)
    else:
        scatter = total / np.sqrt(fit.freedoms.sum())
        excess = max(total - np.average(noise, weights=weights) + scatter, unsure)
    error = np.sqrt(excess / max(1 - total, 0.1)) * small_sample_factor(groups) ** 0.5
    return float(np.clip(error, LEAST_ERROR, LARGEST_ERROR))


def _relative_residuals(fit: Fit) -> tuple[Integers, np.ndarray]:
    """The rows with one source, and their residuals without that source's phases."""
    rows = np.flatnonzero(fit.seen.counts == 1)
    phases = np.angle(fit.at.steering[rows, 0] * fit.at.amplitudes[rows, 0])
    return rows, fit.at.residuals[rows] * np.exp(-1j * phases) / np.sqrt(fit.freedoms[rows, None])


def _noise_by_repeats(fit: Fit) -> Reals:
    rows, residuals = _relative_residuals(fit)
    places = np.hstack([fit.seen.directions[rows, 0].round(9), fit.seen.ranges_m[rows, :1]])
    order = np.lexsort(places.T)
    is_repeat = (places[order[1:]] == places[order[:-1]]).all(axis=1)
    first, second = order[:-1][is_repeat], order[1:][is_repeat]
    if len(first) < _FEWEST_PAIRS:
        return np.full(len(fit.seen), np.nan)
    gaps = (np.abs(residuals[first] - residuals[second]) ** 2).sum(axis=1)
    return fit.expected * np.mean(gaps / (fit.expected[rows[first]] + fit.expected[rows[second]]))


def _shared_by_neighbours(fit: Fit) -> float:
    """An array's own errors are smooth in direction. Infinite if the references are too sparse."""
    rows, residuals = _relative_residuals(fit)
    if len(rows) < 2 * _FEWEST_PAIRS:
        return np.inf
    others, chords = nearest_others(fit.seen.directions[rows, 0])
    if np.median(chords) > _NEIGHBOURLY_BEAMS * fit.model.array.beamwidth:
        return np.inf
    products = (residuals * residuals[others].conj()).sum(axis=1).real
    precisions = (fit.trust / fit.expected)[rows]
    weights = precisions * precisions[others] / (precisions @ precisions[others])
    shared = weights @ products
    scatter = np.sqrt(2 * weights**2 @ (products - shared) ** 2)
    # The fit has drawn the residuals in, and neighbours share only part of what is smooth.
    return float(2 * (max(shared, 0) + scatter) / (1 - fit.leverage))


def _one_sided_share(fit: Fit) -> float:
    """The residual's share that is not noise, which would be equal in amplitude and in phase."""
    rows, residuals = _relative_residuals(fit)
    squares = residuals**2 * (fit.trust / fit.expected)[rows, np.newaxis]
    chance = 3 * np.sqrt(np.sum(squares.real**2))
    return float(max(abs(squares.real.sum()) - chance, 0) / (np.abs(squares).sum() + 1e-300))


def unexplained_deg(results: Sequence[Outcome], groups: int) -> tuple[float, float]:
    """What to add in quadrature to the error bars, in azimuth and elevation, to fit the errors."""
    across, up = errors_of(results)
    factor = small_sample_factor(groups)
    return _lacking(across, factor), _lacking(up, factor)


def _lacking(rows: Reals, factor: float) -> float:
    from scipy.optimize import brentq

    squares, variances = (factor * rows[:, 0]) ** 2, rows[:, 1] ** 2 + 1e-30
    if not len(rows) or np.mean(squares / variances) <= 1:
        return 0.0
    widest = 2 * np.sqrt(squares.max())
    return float(brentq(lambda more: np.mean(squares / (variances + more**2)) - 1, 0, widest))


def slope_errors_deg(array: Array, trial: Trial) -> tuple[float, float]:
    """The likely error in angle from the phase slope that a blind fit cannot see, if the channels'
    phases are independent and as large as those that were learnt."""
    seen, live = trial.fit.seen, trial.fit.weights > 0
    places = array.points[live] - array.points[live].mean(axis=0)
    phases = trial.parameters[live, 0].imag
    degrees_of_freedom = max(len(phases) - 1 - array.dimensions, 1)
    if array.transmitters is not None and array.receivers is not None:
        places, degrees_of_freedom = _by_antenna(array.transmitters, array.receivers)
    deviation = np.sqrt(phases @ phases / degrees_of_freedom) * small_sample_factor(
        degrees_of_freedom
    )
    rates = 2 * np.pi * np.linalg.norm(seen.tangents[:, 0] @ places.T, axis=-1)
    errors = np.degrees(deviation / np.median(rates, axis=0).clip(1e-9)).clip(0, 90)
    return float(errors[0]), float(errors[-1]) if len(errors) > 1 else 0.0


def _by_antenna(transmitters: Reals, receivers: Reals) -> tuple[Reals, int]:
    """A radar's phases repeat with its antennas, so that only those count as independent."""
    sending, hearing = transmitters - transmitters.mean(axis=0), receivers - receivers.mean(axis=0)
    places = (sending[:, np.newaxis] + hearing).reshape(-1, 3)
    return places, max(len(sending) + len(hearing) - 3, 1)
