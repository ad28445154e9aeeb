"""The tied penalties' solutions are those of the stated problems."""

import numpy as np
import pytest
from scipy import sparse, stats

import pyncvreg as ncv
from benchmarks import conic
from benchmarks.tied import relative_gap
from pyncvreg._solvers.ppdna import blocks
from pyncvreg._solvers.ppdna import blocks as columns
from pyncvreg._solvers.ppdna.general import solver
from tests.simulated import assert_close, problem

PENALTIES = [ncv.Slope(q=0.2), ncv.Fused(ratio=1), ncv.Clustered(ratio=0.05)]
FAMILIES = ["gaussian", "binomial", "sqrt"]
each_penalty = pytest.mark.parametrize("penalty", PENALTIES, ids=repr)
each_family = pytest.mark.parametrize("family", FAMILIES)
SHORT = {"nlambda": 4, "lambda_min": 0.3}


def data(family, n=60, p=12, **settings):
    return problem("binomial" if family == "binomial" else "gaussian", n, p, **settings)


def conic_beta(X, y, family, penalty, lambda_, weights=None, penalty_factor=None, alpha=1, **options):
    """The intercept and the slopes."""
    shares = np.full(len(y), 1 / len(y)) if weights is None else weights / weights.sum()
    factors = np.ones(X.shape[1]) if penalty_factor is None else np.array(penalty_factor)
    intercept, charged = options.get("intercept", True), factors == 1
    scale = np.sqrt(shares @ (X - shares @ X) ** 2) if options.get("standardize", True) else np.ones(X.shape[1])
    unit = np.sqrt(shares @ (y - intercept * shares @ y) ** 2) if family == "sqrt" else 1.0
    if isinstance(penalty, ncv.Slope):
        p = charged.sum()
        form = conic.slope, alpha * lambda_, stats.norm.ppf(1 - penalty.q * np.arange(1, p + 1) / (2 * p))
    else:
        form = getattr(conic, type(penalty).__name__.lower()), alpha * lambda_, penalty.ratio
    free = np.column_stack([np.ones((len(y), int(intercept))), X[:, factors == 0]])
    A, ridge = (X / scale)[:, charged], (1 - alpha) * lambda_
    found = unit * conic.penalized(A, y / unit, family, *form, free=free, shares=shares, ridge=ridge).solver(1e-13)()
    beta = np.zeros(X.shape[1] + 1)
    beta[1:][charged] = found[: charged.sum()] / scale[charged]
    beta[np.append(intercept, factors == 0)] = found[charged.sum() :][: free.shape[1]]
    return beta


def assert_matches_conic(X, y, family, penalty, **options):
    fit = ncv.ncvreg(X, y, family=family, penalty=penalty, **SHORT, **options)
    for position in (1, 3):
        expected = conic_beta(X, y, family, penalty, fit.lambda_[position], **options)
        np.testing.assert_allclose(fit.beta[:, position], expected, rtol=0, atol=1e-5)
    assert fit.kkt().max() < 1e-7


@each_penalty
@each_family
@pytest.mark.parametrize(("n", "p", "correlation"), [(60, 12, 0.3), (60, 12, 0.95), (30, 35, 0.3)])
def test_solutions_match_a_conic_solver(penalty, family, n, p, correlation, monkeypatch):
    monkeypatch.setattr(solver, "_FEWEST_ENTRIES_TO_CHOOSE", 0)
    monkeypatch.setitem(SHORT, "lambda_min", 0.3 if n > p else 0.6)
    assert_matches_conic(*data(family, n, p, correlation=correlation), family, penalty)


@each_penalty
@each_family
@pytest.mark.parametrize(
    "options",
    [
        {"weights": np.arange(60) % 4, "alpha": 0.6},
        {"penalty_factor": [1, 1, 0, 1, np.inf, *[1] * 7], "standardize": False},
        {"intercept": False, "alpha": 0.9},
    ],
    ids=lambda options: next(iter(options)),
)
def test_options_mean_what_they_do_for_other_penalties(penalty, family, options):
    assert_matches_conic(*data(family), family, penalty, **options)


