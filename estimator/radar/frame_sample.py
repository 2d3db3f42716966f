"""The strong cells by which a frame tests its array, and their fits."""

import math
from typing import NamedTuple

import numpy as np

from estimator.detection.first_fits import first_fits
from estimator.detection.plan import Detection, Plan, Settings, suspicion_of
from estimator.detection.preparation import Preparation
from estimator.impairments.comparison import compare
from estimator.impairments.gain_faults import model_of
from estimator.numerics.budget import is_spent
from estimator.numerics.jit import kernel
from estimator.numerics.memory import start_recycling, stop_recycling
from estimator.numerics.types import Complexes, Reals
from estimator.order.fits import fit_of_order, is_explained
from estimator.order.posterior import log_total
from estimator.radar import frame_pass
from estimator.radar.array_state import FEW_SOURCES, ArrayState
from estimator.radar.frame_input import Checked
from estimator.radar.frame_pass import detection_of
from estimator.radar.wrong_phases import unevenness

_MOST_CELLS = 32
_CELLS_SEARCHED = 3
# Of a cell's energy, what ordinary errors leave.
_ORDINARY_SHARE = 0.01
FINALISTS = 3
"""Of each kind of search for hypotheses, so many are fitted."""


class Cells(NamedTuple):
    data: Complexes
    models: Complexes
    """Each cell and its strongest plane wave, over the RMS of what that wave leaves."""
    directions: Reals
    """Of that wave, in beamwidths along the array's axes."""
    log_evidences: Reals
    is_explained: np.ndarray
    folds: Reals
    """Of the Doppler that each was fitted under."""


def plane_shares(cells: Cells) -> Reals:
    """Of each cell's energy, what its strongest plane wave holds."""
    fitted, whole = (np.sum(np.abs(one) ** 2, axis=1) for one in (cells.models, cells.data))
    return fitted / whole.clip(1e-300)


@kernel
def _fit_cells(
    plan: Plan, settings: Settings, data: Complexes, known: Reals, memos: Reals, work: Reals
) -> Cells:
    cells = Cells(
        np.zeros(data.shape, np.complex128),
        np.zeros(data.shape, np.complex128),
        np.zeros((len(data), 3)),
        np.zeros(len(data)),
        np.ones(len(data), np.bool_),
        np.zeros(len(data)),
    )
    start_recycling()
    for i in range(len(data)):
        detection = detection_of(data[i], known[i])
        if detection.scale == 0 or is_spent(work):
            continue
        first = first_fits(plan, settings, detection, memos, work)
        cell = first.cell
        cells.folds[i] = 0.0 if math.isnan(first.doppler) else abs(np.rint(first.doppler))
        likelihood, single = cell.search.likelihood, fit_of_order(cell, 1)
        model = model_of(likelihood.manifold, single)
        weight = 1 / math.sqrt(max(single.misfit / data.shape[1], cell.criteria.error_variance))
        for m in range(data.shape[1]):
            cells.data[i, m] = likelihood.data[0, m] * weight
            cells.models[i, m] = model[0, m] * weight
        for axis in range(3 * len(single.sources)):
            cells.directions[i, axis] = (
                single.sources[0, axis] * likelihood.manifold.domain.apertures[axis]
            )
        # The evidence is a density, so it is taken back to the data's own units.
        cells.log_evidences[i] = log_total(cell.posterior) - 2 * cell.criteria.channels * math.log(
            detection.scale
        )
        cells.is_explained[i] = is_explained(cell, cell.order) and cell.order <= FEW_SOURCES
    stop_recycling()
    return cells


@kernel
def _suspects_in(
    plan: Plan, settings: Settings, detection: Detection, memos: Reals, work: Reals
) -> Reals:
    """The log Bayes factor of each hypothesis in one cell, by the full comparison."""
    cell = first_fits(plan, settings, detection, memos, work).cell
    verdict = compare(cell, suspicion_of(plan, settings))
    leads = np.empty(len(plan.faults.entries))
    leads.fill(-math.inf)
    for one in verdict.all:
        if one.hypothesis >= 0:
            lead = one.log_evidence - verdict.best.log_evidence + verdict.lead
            leads[one.hypothesis] = max(leads[one.hypothesis], lead)
    return leads


class Sample:
    """A frame's strong cells, and their fits under any state of the array."""

    def __init__(
        self, preparation: Preparation, frame: Checked, data: Complexes, work: Reals
    ) -> None:
        levels = frame.known[frame.sound, frame_pass.NOISE_STD]
        parts = data.view(float)
        sizes = np.sqrt(np.einsum("ij,ij->i", parts, parts))[frame.sound]
        strengths = sizes / np.where(levels > 0, levels, 1)
        # From all of the stronger half, since the very strongest may be of one target.
        ranked = frame.sound[np.argsort(-strengths, kind="stable")]
        stronger = ranked[: max(ranked.size // 2, _MOST_CELLS)]
        chosen = stronger[:: -(-stronger.size // _MOST_CELLS)]
        self.data, self._known = data[chosen], frame.known[chosen]
        self.plan, self._settings = preparation.plan(False), preparation.settings
        self._memos, self._work = preparation.memos_for_cells(frame.has_doppler), work
        self._single_waves: dict[tuple[bytes, bytes], Cells] = {}

    @property
    def is_spent(self) -> bool:
        """Whether the work has run out, so that the last fits may lack some cells."""
        return bool(self._work[0] < 0)

    def fitted(self, state: ArrayState) -> Cells:
        return self._fitted(state, self._settings)

    def single_waves(self, state: ArrayState) -> Cells:
        """With one source in each cell, which is all that a step of the gains looks at."""
        key = state.key
        if key not in self._single_waves:  # Many hypotheses start from the same state.
            self._single_waves[key] = self._fitted(state, self._settings._replace(most_fitted=1))
        return self._single_waves[key]

    def _fitted(self, state: ArrayState, settings: Settings) -> Cells:
        plan, data = state.applied_to(self.plan), state.corrected(self.data)
        return _fit_cells(plan, settings, data, self._known, self._memos, self._work)

    def suspects(self, state: ArrayState, cells: Cells) -> list[int]:
        """The hypotheses that a few cells prefer by the full comparison. Some faults move every
        cell's best plane wave to another lobe, and so escape the score test. Even magnitudes show
        one wave, whatever has become of its phases. So the cells are those whose magnitudes are the
        evenest, beside what a plane wave leaves of them."""
        plan, data = state.applied_to(self.plan), state.corrected(self.data)
        leads = np.zeros(len(plan.faults.entries))
        ratios = (unevenness(data) + _ORDINARY_SHARE) / (1 - plane_shares(cells) + _ORDINARY_SHARE)
        for i in np.argsort(ratios, kind="stable")[:_CELLS_SEARCHED]:
            detection = detection_of(data[i], self._known[i])
            if detection.scale > 0:
                own = _suspects_in(plan, self._settings, detection, self._memos, self._work)
                leads += own.clip(0)
        return [h for h in np.argsort(-leads, kind="stable")[:FINALISTS].tolist() if leads[h] > 0]
