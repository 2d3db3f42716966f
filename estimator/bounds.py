"""Cramér–Rao bounds: the smallest covariance that an unbiased estimate of u can have.

The models are those of Stoica and Nehorai (deterministic and stochastic) and, for sources known
to be uncorrelated, of Jansson, Göransson and Ottersten. Each `…_bound` checks its input and
refuses where there is no bound. Each `…_bounds` is the same for a stack of scenes along the
leading axes, unchecked, and gives infinity there.
"""

import numpy as np
from numpy.typing import ArrayLike

from estimator.array.geometry import LinearArray
from estimator.array.steering import derivative_factor, steering_matrix
from estimator.errors import InputError
from estimator.numerics.types import Complexes, Reals

# Information below this fraction of a lone source's is mostly rounding error.
_SINGULAR = 1e-13

NO_BOUND = (
    "These sources have no finite bound on this array: two of them coincide or alias, one has no "
    "power, or there are more than the sensors can identify. Move them apart, or add sensors."
)


def deterministic_bound(
    array: LinearArray,
    u: ArrayLike,
    amplitudes: ArrayLike,
    noise_std: float,
    *,
    phase_known: bool = False,
) -> Reals:
    """The K×K bound for unknown amplitudes, given as K values or K×T, at position 0.

    With `phase_known` only their sizes are unknown, as in the paper's positive model.
    """
    directions = _checked_directions(u, noise_std)
    signals = _per_source(amplitudes, "amplitudes", directions.size)
    bounds = known_phase_bounds if phase_known else deterministic_bounds
    return _existing(bounds(array.phase_rates, directions, signals, noise_std))


def stochastic_bound(
    array: LinearArray,
    u: ArrayLike,
    source_covariance: ArrayLike,
    noise_std: float,
    snapshot_count: int,
) -> Reals:
    """The K×K bound for Gaussian sources of unknown covariance, correlated or even coherent."""
    directions = _checked_directions(u, noise_std, snapshot_count)
    covariance = _per_source(source_covariance, "source_covariance", directions.size)
    rounding = 1e-9 * np.abs(covariance).max()
    if (
        covariance.shape[1] != directions.size
        or np.abs(covariance - covariance.conj().T).max() > rounding
        or np.linalg.eigvalsh(covariance)[0] < -rounding
    ):
        raise InputError("source_covariance", "Give a K×K Hermitian, positive semidefinite matrix.")
    return _existing(
        stochastic_bounds(array.phase_rates, directions, covariance, noise_std, snapshot_count)
    )


def uncorrelated_bound(
    array: LinearArray, u: ArrayLike, powers: ArrayLike, noise_std: float, snapshot_count: int
) -> Reals:
    """The K×K bound for Gaussian sources known to be uncorrelated. K may exceed the sensors."""
    directions = _checked_directions(u, noise_std, snapshot_count)
    levels = _per_source(powers, "powers", directions.size).ravel()
    if levels.size != directions.size or levels.imag.any() or levels.real.min() < 0:
        raise InputError("powers", "Give one real, positive power for each source.")
    return _existing(
        uncorrelated_bounds(array.phase_rates, directions, levels.real, noise_std, snapshot_count)
    )


def deterministic_bounds(rates: Reals, u: Reals, signals: Complexes, noise_std: float) -> Reals:
    """σ²/2 · Re[DᴴP⊥D ∘ (SSᴴ)ᵀ]⁻¹, where D holds the derivatives and P⊥ projects off A."""
    return _projected_bounds(_responses(rates, u), signals @ _adjoint(signals)) * noise_std**2


def known_phase_bounds(rates: Reals, u: Reals, signals: Complexes, noise_std: float) -> Reals:
    """The same projection in real arithmetic, snapshot by snapshot, off the sizes alone."""
    by_snapshot = signals.swapaxes(-1, -2)[..., None, :]
    weights = np.concatenate([np.exp(1j * np.angle(by_snapshot)), by_snapshot], axis=-1)
    columns = _responses(rates, u, centred=False)[..., None, :, :] * weights
    left, whole = _left_by_projection(np.concatenate([columns.real, columns.imag], axis=-2))
    return _inverse(2 * left.sum(axis=-3), 2 * whole.sum(axis=-2)) * noise_std**2


def stochastic_bounds(
    rates: Reals, u: Reals, covariance: Complexes, noise_std: float, snapshot_count: int
) -> Reals:
    """σ²/2T · Re[DᴴP⊥D ∘ (PAᴴR⁻¹AP)ᵀ]⁻¹, by a route that needs no inverse of P or R."""
    responses = _responses(rates, u)
    powers, modes = np.linalg.eigh(covariance)
    root = modes * np.sqrt(powers.clip(0))
    received = responses[..., : u.size] @ root
    strengths, axes = np.linalg.eigh(_adjoint(received) @ received)
    strengths = strengths.clip(0)
    heard = root @ axes * np.sqrt(strengths / (strengths + noise_std**2))[..., None, :]
    return _projected_bounds(responses, heard @ _adjoint(heard)) * noise_std**2 / snapshot_count


