"""The square-root problem written out from its definition, with none of the package's code."""

import clarabel
import numpy as np
from scipy import sparse

import pyncvreg as ncv


def simulate(n, p, *, correlation=0.3, noise=1.0, seed=0):
    rng = np.random.default_rng(seed)
    X = np.sqrt(correlation) * rng.standard_normal((n, 1)) + np.sqrt(1 - correlation) * rng.standard_normal((n, p))
    y = 4 + X[:, :3] @ np.array([2.0, -1.5, 1.0])[:p] + noise * rng.standard_normal(n)
    return X * rng.uniform(0.5, 3, p) + rng.normal(size=p), y


def fit(X, y, **options):
    return ncv.ncvreg(X, y, family="sqrt", **options)


def standardized(X, y):
    """Columns and a target of norm 1, so that the loss is ||target - A b||."""
    root = np.sqrt(len(y))
    return (X - X.mean(axis=0)) / (X.std(axis=0) * root), (y - y.mean()) / (y.std() * root)


def slopes(model, X, y):
    """On the scale of `standardized`, a row for each lambda."""
    return model.beta[1:].T * X.std(axis=0) / y.std()


def penalty_value(b, l1, penalty, gamma):
    size = np.abs(b)
    if penalty == "MCP":
        return np.where(size <= gamma * l1, l1 * size - size**2 / (2 * gamma), gamma * l1**2 / 2).sum()
    if penalty == "SCAD":
        middle = (2 * gamma * l1 * size - size**2 - l1**2) / (2 * (gamma - 1))
        return np.select([size <= l1, size <= gamma * l1], [l1 * size, middle], (gamma + 1) * l1**2 / 2).sum()
    return (l1 * size).sum()


def penalty_slope(b, l1, penalty, gamma):
    if penalty == "MCP":
        return np.maximum(l1 - np.abs(b) / gamma, 0)
    if penalty == "SCAD":
        return np.clip((gamma * l1 - np.abs(b)) / (gamma - 1), 0, l1)
    return l1 + 0 * b


def objective(A, target, b, l1, penalty="lasso", gamma=None, l2=0.0):
    return np.linalg.norm(target - A @ b) + penalty_value(b, l1, penalty, gamma) + (l2 * b**2).sum() / 2


def worst_violation(model, X, y):
    """The greatest distance from zero to the subdifferential, over the columns and the lambdas."""
    A, target = standardized(X, y)
    worst = 0.0
    for b, lambda_ in zip(slopes(model, X, y), model.lambda_, strict=True):
        level, residual = lambda_ * model.penalty_factor, target - A @ b
        scores = A.T @ residual / np.linalg.norm(residual) - (1 - model.alpha) * level * b
        slope = penalty_slope(b, model.alpha * level, model.penalty, model.gamma)
        worst = max(worst, np.where(b == 0, np.abs(scores) - slope, np.abs(scores - np.sign(b) * slope)).max())
    return worst


def conic_solution(A, target, l1, l2=0.0):
    """Minimize s + l1'a + b'diag(l2)b / 2 over (b, a, s), with |b| <= a and ||target - A b|| <= s."""
    (n, p), identity = A.shape, sparse.identity(A.shape[1])
    constraints = sparse.bmat(
        [[identity, -identity, None], [-identity, -identity, None], [None, None, -np.ones((1, 1))], [A, None, None]],
        format="csc",
    )
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-10
    solution = clarabel.DefaultSolver(
        sparse.diags(np.r_[l2 * np.ones(p), np.zeros(p + 1)], format="csc"),
        np.r_[np.zeros(p), l1 * np.ones(p), 1.0],
        constraints,
        np.r_[np.zeros(2 * p + 1), target],
        [clarabel.NonnegativeConeT(2 * p), clarabel.SecondOrderConeT(n + 1)],
        settings,
    ).solve()
    assert str(solution.status) in ("Solved", "AlmostSolved")
    return np.array(solution.x[:p])
