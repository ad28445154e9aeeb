"""Families and a penalty that the package has never heard of, added as docs/development.md says."""

import math
import pickle
from dataclasses import dataclass

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import stats
from scipy.optimize import minimize
from scipy.special import gammaln, ndtr, ndtri

import pyncvreg as ncv
from pyncvreg._fit.fitted import Fitted
from pyncvreg._model.families import FAMILIES, FamilyChoice, Poisson
from pyncvreg._model.families.binomial import TwoClasses
from pyncvreg._model.families.glm import Glm, times_log
from pyncvreg._model.families.links import IDENTITY, LOG, Link
from pyncvreg._model.penalties import PENALTIES, Separable
from tests.simulated import TIGHT, assert_close, standardized


class Gamma(Glm):
    name, model = "gamma", "Gamma"
    link = LOG
    y_range, excludes_ends = (0.0, math.inf), True
    saturation_share = 0.0

    def variance(self, mean):
        return mean**2

    def deviance(self, y, mean):
        return 2 * (y / mean - 1 - np.log(y / mean))


class Overdispersed(Glm):
    name, model = "negative_binomial", "negative binomial"
    link = LOG
    y_range = (0.0, math.inf)
    default_parameter = 1.0

    def variance(self, mean):
        return mean + mean**2 / self.parameter

    def deviance(self, y, mean):
        theta = self.parameter
        return 2 * (times_log(y, y / mean) - (y + theta) * np.log((y + theta) / (mean + theta)))

    def loglik(self, loss):
        y, theta = self.y, self.parameter
        ways = gammaln(y + theta) - gammaln(theta) - gammaln(y + 1)
        return self.counts @ (ways + times_log(y, y / (y + theta)) + theta * np.log(theta / (y + theta))) - loss


@dataclass(frozen=True)
class NegativeBinomial(FamilyChoice):
    theta: float

    def _resolve(self):
        return Overdispersed.name, self.theta


def _density(eta, mean):
    return np.exp(-eta * eta / 2) / math.sqrt(2 * math.pi)


def _scalar_ndtr(eta):
    return math.erfc(-eta / math.sqrt(2)) / 2


class Probit(TwoClasses):
    name = model = "probit"
    link = Link(ndtri, ndtr, _density, _scalar_ndtr)


class Logarithm(Separable):
    """Its derivative is l1 / (1 + |b| / (gamma l1)), which is not piecewise linear."""

    name = "log"
    gamma_above = 1.0

    @property
    def concavity(self):
        return 1 / self.gamma

    def shrink(self, u, l1, curvature):
        if abs(u) <= l1:
            return 0.0
        half = (abs(u) / curvature - self.gamma * l1) / 2
        return np.sign(u) * (half + np.sqrt(half**2 + self.gamma * l1 * (abs(u) - l1) / curvature))


@pytest.fixture(autouse=True)
def _listed(monkeypatch):
    for family in (Gamma, Overdispersed, Probit):
        monkeypatch.setitem(FAMILIES, family.name, family)
    monkeypatch.setitem(PENALTIES, Logarithm.name, Logarithm)


def _draw(name, n, p, seed=0):
    """Skewed enough for whole steps of Fisher scoring to overshoot."""
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, p)) + 0.5 * rng.standard_normal((n, 1))
    eta = X[:, :3] @ [1.0, -0.7, 0.5]
    if name == "probit":
        return X, (eta + rng.standard_normal(n) > 0.3).astype(float)
    y = rng.gamma(0.5, 2 * np.exp(eta + 1))
    return X, y if name == "gamma" else rng.poisson(y).astype(float)


# What to give as the family, and each row's loss and score, written without links or variances.
MODELS = {
    "gamma": ("gamma", lambda y, eta: y * np.exp(-eta) + eta, lambda y, eta: y * np.exp(-eta) - 1),
    "negative_binomial": (
        NegativeBinomial(theta=0.5),
        lambda y, eta: -stats.nbinom.logpmf(y, 0.5, 0.5 / (0.5 + np.exp(eta))),
        lambda y, eta: y - (y + 0.5) / (1 + 0.5 * np.exp(-eta)),
    ),
    "probit": (
        "probit",
        lambda y, eta: -stats.norm.logcdf((2 * y - 1) * eta),
        lambda y, eta: (2 * y - 1) * stats.norm.pdf(eta) / ndtr((2 * y - 1) * eta),
    ),
}
each_model = pytest.mark.parametrize("name", MODELS)
X, Y = _draw("gamma", 120, 6)
TOY = {"family": "gamma", "penalty": "log"}


def _scores(name, path, X, y):
    """Of the intercept and the standardized columns, at each lambda."""
    by_row = MODELS[name][2](y[:, None], path.beta[0] + X @ path.beta[1:])
    return by_row.mean(axis=0), standardized(X).T @ by_row / len(y)


