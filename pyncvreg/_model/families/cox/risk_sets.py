"""Who is at risk at each event, under each rule for ties. Every sum over risk sets is made here.

The rows are sorted by stratum and then by time. A row is at risk after its entry and up to its time, in its stratum.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...._arrays import Bools, Floats, Ints, unsigned
from ...._compile.jit import compiled, kernel
from ...._matrix.vectors import exp, extremes, fill
from .additions import NOTHING, Additions, Planner, add_backward, add_forward

TIES = ("order", "breslow", "efron")
_SPAN = 600.0  # of logarithms whose exponentials can be summed together


class RiskSets(NamedTuple):
    """One entry for each event. Its risk set is the rows then at risk, less `share` of the events tied with it.

    Sums pass through a table. Without strata and entry it holds the totals from each row on, and `plan` is empty.
    """

    row: Ints
    first: Ints
    after: Ints
    """The tied events are the rows from `first` to before `after`."""
    share: Floats
    mass: Floats
    """Its weight; under Efron's rule, the mean weight of the tied events."""
    least_loss: float
    edges: Ints
    """The first row of each stratum, and then the number of rows."""
    whole: Ints
    rest: Ints
    """The table's cells for the rows at risk, and for those without the tied events."""
    plan: Additions

    def scratch(self) -> Floats:
        """The table that the compiled functions need. With strata or entry it is longer than the rows."""
        return np.zeros(self.plan.cells)

    def by_stratum(self, reduce: np.ufunc, values: Floats) -> Floats:
        """For each row, a reduction over the rows of its stratum."""
        return np.repeat(reduce.reduceat(values, self.edges[:-1], axis=0), np.diff(self.edges), axis=0)

    def sums(self, values: Floats) -> Floats:
        """The sum of a vector, or of each column of a matrix, over each risk set."""
        columns = np.ascontiguousarray(values.T, np.float64).reshape(-1, len(values))
        sums = np.empty((len(columns), len(self.row)))
        _sum_each(self, columns, self.scratch(), sums)
        return sums[0] if values.ndim == 1 else sums.T

    def log_sums(self, logs: Floats) -> Floats:
        """As `sums` of a matrix, for values that differ by more than exp can span."""
        levels = self.by_stratum(np.maximum, logs)
        logs, result = np.subtract(logs, levels, order="F"), None
        # The values are summed in bands, from the largest down. One band is nearly always enough.
        while result is None or (logs > -np.inf).any():
            tops = np.nan_to_num(logs.max(axis=0))
            left_over = logs < tops - _SPAN
            with np.errstate(divide="ignore"):
                band = tops + np.log(self.sums(np.exp(logs - tops) * ~left_over))
            logs[~left_over] = -np.inf
            result = band if result is None else np.logaddexp(result, band)
        return result + levels[self.row]

    def survivors(self, values: Floats) -> Floats:
        """The sum over each risk set without the events of its own time."""
        return self._replace(share=np.ones(len(self.row))).sums(values)

    def exposures(self, by_event: Floats) -> Floats:
        """The transpose of `sums`: for each row, the sum over the events of a value times its share in the risk set."""
        result = np.ones(self.edges[-1])
        _times_exposure(self, np.ascontiguousarray(by_event), self.scratch(), result)
        return result

    def squared_shares(self, by_event: Floats) -> Floats:
        """As `exposures`, with the squares of the shares."""
        return self._replace(share=1 - (1 - self.share) ** 2).exposures(by_event)

    def tied_groups(self) -> tuple[Ints, Ints]:
        """The first event of each group of tied ones, and each event's group."""
        return np.unique(self.first, return_index=True, return_inverse=True)[1:]


def risk_sets(
    time: Floats, status: Floats, weights: Floats, ties: str | None, strata: Ints | None, entry: Floats | None
) -> RiskSets:
    """Unless ties go by row order, events must come before the rows censored at the same time."""
    n, row = len(time), np.flatnonzero(status)
    codes = np.zeros(n, np.int64) if strata is None else strata
    leads = changes(row if ties == "order" else time[row]) | changes(codes[row])
    group_of = np.cumsum(leads) - 1
    first, size = row[leads][group_of], np.bincount(group_of)[group_of]
    tied_weight = np.bincount(group_of, weights[row])[group_of]
    share = (row - first) / size if ties == "efron" else np.zeros(len(row))
    mass = tied_weight / size
    least_loss = float(mass @ np.log((1 - share) * tied_weight))
    edges = np.append(np.flatnonzero(changes(codes)), n)
    if strata is None and entry is None:
        whole, rest, plan = first, first + size, Additions(n + 1, row[:0], row[:0], row[:0])
    else:
        whole, rest, plan = 1 + 2 * group_of, 2 + 2 * group_of, _plan(row[leads], time, status == 1, codes, entry)
    return RiskSets(row, first, first + size, share, mass, least_loss, edges, whole, rest, plan)


