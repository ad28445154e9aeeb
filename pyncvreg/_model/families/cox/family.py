"""Cox regression. The loss is minus the partial log-likelihood; y has the columns time and status."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...._arrays import Floats, Ints
from ...._compile.jit import compiled_methods
from ...._matrix.vectors import exp, fill, log
from ..base import Family, Likelihood, Linearization, Response
from .risk_sets import RiskSets, read_survival, risk_sets

_SATURATION_SHARE = 0.01
_MOST_STEPS = 20
_TOLERANCE = 1e-9


class Cox(Family):
    name = "cox"
    model = "Cox"
    can_have_intercept = False
    first_lambda_margin = 1.0

    @staticmethod
    def read(y: object, *, weighted: bool) -> Response:
        return Response(read_survival(y))

    @staticmethod
    def row_order(y: Floats, ties: str | None) -> Ints:
        time, status = y.T
        return np.lexsort((time,) if ties == "order" else (-status, time))

    @staticmethod
    def inverse_link(eta: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.exp(eta)

    @property
    def time(self) -> Floats:
        return self.y[:, 0]

    @property
    def status(self) -> Floats:
        return self.y[:, 1]

    @cached_property
    def sets(self) -> RiskSets:
        return risk_sets(self.time, self.status, self.weights, self.ties)

    def with_ties(self, ties: str) -> tuple[Cox, Ints]:
        """The same data under another rule for ties, and the order of its rows among these."""
        order = self.row_order(self.y, ties)
        return Cox(self.y[order], self.weights[order], self.weight_scale, self.offset[order], False, ties), order

    def check_informative(self) -> None:
        if not self.status.any():
            raise ValueError("y has no events among the rows being fitted: every time is censored.")

    def null_intercept(self) -> float:
        return 0.0

    def likelihood(self) -> Likelihood:
        n, events = len(self.y), self.weights * self.status
        return CoxLikelihood(self.sets, self.weights, events, np.zeros(n + 1), np.empty(len(self.sets.row)))

    def reported_loss(self, loss: Floats) -> Floats:
        sets = self.sets
        return (loss + sets.least_loss + sets.mass.sum() * np.log(self.weight_scale)) * self.weight_scale

    def loglik(self, loss: Floats) -> Floats:
        return -loss

    def risk_means(self, columns: Floats, eta: Floats) -> Floats:
        """For each event, the columns' means over its risk set, times the root of its weight.

        The Hessian of the loss is columns.T @ diag(working weights) @ columns - means.T @ means.
        """
        hazard = self.weights * np.exp(eta - eta.max())
        means = self.sets.sums(columns * hazard[:, None]) / self.sets.sums(hazard)[:, None]
        return means * np.sqrt(self.sets.mass)[:, None]

    def information(self, columns: Floats, eta: Floats) -> Floats:
        means = self.risk_means(columns, eta)
        return columns.T @ (columns * self.linearize(eta)[0].weights[:, None]) - means.T @ means

    def hessian_diagonal(self, eta: Floats) -> Floats:
        """The diagonal of the loss's Hessian in eta, with a row of weight k taken as k separate rows."""
        sets, size = self.sets, len(eta) + 1
        hazard = self.weights * np.exp(eta - eta.max())
        steps, kept = sets.mass / sets.sums(hazard) ** 2, (1 - sets.share) ** 2
        jumps = np.bincount(sets.first, kept * steps, size) + np.bincount(sets.after, (1 - kept) * steps, size)
        own_share = hazard**2 * np.cumsum(jumps)[:-1] / (self.weights * self.weight_scale)
        return self.linearize(eta)[0].weights - own_share

    def fit_unpenalized(self, columns: Floats) -> Floats:
        """The coefficients, by the very steps of R's `coxph`, on which R's lambda_max depends."""
        best = np.zeros(columns.shape[1])
        at, loss = self.linearize(self.offset)
        step = np.linalg.lstsq(self.information(columns, self.offset), columns.T @ at.score, rcond=1e-12)[0]
        halved = False
        for _ in range(_MOST_STEPS):
            eta = self.offset + columns @ (best + step)
            at, new_loss = self.linearize(eta)
            if not halved and abs(new_loss - loss) <= _TOLERANCE * abs(new_loss + self.sets.least_loss):
                return best + step
            halved = not new_loss <= loss
            if halved:
                step /= 2
            else:
                best, loss = best + step, new_loss
                step = np.linalg.lstsq(self.information(columns, eta), columns.T @ at.score, rcond=1e-12)[0]
        return best

    def unpenalized_score(self, columns: Floats) -> Floats:
        eta = self.offset
        if columns.shape[1]:
            # R takes this one fit from coxph, whose ties are Efron's.
            exact, order = self.with_ties("breslow" if self.ties == "breslow" else "efron")
            eta = eta + columns @ exact.fit_unpenalized(columns[order])
        return self.linearize(eta)[0].score

    def deviance_residuals(self, eta: Floats) -> Floats:
        expected = self.linearize(eta)[0].weights / self.weights
        martingale = self.status - expected
        deviance = -2 * (martingale + np.log(np.where(self.status == 1, expected, 1.0)))
        return np.sign(martingale) * np.sqrt(np.maximum(deviance, 0.0) * self.weights * self.weight_scale)


@compiled_methods
class CoxLikelihood(NamedTuple):
    """Its loss is counted from the least possible, so that saturation means the same under any ties and weights."""

    sets: RiskSets
    weights: Floats
    events: Floats
    by_row: Floats
    by_event: Floats

    def linearize(self, eta: Floats, result: Linearization) -> float:
        sets, n, hazard = self.sets, len(eta), result.weights
        largest = eta[0]
        for i in range(n):
            largest = eta[i] if eta[i] > largest else largest
        loss = -sets.least_loss
        for i in range(n):
            hazard[i] = self.weights[i] * exp(eta[i] - largest)
            loss -= self.events[i] * (eta[i] - largest)

        at_risk, running = self.by_row, 0.0
        at_risk[n] = 0.0
        for i in range(n - 1, -1, -1):
            running += hazard[i]
            at_risk[i] = running
        risk = self.by_event
        for e in range(len(risk)):
            risk[e] = (1 - sets.share[e]) * at_risk[sets.first[e]] + sets.share[e] * at_risk[sets.after[e]]
        for e in range(len(risk)):
            loss += sets.mass[e] * log(risk[e])
            risk[e] = sets.mass[e] / risk[e]

        jumps, running = self.by_row, 0.0
        fill(jumps, 0.0)
        for e in range(len(risk)):
            jumps[sets.first[e]] += (1 - sets.share[e]) * risk[e]
            jumps[sets.after[e]] += sets.share[e] * risk[e]
        for i in range(n):
            running += jumps[i]
            hazard[i] *= running
        for i in range(n):
            result.score[i] = self.events[i] - hazard[i]
        return loss

    def saturated(self, loss: float, null_loss: float, at: Linearization) -> bool:
        return loss < _SATURATION_SHARE * null_loss
