"""Bounds on the coefficients. The comparisons with glmnet are in r_compat."""

import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.optimize
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import pyncvreg as ncv
from pyncvreg._fit.fitted import Fitted
from tests.simulated import FAMILIES, TIGHT, assert_close, assert_same_path, cross_validate, fit, penalty_value, problem

X, Y = problem()
LOWER, UPPER = np.array([-1, -0.07, 0, -np.inf, 0, -0.01]), np.array([0.11, 1, np.inf, 0, 0, 0.01])
BOX = {"lower": LOWER, "upper": UPPER}


@pytest.mark.parametrize("family", FAMILIES)
def test_bounds_that_are_never_reached_change_nothing(family):
    X, y = problem(family)
    options = {"penalty_factor": {"V2": 0}, "nlambda": 20}
    wide, free = fit(X, y, family, lower=-50, upper=50, **options), fit(X, y, family, **options)
    assert_same_path(wide, free)
    assert wide.convex_min == free.convex_min


@pytest.mark.parametrize("penalty", ["MCP", "SCAD", "lasso"])
@pytest.mark.parametrize("family", FAMILIES)
def test_coefficients_stop_exactly_at_their_bounds(family, penalty):
    path = fit(*problem(family), family, penalty=penalty, nlambda=20, **BOX, **TIGHT)
    slopes = path.coef(np.geomspace(path.lambda_[0], path.lambda_[-1], 77)).to_numpy()[-6:].T
    assert ((slopes >= LOWER) & (slopes <= UPPER)).all()
    assert_array_equal(slopes[-20:, :2], [[0.11, -0.07]] * 20)
    assert path.kkt().max() < 1e-9


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.sampled_from(["MCP", "SCAD", "lasso"]), st.sampled_from([5, 60]))
def test_no_coefficient_can_lower_the_objective_within_its_bounds(seed, penalty, p):
    (X, y), rng = problem(n=40, p=p, seed=seed), np.random.default_rng(seed)
    lower, upper = -rng.choice([0, 0.1, np.inf], p), rng.choice([0, 0.1, 0.3], p)
    lower[1], upper[0] = -0.2, 0.2
    path = ncv.ncvreg(X, y, penalty=penalty, lower=lower, upper=upper, lambda_=[1, 0.3, 0.1], **TIGHT)
    sd, slopes, residual = X.std(axis=0), path.beta[1:, -1], y - path.predict(X, which=-1)
    for j in range(p):
        values = np.append(slopes[j], np.linspace(max(lower[j], -3), upper[j], 200))
        losses = (residual[:, None] - np.outer(X[:, j] - X[:, j].mean(), values - slopes[j])) ** 2 / 2
        objective = losses.mean(axis=0) + penalty_value(penalty, values * sd[j], 0.1, path.gamma)
        assert objective[0] <= objective.min() + 1e-12


def test_at_lambda_zero_it_is_bounded_least_squares():
    path = ncv.ncvreg(X, Y, lower=0, upper=0.2, lambda_min=0, **TIGHT)
    expected = scipy.optimize.lsq_linear(X - X.mean(axis=0), Y - Y.mean(), (0, 0.2), method="bvls").x
    assert_close(path.beta[:, -1], np.append(Y.mean() - X.mean(axis=0) @ expected, expected))


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(
    "options",
    [
        {"upper": {"V1": 0}},
        {"upper": {"V1": 0.05}, "penalty_factor": {"V1": 0}},
        {"lower": {"V2": 0}, "upper": {"V1": 0.1}, "penalty_factor": {"V1": 0, "V2": 0, "V3": 0}},
    ],
)
def test_the_first_lambda_is_where_a_penalized_column_enters(family, options):
    X, y = problem(family)
    options = {"penalty": "lasso", "weights": np.linspace(0.5, 2, 80), **options, **TIGHT}
    path = fit(X, y, family, nlambda=3, **options)
    around = fit(X, y, family, lambda_=path.lambda_[0] * np.array([1.001, 0.999]), **options)
    assert around.beta[-6:][path.penalty_factor > 0].any(axis=0).tolist() == [False, True]
    assert_close(path.coef(10 * path.lambda_[0]).to_numpy(), around.beta[:, 0], 1e-6)


def test_above_a_given_grid_the_null_model_starts_where_the_bounds_let_it():
    largest = ncv.ncvreg(X, Y, upper=0).lambda_[0]
    path = ncv.ncvreg(X, Y, upper=0, lambda_=[largest / 2, largest / 4])
    assert 1.01 * largest < ncv.ncvreg(X, Y).lambda_[0]
    assert not path.coef(1.01 * largest).iloc[1:].any()
    with pytest.raises(ValueError, match="outside the fitted path"):
        path.coef(0.99 * largest)


