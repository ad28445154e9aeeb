"""Who is at risk at each event, under each rule for ties. Every sum over risk sets is made here."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...._arrays import Floats, Ints
from ...._compile.jit import compiled
from ...._matrix.vectors import fill

TIES = ("order", "breslow", "efron")


class RiskSets(NamedTuple):
    """One entry for each event, in rows sorted by time.

    Its risk set is every row from `first` on, less `share` of the events tied with it, which end before `after`.
    """

    row: Ints
    first: Ints
    after: Ints
    share: Floats
    mass: Floats
    """Its weight; under Efron's rule, the mean weight of the tied events."""
    least_loss: float

    def sums(self, values: Floats) -> Floats:
        """The sum of a vector, or of each column of a matrix, over each risk set."""
        onward, share = _onward(values, np.add, 0.0), self.share if values.ndim == 1 else self.share[:, None]
        return (1 - share) * onward[self.first] + share * onward[self.after]

    def log_sums(self, logs: Floats) -> Floats:
        """As `sums` of a matrix, for values that differ by more than exp can span."""
        onward = _onward(logs, np.logaddexp, -np.inf)
        whole = onward[self.first]
        if not self.share.any():
            return whole
        return whole + np.log1p(self.share[:, None] * np.expm1(onward[self.after] - whole))

    def survivors(self, values: Floats) -> Floats:
        """The sum over each risk set without the events of its own time."""
        return _onward(values, np.add, 0.0)[self.after]

    def squared_shares(self, by_event: Floats, rows: int) -> Floats:
        """For each row, the sum over the events of a value times the square of the row's share in its risk set."""
        kept = (1 - self.share) ** 2
        jumps = np.bincount(self.first, kept * by_event, rows + 1)
        return np.cumsum(jumps + np.bincount(self.after, (1 - kept) * by_event, rows + 1))[:-1]

    def tied_groups(self) -> tuple[Ints, Ints]:
        """The first event of each group of tied ones, and each event's group."""
        return np.unique(self.first, return_index=True, return_inverse=True)[1:]


def risk_sets(time: Floats, status: Floats, weights: Floats, ties: str | None) -> RiskSets:
    """Unless ties go by row order, events must come before the rows censored at the same time."""
    row = np.flatnonzero(status)
    group_of = np.arange(len(row)) if ties == "order" else np.unique(time[row], return_inverse=True)[1]
    size = np.bincount(group_of)
    first = row[np.cumsum(size) - size][group_of]
    tied_weight = np.bincount(group_of, weights[row])[group_of]
    size = size[group_of]
    share = (row - first) / size if ties == "efron" else np.zeros(len(row))
    mass = tied_weight / size
    return RiskSets(row, first, first + size, share, mass, float(mass @ np.log((1 - share) * tied_weight)))


def _onward(values: Floats, add: np.ufunc, nothing: float) -> Floats:
    """The totals from each row on, and a last one of no rows."""
    totals = np.full((len(values) + 1, *values.shape[1:]), nothing)
    add.accumulate(values[::-1], axis=0, out=totals[-2::-1])
    return totals


@compiled
def sum_risk_sets(sets: RiskSets, values: Floats, scratch: Floats, sums: Floats) -> None:
    """`RiskSets.sums` of a vector, in compiled code."""
    running = scratch[len(values)] = 0.0
    for i in range(len(values) - 1, -1, -1):
        running += values[i]
        scratch[i] = running
    for e in range(len(sums)):
        sums[e] = (1 - sets.share[e]) * scratch[sets.first[e]] + sets.share[e] * scratch[sets.after[e]]


@compiled
def times_exposure(sets: RiskSets, by_event: Floats, scratch: Floats, values: Floats) -> None:
    """Multiply each row's value by the sum of `by_event` over the risk sets that hold the row."""
    fill(scratch, 0.0)
    for e in range(len(by_event)):
        scratch[sets.first[e]] += (1 - sets.share[e]) * by_event[e]
        scratch[sets.after[e]] += sets.share[e] * by_event[e]
    running = 0.0
    for i in range(len(values)):
        running += scratch[i]
        values[i] *= running
