"""A cell's faults, found and cured one after another."""

import math
from typing import NamedTuple

import numpy as np

from estimator.array.domain import point_at
from estimator.array.manifold import all_gains
from estimator.impairments.comparison import Verdict, compare, dissent, odds_of_hidden_sources
from estimator.impairments.curvature import focused
from estimator.impairments.explanation import (
    WORTH_NAMING,
    Explanation,
    Suspicion,
    best_of,
    is_curable,
    is_idle,
    nothing,
)
from estimator.impairments.gain_faults import search_under
from estimator.impairments.hypotheses import (
    CURVATURE,
    DEAD_CHANNEL,
    FIRST_EDIT,
    FIRST_GROUP,
    LAST_EDIT,
    LAST_GROUP,
    MOST_FAULTS,
    OUTLIERS,
    FaultTable,
    edited,
)
from estimator.impairments.silent_channels import dead_count, without_dead
from estimator.impairments.table_search import SHORT_ARRAY
from estimator.likelihood.fit import ENERGY, extreme, fit_at
from estimator.numerics.jit import kernel
from estimator.numerics.linalg import real_inner, squared
from estimator.numerics.records import record
from estimator.numerics.types import Complexes
from estimator.order.criteria import adjusted
from estimator.order.fits import Fits, begin, fit_of_order, is_explained, offer, select_order
from estimator.order.noise import leading_tilts, signal_energies

SURE = 0.9
"""A cure stands if the explanations that agree with it are this probable."""
# Two faults hide each other. So one that loses to a sound array by up to so many nats is cured on
# trial, and kept if a second then wins.
_TENTATIVE = 3.0
_MOST_CURES = 8


@record
class Diagnosis(NamedTuple):
    cell: Fits
    """With the faults undone."""
    cure: Explanation
    """The last whose gains were fitted, which stay free in the error bars."""
    faults: list[int]
    channels: np.ndarray
    """For each kind of fault, the channels that it is about."""
    rival: Explanation
    rival_chance: float
    """The best explanation that has other sources, and the probability of all such."""
    hidden_odds: float
    """The log odds that a fault hides sources, against noise alone."""


@kernel
def cured(cell: Fits, table: FaultTable, fault: Explanation) -> Fits:
    """New fits, in which the fault is taken as known."""
    likelihood, criteria = cell.search.likelihood, cell.criteria
    data, signals, tilts = likelihood.data, criteria.signals, criteria.tilts
    if fault.hypothesis >= 0:
        data = edited(table, fault.hypothesis, data, fault.gains)[0]
    # Spread over many snapshots, the few values that the gains take up do not show.
    spent = (len(fault.points) if fault.kind == CURVATURE else len(fault.shapes)) / 2
    spent = spent if criteria.snapshots == 1 else 0.0
    if fault.kind == DEAD_CHANNEL or fault.kind == OUTLIERS:
        spent = float(dead_count(fault.gains) - dead_count(likelihood.manifold.gains))
        data = without_dead(data, fault.gains)
        channels, energy = criteria.channels - spent, real_inner(data.ravel(), data.ravel())
        signals = signal_energies(data, criteria.snapshots, int(channels))
        tilts = leading_tilts(signals, energy, channels, criteria.snapshots)
    search = search_under(cell.search, data, fault.gains)
    if fault.kind == CURVATURE:
        strongest = fit_at(search.likelihood, fault.points).sources
        search = focused(
            search, point_at(strongest, extreme(strongest, ENERGY, 1.0)), search.curvature
        )
    again = begin(search, adjusted(criteria, spent, signals, tilts))
    offer(again, fault.points)
    return select_order(again)


@kernel
def _mark(table: FaultTable, fault: Explanation, before: Complexes, marks: np.ndarray) -> None:
    """The channels that were moved, and those whose gain changed half as much as any."""
    if fault.hypothesis < 0:
        for m in range(before.size):
            marks[m] |= before[m] != 0 and fault.gains[m] == 0
        return
    entry = table.entries[fault.hypothesis]
    for edit in table.edits[entry[FIRST_EDIT] : entry[LAST_EDIT]]:
        marks[int(edit[0])] |= edit[0] != edit[1]
    changes, largest = np.zeros(before.size), 1e-18
    for m in range(before.size):
        changes[m] = squared(fault.gains[m] - before[m]) / (squared(before[m]) + 1e-300)
        largest = max(largest, changes[m])
    is_everywhere = (
        entry[LAST_GROUP] > entry[FIRST_GROUP] and table.groups[entry[FIRST_GROUP], 3] == 0
    )
    for m in range(0 if is_everywhere else before.size):
        marks[m] |= changes[m] >= largest / 4


