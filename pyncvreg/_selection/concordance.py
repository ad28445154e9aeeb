"""Harrell's concordance, of which a binary outcome's AUC is a special case."""

from __future__ import annotations

import numpy as np

from .._arrays import Floats, Ints
from .._compile.jit import compiled, kernel


def concordance(scores: Floats, time: Floats, status: Floats, weights: Floats) -> Floats:
    """For each column of scores, the share of comparable pairs in which the earlier event has the higher score.

    An event is comparable with every later time, and with those censored at its own. Equal scores count half.
    """
    order = np.lexsort((status, -time))
    new_block = np.append(True, (np.diff(time[order]) != 0) | (np.diff(status[order]) != 0))
    starts = np.append(np.flatnonzero(new_block), len(order))
    status, weights = status[order], weights[order]
    result = np.empty(scores.shape[1])
    for k, column in enumerate(scores.T):
        ranks = np.unique(column[order], return_inverse=True)[1].astype(np.int64) + 1
        result[k] = _concordance(ranks, status, weights, starts, np.zeros(len(order) + 1))
    return result


@kernel
def _concordance(ranks: Ints, status: Floats, weights: Floats, starts: Ints, tree: Floats) -> float:
    """Going back in time, a Fenwick tree holds the weight of the rows passed, by the rank of their score."""
    concordant = comparable = passed = 0.0
    for block in range(len(starts) - 1):
        for i in range(starts[block], starts[block + 1]):
            if status[i]:
                concordant += weights[i] * (_up_to(tree, ranks[i] - 1) + _up_to(tree, ranks[i])) / 2
                comparable += weights[i] * passed
        for i in range(starts[block], starts[block + 1]):
            passed += weights[i]
            node = ranks[i]
            while node < len(tree):
                tree[node] += weights[i]
                node += node & -node
    return concordant / comparable


@compiled
def _up_to(tree: Floats, rank: int) -> float:
    weight = 0.0
    while rank > 0:
        weight += tree[rank]
        rank -= rank & -rank
    return weight
