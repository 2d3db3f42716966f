"""The best fit found so far for each number of sources."""

import math
from collections.abc import Sequence

from estimator.array.view import View
from estimator.detection.order import OrderTest
from estimator.likelihood.fit import Fit, Likelihood

# How many sources that look like noise are added before giving up on a further real one.
_PATIENCE_BEFORE_ANY = 8
_PATIENCE = 3
_PATIENCE_WITH_NOISE_KNOWN = 1
_SAME_LOBE = 0.3


class Ladder:
    """Grown by a greedy Newton search, and improved by whatever starting points are offered."""

    def __init__(self, likelihood: Likelihood, view: View, test: OrderTest, most: int) -> None:
        self.likelihood = likelihood
        self.view = view
        self.test = test
        self.most = most
        """The most sources that a count may come to."""
        self._data = test.observation.components
        self.fits = [likelihood.search(self._data, [])]
        self.order = 0
        """The number of sources that the data support."""

    def explore(self) -> None:
        """Add sources until more cannot count, and choose the order."""
        test, fits = self.test, self.fits
        while len(fits) <= self.most:
            if fits[-1].misfit <= test.floor * (fits[0].misfit - fits[-1].misfit):
                break
            found = test.against_noise(fits)
            if len(fits) > found + self._patience(found) or not self._climb():
                break
        for order in range(len(fits) - 2, 1, -1):
            # A wrong early choice often becomes the least useful source of a larger fit.
            above = fits[order + 1]
            weakest = min(zip(above.sole_energies, range(order + 1), strict=True))[1]
            self.offer(above.u[:weakest] + above.u[weakest + 1 :])
        self.order = test.choose(fits[: self.most + 1])

    def reach(self, order: int) -> Fit:
        """The best fit with `order` sources, or with as many as there is room for."""
        while len(self.fits) <= order and self._climb():
            pass
        return self.fits[min(order, len(self.fits) - 1)]

    def consider(self, candidates: Sequence[float], count: int) -> None:
        """Try the strongest two, three and so on of a method's candidates as starting points."""
        known, height = self.reach(max(count, self.order)), len(self.fits)
        most, near = min(len(candidates), self.most), len(known.u) + _PATIENCE
        if most > near:
            # Noise gives candidates by the dozen, and a search from each number of them is slow.
            all_at_once = self.likelihood.refine(self._data, candidates[:most])
            most = most if self.test.is_promising(known, all_at_once) else near
        improved = [self.offer(candidates[:size]) for size in range(2, most + 1)]
        if any(improved) or len(self.fits) > height:
            self.explore()

    def offer(self, start: Sequence[float]) -> bool:
        """Search from `start`, unless it is known to lead nowhere new. True if it fits better."""
        known = self.reach(len(start))
        if len(known.u) != len(start) or self.same_lobes(known.u, start):
            return False
        return self._keep(self.likelihood.search(self._data, start))

    def finish(self, start: Sequence[float], order: int) -> Fit:
        """The best fit with `order` sources, refined from `start` unless another is better."""
        while len(start) < order:
            partial = self.likelihood.search(self._data, start)
            if math.isnan(partial.next_u):
                break
            start = [*partial.u, partial.next_u]
        known = self.reach(order)
        fit = self.likelihood.search(self._data, start, doubt=0.5)
        if len(known.u) > len(fit.u) or known.misfit < fit.misfit * (1 - 1e-5):
            fit = self.likelihood.search(self._data, known.u, doubt=0.5)
        self._keep(fit)
        return fit

    def same_lobes(
        self, some: Sequence[float], others: Sequence[float], beamwidths: float = _SAME_LOBE
    ) -> bool:
        """Whether the two sets pair off, each within a fraction of a beamwidth."""
        reach, left = beamwidths * self.likelihood.beamwidth, list(others)
        for u in some:
            for other in left:
                if abs(self.view.offset(u, other)) < reach:
                    left.remove(other)
                    break
            else:
                return False
        return True

    def _patience(self, found: int) -> int:
        if self.test.given_variance is not None or self.test.observation.snapshots > 8:
            return _PATIENCE_WITH_NOISE_KNOWN + (self.test.rank > found)
        return _PATIENCE if found else _PATIENCE_BEFORE_ANY

    def _climb(self) -> bool:
        top = self.fits[-1]
        if math.isnan(top.next_u):
            return False
        self.fits.append(self.likelihood.search(self._data, [*top.u, top.next_u]))
        return True

    def _keep(self, fit: Fit) -> bool:
        order = len(fit.u)
        if order >= len(self.fits) or not fit.misfit < self.fits[order].misfit * (1 - 1e-5):
            return False
        self.fits[order] = fit
        if order + 1 < len(self.fits) and self.fits[order + 1].misfit > fit.misfit:
            del self.fits[order + 1 :]
        return True
