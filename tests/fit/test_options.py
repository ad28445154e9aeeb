"""Offsets, no intercept, the raw scale, and a path to one lambda."""

import numpy as np
import pytest

import pyncvreg as ncv
from tests.simulated import (
    FAMILIES,
    FAMILY_SOLVER_PAIRS,
    TIGHT,
    assert_close,
    assert_same_path,
    cross_validate,
    fit,
    problem,
)

each_pair = pytest.mark.parametrize(("family", "solver"), FAMILY_SOLVER_PAIRS)
LAMBDAS = [0.3, 0.1, 0.03]


@pytest.mark.parametrize("solver", ["cd", "ssn", "pmm"])
def test_a_linear_offset_is_taken_off_y(solver):
    X, y = problem()
    offset = np.sin(np.arange(80))
    actual = cross_validate(X, y, solver=solver, offset=offset, seed=1, nfolds=3)
    expected = cross_validate(X, y - offset, solver=solver, seed=1, nfolds=3)
    assert_same_path(actual.fit, expected.fit)
    assert_close([*actual.cve, actual.null_dev], [*expected.cve, expected.null_dev])
    assert_close(actual.predict(X, offset=offset), expected.predict(X) + offset)


@each_pair
def test_an_offset_along_an_unpenalized_column_only_moves_its_coefficient(family, solver):
    X, y = problem(family, 200)
    options = {"penalty_factor": {"V1": 0}, "lambda_": LAMBDAS, "gamma": 20, **TIGHT}
    moved, plain = fit(X, y, family, solver, offset=0.2 * X[:, 0], **options), fit(X, y, family, solver, **options)
    expected = plain.coef()
    expected.loc["V1"] -= 0.2
    assert_close(moved.coef().to_numpy(), expected.to_numpy(), 1e-7)
    assert_close(moved.predict(X, offset=0.2 * X[:, 0]), plain.predict(X), 1e-7)
    assert_close(moved.residuals(), plain.residuals(), 1e-7)


def test_predictions_take_an_offset_if_and_only_if_the_fit_did():
    X, y = problem("poisson")
    offset = X[:, 5] / 9
    with pytest.raises(ValueError, match="fitted with an offset, so predict needs offset="):
        fit(X, y, "poisson", offset=offset).predict(X)
    with pytest.raises(ValueError, match="offset has 80 values, but X has 3 rows"):
        fit(X, y, "poisson", offset=offset).predict(X[:3], offset=offset)
    with pytest.raises(ValueError, match="fitted without an offset"):
        fit(X, y, "poisson").predict(X, offset=offset)


@pytest.mark.parametrize(("family", "solver"), [pair for pair in FAMILY_SOLVER_PAIRS if pair[0] != "cox"])
@pytest.mark.parametrize("standardize", [True, False])
@pytest.mark.parametrize("intercept", [True, False])
def test_the_lasso_conditions_hold_on_the_scale_asked_for(family, solver, intercept, standardize):
    X, y = problem(family, 100, 8)
    options = {"intercept": intercept, "standardize": standardize, "penalty": "lasso", "nlambda": 8, **TIGHT}
    path = fit(X, y, family, solver, **options)
    residuals = y[:, None] - path.predict(X, type="response")
    scores = X.T @ residuals / len(y) / (X.std(axis=0)[:, None] if standardize else 1)
    slopes = path.beta[1:]
    assert np.abs(scores[:, 0]).max() == pytest.approx(path.lambda_[0], rel=1e-4)
    assert (np.abs(scores) <= path.lambda_ * (1 + 1e-4)).all()
    assert_close(scores[slopes != 0], (np.sign(slopes) * path.lambda_)[slopes != 0], 1e-7)
    assert np.abs(residuals.mean(axis=0) if intercept else path.beta[0]).max() < 1e-8
    assert path.df[0] == intercept + (family == "gaussian")


@each_pair
def test_the_raw_scale_of_standardized_columns_is_the_default(family, solver):
    X, y = problem(family)
    Z = ncv.std(X)
    assert_same_path(
        fit(Z, y, family, solver, standardize=False, alpha=0.8), fit(Z, y, family, solver, alpha=0.8), 1e-6
    )


def test_without_an_intercept_a_constant_column_can_be_one():
    X, y = problem()
    options = {"penalty": "lasso", "lambda_": LAMBDAS, **TIGHT}
    path = fit(np.column_stack([np.ones(80), X]), y, intercept=False, penalty_factor={"V1": 0}, **options)
    assert_close(path.beta[1:], fit(X, y, **options).beta, 1e-7)


@each_pair
def test_via_path_gives_the_paths_solution(family, solver):
    X, y = problem(family, 60, 100, correlation=0.6)
    whole = fit(X, y, family, solver, warn=False)
    single = fit(X, y, family, solver, lambda_=whole.lambda_[35], via_path=True)
    assert single.lambda_.tolist() == [whole.lambda_[35]]
    assert single.iter.tolist() == [whole.iter[:36].sum()]
    assert_close(single.beta[:, 0], whole.beta[:, 35])


def test_a_cold_start_warns_and_can_end_elsewhere():
    X, y = problem(n=60, p=100, correlation=0.6)
    with pytest.warns(ncv.NcvregWarning, match="solved from zero.*via_path=True"):
        cold = fit(X, y, lambda_=0.08)
    assert cold.predict(type="vars") != fit(X, y, lambda_=0.08, via_path=True).predict(type="vars")


@pytest.mark.parametrize("family", FAMILIES)
def test_via_path_beyond_either_end_of_the_default_grid(family):
    X, y = problem(family)
    assert fit(X, y, family, lambda_=100, via_path=True).predict(type="nvars") == 0
    unpenalized = fit(X, y, family, lambda_=0, warn=False, **TIGHT)
    assert_same_path(fit(X, y, family, lambda_=0, via_path=True, **TIGHT), unpenalized, 1e-8)


@pytest.mark.parametrize(("limit", "words"), [({"max_iter": 5}, "Raise max_iter"), ({"dfmax": 1}, "Raise dfmax")])
def test_via_path_does_not_return_a_lambda_that_it_did_not_reach(limit, words):
    with pytest.raises(ValueError, match=f"no solution to return.*{words}"):
        fit(*problem(), lambda_=0.001, via_path=True, **limit)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(("unit", "level"), [(1e-7, 0), (1e-100, 0), (1e100, 0), (1, 1e6)])
def test_a_columns_units_and_level_do_not_matter(family, unit, level):
    X, y = problem(family)
    moved = X.copy()
    moved[:, 0] = unit * X[:, 0] + level
    actual, expected = (cross_validate(each, y, family, seed=1, nfolds=3, nlambda=10) for each in (moved, X))
    assert_close(unit * actual.fit.coef().loc["V1"].to_numpy(), expected.fit.coef().loc["V1"].to_numpy(), 1e-7)
    assert_close(actual.cve, expected.cve, 1e-7)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("column", [np.ones(80), np.zeros(80), 0.1 * np.arange(1, 81) / np.arange(1, 81)])
def test_a_constant_column_changes_nothing(family, column):
    X, y = problem(family)
    actual, expected = (cross_validate(each, y, family, seed=1, nfolds=3) for each in (np.column_stack([X, column]), X))
    assert not actual.fit.beta[-1].any()
    assert_close(actual.fit.beta[:-1], expected.fit.beta)
    assert_close(actual.cve, expected.cve)
    assert_close(actual.fit.hbic(), expected.fit.hbic())
