"""The penalty of a problem whose columns or classes enter in groups."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, cast

import numpy as np

from .._arrays import Floats, Ints, blocks
from .._matrix.base import Design
from .._model.penalties import Piecewise
from .._model.penalties.groups import Bases, Grouped
from .._running.memory import require_memory
from .._running.tasks import checkpoint
from .options import Options

if TYPE_CHECKING:
    from .problem import Problem

# An orthonormal basis for each group of standardized columns.


_LEAST_SPREAD = 1e-10  # of a direction, beside that of a standardized column
_EPSILONS_OF_SPREAD = 4
# A Gram matrix has lost half the digits of a direction with less variance than this share of the largest.
_DOUBTFUL = 1e-8


def find_bases(
    design: Design, weights: Floats, codes: Ints, epsilon: Floats | float, grams_of: Callable[[Ints], Floats]
) -> Bases:
    """`codes` has each column's group, or -1. `epsilon` is the precision with which X was stored.

    `grams_of` gives the Gram matrix of each row of a table of columns, so groups of one size are done together.
    """
    kept = np.flatnonzero(codes >= 0)
    _, numbers, sizes = np.unique(codes[kept], return_inverse=True, return_counts=True)
    require_memory(48.0 * float(sizes @ np.minimum(sizes, design.n)), "The groups' bases", "Use smaller column_groups.")
    members, first_member = kept[np.argsort(numbers, kind="stable")], _starts(sizes)
    rounding = np.maximum(epsilon, np.finfo(float).eps) * np.hypot(1.0, design.center / design.scale)

    ranks, pieces = np.ones(len(sizes), np.int64), []
    for groups in _batches(sizes):
        checkpoint()
        table = members[first_member[groups, None] + np.arange(sizes[groups[0]])]
        is_wide = table.shape[1] > design.n
        variances, vectors = _axes_of_columns(design, weights, table) if is_wide else _axes_of_grams(grams_of(table))
        sure = variances > _DOUBTFUL * variances[:, :1]
        directions = vectors / np.sqrt(np.where(sure, variances, 1.0))[:, :, None]
        ranks[groups] = sure.sum(axis=1)
        for k in np.flatnonzero(~sure[:, -1]).tolist():
            rank, least = ranks[groups[k]], _EPSILONS_OF_SPREAD * float(np.linalg.norm(rounding[table[k]]))
            faint = _faint_directions(design, weights, table[k], directions[k], rank, max(least, _LEAST_SPREAD))
            directions[k, rank : rank + len(faint)] = faint
            ranks[groups[k]] += len(faint)
        pieces.append((groups, directions.reshape(len(groups), -1)))

    first_entry = _starts(ranks * sizes)
    entries = np.ones(first_entry[-1])
    for groups, flat in pieces:
        within = np.arange(flat.shape[1])
        used = within < (ranks * sizes)[groups, None]
        entries[(first_entry[groups, None] + within)[used]] = flat[used]
    group_of = np.full(design.p, -1)
    group_of[kept] = numbers
    return Bases(members, first_member, _starts(ranks), first_entry, entries, group_of)


def _batches(sizes: Ints) -> Iterator[Ints]:
    """Groups of one size above 1, few enough at a time for a prompt answer to Ctrl-C."""
    for size in np.unique(sizes[sizes > 1]).tolist():
        groups = np.flatnonzero(sizes == size)
        yield from (groups[part] for part in blocks(len(groups), size * size))


def _axes_of_grams(grams: Floats) -> tuple[Floats, Floats]:
    """For each group, its principal variances from the largest down, and a row for the direction of each."""
    variances, vectors = np.linalg.eigh(grams)
    return variances[:, ::-1], vectors[:, :, ::-1].transpose(0, 2, 1)


def _axes_of_columns(design: Design, weights: Floats, table: Ints) -> tuple[Floats, Floats]:
    """The first n of the same, at a cost that is only linear in the groups' size."""
    scaled = design.columns(table.ravel()).T * np.sqrt(weights / design.n)
    vectors, spreads, _ = np.linalg.svd(scaled.reshape(*table.shape, design.n), full_matrices=False)
    return spreads**2, vectors.transpose(0, 2, 1)


def _faint_directions(
    design: Design, weights: Floats, block: Ints, directions: Floats, sure: int, least: float
) -> Floats:
    """From the columns themselves, those of the doubtful directions that are more than rounding."""
    known, doubtful, shares = directions[:sure], directions[sure:], weights[:, None] / design.n
    require_memory(24.0 * design.n * len(doubtful), "A group's basis", "Remove its redundant columns.")
    overlaps = known @ design.transpose_times(design.times(block, doubtful.T) * shares, block)
    doubtful = doubtful - overlaps.T @ known
    _, spreads, mixtures = np.linalg.svd(design.times(block, doubtful.T) * np.sqrt(shares), full_matrices=False)
    real = spreads > least
    return mixtures[real] @ doubtful / spreads[real, None]


def _starts(lengths: Ints) -> Ints:
    return np.append(0, np.cumsum(lengths))


# The penalty.


def grouped_penalty(problem: Problem, options: Options, epsilon: Floats | float) -> Grouped:
    """From the problem's penalty on single columns. `epsilon` is the precision with which X was stored."""
    design, family, eligible = problem.design, problem.family, problem.eligible
    if not eligible.any():
        raise ValueError("penalty_factor keeps every column out of the model, so there is nothing to fit.")
    codes = options.structure.codes()
    bases = find_bases(design, family.weights, np.where(eligible, codes, -1), epsilon, problem.block_grams)
    penalty = Grouped.of(cast(Piecewise, problem.penalty), bases)
    if family.can_have_intercept and not family.intercept and options.column_groups is not None:
        # As for single columns, the penalty follows the spread about the mean, though nothing is centered.
        means = penalty.directions @ (design.transpose_times(family.weights) / design.n)
        variances = np.maximum(1 - penalty.norms(means) ** 2 / penalty.ranks, 0.0)[bases.group_of]
        factor = np.where(eligible, options.penalty_factor, 0.0) * np.sqrt(penalty.ranks[bases.group_of])
        l1, l2 = factor * options.alpha * np.sqrt(variances), factor * (1 - options.alpha) * variances
        penalty = replace(penalty, l1_factor=l1, l2_factor=l2)
    if not family.ridge_follows_curvature:
        penalty = penalty.with_ridge_times(np.array(1 / penalty.bound(family.largest_curvature(family.weights))))
    return penalty