@each_model
def test_lambda_0_and_the_classical_refit_maximize_the_likelihood(name):
    (X, y), (family, loss, score) = _draw(name, 150, 5), MODELS[name]
    weights, offset, ones = np.arange(150) % 3 + 1.0, np.linspace(-0.5, 0.5, 150), np.column_stack([np.ones(150), X])
    best = minimize(
        lambda b: weights @ loss(y, offset + ones @ b),
        np.zeros(6),
        jac=lambda b: -ones.T @ (weights * score(y, offset + ones @ b)),
        options={"gtol": 1e-9},
    )
    path = ncv.ncvreg(X, y, family=family, lambda_=0, weights=weights, offset=offset, **TIGHT)
    assert_close(path.beta[:, 0], best.x, 1e-6)
    bound = Fitted.of(path).family
    refit = bound.refit(X)
    assert_close(refit.coefficients, best.x, 1e-6)
    assert_close(bound.score_terms(X, refit.eta), (bound.weights * score(y, refit.eta))[:, None] * X)
    if name != "gamma":
        assert_close(path.loglik(), [-best.fun], 1e-8)


@each_model
@pytest.mark.parametrize("unpenalized", [0, 2])
def test_the_lasso_path_is_stationary_from_lambda_max_on(name, unpenalized):
    (X, y), factor = _draw(name, 150, 12), np.arange(12) >= unpenalized
    path = ncv.ncvreg(X, y, family=MODELS[name][0], penalty="lasso", penalty_factor=1.0 * factor, **TIGHT)
    of_intercept, scores = _scores(name, path, X, y)
    bars, signs = np.outer(factor, path.lambda_), np.sign(path.beta[1:])
    assert len(path.lambda_) == 100
    assert np.abs(of_intercept).max() < 1e-7
    assert np.abs(scores - np.where(signs, signs * bars, np.clip(scores, -bars, bars))).max() < 1e-7
    assert_close(np.abs(scores[:, 0]).max(), path.lambda_[0], 1e-5)
    assert path.kkt().max() < 1e-7


@pytest.mark.parametrize("name", ["gamma", "negative_binomial"])
@pytest.mark.parametrize("penalty", ["MCP", "SCAD", "lasso"])
@pytest.mark.parametrize(("n", "p", "seed"), [(200, 30, 0), (200, 30, 1), (80, 400, 3)])
def test_default_paths_finish(name, penalty, n, p, seed):
    path = ncv.ncvreg(*_draw(name, n, p, seed), family=MODELS[name][0], penalty=penalty)
    assert len(path.lambda_) == 100
    assert path.converged.all()
    assert path.kkt().max() < 2e-3