@each_penalty
@each_family
@pytest.mark.parametrize("unpenalized", [0, 2])
def test_the_first_lambda_is_the_least_that_gives_the_null_model(penalty, family, unpenalized):
    X, y = data(family, 50, 70)
    offset, factors = np.linspace(-1, 1, 50), np.arange(70) >= unpenalized
    options = {"family": family, "penalty": penalty, "offset": offset, "penalty_factor": factors * 1.0}
    fit = ncv.ncvreg(X, y, nlambda=2, lambda_min=1 - 1e-5, **options)
    assert not fit.beta[1:][factors, 0].any()
    assert fit.beta[1:][factors, 1].any()


@each_family
@pytest.mark.parametrize(
    "penalty", [ncv.Slope(weights=np.ones(12)), ncv.Fused(ratio=0), ncv.Clustered(ratio=0)], ids=repr
)
def test_without_ties_each_is_the_lasso(penalty, family):
    X, y = data(family)
    options = {"family": family, "offset": X[:, 0] / 10, "lambda_": [0.1, 0.05, 0.01]}
    lasso, fit = ncv.ncvreg(X, y, penalty="lasso", eps=1e-11, **options), ncv.ncvreg(X, y, penalty=penalty, **options)
    assert_close(fit.beta, lasso.beta, 1e-6)
    assert_close(fit.loss, lasso.loss, 1e-6)
    assert (fit.df == lasso.df).all()


@each_penalty
@each_family
def test_storage_and_the_way_of_solving_do_not_change_the_path(penalty, family, monkeypatch):
    X, y = data(family, 60, 400)
    X[np.abs(X - X.mean(axis=0)) < X.std(axis=0)] = 0
    options = {"family": family, "penalty": penalty, "weights": 1 + np.arange(60) % 3, "nlambda": 6, "lambda_min": 0.6}
    expected = ncv.ncvreg(X, y, **options).beta
    monkeypatch.setattr(blocks, "_LARGEST_SPARSE_COPY", 0)
    monkeypatch.setattr(blocks, "_LARGEST_DENSE_COPY", 0)
    for stored in (X, sparse.csr_array(X)):
        assert_close(ncv.ncvreg(stored, y, **options).beta, expected, 1e-6)
    monkeypatch.setattr(columns, "_LARGEST_SUMS", 0)
    assert_close(ncv.ncvreg(sparse.csc_array(X), y, **options).beta, expected, 1e-6)


@pytest.mark.parametrize("store", [np.asarray, sparse.csc_array])
def test_one_group_of_most_columns_is_summed_rightly(store, monkeypatch):
    X, _ = data("gaussian", 40, 60)
    y = (X / X.std(axis=0)) @ np.append([3, -3], np.ones(58))
    expected = conic_beta(X, y, "gaussian", ncv.Clustered(ratio=0.5), 0.02)
    monkeypatch.setattr(columns, "_FEWEST_TO_SUBTRACT", 0)
    monkeypatch.setattr(blocks, "_LARGEST_SPARSE_COPY", 0)
    fit = ncv.ncvreg(store(X), y, penalty=ncv.Clustered(ratio=0.5), lambda_=0.02)
    assert np.unique((fit.beta[1:, 0] * X.std(axis=0)).round(9), return_counts=True)[1].max() > 48
    assert_close(fit.beta[:, 0], expected, 1e-5)


@each_penalty
@pytest.mark.parametrize("options", [{}, {"standardize": False}, {"intercept": False}], ids=str)
def test_degrees_of_freedom_are_the_divergence_of_the_fitted_values(penalty, options):
    X, y = data("gaussian", 25, 10, correlation=0.8)
    lambda_ = ncv.ncvreg(X, y, penalty=penalty, **options).lambda_[[30, 60]]

    def fit(y):
        return ncv.ncvreg(X, y, penalty=penalty, lambda_=lambda_, eps=1e-11, **options)

    base = fit(y).linear_predictors
    divergence = sum((fit(y + 1e-5 * unit).linear_predictors - base)[i] for i, unit in enumerate(np.eye(25))) / 1e-5
    assert_close(fit(y).df - 1, divergence, 1e-3)


