"""Harrell's concordance, of which a binary outcome's AUC is a special case."""

from __future__ import annotations

import numpy as np

from .._arrays import Floats, Ints
from .._compile.jit import compiled, kernel
from .._model.families.cox.times import merge_times

# Going back in time, what happens at one time happens in this order.
_LEAVE, _JOIN_CENSORED, _COMPARE, _JOIN_EVENT = range(4)


def concordance(
    scores: Floats,
    time: Floats,
    status: Floats,
    weights: Floats,
    strata: Ints | None = None,
    entry: Floats | None = None,
) -> Floats:
    """For each column of scores, the share of comparable pairs in which the earlier event has the higher score.

    An event is comparable with every later time and with those censored at its own, if they are of its stratum and
    have entered before it. Equal scores count half, and times that differ only by rounding are equal.
    """
    time, entry = merge_times(time, entry)
    rows, actions = _schedule(time, status, np.flatnonzero(weights), strata, entry)
    weights, result = weights[rows], np.empty(scores.shape[1])
    for k, column in enumerate(scores.T):
        ranks = np.unique(column, return_inverse=True)[1].astype(np.int64) + 1
        result[k] = _count_concordant(ranks[rows], actions, weights, np.zeros(len(time) + 1))
    return result


def _schedule(time: Floats, status: Floats, used: Ints, strata: Ints | None, entry: Floats | None) -> tuple[Ints, Ints]:
    """The row and the action of each step, going back in time through one stratum after another."""
    events, censored = used[status[used] == 1], used[status[used] != 1]
    leaving = used[:0] if strata is None and entry is None else used
    parts = leaving, censored, events, events
    rows, actions = np.concatenate(parts), np.repeat(np.arange(len(parts)), list(map(len, parts)))
    moments = np.where(actions == _LEAVE, -np.inf if entry is None else entry[rows], time[rows])
    order = np.lexsort((-moments,) if strata is None else (-moments, strata[rows]))
    return rows[order], actions[order]


@kernel
def _count_concordant(ranks: Ints, actions: Ints, weights: Floats, tree: Floats) -> float:
    """A Fenwick tree holds the weight of the rows at risk, by the rank of their score."""
    concordant = comparable = at_risk = 0.0
    members = 0  # once all have left, the weights hold only rounding
    for i in range(len(actions)):
        if actions[i] != _COMPARE:
            sign, node = -1 if actions[i] == _LEAVE else 1, ranks[i]
            members += sign
            at_risk += sign * weights[i]
            while node < len(tree):
                tree[node] += sign * weights[i]
                node += node & -node
        elif members:
            concordant += weights[i] * (_up_to(tree, ranks[i] - 1) + _up_to(tree, ranks[i])) / 2
            comparable += weights[i] * at_risk
    return concordant / comparable


@compiled
def _up_to(tree: Floats, rank: int) -> float:
    weight = 0.0
    while rank > 0:
        weight += tree[rank]
        rank -= rank & -rank
    return weight
