"""The convexity diagnostic, against the eigenvalues that define it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyncvreg._path import convexity
from pyncvreg._running import lapack
from tests.simulated import FAMILIES, fit, problem, standardized


def working_weights(family, eta, y):
    if family == "cox":
        order, weights = np.argsort(y[:, 0]), np.empty(len(y))
        hazard = np.exp(eta[order])
        weights[order] = hazard * np.cumsum(y[order, 1] / np.cumsum(hazard[::-1])[::-1])
        return weights
    if family == "binomial":
        return np.maximum(0.25 / np.cosh(np.minimum(np.abs(eta), 50) / 2) ** 2, 1e-4)
    return np.exp(eta) if family == "poisson" else np.ones(len(eta))


def first_nonconvex(path, X, y, rescale):
    """The first position whose step to the next has a negative eigenvalue; -1 stands for the start."""
    family, Z, factors = path.family, standardized(X), path.penalty_factor
    nonzero, last = path.beta[family != "cox" :] != 0, len(path.lambda_) - 1
    concavity = 1 / (path.gamma - (path.penalty == "SCAD"))
    for i in range(-1, last + 1):
        following = min(i + 1, last)
        if family == "gaussian" and i > 0 and (nonzero[:, i] == nonzero[:, following]).all():
            continue
        used = nonzero[:, max(i, 0)] | nonzero[:, following]
        columns, less = (
            Z[:, used],
            (concavity * (factors > 0) - path.lambda_[following] * (1 - path.alpha) * factors)[used],
        )
        if family in ("binomial", "poisson"):
            columns, less = np.column_stack([np.ones(len(Z)), columns]), np.append(0, less)
        hessian = columns.T * working_weights(family, path.linear_predictors[:, following], y) @ columns / len(Z)
        less = less * hessian.diagonal() if rescale == "adaptive" else less
        if np.linalg.eigvalsh(hessian - np.diag(less)).min(initial=0) < 0:
            return i
    return None


@pytest.mark.parametrize(
    ("family", "rescale"), [*((family, "adaptive") for family in FAMILIES), ("binomial", "fixed"), ("poisson", "fixed")]
)
@given(
    seed=st.integers(0, 10**6),
    p=st.sampled_from([5, 25, 120]),
    correlation=st.sampled_from([0.0, 0.5, 0.8]),
    penalty=st.sampled_from(["MCP", "SCAD"]),
    gamma=st.sampled_from([2.5, 4, 12]),
    alpha=st.sampled_from([1, 0.9, 0.3]),
    first_factor=st.sampled_from([1, 0, 2]),
)
def test_convex_min_is_the_first_negative_eigenvalue(family, rescale, seed, p, correlation, first_factor, **options):
    X, y = problem(family, 70, p, correlation=correlation, seed=seed)
    options |= {"rescale": rescale} if rescale == "fixed" else {}
    path = fit(X, y, family, nlambda=20, penalty_factor=[first_factor] + [1] * (p - 1), warn=False, **options)
    expected = first_nonconvex(path, X, y, rescale)
    assert path.convex_min == (None if expected is None else max(expected, 0))
    assert path.lambda_star == (None if expected is None else [*path.lambda_, np.inf][expected])


@pytest.mark.parametrize("family", ["binomial", "poisson", "cox"])
@pytest.mark.parametrize("alpha", [1, 0.8])
def test_a_fine_grid_on_tall_data_where_whole_runs_of_steps_are_cleared(family, alpha):
    for seed in range(4):
        X, y = problem(family, 600, 30, correlation=0.55, seed=seed)
        path = fit(X, y, family, alpha=alpha, warn=False)
        assert path.convex_min == first_nonconvex(path, X, y, "adaptive")


def test_a_first_lambda_that_is_already_nonconvex():
    X, y = problem(p=20, correlation=0.9)
    for lambdas in ([0.01], [0.01, 0.005]):
        path = fit(X, y, lambda_=lambdas, warn=False)
        assert (path.convex_min, path.lambda_star) == (0, np.inf)
        assert "not locally convex" in repr(path)


@pytest.mark.parametrize("options", [{"penalty": "lasso"}, {"convex": False}])
def test_there_is_no_diagnosis_for_the_lasso_or_if_it_is_not_wanted(options):
    X, y = problem(p=20, correlation=0.7)
    assert fit(X, y).convex_min is not None
    path = fit(X, y, **options)
    assert (path.convex_min, path.lambda_star) == (None, None)


@pytest.mark.parametrize("large", [True, False])
@pytest.mark.parametrize("order", [0, 3, 4, 9, 10])
def test_a_small_matrix_is_factored_whole_and_a_large_one_in_squares_with_checkpoints(monkeypatch, order, large):
    checkpoints = []
    monkeypatch.setattr(convexity, "_SMALL", 0 if large else 10)
    monkeypatch.setattr(convexity, "_SQUARE", 4)
    monkeypatch.setattr(convexity, "checkpoint", lambda: checkpoints.append(None))
    lower = np.tril(np.random.default_rng(0).uniform(-1, 1, (10, 10))) + 2 * np.eye(10)
    # Each pivot can lose its own square, and no more.
    for share, expected in ((0.999, order + 1), (1.001, order)):
        size, less = min(order + 1, 10), share * lower.diagonal() ** 2 * (np.arange(10) == order)
        assert convexity.definite_order((lower @ lower.T)[:size, :size].copy(), less[:size]) == min(expected, 10)
    assert len(checkpoints) == 2 * [1, 3, 6][order // 4] * large


@pytest.mark.parametrize("options", [{}, {"column_groups": np.arange(600) // 2}], ids=["columns", "groups"])
def test_nothing_large_is_factored_where_the_ridge_term_outweighs_the_concavity(monkeypatch, options):
    sizes, factor = [0], lapack.dpotrf
    monkeypatch.setattr(convexity, "_SMALL", 0)
    monkeypatch.setattr(lapack, "dpotrf", lambda matrix, **how: sizes.append(len(matrix)) or factor(matrix, **how))
    path = fit(*problem(n=40, p=600), alpha=0.01, **options)
    assert path.convex_min is None
    assert max(sizes) <= 64 < np.count_nonzero(path.beta[:, -1])
