"""The solutions are those of the stated problem."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from sklearn.linear_model import Lasso

from pyncvreg._arguments.warnings import ConvergenceWarning, SaturationWarning
from tests.solvers.ppdna.reference import (
    conic_solution,
    fit,
    objective,
    simulate,
    slopes,
    standardized,
    worst_violation,
)

PENALTIES = ("lasso", "MCP", "SCAD")
DESIGNS = {"tall": (80, 10, 0.3), "wide": (40, 120, 0.3), "collinear": (60, 30, 0.98)}


def design(name):
    n, p, correlation = DESIGNS[name]
    return simulate(n, p, correlation=correlation)


@pytest.mark.parametrize("name", DESIGNS)
@pytest.mark.parametrize("alpha", [1.0, 0.6])
def test_lasso_matches_a_conic_solver(name, alpha):
    X, y = design(name)
    factor = np.random.default_rng(1).uniform(0.5, 1.5, X.shape[1])
    factor[1] = 0
    options = {"penalty": "lasso", "alpha": alpha, "penalty_factor": factor}
    path = fit(X, y, lambda_=np.array([0.4, 0.25, 0.18]) / alpha, **options)
    A, target = standardized(X, y)
    for lambda_, warm in zip(path.lambda_, slopes(path, X, y), strict=True):
        l1, l2 = alpha * lambda_ * factor, (1 - alpha) * lambda_ * factor
        expected = conic_solution(A, target, l1, l2)
        for b in (warm, slopes(fit(X, y, lambda_=lambda_, **options), X, y)[0]):
            assert objective(A, target, b, l1, l2=l2) <= objective(A, target, expected, l1, l2=l2) + 1e-9
            np.testing.assert_allclose(b, expected, atol=1e-4)


@pytest.mark.parametrize("name", DESIGNS)
def test_lasso_is_the_ordinary_lasso_at_lambda_times_sigma(name):
    X, y = design(name)
    model = fit(X, y, penalty="lasso", nlambda=5, lambda_min=0.25, eps=1e-9)
    Z = (X - X.mean(axis=0)) / X.std(axis=0)
    for k, level in enumerate(model.lambda_ * model.sigma):
        ordinary = Lasso(alpha=level, tol=1e-13, max_iter=10**6).fit(Z, y)
        np.testing.assert_allclose(model.beta[1:, k] * X.std(axis=0), ordinary.coef_, atol=1e-6)


@pytest.mark.parametrize("name", DESIGNS)
@pytest.mark.parametrize("penalty", PENALTIES)
def test_default_paths_are_stationary(name, penalty):
    X, y = design(name)
    model = fit(X, y, penalty=penalty, warn=False)
    assert model.stop_reason == ("saturated" if name == "wide" else "completed")
    assert model.converged.all()
    assert model.kkt().max() < 1e-6
    assert worst_violation(model, X, y) < 2e-5
    np.testing.assert_allclose(model.loss, ((y[:, None] - model.predict(X)) ** 2).sum(axis=0), rtol=1e-7)


@given(
    n=st.integers(5, 40),
    p=st.integers(1, 60),
    correlation=st.sampled_from([0, 0.5, 0.99]),
    noise=st.sampled_from([0.01, 1, 30]),
    penalty=st.sampled_from(PENALTIES),
    alpha=st.sampled_from([1, 0.5]),
    seed=st.integers(0, 1000),
)
def test_any_path_is_stationary(n, p, correlation, noise, penalty, alpha, seed):
    X, y = simulate(n, p, correlation=correlation, noise=noise, seed=seed)
    model = fit(X, y, penalty=penalty, alpha=alpha, nlambda=12, warn=False)
    assert model.stop_reason in ("completed", "saturated")
    assert model.converged.all()
    assert worst_violation(model, X, y) < 1e-4


@pytest.mark.parametrize("penalty", ["MCP", "SCAD"])
def test_stage_two_starts_at_the_lasso_and_every_step_lowers_the_objective(penalty):
    X, y = simulate(60, 150, correlation=0.7, seed=2)
    A, target = standardized(X, y)
    lasso = fit(X, y, penalty="lasso", lambda_=0.12)
    model = fit(X, y, penalty=penalty, lambda_=0.12)
    cut_short = [fit(X, y, penalty=penalty, lambda_=0.12, max_iter=k, warn=False) for k in range(1, model.iter[0] + 1)]
    iterates = [slopes(each, X, y)[0] for each in cut_short]
    distances = [np.abs(b - slopes(lasso, X, y)[0]).max() for b in iterates]
    assert min(distances) < 1e-3
    values = [objective(A, target, b, 0.12, penalty, model.gamma) for b in iterates[np.argmin(distances) :]]
    assert len(values) > 3
    assert (np.diff(values) <= 1e-14).all()
    assert values[-1] < values[0] - 1e-3


def test_kkt_is_the_relative_residual():
    X, y = design("wide")
    with pytest.warns(ConvergenceWarning, match="max_iter=1 "):
        model = fit(X, y, penalty="lasso", lambda_=0.15, max_iter=1)
    assert (model.stop_reason, model.converged[0]) == ("max_iter", False)
    (A, target), b = standardized(X, y), slopes(model, X, y)[0]
    scores = A.T @ (target - A @ b) / np.linalg.norm(target - A @ b)
    moved = np.sign(b + scores) * np.maximum(np.abs(b + scores) - 0.15, 0)
    expected = np.linalg.norm(b - moved) / (1 + np.linalg.norm(b) + np.linalg.norm(scores))
    assert expected > 1e-4
    assert model.kkt()[0] == pytest.approx(expected)


def test_a_smaller_eps_tightens_the_tolerance():
    X, y = design("collinear")
    assert fit(X, y, eps=1e-11, nlambda=20).kkt().max() < 1e-11


def test_lasso_saturates_where_the_conic_solution_reaches_zero_residual():
    X, y = design("wide")
    with pytest.warns(SaturationWarning, match="saturated at lambda"):
        model = fit(X, y, penalty="lasso")
    A, target = standardized(X, y)
    last, following = model.lambda_[-1], model.lambda_[-1] * model.lambda_[1] / model.lambda_[0]
    noise = np.linalg.norm(target - A @ conic_solution(A, target, last))
    assert model.sigma[-1] / y.std() == pytest.approx(noise, rel=1e-2)
    assert np.linalg.norm(target - A @ conic_solution(A, target, following)) < 1e-7


@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("p", [10, 200])
def test_a_response_without_noise_saturates(penalty, p):
    X, y = simulate(100, p, noise=0)
    with pytest.warns(SaturationWarning):
        assert fit(X, y, penalty=penalty).sigma.min() > 1e-7
    with pytest.raises(ValueError, match="saturated"):
        fit(X, y, penalty=penalty, lambda_=0.05)


@pytest.mark.parametrize("p", [10, 200])
def test_very_small_noise_is_still_estimated(p):
    X, y = simulate(100, p, noise=1e-5)
    model = fit(X, y, lambda_=[0.3, 0.25])
    assert model.converged.all()
    assert model.sigma == pytest.approx(1e-5, rel=0.2)


@pytest.mark.parametrize("n", [12, 80])
@pytest.mark.parametrize("penalty", PENALTIES)
def test_duplicate_columns(n, penalty):
    X, y = simulate(n, 6)
    X = np.column_stack([X, -2 * X, X[:, 0] + X[:, 1]])
    model = fit(X, y, penalty=penalty, nlambda=20)
    assert worst_violation(model, X, y) < 1e-5


def test_nearly_dependent_columns():
    X = np.linspace(0.1, 1, 40)[:, None] ** np.arange(1, 13)
    y = X[:, 2] + np.random.default_rng(0).standard_normal(40)
    assert worst_violation(fit(X, y, penalty="lasso", nlambda=20), X, y) < 1e-5


def test_zero_lambda_is_least_squares():
    X, y = design("tall")
    expected = np.linalg.lstsq(np.column_stack([np.ones(len(y)), X]), y, rcond=None)[0]
    np.testing.assert_allclose(fit(X, y, lambda_=0).beta[:, 0], expected, atol=1e-5)


def test_a_large_sparse_model_equals_the_dense_one():
    """The working set is too large to copy, and the active set too large to factorize."""
    rng = np.random.default_rng(0)
    X = sparse.random(900, 1000, density=0.02, format="csc", random_state=rng)
    y = X[:, :10] @ np.full(10, 3.0) + rng.standard_normal(900)
    options = {"penalty": "lasso", "lambda_": [0.05, 0.02], "weights": rng.integers(1, 4, 900), "eps": 1e-8}
    model = fit(X, y, **options)
    assert model.predict(type="nvars")[-1] > 450
    np.testing.assert_allclose(model.beta, fit(X.toarray(), y, **options).beta, atol=1e-5)
