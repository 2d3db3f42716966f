"""Cells as a mixture: each belongs to one source, or to the background.

A cell's whitened unit vector z is uniform in the background. From a source of whitened unit
response a it is angular Gaussian (Tyler, Biometrika, 1987), with the likelihood ratio
(1 − ρ)/(1 − ρ·|aᴴz|²)ᴹ. Each frequency has its own a, so aliases do not add up.
"""

import math
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np

from estimator.numerics.types import Reals
from estimator.recording.cells import Cells
from estimator.recording.sensors import Sensors

_DIRECT_TO_REST = 3.0
"""At one sensor, in a cell that belongs to a source."""
_WHITE_SHARES = (1.0, 0.6, 0.3, 0.1)
"""Of the background, whose rest is diffuse. The likeliest is taken."""
_LARGEST_EXPONENT = 10
"""Beyond so many channels, a cell's errors are not independent enough to sharpen it further."""
_TRIAL_SHARE = 0.05
"""The share of the cells with which a new source is looked for."""
_LEAST_MEMBERSHIP = 0.03
"""Cells that belong to a source with a lower probability hardly move it."""
_GROUPS = 16
"""Of frequencies. A room's echoes bias each differently, and their scatter gives the error bars."""
_NEWTON_STEPS, _EM_STEPS = 6, 4
_RESPONSES_AT_ONCE = 1 << 15
_SCANNED_CELLS, _SCANNED_BINS = 400, 30
"""The grid gives only starts. Of more cells than this, those of so many bins are enough."""


@dataclass(slots=True, eq=False)
class Component:
    direction: Reals
    ratios: Reals
    """Each cell's likelihood ratio."""
    covariance: Reals
    """Of the direction, 3×3."""
    share: float = _TRIAL_SHARE


