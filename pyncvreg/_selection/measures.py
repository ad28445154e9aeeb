"""How held-out predictions are scored."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple, cast

import numpy as np

from .._arguments import checks
from .._arrays import Floats, Ints, blocks
from .._model.families import Binomial, Cox, Family, Gaussian
from .._model.families.glm import Glm
from .._random import RRandom
from .concordance import concordance

_LEAST_PROBABILITY = 1e-5
_BOOTSTRAP_REPLICATES = 100
_NUMERIC = ("gaussian", "sqrt", "binomial", "poisson")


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


class Measure(NamedTuple):
    label: str
    families: tuple[str, ...]
    evaluate: Callable[[HeldOut], Curve]
    higher_is_better: bool = False


def check_measure(measure: object, family: str) -> str:
    as_in_glmnet = isinstance(measure, str) and measure.lower() == "class"
    name = checks.choice("measure", "misclassification" if as_in_glmnet else measure, MEASURES)
    if family not in MEASURES[name].families:
        allowed = checks.listing(other for other, kind in MEASURES.items() if family in kind.families)
        raise ValueError(f"measure={name!r} does not apply to the {family} family, which takes {allowed}.")
    return name


def row_deviance(family: Family, mean: Floats) -> Floats:
    """For a column of predicted means for each lambda."""
    y = family.y[:, None]
    if isinstance(family, Binomial):
        mean = np.clip(mean, _LEAST_PROBABILITY, 1 - _LEAST_PROBABILITY)
        return -2 * (y * np.log(mean) + (1 - y) * np.log1p(-mean))
    return cast(Glm, family).deviance(y, mean if isinstance(family, Gaussian) else np.maximum(mean, 1e-300))


def null_deviance(family: Family) -> float:
    mean = family.inverse_link(family.offset + family.null_intercept())
    return family.mean(row_deviance(family, mean[:, None])[:, 0])


def bootstrap_error(held_out: HeldOut, random: RRandom) -> Floats:
    """The standard error of a Cox model's deviance, from resamples of the rows with their predictors fixed."""
    family = cast(Cox, held_out.family)
    totals = []
    for _ in range(_BOOTSTRAP_REPLICATES):
        rows = random.resample(len(family.y))
        rows = rows[family.row_order(family.y[rows], family.ties)]
        resample = Cox(
            family.y[rows], family.weights[rows], family.weight_scale, family.offset[rows], False, family.ties
        )
        totals.append(resample.weights[resample.sets.row] @ _event_deviance(resample, held_out.eta[rows]))
    return np.std(totals, axis=0, ddof=1) / (family.weights @ family.status)


def _by_row(loss: Callable[[Family, Floats], Floats]) -> Callable[[HeldOut], Curve]:
    def evaluate(held_out: HeldOut) -> Curve:
        family, eta, fold = held_out
        fold_weights, pieces = np.bincount(fold, family.weights), []
        for part in blocks(eta.shape[1], len(eta)):
            losses = loss(family, family.inverse_link(eta[:, part]))
            sums = np.column_stack([np.bincount(fold, family.weights * column) for column in losses.T])
            by_fold = sums[fold_weights > 0] / fold_weights[fold_weights > 0, None]
            pieces.append((*_mean_and_error(losses, family.weights, family.observations()), by_fold))
        return Curve(*map(np.hstack, zip(*pieces, strict=True)))

    return evaluate


def _mean_and_error(losses: Floats, weights: Floats, observations: float) -> tuple[Floats, Floats]:
    shares = weights / weights.sum()
    # Unlike a matrix product, this sums every column in one order, so equal columns tie exactly.
    mean = (shares[:, None] * losses).sum(axis=0)
    with np.errstate(over="ignore"):
        return mean, np.sqrt(shares @ (losses - mean) ** 2 / max(observations - 1, 1))


def _deviance(held_out: HeldOut) -> Curve:
    family = held_out.family
    if not isinstance(family, Cox):
        return _by_row(row_deviance)(held_out)
    weights = family.weights[family.sets.row]
    events = max(weights.sum() * family.weight_scale, len(weights))
    return Curve(*_mean_and_error(_event_deviance(family, held_out.eta), weights, events))


def _event_deviance(family: Cox, eta: Floats) -> Floats:
    """Each event's part of -2 times the partial log-likelihood, with the folds' predictors pooled."""
    sets = family.sets
    # On the log scale, because a fold's overfitted predictors can differ by more than exp can span.
    log_hazards = eta + np.log(family.weights * family.weight_scale)[:, None]
    onward = np.vstack([np.logaddexp.accumulate(log_hazards[::-1])[::-1], np.full(eta.shape[1], -np.inf)])
    log_risks = onward[sets.first]
    if family.ties == "efron":
        log_risks = log_risks + np.log1p(sets.share[:, None] * np.expm1(onward[sets.after] - log_risks))
        # Efron's terms belong to the tied events together, whatever the order of their rows.
        _, starts, group_of = np.unique(sets.first, return_index=True, return_inverse=True)
        log_risks = np.add.reduceat(log_risks, starts)[group_of] / (sets.after - sets.first)[:, None]
    return -2 * (eta[sets.row] - log_risks)


def _misclassified(family: Family, mean: Floats) -> Floats:
    y = family.y[:, None]
    return np.where(mean < 0.5, y, 1 - y)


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
        values.append(concordance(scores, y[:, 0], y[:, 1], weights))
        if math.isnan(values[-1][0]):
            raise ValueError(f"Fold {number} has no pair of rows whose outcomes can be ranked. Use fewer folds.")
    return np.array(values), np.array(fold_weights)


def _concordance(held_out: HeldOut) -> Curve:
    values, weights = fold_concordances(held_out)
    return Curve(*_mean_and_error(values, weights, len(weights)), values)


MEASURES = {
    "deviance": Measure("Cross-validation error", (*_NUMERIC, "cox"), _deviance),
    "misclassification": Measure("Misclassification rate", ("binomial",), _by_row(_misclassified)),
    "auc": Measure("AUC", ("binomial",), _concordance, higher_is_better=True),
    "mse": Measure("Mean squared error", _NUMERIC, _by_row(lambda family, mean: (family.y[:, None] - mean) ** 2)),
    "mae": Measure("Mean absolute error", _NUMERIC, _by_row(lambda family, mean: np.abs(family.y[:, None] - mean))),
    "concordance": Measure("Concordance", ("cox",), _concordance, higher_is_better=True),
}