def test_tied_values_count_once_in_every_criterion():
    X, y = data("gaussian", 50, 30, correlation=0.8)
    fit = ncv.ncvreg(X, y, penalty=ncv.Slope(), nlambda=10)
    distinct = [len(np.unique(np.abs(b[b != 0]).round(9))) for b in fit.beta[1:].T * X.std(axis=0)]
    assert (fit.df == np.add(distinct, 2)).all()
    assert (distinct < fit.predict(type="nvars")).any()
    assert_close(fit.hbic(), np.log(fit.loss / 50) + np.multiply(distinct, np.log(np.log(50)) * np.log(30) / 50))


@each_penalty
def test_constant_columns_take_no_part(penalty):
    X, y = data("gaussian")
    padded = ncv.ncvreg(np.insert(X, 1, 5.0, axis=1), y, penalty=penalty, **SHORT)
    assert not padded.beta[2].any()
    assert_close(np.delete(padded.beta, 2, axis=0), ncv.ncvreg(X, y, penalty=penalty, **SHORT).beta)


def test_the_benchmarks_duality_gap_vanishes_only_at_the_solution():
    X, y = data("gaussian")
    Z, weights = ncv.std(X), np.linspace(2, 1, 12)
    b = ncv.ncvreg(Z, y, penalty=ncv.Slope(weights=weights), lambda_=0.05).beta[1:, 0]
    assert abs(relative_gap(np.asarray(Z), y - y.mean(), b, 0.05 * weights)) < 1e-8
    assert relative_gap(np.asarray(Z), y - y.mean(), 0.99 * b, 0.05 * weights) > 1e-4


def test_unstandardized_columns_of_very_different_sizes_converge():
    X, y = data("gaussian", 100, 400, correlation=0)
    X *= np.logspace(2, -2, 400)
    fit = ncv.ncvreg(X, y, penalty=ncv.Slope(q=0.01), standardize=False, nlambda=20, lambda_min=0.01)
    assert fit.converged.all()
    assert fit.kkt().max() < 1e-6


@each_penalty
def test_kkt_sees_a_wrong_solution(penalty):
    fit = ncv.ncvreg(*data("gaussian"), penalty=penalty, **SHORT)
    fit.lambda_ = 0.9 * fit.lambda_
    assert fit.kkt().min() > 1e-4


@each_penalty
def test_a_lambda_of_zero_is_least_squares(penalty):
    X, y = data("gaussian")
    expected = np.linalg.lstsq(np.column_stack([np.ones(60), X]), y, rcond=None)[0]
    assert_close(ncv.ncvreg(X, y, penalty=penalty, lambda_=0).beta[:, 0], expected, 1e-7)


@each_penalty
@pytest.mark.parametrize("family", ["binomial", "sqrt"])
def test_a_path_ends_where_it_saturates(penalty, family):
    with pytest.warns(ncv.SaturationWarning):
        fit = ncv.ncvreg(*data(family, 20, 50), family=family, penalty=penalty, nlambda=12, lambda_min=1e-4)
    assert fit.stop_reason == "saturated"
    assert fit.kkt().max() < 1e-7


def test_running_out_of_iterations_is_reported():
    with pytest.warns(ncv.ConvergenceWarning, match="max_iter=3"):
        assert (
            ncv.ncvreg(*data("binomial"), family="binomial", penalty=ncv.Slope(), max_iter=3).stop_reason == "max_iter"
        )


@pytest.mark.parametrize("kind", [ncv.Fused, ncv.Clustered])
@pytest.mark.parametrize("ratio", [1e12, 1e308])
@pytest.mark.parametrize("p", [6, 400])
def test_a_huge_ratio_gives_the_lasso_on_the_sum_of_the_columns(kind, ratio, p):
    X, y = problem(n=60, p=p)
    path = ncv.ncvreg(X, y, penalty=kind(ratio=ratio), nlambda=10, max_iter=50)
    total = ((X - X.mean(axis=0)) / X.std(axis=0)).sum(axis=1)
    score = total @ y / 60
    assert_close(path.lambda_[0], abs(score) / p)
    shared = np.sign(score) * (abs(score) - p * path.lambda_) / total.var()
    assert_close(path.beta[1:] * X.std(axis=0)[:, None], np.tile(shared, (p, 1)))
