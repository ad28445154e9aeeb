"""Cox regression. The loss is minus the partial log-likelihood; y has the columns time and status."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from ...._arrays import Floats, Ints, blocks
from ...._matrix.base import Design
from ...._running.tasks import checkpoint
from ..base import Conventions, Derivatives, Family, Form, Likelihood, Losses, Refit, Response
from .likelihood import LEAST_RISK, CoxLikelihood, cox_derivatives
from .risk_sets import RiskSets, risk_sets
from .times import merge_times, read_survival

_MOST_STEPS = 20
_TOLERANCE = 1e-9


class Cox(Family):
    name = "cox"
    model = "Cox"
    forms = Form.REWEIGHTED | Form.DIFFERENTIATED
    fitter = "ncvsurv"
    is_survival = True
    can_have_intercept = False
    predictions = ("link", "response", "survival", "hazard", "median")
    measures = ("deviance", "concordance")
    inference = frozenset({"mfdr", "local_mfdr", "summary", "intervals"})
    ratio = "hazard ratio"
    r_classes = ("ncvsurv", "ncvreg")
    curvature_bound = 1.0
    # Those of R's ncvsurv, whose grid grpreg keeps.
    conventions = Conventions(first_lambda_margin=1.0, uses_strong_rule=False, scores_lag=False)

    @staticmethod
    def read(y: object, *, weighted: bool) -> Response:
        return Response(read_survival(y))

    @staticmethod
    def row_order(y: Floats, ties: str | None, strata: Ints | None = None) -> Ints:
        time, status = y.T
        keys = (time,) if ties == "order" else (-status, time)
        return np.lexsort(keys if strata is None else (*keys, strata))

    @staticmethod
    def outcome(y: Floats) -> Floats:
        return y[:, 1]

    @staticmethod
    def has_ties(y: Floats) -> bool:
        _, group_of, size = np.unique(y[:, 0], return_inverse=True, return_counts=True)
        return bool(((size[group_of] > 1) & (y[:, 1] == 1)).any())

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
        return risk_sets(self.time, self.status, self.weights, self.ties, self.strata, self.entry)

    def as_coxph(self) -> tuple[Cox, Ints]:
        """The same data as R's `coxph` takes it, which has no ties by row order; and its rows among these."""
        ties = "breslow" if self.ties == "breslow" else "efron"
        time, entry = merge_times(self.time, self.entry) if self.ties == "order" else (self.time, self.entry)
        y = np.column_stack([time, self.status])
        order = self.row_order(y, ties, self.strata)
        # Only rows of one stratum and one time change places.
        entry, weights, offset = None if entry is None else entry[order], self.weights[order], self.offset[order]
        return replace(self, y=y[order], weights=weights, offset=offset, ties=ties, entry=entry), order

    def check_informative(self) -> None:
        if not self.status.any():
            raise ValueError("y has no events among the rows being fitted: every time is censored.")
        if self.has_partial_risk_sets and self.sets.sums(np.ones(len(self.y))).max() <= 1:
            raise ValueError(
                "With these strata or entry times, no other row is at risk at any event, so there is nothing to fit."
            )

    def probe(self) -> Floats | None:
        """The Hessian times noise. The loss ignores a column that is constant within every risk set."""
        if not self.has_partial_risk_sets:
            return None
        sets, noise = self.sets, np.random.default_rng(0).standard_normal(len(self.y))
        sizes = sets.sums(self.weights)
        rates, means = sets.mass / sizes, sets.sums(self.weights * noise) / sizes
        return self.weights * (noise * sets.exposures(rates) - sets.exposures(rates * means))

    def check_scorable(self) -> None:
        if not self.status.any():
            raise ValueError("The test rows have no events.")

    def null_intercept(self) -> float:
        return 0.0

    def likelihood(self) -> Likelihood:
        return self._likelihood(0.0)

    def objective(self) -> Likelihood:
        return self._likelihood(LEAST_RISK)

    def _likelihood(self, least_risk: float) -> Likelihood:
        sets, events = self.sets, self.weights * self.status
        return CoxLikelihood(sets, self.weights, events, sets.scratch(), np.empty(len(sets.row)), least_risk)

    def derivatives(self) -> Derivatives:
        return cox_derivatives(self.sets, self.weights)

    def reported_loss(self, loss: Floats) -> Floats:
        sets = self.sets
        return (loss + sets.least_loss + sets.mass.sum() * np.log(self.weight_scale)) * self.weight_scale

    def loglik(self, loss: Floats) -> Floats:
        return -loss

    def hazards(self, eta: Floats) -> Floats:
        """The weights times the relative risks, of which each stratum's largest is 1."""
        return self.weights * np.exp(eta - self.sets.by_stratum(np.maximum, eta))

    def risk_means(self, columns: Floats, eta: Floats) -> Floats:
        """For each event, the columns' means over its risk set, times the root of its weight.

        The Hessian of the loss is columns.T @ diag(working weights) @ columns - means.T @ means.
        """
        hazard = self.hazards(eta)
        means = self.sets.sums(columns * hazard[:, None]) / self.sets.sums(hazard)[:, None]
        return means * np.sqrt(self.sets.mass)[:, None]

    def information(self, columns: Floats, eta: Floats) -> Floats:
        means = self.risk_means(columns, eta)
        return super().information(columns, eta) - means.T @ means

    def hessian_times(self, eta: Floats, vectors: Floats) -> Floats:
        sets, hazard, columns = self.sets, self.hazards(eta), vectors.reshape(len(eta), -1)
        by_event = sets.sums(columns * hazard[:, None]) * (sets.mass / sets.sums(hazard) ** 2)[:, None]
        shared = np.reshape([hazard * sets.exposures(column) for column in by_event.T], columns.T.shape).T
        return super().hessian_times(eta, vectors) - shared.reshape(vectors.shape)

    def column_hessian(self, design: Design, eta: Floats, columns: Ints) -> Floats:
        hessian = np.empty((len(columns), len(columns)))
        for part in blocks(len(columns), design.n):
            hessian[:, part] = design.transpose_times(self.hessian_times(eta, design.columns(columns[part])), columns)
        return hessian / design.n

    def hessian_diagonal(self, eta: Floats) -> Floats:
        sets, hazard = self.sets, self.hazards(eta)
        own_share = hazard**2 * sets.squared_shares(sets.mass / sets.sums(hazard) ** 2) / self.counts
        return self.linearize(eta)[0].weights - own_share

    def fit_unpenalized(self, columns: Floats) -> Floats:
        """The coefficients, by the very steps of R's `coxph`, on which R's lambda_max depends."""
        best = np.zeros(columns.shape[1])
        at, loss = self.linearize(self.offset)
        step = np.linalg.lstsq(self.information(columns, self.offset), columns.T @ at.score, rcond=1e-12)[0]
        halved = False
        for _ in range(_MOST_STEPS):
            checkpoint()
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
            exact, order = self.as_coxph()
            eta = eta + columns @ exact.fit_unpenalized(columns[order])
        return self.linearize(eta)[0].score

    def deviance_residuals(self, eta: Floats) -> Floats:
        expected = self.linearize(eta)[0].weights / self.weights
        martingale = self.status - expected
        deviance = -2 * (martingale + np.log(np.where(self.status == 1, expected, 1.0)))
        return np.sign(martingale) * np.sqrt(np.maximum(deviance, 0.0) * self.counts)

    def held_out_deviance(self, eta: Floats) -> Losses:
        """Each event's part of -2 times the partial log-likelihood, with the folds' predictors pooled."""
        sets = self.sets
        log_risks = sets.log_sums(eta + np.log(self.counts)[:, None])
        if self.ties == "efron":
            # Efron's terms belong to the tied events together, whatever the order of their rows.
            starts, group_of = sets.tied_groups()
            log_risks = np.add.reduceat(log_risks, starts)[group_of] / (sets.after - sets.first)[:, None]
        weights = self.weights[sets.row]
        events = max(float(weights.sum()) * self.weight_scale, len(weights))
        return Losses(-2 * (eta[sets.row] - log_risks), weights, events, by_row=False)

    def held_out_predictions(self, eta: Floats, *, wanted: bool) -> Floats:
        """The linear predictors, wanted or not, since `auc` needs them."""
        return eta

    def score_terms(self, columns: Floats, eta: Floats) -> Floats:
        """The score residuals, in which a row is measured against the mean of each risk set that it is in."""
        sets, hazard, terms = self.sets, self.hazards(eta), super().score_terms(columns, eta)
        risk, (starts, group_of) = sets.sums(hazard), sets.tied_groups()
        means = sets.sums(columns * hazard[:, None]) / risk[:, None]
        shares = self.weights[sets.row] / (sets.after - sets.first)
        terms[sets.row] -= shares[:, None] * np.add.reduceat(means, starts)[group_of]
        for term, mean in zip(terms.T, means.T, strict=True):
            term += hazard * sets.exposures(mean * sets.mass / risk)
        return terms

    def column_information(self, design: Design, eta: Floats) -> Floats:
        squares = super().column_information(design, eta)
        for part in blocks(design.p, design.n):
            checkpoint()
            means = self.risk_means(design.columns(np.arange(part.start, part.stop)), eta)
            squares[part] -= np.einsum("ij,ij->j", means, means)
        return squares

    def refit(self, columns: Floats) -> Refit:
        exact, order = self.as_coxph()
        slopes = exact.fit_unpenalized(columns[order])
        eta = self.offset + columns @ slopes
        return Refit(slopes, self.weight_scale * exact.information(columns[order], eta[order]), eta)
