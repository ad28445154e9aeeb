"""Multinomial logistic regression. The loss is minus the log-likelihood, and y holds each row's class, from 0.

There is a linear predictor for each class, and they sum to zero. In Python the classes are the second axis of an
array. In compiled code they follow each other in one vector.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._arguments import checks
from ..._arrays import Floats, Ints, aligned_empty
from ..._compile.jit import compiled_methods
from ..._matrix.vectors import exp, log
from ..._running.tasks import checkpoint
from .base import Family, Form, Likelihood, Linearization, Losses, Response
from .classes import LEAST_PROBABILITY, class_positions, comparable, distinct_classes, read_labels
from .glm import SATURATION_SHARE

_LEAST_VARIANCE = 1e-4
_MOST_STEPS, _TOLERANCE = 50, 1e-20
_PERFECT = 0.02  # the largest error in any row's probability of a class
_SINGULAR, _LARGEST_SVD = 1e-12, 500


class Multinomial(Family):
    name = "multinomial"
    model = "multinomial"
    forms = Form.BY_CLASS
    y_range = (0.0, np.inf)
    predictions = ("link", "response", "class")
    measures = ("deviance", "misclassification")
    r_classes = ("pyncvreg",)
    r_family = "multinomial"
    weights_give_hessian = False
    ridge_follows_curvature = False
    deals_folds_by_class = True

    @classmethod
    def check_given(cls, y: Any, offset: object) -> None:
        if offset is not None:
            raise ValueError(f"family={cls.name!r} takes no offset, since one that every class shares has no effect.")
        if getattr(y, "shape", ())[1:] > (1,):
            raise ValueError(
                f"y must be a vector of classes, not an array of shape {y.shape}. For counts, give a row for each "
                "class that was seen, with its count as the weight."
            )

    @staticmethod
    def read(y: object, *, weighted: bool) -> Response:
        values = read_labels(y)
        if values.dtype.kind == "f" and (values % 1).any() and len(np.unique(values)) > len(values) / 2:
            raise ValueError(
                f'y must hold classes for family="multinomial", but it looks continuous: {checks.listing(values)}.'
            )
        classes = comparable(distinct_classes(y, values))
        if len(classes) < 2:
            raise ValueError(f"y has only one class, {checks.listing(classes)}, so there is nothing to fit.")
        return Response(class_positions(values, classes), classes)

    @classmethod
    def read_new(cls, y: object, classes: NDArray[Any] | None, *, weighted: bool) -> Response:
        if classes is None:
            return cls.read(y, weighted=weighted)
        return Response(class_positions(read_labels(y), classes), classes)

    @property
    def outputs(self) -> int:
        return len(self._labels)

    @property
    def free_outputs(self) -> int:
        return self.outputs - 1

    @staticmethod
    def output_labels(classes: NDArray[Any] | None) -> NDArray[Any] | None:
        return classes

    @classmethod
    def require_one_output(cls, what: str, advice: str = "") -> None:
        raise ValueError(f"{cls.refusal(what)} {advice}".strip())

    @staticmethod
    def can_have_classes(y: Floats, count: int) -> bool:
        return count > 1 and bool(np.isin(y, np.arange(count)).all())

    def separated_classes(self, eta: Callable[[], Floats]) -> list[Any]:
        errors = np.abs(self.linearize(eta())[0].score / self.weights[:, None]).max(axis=0)
        return [label for label, error in zip(self._labels, errors, strict=True) if error < _PERFECT]

    def describe_classes(self) -> list[str]:
        return [f"{self.outputs} classes: {checks.listing(self._labels)}"]

    @property
    def _labels(self) -> list[Any]:
        return [] if self.classes is None else self.classes.tolist()

    @cached_property
    def indicators(self) -> Floats:
        return (self.y[:, None] == np.arange(self.outputs)).astype(np.float64)

    @cached_property
    def _contrasts(self) -> Floats:
        """Orthonormal columns that span the vectors over the classes that sum to zero."""
        return np.linalg.svd(np.ones((self.outputs, 1)))[0][:, 1:]

    def check_informative(self) -> None:
        if absent := [self._labels[k] for k in np.flatnonzero(self.indicators.sum(axis=0) == 0)]:
            raise ValueError(f"y has no row of the class {checks.listing(absent)} among the rows being fitted.")

    def check_fold(self, training: Family, number: int) -> None:
        for lost in np.setdiff1d(self.y, training.y)[:1]:
            label, count = np.asarray(self.classes)[[int(lost)]], int((self.y == lost).sum())
            rows, spread = ("rows", ", or spread them over the folds") if count > 1 else ("row", "")
            raise ValueError(
                f"The class {checks.listing(label)} is too rare to cross-validate: it has {count} {rows}, and none is "
                f"left to fit without fold {number}. Merge it with another class, or leave its rows out{spread}."
            )

    @staticmethod
    def inverse_link(eta: Floats) -> Floats:
        odds = np.exp(eta - eta.max(axis=1, keepdims=True))
        return odds / odds.sum(axis=1, keepdims=True)

    @staticmethod
    def likeliest(eta: Floats) -> Ints:
        return eta.argmax(axis=1)

    def errors(self, eta: Floats) -> Floats:
        return (self.likeliest(eta) != self.y[:, None]).astype(np.float64)

    def null_intercept(self) -> Any:
        if not self.intercept:
            return np.zeros(self.outputs)
        # The rows that a cross-validation tests can lack a class.
        logs = np.log(np.maximum(self.weights @ self.indicators, np.finfo(float).tiny))
        return logs - logs.mean()

    def null_predictor(self) -> Floats:
        return np.tile(self.null_intercept(), (len(self.y), 1))

    @property
    def curvature_bound(self) -> float:
        """That of equally likely classes. With two, a fit is then the logistic one with groups of one column.

        The true bound is 1/2 for any number of classes, with which MCP would be a hard threshold from six classes on.
        """
        return 1 / self.outputs

    def likelihood(self) -> Likelihood:
        scratch = (aligned_empty(len(self.y)) for _ in range(2))
        return MultinomialLikelihood(self.indicators.T.ravel(), self.weights, *scratch)

    def linearize(self, eta: Floats) -> tuple[Linearization, float]:
        """The weights bound each row's Hessian, which is a matrix."""
        means = self.inverse_link(eta)
        largest = means.max(axis=1)
        weights = self.weights * np.maximum(np.minimum(largest, 2 * largest * (1 - largest)), _LEAST_VARIANCE)
        score = self.weights[:, None] * (self.indicators - means)
        return Linearization(weights, score), float(self.weights @ self._surprises(eta))

    def information(self, columns: Floats, eta: Floats) -> Floats:
        """In the coefficients of one of the `_contrasts` after another."""
        means, contrasts, width = self.inverse_link(eta), self._contrasts, columns.shape[1]
        centers, count = means @ contrasts, self.outputs - 1
        result = np.empty((count, width, count, width))
        for k in range(count):
            for m in range(k + 1):
                checkpoint()
                covariances = means @ (contrasts[:, k] * contrasts[:, m]) - centers[:, k] * centers[:, m]
                result[k, :, m] = result[m, :, k] = columns.T @ (columns * (self.weights * covariances)[:, None])
        return result.reshape(count * width, -1)

    def unpenalized_score(self, columns: Floats) -> Floats:
        """By Newton's method, with each step halved until it descends."""
        eta = self.null_predictor()
        at, loss = self.linearize(eta)
        if not columns.shape[1]:
            return at.score
        columns = np.column_stack([np.ones(len(columns)), columns]) if self.intercept else columns
        for _ in range(_MOST_STEPS):
            gradient = (self._contrasts.T @ at.score.T @ columns).ravel()
            step = _solve_semidefinite(self.information(columns, eta), gradient)
            if gradient @ step < _TOLERANCE * len(eta):
                break
            move = columns @ step.reshape(self.outputs - 1, -1).T @ self._contrasts.T
            while self.linearize(eta + move)[1] > loss * (1 + 1e-12):
                move /= 2
            eta += move
            at, loss = self.linearize(eta)
        return at.score

    def held_out_deviance(self, eta: Floats) -> Losses:
        values = 2 * np.minimum(self._surprises(eta), -np.log(LEAST_PROBABILITY))
        return Losses(values, self.weights, self.observations())

    def null_deviance(self, at_first_lambda: float) -> float:
        return self.mean(self.held_out_deviance(self.null_predictor()).values)

    def deviance_residuals(self, eta: Floats) -> Floats:
        """They have no sign, since classes have no order."""
        return np.sqrt(2 * self.counts * self._surprises(eta))

    def loglik(self, loss: Floats) -> Floats:
        return -loss

    def _surprises(self, eta: Floats) -> Floats:
        """Minus the log of the probability of each row's own class."""
        shifted = eta - eta.max(axis=1, keepdims=True)
        return np.log(np.exp(shifted).sum(axis=1)) - shifted[np.arange(len(eta)), self.y.astype(np.intp)]