def test_groups_are_stationary():
    X, y = _draw("gamma", 150, 12)
    path = ncv.ncvreg(X, y, family="gamma", penalty="lasso", column_groups=np.arange(12) // 3, nlambda=20, eps=1e-7)
    by_row = MODELS["gamma"][2](y[:, None], path.beta[0] + X @ path.beta[1:])
    assert len(path.lambda_) == 20
    for first in range(0, 12, 3):
        basis = np.linalg.qr(standardized(X)[:, first : first + 3])[0]
        excess = np.linalg.norm(basis.T @ by_row, axis=0) / math.sqrt(150 * 3) - path.lambda_
        assert np.where(path.beta[1 + first] != 0, np.abs(excess), excess).max() < 1e-5


def test_convexity_is_that_of_the_loss_and_not_of_its_expectation():
    X, y = _draw("gamma", 60, 12)
    path, Z = ncv.ncvreg(X, y, family="gamma", **TIGHT), np.column_stack([np.ones(60), standardized(X)])

    def is_convex(k):
        used = (path.beta[:, k - 1 : k + 1] != 0).any(axis=1)
        weights = y * np.exp(-path.beta[0, k] - X @ path.beta[1:, k])
        hessian = Z.T @ (Z * weights[:, None]) / 60 - np.diag([0] + [1 / 3] * 12)
        return np.linalg.eigvalsh(hessian[np.ix_(used, used)])[0] > 0

    assert path.convex_min == next(k for k in range(1, 100) if not is_convex(k)) - 1


def test_a_parameter_reaches_folds_and_pickles_as_a_value():
    (X, y), fold, lambdas = _draw("negative_binomial", 150, 5), np.arange(150) % 3, [0.2, 0.05]
    family, loss, _ = MODELS["negative_binomial"]
    cv = pickle.loads(pickle.dumps(ncv.cv_ncvreg(X, y, family=family, fold=fold, lambda_=lambdas, **TIGHT)))
    errors = np.empty((150, 2))
    for test in fold == np.arange(3)[:, None]:
        eta = ncv.ncvreg(X[~test], y[~test], family=family, lambda_=lambdas, **TIGHT).predict(X[test])
        errors[test] = 2 * (loss(y[test, None], eta) - loss(y[test, None], np.log(y[test, None] + 1e-300)))
    assert_close(cv.cve, errors.mean(axis=0), 1e-7)
    assert_close(cv.fit.loglik(), -loss(y[:, None], cv.fit.predict(X)).sum(axis=0), 1e-7)
    assert b"NegativeBinomial" not in pickle.dumps(cv)

    def beta(family):
        return ncv.ncvreg(X, y, family=family, lambda_=lambdas, **TIGHT).beta

    assert_close(beta(NegativeBinomial(1e8)), beta("poisson"), 1e-5)
    assert np.array_equal(beta(NegativeBinomial(1)), beta("negative_binomial"))


def test_y_outside_the_range_is_refused_by_row():
    with pytest.raises(ValueError, match=r'above 0 for family="gamma".*row 7'):
        ncv.ncvreg(X, np.where(np.arange(120) == 7, 0, Y), family="gamma")
    with pytest.raises(ValueError, match=r"at least 0 .*row 7"):
        ncv.ncvreg(X, np.where(np.arange(120) == 7, -1, Y), family=NegativeBinomial(2))


def test_a_finished_family_cannot_be_given_another_link():
    with pytest.raises(TypeError, match="cannot change the link"):
        type("Additive", (Poisson,), {"link": IDENTITY})


def test_the_fit_minimizes_the_stated_objective():
    path = ncv.ncvreg(X, Y, **TOY, gamma=8, rescale="fixed", nlambda=12, lambda_min=0.02, **TIGHT)
    Z, lambda_ = standardized(X), path.lambda_[6]

    def objective(parts):
        """With the positive and negative parts of the slopes apart, it is smooth."""
        eta = parts[0] + Z @ (parts[1:7] - parts[7:])
        return np.mean(Y * np.exp(-eta) + eta) + 8 * lambda_**2 * np.log1p(parts[1:] / (8 * lambda_)).sum()

    bounds = [(None, None)] + [(0, None)] * 12
    best = minimize(objective, np.zeros(13), bounds=bounds, jac="3-point", options={"ftol": 1e-15, "gtol": 1e-10}).x
    assert 0 < path.predict(type="nvars", which=6) < 6
    assert_close(path.beta[1:, 6] * X.std(axis=0), best[1:7] - best[7:], 1e-5)
    assert path.kkt().max() < 1e-8


def test_cross_validation_prediction_plots_and_pickles():
    fold = np.arange(len(Y)) % 3
    cv = ncv.cv_ncvreg(X, Y, **TOY, fold=fold)
    errors = np.empty((len(Y), len(cv.lambda_)))
    for number in range(3):
        part = ncv.ncvreg(X[fold != number], Y[fold != number], **TOY, lambda_=cv.lambda_)
        ratios = Y[fold == number, None] / part.predict(X[fold == number], type="response")
        errors[fold == number] = 2 * (ratios - 1 - np.log(ratios))
    assert_close(cv.cve, errors.mean(axis=0), 1e-7)
    assert_close(cv.predict(X, type="response"), np.exp(cv.coef().iloc[0] + X @ cv.coef().iloc[1:].to_numpy()))
    assert "log-penalized Gamma regression" in repr(cv.summary())
    assert len(cv.fit.plot().collections[0].get_segments()) == 6
    assert_close(cv.plot().lines[0].get_ydata(), cv.cve)
    plt.close("all")
    assert_close(pickle.loads(pickle.dumps(cv)).coef(), cv.coef())


@pytest.mark.parametrize(
    "attempt",
    [
        lambda path: path.summary(which=3),
        lambda path: path.loglik(),
        lambda path: path.select("bic"),
        lambda path: path.predict(X, type="class"),
        lambda path: path.save("toy.rds"),
        ncv.mfdr,
        ncv.intervals,
        lambda path: ncv.local_mfdr(path, which=3),
        lambda path: ncv.permres(path, which=3),
        lambda path: ncv.perm_ncvreg(X, Y, **TOY),
        lambda path: ncv.cv_ncvreg(X, Y, **TOY, measure="auc"),
        lambda path: ncv.ncvreg(X, Y, family="gamma", solver="ssn"),
    ],
)
def test_what_the_family_does_not_declare_is_refused_by_name(attempt, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ValueError, match="gamma"):
        attempt(ncv.ncvreg(X, Y, **TOY, nlambda=5))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "attempt",
    [
        lambda: ncv.ncvreg(X, Y, penalty="log", solver="ssn"),
        lambda: ncv.ncvreg(X, Y, penalty="log", family="sqrt"),
        lambda: ncv.intervals(ncv.ncvreg(X, Y, penalty="log"), which=3),
        lambda: ncv.ncvreg(X, Y, penalty="log").save("toy.rds"),
    ],
)
def test_what_the_penalty_does_not_declare_is_refused_by_name(attempt, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ValueError, match="penalty='log'"):
        attempt()
