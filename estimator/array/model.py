"""An array and a view, prepared once for the kernels. Nothing is built until it is used, so
that limits can be checked first."""

import math
from functools import cached_property

import numpy as np

from estimator.array.axes import THIN
from estimator.array.coarray import Coarray, coarray_of
from estimator.array.domain import CIRCLE, LINE, PLANE, SPHERE, Domain, Lattice
from estimator.array.geometry import Array
from estimator.array.grid import Grid, beams_across, grid_across
from estimator.array.lattice import plane_lattice
from estimator.array.line import FEWEST_POINTS, POINTS_PER_BEAM, line_scan, line_view, scan_axis
from estimator.array.manifold import Manifold
from estimator.array.scan import Scan
from estimator.array.scans import scan_of
from estimator.array.view import View
from estimator.array.whitening import Whitening
from estimator.errors import InputError
from estimator.numerics.types import Complexes, Reals, Vector

Bounds = tuple[float, float] | None
_POINTS_PER_BEAM_IN_TWO_DIMENSIONS = 3.5
_ROUNDING = 1e-9
_LEANING_BACK = -0.45
_NO_GAINS = np.empty(0, dtype=complex)
_NO_ROWS = np.empty((0, 0), dtype=complex)


class ArrayModel:
    def __init__(
        self,
        array: Array,
        azimuths: Bounds = None,
        elevations: Bounds = None,
        *,
        real: bool = False,
        curvature: float | None = None,
    ) -> None:
        """`real` amplitudes see the phase at position 0. `curvature` is that of a given range,
        which is measured from the origin; without one it is measured from the array's middle."""
        self.array, self.curvature, self._real = array, curvature, real
        self._asked = azimuths, elevations
        self.whitening = Whitening.of(array)
        if array.dimensions == 1:
            _check_line_view(azimuths, elevations)
            self._own = array.positions[np.newaxis]
            self.apertures: Vector = (array.aperture, 0.0, 0.0)
        else:
            self._own = array.axes[: array.dimensions] @ array.points.T
            self.apertures = _vector([*np.ptp(self._own, axis=1), 0.0][:3])

    def widened(self) -> "ArrayModel | None":
        """The model for all directions, if the view hides some that the array can tell apart."""
        view, domain = self.view, self.domain
        if domain.chart <= CIRCLE:
            whole = 2 if domain.chart == LINE else math.tau
            hides = not domain.wraps and view.high - view.low < whole - _ROUNDING
        else:
            hides = self._asked != (None, None) or (view.one_sided and domain.chart == SPHERE)
        if not hides:
            return None
        azimuths = None if domain.chart == LINE else (-180.0, 180.0)
        elevations = {LINE: None, CIRCLE: self._asked[1]}.get(domain.chart, (-90.0, 90.0))
        return ArrayModel(
            self.array, azimuths, elevations, real=self._real, curvature=self.curvature
        )

    @cached_property
    def view(self) -> View:
        (azimuths, elevations), array = self._asked, self.array
        if array.dimensions == 1:
            return self._line_view[0]
        low, high = map(math.radians, azimuths or (-180, 180))
        bottom, top = map(math.radians, elevations or (-90, 90))
        lies_flat = np.abs(array.axes[2]).argmax() == 2
        one_sided = self.apertures[2] < THIN and (elevations if lies_flat else azimuths) is None
        if array.axes[2, 0] < _LEANING_BACK and bottom != top:
            one_sided = False  # It may be a ring that leans, or a panel that looks down.
        if bottom == top and one_sided:
            ahead = math.atan2(array.axes[2, 1], array.axes[2, 0])
            low, high, one_sided = ahead - math.pi / 2, ahead + math.pi / 2, False
        lattice = Lattice()
        if array.dimensions == 2:
            lattice = plane_lattice((self._own - (0 if self._real else self._own[:, :1])).T)
        favourite = array.axes @ [1e-3, 0, 0] + [0, 0, 1]
        return View(
            array.dimensions, low, high, bottom, top, one_sided, lattice, _vector(favourite)
        )

    @cached_property
    def domain(self) -> Domain:
        view, array = self.view, self.array
        if view.span == 1:
            return self._line_view[1]
        chart = CIRCLE if view.bottom == view.top else PLANE if view.span == 2 else SPHERE
        wraps, lattice = (
            view.high - view.low >= math.tau - _ROUNDING,
            view.lattice if self._has_aliases else Lattice(),
        )
        x, y, z = map(_vector, array.axes.T)
        return Domain(
            chart, view.low, view.high, wraps, self.apertures, lattice, x, y, z, math.sin(view.top)
        )

    @property
    def _has_aliases(self) -> bool:
        """A pattern or a near source tells them apart, so a search must visit them all."""
        response = self.array.response
        return not self.curvature and (response is None or response.pattern is None)

    @cached_property
    def _line_view(self) -> tuple[View, Domain]:
        low, high = (math.sin(math.radians(end)) for end in self._asked[0] or (-90, 90))
        x, y, z = map(_vector, self.array.axes.T.tolist())
        return line_view(
            np.array(self._own[0]), (low, high), self._real, self._has_aliases, (x, y, z)
        )

    @cached_property
    def manifold(self) -> Manifold:
        array, span, sign = self.array, self.array.dimensions, float(self.array.phase_sign)
        own, legs = array.axes @ array.points.T, array.legs
        centre = _vector(sign * own.mean(axis=1))
        own = sign * (own - own.mean(axis=1, keepdims=True))
        own[span:] = 0
        if self.curvature is None:
            legs = legs - (array.points.min(axis=0) + array.points.max(axis=0)) / 2 / len(legs)
        places = np.vstack([own, *(array.axes @ leg.T for leg in legs)])
        gains, mixing = self._gains_and_mixing()
        pattern = self._pattern()
        return Manifold(
            self.domain, places, centre, sign, gains, mixing, pattern, span, False, False
        )

    def _gains_and_mixing(self) -> tuple[Complexes, Complexes]:
        response, white = self.array.response, self.whitening.matrix
        gains, mixing = (response.gains, response.coupling) if response else (None, None)
        if white is not None and white.ndim == 2:
            mixing = white if mixing is None else white @ mixing
            white = None
        if mixing is not None and gains is not None:
            mixing, gains = mixing * gains, None
        if white is not None:
            gains = white if gains is None else white * gains
        return (
            _NO_GAINS if gains is None else np.array(gains, dtype=complex),
            _NO_ROWS if mixing is None else np.array(mixing, dtype=complex, order="C"),
        )

    def _pattern(self) -> Complexes:
        response = self.array.response
        if response is None or response.pattern is None or response.powers is None:
            return _NO_ROWS
        return np.ascontiguousarray(np.hstack([response.powers, response.pattern]), dtype=complex)

    @property
    def angles(self) -> int:
        """How many a source has to be searched over."""
        return 1 if self.array.dimensions == 1 or self.domain.chart == CIRCLE else 2

    @property
    def beams(self) -> float:
        """How many beamwidths the view spans, along its longest axis."""
        if self.array.dimensions == 1 and self._asked[0] is None:
            return 2 * self.array.aperture
        return beams_across(self.view, self.domain)

    def grid(self, cells: int) -> Grid:
        return grid_across(self.view, self.domain, cells, even=True)

    @cached_property
    def scan_grid(self) -> Grid:
        view, domain = self.view, self.domain
        if domain.chart == LINE:
            return Grid(view, domain, scan_axis(domain))
        per_beam = POINTS_PER_BEAM if domain.chart == CIRCLE else _POINTS_PER_BEAM_IN_TWO_DIMENSIONS
        cells = max(math.ceil(self.beams * per_beam), FEWEST_POINTS)
        return grid_across(view, domain, cells, even=False)

    @cached_property
    def scan(self) -> Scan:
        manifold, grid, domain = self.manifold, self.scan_grid, self.domain
        is_plain = not (self.curvature or manifold.mixing.size or manifold.pattern.size)
        if domain.chart == LINE and is_plain:
            return line_scan(manifold.places[0], domain)
        return scan_of(manifold, grid, self.curvature or 0.0)

    @cached_property
    def coarray(self) -> Coarray:
        return coarray_of(self.manifold.places, self.array.dimensions)

    @cached_property
    def distinct_places(self) -> int:
        if self.array.dimensions == 1:
            return len({round(position * 1e6) for position in self._own[0].tolist()})
        return len({*map(tuple, (self._own.T * 1e6).round().tolist())})


def _vector(values: Reals | list[float]) -> Vector:
    return float(values[0]), float(values[1]), float(values[2])


def _check_line_view(azimuths: Bounds, elevations: Bounds) -> None:
    if elevations not in (None, (0, 0)):
        raise InputError(
            "estimator.elevation_view_deg",
            "A line of sensors cannot tell elevation. Leave it out, or add a second row.",
        )
    if azimuths is not None and max(map(abs, azimuths)) > 90:
        raise InputError(
            "estimator.field_of_view_deg",
            "A line of sensors cannot tell front from back. Give angles from -90 to 90.",
        )