def _solve_semidefinite(matrix: Floats, right: Floats) -> Floats:
    """A large matrix is overwritten. A ridge settles its null space, since an SVD would hold up Ctrl-C for long."""
    if len(matrix) <= _LARGEST_SVD:
        return np.linalg.lstsq(matrix, right, rcond=_SINGULAR)[0]
    matrix.flat[:: len(matrix) + 1] += _SINGULAR * matrix.diagonal().max()
    return np.linalg.solve(matrix, right)


@compiled_methods
class MultinomialLikelihood(NamedTuple):
    indicators: Floats
    weights: Floats
    largest: Floats
    """Scratch space, like the one below."""
    sums: Floats

    def linearize(self, eta: Floats, result: Linearization) -> float:
        weights, largest, sums, n = self.weights, self.largest, self.sums, len(self.weights)
        for i in range(n):
            largest[i], sums[i] = eta[i], 0.0
        for k in range(len(eta) // n):
            own = eta[k * n :]
            for i in range(n):
                largest[i] = own[i] if own[i] > largest[i] else largest[i]
        loss = 0.0
        for k in range(len(eta) // n):
            own, odds, seen = eta[k * n :], result.score[k * n :], self.indicators[k * n :]
            for i in range(n):
                odds[i] = exp(own[i] - largest[i])
                sums[i] += odds[i]
                loss += weights[i] * seen[i] * (largest[i] - own[i])
        for i in range(n):
            loss += weights[i] * log(sums[i])
            top = sums[i] = 1 / sums[i]
            variance = top if top < 0.5 else 2 * top * (1 - top)
            result.weights[i] = weights[i] * (variance if variance > _LEAST_VARIANCE else _LEAST_VARIANCE)
        for k in range(len(eta) // n):
            score, seen = result.score[k * n :], self.indicators[k * n :]
            for i in range(n):
                score[i] = weights[i] * (seen[i] - score[i] * sums[i])
        return loss

    def saturated(self, loss: float, null_loss: float, at: Linearization) -> bool:
        return loss < SATURATION_SHARE * null_loss
