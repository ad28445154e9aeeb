"""Small seeded problems, and one way to fit and compare every family."""

import numpy as np

import pyncvreg as ncv

FAMILIES = ("gaussian", "binomial", "poisson", "cox")
FAMILY_SOLVER_PAIRS = [
    *((family, solver) for solver in ("cd", "ssn") for family in FAMILIES),
    ("gaussian", "pmm"),
]
TIGHT = {"eps": 1e-11, "max_iter": 10**6}


def response(rng, family, eta):
    if family == "gaussian":
        return 2 + eta + rng.standard_normal(len(eta))
    if family == "binomial":
        return (eta > rng.logistic(size=len(eta))).astype(float)
    if family == "poisson":
        return rng.poisson(np.exp(0.5 + np.clip(eta, -4, 4) / 2)).astype(float)
    return np.column_stack([rng.exponential(np.exp(-eta)), rng.random(len(eta)) < 0.75])


def problem(family="gaussian", n=80, p=6, *, correlation=0.3, seed=0):
    """Columns with their own levels and scales, of which the first three matter."""
    rng = np.random.default_rng(seed)
    Z = np.sqrt(correlation) * rng.standard_normal((n, 1)) + np.sqrt(1 - correlation) * rng.standard_normal((n, p))
    y = response(rng, family, Z[:, :3] @ [1.0, -0.8, 0.5][:p])
    return Z * rng.uniform(0.5, 3, p) + rng.normal(0, 2, p), y


def fit(X, y, family="gaussian", solver="cd", **options):
    if family == "cox":
        return ncv.ncvsurv(X, y, solver=solver, **options)
    return ncv.ncvreg(X, y, family=family, solver=solver, **options)


def cross_validate(X, y, family="gaussian", solver="cd", **options):
    if family == "cox":
        return ncv.cv_ncvsurv(X, y, solver=solver, **options)
    return ncv.cv_ncvreg(X, y, family=family, solver=solver, **options)


def assert_close(actual, expected, tolerance=1e-9):
    assert np.shape(actual) == np.shape(expected)
    np.testing.assert_allclose(actual, expected, rtol=tolerance, atol=tolerance, equal_nan=False)


def assert_same_path(actual, expected, tolerance=1e-9):
    assert_close(actual.lambda_, expected.lambda_, tolerance)
    assert_close(actual.beta, expected.beta, tolerance)


def standardized(X):
    return (X - X.mean(axis=0)) / X.std(axis=0)


def penalty_value(penalty, coefficients, l1, gamma):
    """As Breheny and Huang (2011) define them."""
    size = np.abs(coefficients)
    if penalty == "lasso":
        return l1 * size
    if penalty == "MCP":
        return np.where(size <= gamma * l1, l1 * size - size**2 / (2 * gamma), gamma * l1**2 / 2)
    middle = (gamma * l1 * size - (size**2 + l1**2) / 2) / (gamma - 1)
    return np.where(size <= l1, l1 * size, np.where(size <= gamma * l1, middle, l1**2 * (gamma + 1) / 2))
