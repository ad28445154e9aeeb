import numpy as np
import pytest

import pyncvreg as ncv
from benchmarks import workloads
from tests.simulated import FAMILIES, TIGHT, assert_close, assert_same_path, fit, problem, standardized
from tests.solvers.reference import threshold

PENALTIES = ["MCP", "SCAD", "lasso"]


def assert_solved(path, y, count=100):
    assert (len(path.lambda_), path.stop_reason) == (count, "completed")
    assert path.converged.all()
    assert path.kkt().max() < 1e-10 * y.std()


@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("name", ["collinear", "paper"])
def test_the_benchmark_paths_are_finished_to_rounding(name, penalty):
    X, y, _ = workloads.simulated(name)
    path = fit(X, y, solver="ssn", penalty=penalty, convex=False)
    assert_solved(path, y)
    assert path.newton_steps.sum() > path.sweeps.sum()


def test_it_finishes_a_path_on_which_coordinate_descent_runs_out():
    X, y = problem(n=200, p=60, correlation=0.97)
    with pytest.warns(ncv.ConvergenceWarning, match='solver="ssn"'):
        assert len(fit(X, y).lambda_) < 100
    assert_solved(fit(X, y, solver="ssn"), y)


@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("options", [{}, {"alpha": 0.6, "penalty_factor": [1, 0, 2, 0.5, np.inf, 1, 1, 1]}])
def test_it_agrees_with_tight_coordinate_descent_where_convex(family, penalty, options):
    X, y = problem(family, 300, 8, correlation=0.2)
    options = {**options, "penalty": penalty, "nlambda": 20, "gamma": None if penalty == "lasso" else 5}
    newton, descent = fit(X, y, family, "ssn", **options), fit(X, y, family, **options, **TIGHT)
    assert descent.convex_min is None
    assert_solved(newton, y, 20)
    assert_close(newton.lambda_, descent.lambda_, 1e-14)
    # At the first lambda, coordinate descent takes R's five-digit lambda_max on trust.
    assert_close(newton.beta[:, 1:], descent.beta[:, 1:], 1e-7)
    assert_close(newton.loglik()[1:], descent.loglik()[1:], 1e-7)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_path_starts_at_the_null_model(family):
    for seed in range(8):
        path = fit(*problem(family, seed=seed), family, "ssn", nlambda=3)
        assert path.predict(type="nvars", which=0) == 0
        assert path.predict(type="vars", lambda_=100.0) == []


@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize(
    ("family", "p"), [("gaussian", 10), ("gaussian", 300), ("binomial", 10), ("poisson", 10), ("cox", 10)], ids=str
)
def test_duplicate_and_dependent_columns(family, p, penalty):
    X, y = problem(family, 120, p)
    X = np.column_stack([X, X[:, 0], -2 * X[:, 1], X[:, 0] + X[:, 2], X[:, 0]])
    assert_solved(fit(X, y, family, "ssn", penalty=penalty, nlambda=30), y, 30)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_coefficients_of_duplicate_columns_do_not_run_off_in_opposite_directions(family):
    # SCAD is bounded, so neither the objective nor the residual objects to 1e9 and -1e9.
    for seed in (4, 7, 9, 11, 13, 16):
        X, y = problem(family, 60, 4, seed=seed)
        path = fit(np.column_stack([X, 3 * X[:, :2] + 1]), y, family, "ssn", penalty="SCAD", nlambda=8, warn=False)
        assert np.abs(path.beta).max() < 100
        assert_solved(path, y, 8)


@pytest.mark.parametrize("solver", ["ssn", "pmm"])
def test_a_wide_path_to_lambda_zero_ends_at_a_modest_interpolation(solver):
    for seed in range(8):
        X, y = problem(n=20, p=60, correlation=0.8, seed=seed)
        path = fit(X, y, solver=solver, penalty="SCAD", nlambda=8, lambda_min=0, max_iter=500, warn=False)
        assert np.abs(path.beta).max() < 100
        assert_close(path.predict(X, which=-1), y, 1e-5)


def test_duplicate_unpenalized_columns():
    X, y = problem()
    path = fit(np.column_stack([X[:, 0], X]), y, solver="ssn", penalty_factor=[0, 0] + [1] * 5)
    assert_solved(path, y)
    assert_close(path.linear_predictors, fit(X, y, solver="ssn", penalty_factor=[0] + [1] * 5).linear_predictors, 1e-7)


