import numpy as np
import pytest

import pyncvreg as ncv
from benchmarks import workloads
from tests.simulated import TIGHT, assert_close, assert_same_path, fit, penalty_value, problem


def objective(path, X, y, penalty, gamma):
    slopes = path.beta[1:] * X.std(axis=0)[:, None]
    loss = ((y[:, None] - path.predict(X).reshape(len(y), -1)) ** 2).mean(axis=0) / 2
    return loss + penalty_value(penalty, slopes, path.lambda_, gamma).sum(axis=0)


@pytest.mark.parametrize("penalty", ["MCP", "SCAD", "lasso"])
@pytest.mark.parametrize(("n", "p", "correlation"), [(200, 60, 0.95), (50, 300, 0.7)])
def test_every_lambda_ends_stationary(n, p, correlation, penalty):
    X, y = problem(n=n, p=p, correlation=correlation)
    path = fit(np.column_stack([X, X[:, 0]]), y, solver="pmm", penalty=penalty)
    assert path.converged.tolist() == [True] * 100
    assert path.kkt().max() < 1e-6 * y.std()


def test_the_paper_workload():
    X, y, _ = workloads.simulated("paper")
    path = fit(X, y, solver="pmm", convex=False)
    assert path.converged.tolist() == [True] * 100
    assert path.kkt().max() < 1e-6 * y.std()


@pytest.mark.parametrize(("penalty", "gamma"), [("MCP", 3), ("SCAD", 3.7)])
@pytest.mark.parametrize(("n", "p"), [(100, 30), (50, 300)])
def test_the_objective_never_rises_in_stage_two(n, p, penalty, gamma):
    X, y = problem(n=n, p=p, correlation=0.7)
    options = {"solver": "pmm", "lambda_": 0.06, "warn": False}
    lasso, whole = fit(X, y, penalty="lasso", **options), fit(X, y, penalty=penalty, **options)
    # A smaller budget returns an earlier iterate. Those of stage one do not depend on the penalty's shape.
    iterates = [fit(X, y, penalty=penalty, max_iter=budget, **options) for budget in range(1, whole.iter[0] + 1)]
    distances = [np.abs(each.beta - lasso.beta).max() for each in iterates]
    values = [objective(each, X, y, penalty, gamma)[0] for each in iterates[int(np.argmin(distances)) :]]
    assert len(values) > 4
    assert np.diff(values).max() < 1e-13
    assert values[-1] < objective(lasso, X, y, penalty, gamma)[0] - 1e-3


def test_each_solution_improves_on_the_lasso_that_it_started_from():
    X, y = problem(n=50, p=300, correlation=0.7)
    path, lasso = fit(X, y, solver="pmm"), fit(X, y, solver="ssn", penalty="lasso")
    assert (objective(path, X, y, "MCP", 3) <= objective(lasso, X, y, "MCP", 3) + 1e-10).all()


@pytest.mark.parametrize("options", [{}, {"alpha": 0.5, "penalty": "SCAD", "penalty_factor": [0, 1, 2, 1, np.inf, 1]}])
def test_it_agrees_with_tight_coordinate_descent_where_convex(options):
    X, y = problem(n=300, correlation=0.2)
    descent = fit(X, y, **options, **TIGHT)
    assert descent.convex_min is None
    assert_same_path(fit(X, y, solver="pmm", **options), descent, 1e-5)


def test_a_single_lambda_needs_no_path_and_no_warning():
    X, y = problem(n=50, p=300, correlation=0.7)
    path = fit(X, y, solver="pmm", nlambda=10)
    assert_close(fit(X, y, solver="pmm", lambda_=path.lambda_[5]).beta[:, 0], path.beta[:, 5], 1e-5)


def test_max_iter_is_respected():
    with pytest.warns(ncv.ConvergenceWarning, match="max_iter=20"):
        path = fit(*problem(), solver="pmm", max_iter=20)
    assert (path.stop_reason, path.iter.sum()) == ("max_iter", 20)