def uncorrelated_bounds(
    rates: Reals, u: Reals, powers: Reals, noise_std: float, snapshot_count: int
) -> Reals:
    """The Slepian–Bangs information on u, the powers and σ², inverted as a whole."""
    count = u.size
    responses = _responses(rates, u)
    axes, sizes, _ = np.linalg.svd(responses[..., :count] * np.sqrt(powers))
    levels = np.full(axes.shape[:-1], noise_std**2)
    levels[..., : sizes.shape[-1]] += sizes**2
    white = _adjoint(axes) @ responses / np.sqrt(levels)[..., None]
    steering, slopes = white[..., :count], white[..., count:] * powers
    aa, ad = _adjoint(steering) @ steering, _adjoint(steering) @ slopes
    da, dd = ad.swapaxes(-1, -2), _adjoint(slopes) @ slopes
    u_u, u_power = 2 * (ad * da + aa * dd.conj()).real, 2 * (aa * da).real
    per_level = steering.conj() / levels[..., None]
    u_noise = 2 * (per_level * slopes).real.sum(axis=-2)[..., None]
    power_noise = (per_level * steering).real.sum(axis=-2)[..., None]
    noise_only = (rates.shape[-1] - axes.shape[-1]) / noise_std**4
    noise_noise = (np.expand_dims(levels, -1) ** -2).sum(axis=-2, keepdims=True) + noise_only
    information = snapshot_count * np.block(
        [
            [u_u, u_power, u_noise],
            [_adjoint(u_power), np.abs(aa) ** 2, power_noise],
            [_adjoint(u_noise), _adjoint(power_noise), noise_noise],
        ]
    )
    return _inverse(information, diagonals(information))[..., :count, :count]


def diagonals(matrices: np.ndarray) -> Reals:
    """The real diagonal of each matrix: of a bound, the variances."""
    return matrices.diagonal(axis1=-2, axis2=-1).real


def _responses(rates: Reals, u: Reals, *, centred: bool = True) -> Complexes:
    """[A D], rotated into at most 2K rows, which keeps every inner product.

    Where the phase is unknown, centring D changes nothing but the rounding error.
    """
    steering = steering_matrix(rates, u)
    lever = rates - rates.mean(axis=-1, keepdims=True) if centred else rates
    slopes = derivative_factor(lever)[..., None] * steering
    return _triangle(np.concatenate([steering, slopes], axis=-1))


def _projected_bounds(responses: Complexes, energy: Complexes) -> Reals:
    left, whole = _left_by_projection(responses)
    return _inverse(2 * (left * energy.conj()).real, 2 * whole * diagonals(energy))


def _left_by_projection(columns: np.ndarray) -> tuple[np.ndarray, Reals]:
    """For [A D]: DᴴP⊥D, or zero where A has dependent columns; and the diagonal of DᴴD."""
    count = columns.shape[-1] // 2
    triangle = _triangle(columns)
    pivots = diagonals(triangle[..., :count]) ** 2
    independent = pivots.min(axis=-1) > _SINGULAR * pivots.max(axis=-1)
    rest = triangle[..., count:, count:] * independent[..., None, None]
    return _adjoint(rest) @ rest, (np.abs(triangle[..., count:]) ** 2).sum(axis=-2)


def _inverse(information: Reals, lone: Reals) -> Reals:
    """Infinity where singular, judged against `lone`: what each parameter has on its own."""
    scale = np.sqrt(np.where(lone > 0, lone, 1.0))
    scales = scale[..., :, None] * scale[..., None, :]
    strengths, axes = np.linalg.eigh(information / scales)
    inverse = (axes / strengths.clip(_SINGULAR)[..., None, :]) @ _adjoint(axes) / scales
    return np.where(strengths[..., :1, None] > _SINGULAR, inverse, np.inf)


def _triangle(columns: np.ndarray) -> np.ndarray:
    return np.asarray(np.linalg.qr(columns, mode="r"))


def _adjoint(matrices: np.ndarray) -> np.ndarray:
    return matrices.conj().swapaxes(-1, -2)


def _checked_directions(u: ArrayLike, noise_std: float, snapshot_count: int = 1) -> Reals:
    directions = np.asarray(u, dtype=float).ravel()
    if directions.size == 0 or not np.abs(directions).max() <= 1:
        raise InputError("u", "Give at least one source, each at a sine from -1 to 1.")
    if not 1e-60 < noise_std < 1e60:
        raise InputError("noise_std", f"Give a positive, finite noise level, not {noise_std}.")
    if not snapshot_count >= 1:
        raise InputError("snapshot_count", "Give at least one snapshot.")
    return directions


def _per_source(data: ArrayLike, field: str, count: int) -> Complexes:
    values = np.atleast_1d(np.asarray(data, dtype=complex))
    if len(values) != count or values.ndim > 2 or values.size == 0:
        raise InputError(field, f"Give a row for each of {count} sources, not {values.shape}.")
    if not np.isfinite(values).all():
        raise InputError(field, "Replace NaN and infinite values.")
    return values.reshape(count, -1)


def _existing(bound: Reals) -> Reals:
    if not np.isfinite(bound).all():
        raise InputError("u", NO_BOUND)
    return bound