@pytest.mark.parametrize("family", FAMILIES)
def test_more_active_columns_than_rows(family):
    X, y = problem(family, 25, 120)
    path = fit(X, y, family, "ssn", alpha=0.02, gamma=10, nlambda=15, lambda_min=0.05)
    assert path.predict(type="nvars", which=-1) > 25
    assert_solved(path, y, 15)


@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("seed", range(3))
def test_a_wide_path_down_to_interpolation(penalty, seed):
    X, y = problem(n=30, p=200, correlation=0.8, seed=seed)
    assert_solved(fit(X, y, solver="ssn", penalty=penalty, lambda_min=1e-4), y)


@pytest.mark.parametrize("family", ["binomial", "poisson"])
@pytest.mark.parametrize("seed", range(3))
def test_wide_generalized_models_in_the_nonconvex_region(family, seed):
    X, y = problem(family, 100, 300, seed=seed)
    path = fit(X, y, family, "ssn", lambda_min=0.25, nlambda=25)
    assert_solved(path, y, 25)


@pytest.mark.parametrize("unit", [1e-8, 1e8])
def test_the_tolerance_follows_the_units_of_y(unit):
    X, y = problem(correlation=0.8)
    assert_close(fit(X, unit * y, solver="ssn").beta / unit, fit(X, y, solver="ssn").beta, 1e-8)


def test_the_work_is_reported_for_each_lambda():
    X, y = problem(n=200, p=20)
    newton, descent = fit(X, y, solver="ssn"), fit(X, y)
    assert (newton.iter == newton.newton_steps + newton.sweeps).all()
    assert 0 < newton.newton_steps.mean() < 4
    assert not descent.newton_steps.any()
    assert (descent.sweeps == descent.iter).all()


@pytest.mark.parametrize("family", ["gaussian", "binomial", "cox"])
def test_max_iter_is_respected(family):
    with pytest.warns(ncv.ConvergenceWarning, match="max_iter=12"):
        path = fit(*problem(family), family, "ssn", max_iter=12)
    assert (path.stop_reason, path.iter.sum()) == ("max_iter", 12)


def test_separable_classes_saturate():
    X, _ = problem()
    with pytest.warns(ncv.SaturationWarning):
        path = fit(X, X[:, 0] > X[:, 0].mean(), "binomial", "ssn", penalty="lasso", lambda_min=1e-5)
    assert path.kkt().max() < 1e-9


@pytest.mark.parametrize("penalty", PENALTIES)
def test_the_printed_algorithm_converges_on_easy_data(penalty):
    X, y = problem(n=300, p=8, correlation=0.05)
    printed = fit(X, y, solver="ssn", ssn_steps=10, penalty=penalty)
    assert_same_path(printed, fit(X, y, solver="ssn", penalty=penalty), 1e-8)
    assert not printed.sweeps.any()


def test_the_printed_algorithm_takes_no_more_steps_than_asked():
    path = fit(*problem(n=100, p=40, correlation=0.7), solver="ssn", ssn_steps=1, warn=False)
    assert path.newton_steps.max() == 1
    assert not path.converged.all()


def test_kkt_is_the_largest_coordinate_move():
    X, y = problem(correlation=0.8)
    path, Z = fit(X, y, eps=0.05, alpha=0.7, penalty="SCAD", nlambda=8), standardized(X)
    moves = []
    for lambda_, beta, eta in zip(path.lambda_, path.beta.T, path.linear_predictors.T, strict=True):
        b = beta[1:] * X.std(axis=0)
        updated = [threshold("SCAD", u, 0.7 * lambda_, 0.3 * lambda_, 3.7) for u in b + Z.T @ (y - eta) / len(y)]
        moves.append(np.abs(updated - b).max())
    assert max(moves) > 1e-3
    assert_close(path.kkt(), moves)


@pytest.mark.parametrize(
    ("family", "solver"),
    [("binomial", "pmm"), ("cox", "pmm"), ("poisson", "pmm"), ("gaussian", "ppdna"), ("sqrt", "ssn")],
)
def test_an_unsupported_pair_is_refused_with_those_that_work(family, solver):
    with pytest.raises(ValueError, match=f"'{solver}' does not support family='{family}'.*'ssn' with gaussian, bin"):
        fit(*problem("cox" if family == "cox" else "binomial"), family, solver)