@kernel
def _in_the_other_order(
    before: Fits, between: Fits, second: Explanation, suspicion: Suspicion
) -> Verdict:
    """The comparison with only the `second` of two faults cured, which shows the rivals of the
    first that it hid. The cell is given `before` both cures, and `between` them."""
    gains = all_gains(before.search.likelihood.manifold)
    first = all_gains(between.search.likelihood.manifold)
    for m in range(gains.size):
        if first[m] != 0:
            gains[m] *= second.gains[m] / first[m]
    alone = Explanation(
        second.kind,
        second.hypothesis,
        second.log_evidence,
        second.points,
        gains,
        second.known,
        second.shapes,
    )
    return compare(cured(before, suspicion.table, alone), suspicion)


@kernel
def undiagnosed(cell: Fits) -> Diagnosis:
    channels = np.zeros((MOST_FAULTS, cell.search.likelihood.data.shape[1]), np.bool_)
    none = nothing()
    return Diagnosis(cell, none, [0 for _ in range(0)], channels, none, 0.0, -math.inf)


@kernel
def diagnose(cell: Fits, suspicion: Suspicion) -> Diagnosis:
    table = suspicion.table
    domain, start = cell.search.likelihood.manifold.domain, undiagnosed(cell)
    faults, channels = start.faults, start.channels
    cure = rival = start.cure
    chance = 0.0
    verdict = compare(cell, suspicion)
    if len(verdict.all) == 0:
        return start
    found = verdict.best.points
    may_be_stuck = suspicion.is_thinned and verdict.lead > 0 and 0 < len(found) < len(cell.by_order)
    if may_be_stuck and offer(cell, found):  # The fault may have won by its sources alone.
        cell = select_order(cell)
        verdict = compare(cell, suspicion)
    before = cell
    for _ in range(_MOST_CURES):
        fault, points = best_of(verdict.all, True), fit_of_order(cell, cell.order).sources
        lead = verdict.lead + fault.log_evidence - verdict.best.log_evidence
        # A curable fault is preferred, unless one with no cure is clearly the likelier.
        is_found = lead > max(verdict.lead - WORTH_NAMING, 0.0)
        is_found = is_found and not is_idle(domain, fault, lead, points)
        is_tentative = lead > -_TENTATIVE and not is_explained(cell, cell.order)
        is_tentative |= verdict.best.kind == OUTLIERS and verdict.lead > 0 and lead > -math.inf
        if not (is_found or is_tentative):
            break
        after = cured(cell, table, fault)
        following = compare(after, suspicion)
        if is_found:
            other, doubt = dissent(domain, verdict, fault.points)
        elif (
            is_curable(following.best.kind)
            and lead + following.lead > max(verdict.lead, 0.0) + WORTH_NAMING
        ):
            other, doubt = nothing(), 0.0
        else:
            break
        # While a second fault is left, the sources are not yet the answer, and have no rivals.
        is_last = following.lead < WORTH_NAMING
        if is_last and doubt > chance:
            rival, chance = other, doubt
        if is_last and len(faults) and cell.criteria.channels <= SHORT_ARRAY:
            again = _in_the_other_order(before, cell, fault, suspicion)
            other, doubt = dissent(domain, again, fit_of_order(after, after.order).sources)
            if doubt > chance:
                rival, chance = other, doubt
        _mark(table, fault, all_gains(cell.search.likelihood.manifold), channels[fault.kind])
        faults.append(fault.kind)
        cure = fault if len(fault.shapes) else cure
        before, cell, verdict = cell, after, following
    other, doubt = dissent(domain, verdict, fit_of_order(cell, cell.order).sources)
    if verdict.lead > 0 and verdict.best.kind == OUTLIERS:
        _mark(table, verdict.best, all_gains(cell.search.likelihood.manifold), channels[OUTLIERS])
        faults.append(OUTLIERS)
        cell = cured(cell, table, verdict.best)
        other, doubt = dissent(domain, verdict, fit_of_order(cell, cell.order).sources)
    elif verdict.lead > 0 and not is_curable(verdict.best.kind):
        faults.append(verdict.best.kind)
        other, doubt = verdict.best, 1 / (1 + math.exp(-verdict.lead))
    if doubt > chance:
        rival, chance = other, doubt
    return Diagnosis(cell, cure, faults, channels, rival, chance, odds_of_hidden_sources(verdict))