def changes(values: Floats | Ints) -> Bools:
    """Which values differ from the one before, as the first does."""
    return np.append(True, values[1:] != values[:-1])[: len(values)]


def _plan(leaders: Ints, time: Floats, is_event: Bools, strata: Ints, entry: Floats | None) -> Additions:
    """Each row outlives a range of the groups of tied events, which start at the rows `leaders`, and may end in one."""
    planner, whole = Planner(2 * len(leaders)), 1 + 2 * np.arange(len(leaders))
    outlived = planner.add(whole, whole + 1)
    last = np.searchsorted(leaders, np.arange(len(time)), side="right") - 1 - is_event
    first = earliest = np.searchsorted(strata[leaders], strata)
    if entry is not None:
        # Complex numbers are ordered by their real parts first.
        first = np.searchsorted(strata[leaders] + 1j * time[leaders], strata + 1j * entry, side="right")

    cells, own = np.full(len(time), NOTHING), np.full(len(time), NOTHING)
    early, late = (first == earliest) & (first <= last), first > earliest
    cells[early] = planner.running(outlived, changes(strata[leaders]))[last[early]]
    if late.any():
        cells[late] = planner.ranges(outlived, first[late], last[late])
    own[is_event] = whole[last[is_event] + 1]
    return planner.finish(planner.add(cells, own))


@compiled
def relative_hazards(sets: RiskSets, eta: Floats, weights: Floats, events: Floats, hazard: Floats) -> float:
    """Fill in weights * exp(eta), with eta measured from its stratum's largest. Returns events @ eta, so measured."""
    total = 0.0
    for stratum in range(len(sets.edges) - 1):
        start, end = unsigned(sets.edges[stratum]), unsigned(sets.edges[stratum + 1])
        largest = extremes(eta[start:end], end - start)[1]
        for i in range(start, end):
            hazard[i] = weights[i] * exp(eta[i] - largest)
            total += events[i] * (eta[i] - largest)
    return total


@compiled
def sum_risk_sets(sets: RiskSets, values: Floats, scratch: Floats, sums: Floats) -> None:
    """Sum a vector over each risk set. `scratch` is from `RiskSets.scratch`."""
    if len(sets.plan.results):
        add_backward(sets.plan, values, scratch)
    else:
        running = scratch[len(values)] = 0.0
        for i in range(len(values) - 1, -1, -1):
            running += values[i]
            scratch[i] = running
    for e in range(len(sums)):
        whole, rest = scratch[unsigned(sets.whole[e])], scratch[unsigned(sets.rest[e])]
        sums[e] = (1 - sets.share[e]) * whole + sets.share[e] * rest


@compiled
def times_exposure(sets: RiskSets, by_event: Floats, scratch: Floats, values: Floats) -> None:
    """The transpose: multiply each row's value by the sum of `by_event` over the risk sets that hold the row."""
    fill(scratch, 0.0)
    for e in range(len(by_event)):
        scratch[unsigned(sets.whole[e])] += (1 - sets.share[e]) * by_event[e]
        scratch[unsigned(sets.rest[e])] += sets.share[e] * by_event[e]
    if len(sets.plan.results):
        add_forward(sets.plan, scratch)
        for i in range(len(values)):
            values[i] *= scratch[unsigned(sets.plan.results[i])]
    else:
        running = 0.0
        for i in range(len(values)):
            running += scratch[i]
            values[i] *= running


_times_exposure = kernel(times_exposure)


@kernel
def _sum_each(sets: RiskSets, columns: Floats, scratch: Floats, sums: Floats) -> None:
    for j in range(len(columns)):
        sum_risk_sets(sets, columns[j], scratch, sums[j])