def test_kkt_measures_the_distance_to_the_bounded_solution():
    path, free = (ncv.ncvreg(X, Y, lambda_=[0.1, 0.01], **bounds, **TIGHT) for bounds in (BOX, {}))
    vars(Fitted.of(path))["coefficients"] = Fitted.of(free).coefficients
    assert path.kkt().min() > 0.1


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_a_coefficient_held_at_its_bound_does_not_count_against_convexity(family):
    X, y = problem(family, n=200, p=3, correlation=0)
    X = np.column_stack([X, X[:, 0] + 0.2 * X[:, 0].std() * np.random.default_rng(0).standard_normal(200)])
    # Both of the near twins are in the model, which is not convex unless one of them cannot move.
    path = fit(X, y, family, upper={"V1": 0.01}, penalty_factor={"V1": 0}, nlambda=50)
    assert path.beta[[1, 4], -1].all()
    assert path.convex_min is None
    assert fit(X, y, family, penalty_factor={"V1": 0}, nlambda=50).convex_min is not None


def test_a_column_that_its_bound_keeps_out_is_no_sign_of_a_short_path():
    X, y = problem(n=400, p=3)
    frequency = ncv.selection_frequency(X, y, lower=0, penalty="lasso", splits=3, seed=1)
    assert frequency.counts.tolist() == [3, 0, 3]


def test_twins_share_what_neither_may_take_alone():
    path = ncv.ncvreg(X[:, [0, 0]], Y, upper=0.05)
    assert path.beta[1:, -1].tolist() == [0.05, 0.05]


def test_every_way_to_give_them():
    frame = pd.DataFrame({"dose": X[:, 0], "age": X[:, 1], "arm": np.where(X[:, 2] > X[:, 2].mean(), "b", "a")})
    expected = ncv.ncvreg(frame, Y, lower=[0, 0, 0, 0], upper=[0.1, np.inf, 0.02, 0.02])
    for upper in ({"dose": 0.1, "arm": 0.02}, pd.Series({"arm": 0.02, "dose": 0.1})):
        assert_same_path(ncv.ncvreg(frame, Y, lower=0, upper=upper), expected, 0)
    assert_same_path(ncv.ncvreg(X, Y, lower=-np.inf, solver="ssn"), ncv.ncvreg(X, Y, solver="ssn"), 0)


@pytest.mark.parametrize("family", FAMILIES)
def test_sparse_x_cross_validation_and_pickles(family):
    X, y = problem(family)
    fold, options = np.arange(80) % 2, {"nlambda": 8, **BOX}
    cv = cross_validate(scipy.sparse.csc_array(X), y, family, fold=fold, return_y=True, **options)
    assert_same_path(cv.fit, fit(X, y, family, **options))
    half = fit(X[fold == 1], y[fold == 1], family, lambda_=cv.lambda_, **BOX)
    if family == "cox":
        assert_close(cv.Y[fold == 0], half.predict(X[fold == 0] - X.mean(axis=0)))
    else:
        assert_close(cv.Y[fold == 0], half.predict(X[fold == 0], type="response"))
    assert_array_equal(pickle.loads(pickle.dumps(cv)).fit.kkt(), cv.fit.kkt())


def test_procedures_built_on_fits_keep_to_them():
    assert ncv.tune_gamma(X, Y, gammas=[3, 8], seed=1, lower=0).cv.coef().iloc[1:].min() == 0
    assert ncv.adaptive_lasso(X, Y, seed=1, upper=0.1).coef("min")["V1"] == 0.1
    assert ncv.selection_frequency(X, Y, splits=3, seed=1, lower=0).coefficients.min(axis=None) >= 0
    one_sided, free = (ncv.perm_ncvreg(X, Y, seed=1, lambda_=[0.1, 0.05], **each) for each in ({"lower": 0}, {}))
    assert one_sided.ef[-1] < free.ef[-1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lower": 0.1}, "lower must be at most 0.*0.1"),
        ({"upper": {"V3": -1}}, "upper must be at least 0.*'V3'"),
        ({"upper": np.nan}, "upper must be at least 0"),
        ({"lower": [0, 0]}, "lower has 2 values, but X has 6 columns"),
        ({"lower": {"dose": 0}}, "lower names columns that X does not have"),
        ({"lower": "0"}, "lower must be"),
        ({"lower": False}, "lower must be"),
        ({"lower": 0, "upper": 0}, "lower and upper keep"),
        ({"lower": 0, "solver": "ssn"}, "solver='ssn' does not support lower"),
        ({"upper": 1, "solver": "pmm"}, "solver='pmm' does not support lower"),
        ({"lower": 0, "family": "sqrt"}, "family='sqrt' does not support lower"),
    ],
)
def test_bad_bounds(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        ncv.ncvreg(X, Y, **options)


@pytest.mark.parametrize(
    "infer", [ncv.mfdr, *(lambda path, f=f: f(path, 0.1) for f in (ncv.local_mfdr, ncv.intervals, ncv.Fit.summary))]
)
def test_inference_that_assumes_free_coefficients_refuses(infer):
    with pytest.raises(ValueError, match="lower or upper"):
        infer(ncv.ncvreg(X, Y, lower=0))
