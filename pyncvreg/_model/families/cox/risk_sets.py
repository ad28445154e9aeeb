"""Survival times: reading them, and who is at risk at each event under each rule for ties."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...._arguments import checks
from ...._arrays import Floats, Ints

TIES = ("order", "breslow", "efron")
_STATUS_NAMES = {"status", "event", "dead", "death", "fail", "delta"}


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
        onward = np.zeros((len(values) + 1, *values.shape[1:]))
        onward[:-1] = np.cumsum(values[::-1], axis=0)[::-1]
        share = self.share if values.ndim == 1 else self.share[:, None]
        return (1 - share) * onward[self.first] + share * onward[self.after]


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


def has_ties(y: Floats) -> bool:
    """Whether some event shares its time with another row, so that the rule for ties matters."""
    _, group_of, size = np.unique(y[:, 0], return_inverse=True, return_counts=True)
    return bool(((size[group_of] > 1) & (y[:, 1] == 1)).any())


def read_survival(y: object) -> Floats:
    """Times, and a status that is 1 for an event."""
    given_time, given_status = _two_columns(y)
    time = checks.finite_vector("The time in y", given_time)
    status = checks.finite_vector("The status in y", given_status)
    checks.require("The time in y", time, time >= 0, "must not be negative")
    # As R's Surv reads it: where there is a 2, 1 is censored and 2 is the event.
    censored = 1.0 if status.max(initial=0) == 2 and status.min() >= 1 else 0.0
    rule = "(its second column) must be 0/1, False/True or 1/2"
    checks.require("The status in y", status, (status == censored) | (status == censored + 1), rule)
    return np.column_stack([time, status - censored])


def _two_columns(y: Any) -> tuple[Any, Any]:
    if checks.is_pandas(y, "DataFrame"):
        names, columns = list(y.columns), [y.iloc[:, k].to_numpy() for k in range(y.shape[1])]
    elif (array := checks.as_array("y", y)).dtype.names:
        names = list(array.dtype.names)
        columns = [array[name] for name in names]
    else:
        names, columns = [], list(array.T) if array.ndim == 2 else [array]
    if len(columns) != 2:
        advice = " Join two vectors with numpy.column_stack." if columns and columns[0].shape == (2,) else ""
        raise ValueError(f"y must have two columns, time and status, but it has {len(columns)}.{advice}")
    # scikit-survival puts the status first.
    status_first = bool(names) and (columns[0].dtype == bool or str(names[0]).lower() in _STATUS_NAMES)
    return (columns[1], columns[0]) if status_first else (columns[0], columns[1])
