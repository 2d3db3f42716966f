"""The bounds of each signal model, for any array and any number of parameters to a source.

`columns` is [A D₁ … D_P]: the K responses, whitened, and their derivatives in each of P
parameters. A bound is PK×PK in that order, and leading axes are a stack of scenes.
"""

import numpy as np

from estimator.numerics.types import Complexes, Reals

# Information below this fraction of a lone source's is mostly rounding error.
_SINGULAR = 1e-13


def deterministic(columns: Complexes, signals: Complexes, noise_std: float) -> Reals:
    """σ²/2 · Re[DᴴP⊥D ∘ (SSᴴ)ᵀ]⁻¹, where P⊥ projects off A."""
    return _projected_bounds(_triangle(columns), signals @ _adjoint(signals)) * noise_std**2


def known_phase(columns: Complexes, signals: Complexes, noise_std: float) -> Reals:
    """The same projection in real arithmetic, snapshot by snapshot, off the sizes alone."""
    by_snapshot, count = signals.swapaxes(-1, -2)[..., None, :], signals.shape[-2]
    sizes = [by_snapshot] * (columns.shape[-1] // count - 1)
    weights = np.concatenate([np.exp(1j * np.angle(by_snapshot)), *sizes], axis=-1)
    weighted = _triangle(columns)[..., None, :, :] * weights
    parts = np.concatenate([weighted.real, weighted.imag], axis=-2)
    left, whole = _left_by_projection(parts, count)
    return _inverse(2 * left.sum(axis=-3), 2 * whole.sum(axis=-2)) * noise_std**2


def stochastic(
    columns: Complexes, covariance: Complexes, noise_std: float, snapshot_count: int
) -> Reals:
    """σ²/2T · Re[DᴴP⊥D ∘ (PAᴴR⁻¹AP)ᵀ]⁻¹, by a route that needs no inverse of P or R."""
    responses = _triangle(columns)
    powers, modes = np.linalg.eigh(covariance)
    root = modes * np.sqrt(powers.clip(0))
    received = responses[..., : covariance.shape[-1]] @ root
    strengths, axes = np.linalg.eigh(_adjoint(received) @ received)
    strengths = strengths.clip(0)
    weighted = root @ axes * np.sqrt(strengths / (strengths + noise_std**2))[..., None, :]
    return (
        _projected_bounds(responses, weighted @ _adjoint(weighted)) * noise_std**2 / snapshot_count
    )


def uncorrelated(columns: Complexes, powers: Reals, noise_std: float, snapshot_count: int) -> Reals:
    """The Slepian–Bangs information on the directions, the powers and σ², inverted as a whole."""
    count, responses = powers.size, _triangle(columns)
    owners = np.arange(columns.shape[-1] - count) % count
    axes, sizes, _ = np.linalg.svd(responses[..., :count] * np.sqrt(powers))
    levels = np.full(axes.shape[:-1], noise_std**2)
    levels[..., : sizes.shape[-1]] += sizes**2
    white = _adjoint(axes) @ responses / np.sqrt(levels)[..., None]
    steering, slopes = white[..., :count], white[..., count:] * powers[owners]
    aa, ad = _adjoint(steering) @ steering, _adjoint(steering) @ slopes
    own_aa, own_ad, dd = aa[..., owners, :], ad[..., owners, :], _adjoint(slopes) @ slopes
    u_u = 2 * (own_ad * own_ad.swapaxes(-1, -2) + own_aa[..., owners] * dd.conj()).real
    u_power = 2 * (own_aa * ad.swapaxes(-1, -2)).real
    per_level = steering.conj() / levels[..., None]
    u_noise = 2 * (per_level[..., owners] * slopes).real.sum(axis=-2)[..., None]
    power_noise = (per_level * steering).real.sum(axis=-2)[..., None]
    noise_only = (columns.shape[-2] - axes.shape[-1]) / noise_std**4
    noise_noise = (np.expand_dims(levels, -1) ** -2).sum(axis=-2, keepdims=True) + noise_only
    information = snapshot_count * np.block(
        [
            [u_u, u_power, u_noise],
            [_adjoint(u_power), np.abs(aa) ** 2, power_noise],
            [_adjoint(u_noise), _adjoint(power_noise), noise_noise],
        ]
    )
    return _inverse(information, diagonals(information))[..., : owners.size, : owners.size]


def diagonals(matrices: np.ndarray) -> Reals:
    """The real diagonal of each matrix: of a bound, the variances.

    Parameters
    ----------
    matrices : ndarray, …×K×K
        One, or a stack.

    Returns
    -------
    ndarray, …×K

    Examples
    --------
    >>> diagonals(np.array([[4, 1], [1, 9]])).tolist()
    [4, 9]
    """
    return matrices.diagonal(axis1=-2, axis2=-1).real


def _projected_bounds(responses: Complexes, energy: Complexes) -> Reals:
    count = energy.shape[-1]
    left, whole = _left_by_projection(responses, count)
    energy = np.tile(energy, (left.shape[-1] // count,) * 2)
    return _inverse(2 * (left * energy.conj()).real, 2 * whole * diagonals(energy))


def _left_by_projection(columns: np.ndarray, count: int) -> tuple[np.ndarray, Reals]:
    """For [A D]: DᴴP⊥D, or zero where A has dependent columns; and the diagonal of DᴴD."""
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
    """The columns rotated into as few rows as they need, which keeps every inner product."""
    return np.asarray(np.linalg.qr(columns, mode="r"))


def _adjoint(matrices: np.ndarray) -> np.ndarray:
    return matrices.conj().swapaxes(-1, -2)