class Mixture:
    def __init__(self, sensors: Sensors, cells: Cells, hz: Reals) -> None:
        """`hz` are the bins' frequencies."""
        self.sensors, self.cells = sensors, cells
        bins, self._rows = np.unique(cells.bins, return_inverse=True)
        self._hz = hz[bins]
        self.top_hz = float(hz[cells.bins[int(0.9 * len(cells.bins))]])
        self.rms_hz = float(np.sqrt(np.mean(hz[cells.bins] ** 2)))
        self.powers = _energies(cells.values.T).astype(float) / sensors.array.size
        self.scanned = _scanned(self._rows)
        """The cells that are matched with the whole grid."""
        coherence = sensors.diffuse_coherence(self._hz)
        self._whitener = _whitener(coherence, cells.values[self.scanned], self._rows[self.scanned])
        whitened = _times_real(self._whitener[self._rows], cells.values[:, :, np.newaxis])[..., 0]
        self._conjugates = whitened.conj() / np.sqrt(_energies(whitened.T))[:, np.newaxis]
        self._exponent = min(sensors.array.size, _LARGEST_EXPONENT)
        self._rho = 1 - 1 / (1 + _DIRECT_TO_REST * self._exponent)
        self.grid = sensors.grid(self.top_hz)
        self.matches = self._matches_on_grid()
        """|aᴴz|², for each scanned cell and each direction of the grid."""
        self._grid_ratios = self._ratios(self.matches)
        self.components: list[Component] = []

    def _responses(self, directions: Reals, rows: np.ndarray | slice = slice(None)) -> np.ndarray:
        """Whitened, as frequencies × M × directions."""
        responses = self.sensors.responses(self._hz[rows], directions)
        if self.sensors.array.response is not None:  # The channels have been levelled.
            responses /= np.abs(responses) + np.float32(1e-30)
        return _times_real(self._whitener[rows], responses)

    def _matches_on_grid(self) -> np.ndarray:
        rows, counts = np.unique(self._rows[self.scanned], return_counts=True)
        conjugates, edges = self._conjugates[self.scanned], [0, *counts.cumsum().tolist()]
        matches = np.empty((len(conjugates), len(self.grid)), np.float32)
        at_once = max(_RESPONSES_AT_ONCE // (len(self.grid) * self.sensors.array.size), 1)
        for first in range(0, len(rows), at_once):
            responses = self._responses(self.grid, rows[first : first + at_once])
            responses *= 1 / np.sqrt(_energies(responses))[:, np.newaxis]
            for response, (start, stop) in zip(responses, pairwise(edges[first:]), strict=False):
                np.abs(conjugates[start:stop] @ response, out=matches[start:stop])
        return np.square(matches, out=matches)

    def matches_at(self, directions: Reals, which: np.ndarray | slice = slice(None)) -> Reals:
        responses, rows = self._responses(directions), self._rows[which]
        beams = (self._conjugates[which, np.newaxis] @ responses.take(rows, axis=0))[:, 0]
        return np.square(np.abs(beams), dtype=float) / _energies(responses).take(rows, axis=0)

    def _ratios(self, matches: np.ndarray) -> np.ndarray:
        scale = (1 - self._rho) ** ((self._exponent / self.sensors.array.size) ** 2)
        misfits = -self._rho * matches
        misfits += 1
        powers = _power(misfits, self._exponent)
        return np.divide(scale, powers, out=powers)

    def _ratios_at(self, direction: Reals) -> Reals:
        return self._ratios(self.matches_at(direction[np.newaxis])[:, 0])

    def density(self) -> Reals:
        """Each cell's likelihood, over that of the background alone."""
        density = np.full(len(self._rows), 1 - sum(one.share for one in self.components))
        for one in self.components:
            density += one.share * one.ratios
        return density

    def loss(self, parts: list[Component]) -> float:
        """Of log likelihood, if the other components had to do without these."""
        others = [one for one in self.components if one not in parts]
        shares, ratios = self._shares_of(others)
        return float(np.log(self.density() / (shares @ ratios)).sum())

    def memberships(self, *parts: Component) -> Reals:
        """The chance that each cell belongs to one of these."""
        return sum(one.share * one.ratios for one in parts) / self.density()

    def add(self, least: float = 0.0) -> float:
        """Add the direction that wins most cells, and return the gain in log likelihood.

        One that gains under `least` on the grid is not worth refining.
        """
        before = self.density()
        won = (
            self._grid_ratios
            + (before[self.scanned] / _TRIAL_SHARE).astype(np.float32)[:, np.newaxis]
        )
        np.divide(self._grid_ratios, won, out=won)
        best = int((np.ones(len(won), np.float32) @ won).argmax())
        coarse = np.eye(3) * self.sensors.step(self.top_hz) ** 2 / 4
        start = self._zoomed(self.grid[best], before)
        new = Component(start, self._ratios_at(start), coarse)
        for component in self.components:
            component.share *= 1 - new.share
        self.components.append(new)
        self._fit_shares()
        if least and (gain := float(np.log(self.density() / before).sum())) < least:
            return gain
        self.refine(new)
        return float(np.log(self.density() / before).sum())

    def _zoomed(self, start: Reals, density: Reals) -> Reals:
        """A large array's beam is narrower than its grid, so finer grids are tried around it."""
        sensors, step = self.sensors, self.sensors.step(self.top_hz)
        rest = density[self.scanned, np.newaxis] / _TRIAL_SHARE
        while step > sensors.fine_step(self.top_hz):
            step /= 3
            around = sensors.patch(start, step)
            ratios = self._ratios(self.matches_at(around, self.scanned))
            start = around[(ratios / (ratios + rest)).sum(axis=0).argmax()]
        return start

    def _shares_of(self, components: list[Component]) -> tuple[Reals, Reals]:
        """The likeliest, by EM, and the cells' ratios. The background comes first."""
        ratios = np.array([np.ones(len(self._rows)), *(one.ratios for one in components)])
        shares = np.array([0.0, *(one.share for one in components)])
        shares[0] = 1 - shares.sum()
        for _ in range(_EM_STEPS):
            # One cell more for each keeps every share above zero.
            shares = shares * (ratios @ (1 / (shares @ ratios))) + 1
            shares /= shares.sum()
        return shares, ratios

    def _fit_shares(self) -> None:
        shares = self._shares_of(self.components)[0]
        for component, share in zip(self.components, shares[1:], strict=True):
            component.share = float(share)

    def refine(self, component: Component) -> None:
        """Newton's method on the likelihood, by differences; errors by the sandwich estimator."""
        sensors, density = self.sensors, self.density()
        own = component.share * component.ratios
        which = np.flatnonzero(own > _LEAST_MEMBERSHIP * density)
        if not len(which):
            return
        rest, step = (density - own)[which, np.newaxis], sensors.fine_step(self.top_hz)
        width = step / 8
        offsets, to_derivatives = _stencil(sensors.angles)
        for _ in range(_NEWTON_STEPS):
            tangents = width * sensors.tangents(component.direction)
            ratios = self._ratios(self.matches_at(component.direction + offsets @ tangents, which))
            derivatives = np.log(rest + component.share * ratios) @ to_derivatives
            totals = np.ones(len(which)) @ derivatives
            values, axes = np.linalg.eigh(-totals[sensors.angles :].reshape(sensors.angles, -1))
            inverse = axes / np.maximum(np.abs(values), 1e-3) @ axes.T
            move = inverse @ totals[: sensors.angles] @ tangents
            move *= min(1, step / 2 / (math.hypot(*move) + 1e-30))
            start = component.direction
            component.direction = sensors.visible(start + move)
            if math.dist(start, component.direction) < width:
                break
        slopes = _group_sums(derivatives[:, : sensors.angles])
        errors = (slopes - slopes.mean(axis=0)) @ inverse @ tangents
        component.covariance = errors.T @ errors
        component.ratios = self._ratios_at(component.direction)
        self._fit_shares()


def _scanned(rows: np.ndarray) -> np.ndarray:
    """A sample of whole bins, in proportion to their cells, so a tone's bin is always taken."""
    if len(rows) <= _SCANNED_CELLS:
        return np.arange(len(rows))
    is_taken = np.zeros(rows[-1] + 1, dtype=bool)
    is_taken[rows[:: len(rows) // _SCANNED_BINS]] = True
    return np.flatnonzero(is_taken[rows])


@cache
def _stencil(angles: int) -> tuple[Reals, Reals]:
    """Offsets around a point, and the matrix from the values there to the gradient and Hessian."""
    rim = np.exp(2j * np.pi * np.arange(6) / 6).view(float).reshape(6, 2)
    offsets = np.vstack([np.zeros(angles), rim if angles == 2 else [[-1], [1]]])
    squares = (offsets[:, :, np.newaxis] * offsets[:, np.newaxis]).reshape(len(offsets), -1)
    terms = np.hstack([offsets, squares / 2, np.ones((len(offsets), 1))])
    return offsets, np.linalg.pinv(terms)[:-1].T


def _group_sums(values: Reals) -> Reals:
    running = np.vstack([np.zeros(values.shape[1]), values.cumsum(axis=0)])
    return np.diff(running[len(values) * np.arange(_GROUPS + 1) // _GROUPS], axis=0)


def _power(base: np.ndarray, exponent: int) -> np.ndarray:
    """By squaring, which is several times as quick as NumPy's own."""
    result = base.copy()
    for bit in f"{exponent:b}"[1:]:
        result *= result
        if bit == "1":
            result *= base
    return result


def _times_real(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Real matrices times complex columns, in half the work of a complex product."""
    return (matrices @ np.ascontiguousarray(vectors).view(np.float32)).view(np.complex64)


def _energies(vectors: np.ndarray) -> np.ndarray:
    """Of columns."""
    parts = np.square(np.ascontiguousarray(vectors).view(np.float32))
    sums = np.ones(parts.shape[-2], np.float32) @ parts
    return sums[..., ::2] + sums[..., 1::2] + np.float32(1e-35)


def _whitener(coherence: Reals, values: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """For each frequency, under the background that fits the cells best."""
    spectrum, axes = np.linalg.eigh(coherence)
    along_axes = axes.astype(np.float32).transpose(0, 2, 1)[rows]
    parts = np.abs(_times_real(along_axes, values[:, :, np.newaxis])[..., 0]).astype(float) ** 2
    choices = [white + (1 - white) * spectrum for white in _WHITE_SHARES]

    def misfit(levels: Reals) -> float:
        """The angular Gaussian's negative log likelihood, but for a constant."""
        energies = np.einsum("cm,cm->c", parts, 1 / levels[rows]) + 1e-300
        determinants = np.log(levels).sum(axis=1)[rows]
        return float(determinants.sum() + parts.shape[1] * np.log(energies).sum())

    levels = min(choices, key=misfit)
    return (axes / np.sqrt(levels)[:, np.newaxis] @ axes.transpose(0, 2, 1)).astype(np.float32)
