"""How held-out predictions are scored."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._arguments import checks
from .._arrays import Floats, Ints, blocks
from .._compile.jit import compiled, kernel
from .._model.families import Family, Losses
from .._model.families.cox.times import merge_times
from .._problem.inputs import Rows
from .._problem.options import Options
from .._random.stream import RRandom

if TYPE_CHECKING:
    from .cv_result import CVFit

# Harrell's concordance, of which a binary outcome's AUC is a special case.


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


# The measures.


_BOOTSTRAP_REPLICATES = 100


class NothingToRankError(ValueError):
    """Some test rows have no two outcomes that differ."""


class Curve(NamedTuple):
    """A measure at each lambda."""

    estimate: Floats
    standard_error: Floats
    by_fold: Floats | None = None


class HeldOut(NamedTuple):
    """Each row's linear predictors from the fit that left it out, with the rows in the family's order."""

    family: Family
    eta: Floats
    fold: Ints

    @classmethod
    def of(cls, rows: Rows, options: Options, eta: Floats, fold: Ints | None = None) -> HeldOut:
        """From values in the order of `rows`. Without folds, the rows are one test set."""
        family, used = rows.bind(options)
        fold = np.ones(len(rows), np.int64) if fold is None else fold
        return cls(family, eta, fold) if used is None else cls(family, eta[used], fold[used])


class Measure(NamedTuple):
    label: str
    evaluate: Callable[[HeldOut], Curve]
    higher_is_better: bool = False


def check_measure(measure: object, family: type[Family]) -> str:
    as_in_glmnet = isinstance(measure, str) and measure.lower() == "class"
    name = checks.choice("measure", "misclassification" if as_in_glmnet else measure, MEASURES)
    if name not in family.measures:
        allowed = checks.listing(family.measures)
        raise ValueError(f"measure={name!r} does not apply to the {family.name} family, which takes {allowed}.")
    return name


def deviance_curve(cv: CVFit) -> Curve:
    """Whatever the measure that chose lambda."""
    return cv._deviance or Curve(cv.cve, cv.cvse)


def bootstrap_error(rows: Rows, options: Options, eta: Floats, random: RRandom) -> Floats:
    """The standard error of the deviance, from resamples of the rows with their predictors fixed."""
    family, used = rows.bind(options)
    used = np.arange(len(rows)) if used is None else used
    totals = []
    for drawn, resampled in itertools.islice(_resamples(rows, used, family, random), _BOOTSTRAP_REPLICATES):
        resample = HeldOut.of(resampled, options, eta[drawn])
        losses = resample.family.held_out_deviance(resample.eta)
        totals.append(resample.family.weight_scale * losses.weights @ losses.values)
    return np.std(totals, axis=0, ddof=1) / family.held_out_deviance(eta[used, :1]).count


def _resamples(rows: Rows, used: Ints, family: Family, random: RRandom) -> Iterator[tuple[Ints, Rows]]:
    """Weights are counts, so a resample draws as many observations as they stand for."""
    observations = round(family.observations())
    while observations == len(used):
        drawn = used[random.resample(len(used))]
        yield drawn, rows.take(drawn)
    generator, weighted = np.random.default_rng(random.below(2**31 - 1)), rows.take(used)
    while True:
        counts = generator.multinomial(min(observations, 2**62), family.weights / family.weights.sum())
        yield used[counts > 0], replace(weighted, weights=counts.astype(np.float64)).take(np.flatnonzero(counts))


def _mean_and_error(losses: Floats, weights: Floats, observations: float) -> tuple[Floats, Floats]:
    shares = weights / weights.sum()
    # Unlike a matrix product, this sums every column in one order, so equal columns tie exactly.
    mean = (shares[:, None] * losses).sum(axis=0)
    with np.errstate(over="ignore"):
        return mean, np.sqrt(shares @ (losses - mean) ** 2 / max(observations - 1, 1))


def _averaging(terms: Callable[[Family, Floats], Losses]) -> Callable[[HeldOut], Curve]:
    """A measure that is the mean of some losses."""

    def evaluate(held_out: HeldOut) -> Curve:
        family, eta, fold = held_out
        pieces = []
        for part in blocks(eta.shape[-1], eta[..., 0].size):
            losses = terms(family, eta[..., part])
            mean_and_error = _mean_and_error(losses.values, losses.weights, losses.count)
            pieces.append((*mean_and_error, _by_fold(losses, fold)) if losses.by_row else mean_and_error)
        return Curve(*map(np.hstack, zip(*pieces, strict=True)))

    return evaluate


def _by_fold(losses: Losses, fold: Ints) -> Floats:
    weights = np.bincount(fold, losses.weights)
    sums = np.column_stack([np.bincount(fold, losses.weights * column) for column in losses.values.T])
    return sums[weights > 0] / weights[weights > 0, None]


def _of_means(loss: Callable[[Floats, Floats], Floats]) -> Callable[[HeldOut], Curve]:
    """A measure that compares each row's y with its predicted mean."""

    def terms(family: Family, eta: Floats) -> Losses:
        return Losses(loss(family.y[:, None], family.inverse_link(eta)), family.weights, family.observations())

    return _averaging(terms)


def _errors(family: Family, eta: Floats) -> Losses:
    return Losses(family.errors(eta), family.weights, family.observations())


def fold_concordances(held_out: HeldOut) -> tuple[Floats, Floats]:
    """Within each fold, as pooling would compare predictions that differ by their folds' intercepts; and its weight."""
    family, eta, fold = held_out
    values, fold_weights = [], []
    for number in np.unique(fold):
        rows = fold == number
        y, weights, scores = family.y[rows], family.weights[rows], eta[rows]
        fold_weights.append(weights.sum())
        if y.ndim == 1:
            # A case is an event at time 0, and a control outlives it; a proportion is some of each.
            status = np.repeat([1.0, 0.0], len(y))
            y, weights = np.column_stack([1 - status, status]), np.append(weights * y, weights * (1 - y))
            scores = np.vstack([scores, scores])
        strata = None if family.strata is None else family.strata[rows]
        entry = None if family.entry is None else family.entry[rows]
        values.append(concordance(scores, y[:, 0], y[:, 1], weights, strata, entry))
        if math.isnan(values[-1][0]):
            remedy = "Use fewer folds" if strata is None else "Use fewer folds, or keep small strata whole with groups="
            raise NothingToRankError(f"Fold {number} has no pair of rows whose outcomes can be ranked. {remedy}.")
    return np.array(values), np.array(fold_weights)


def _concordance(held_out: HeldOut) -> Curve:
    values, weights = fold_concordances(held_out)
    return Curve(*_mean_and_error(values, weights, len(weights)), values)


MEASURES = {
    "deviance": Measure("Cross-validation error", _averaging(lambda family, eta: family.held_out_deviance(eta))),
    "misclassification": Measure("Misclassification rate", _averaging(_errors)),
    "auc": Measure("AUC", _concordance, higher_is_better=True),
    "mse": Measure("Mean squared error", _of_means(lambda y, mean: (y - mean) ** 2)),
    "mae": Measure("Mean absolute error", _of_means(lambda y, mean: np.abs(y - mean))),
    "concordance": Measure("Concordance", _concordance, higher_is_better=True),
}
