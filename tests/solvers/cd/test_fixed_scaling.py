"""rescale="fixed" minimizes the textbook objective."""

import re

import numpy as np
import pytest
import scipy.optimize

import pyncvreg as ncv
from tests.simulated import TIGHT, assert_close, assert_same_path, fit, penalty_value, problem, standardized


@pytest.mark.parametrize("solver", ["cd", "ssn"])
@pytest.mark.parametrize(("penalty", "gamma", "alpha"), [("MCP", 20, 1), ("SCAD", 20, 0.6), ("lasso", 3, 0.5)])
@pytest.mark.parametrize("family", ["binomial", "poisson"])
def test_against_direct_minimization(family, penalty, gamma, alpha, solver):
    X, y = problem(family, 200, 4)
    Z, lambda_ = standardized(X), 0.06

    def objective(parts):
        # With the positive and negative parts apart, the objective is smooth within the bounds.
        slopes = parts[1:5] - parts[5:]
        eta = parts[0] + Z @ slopes
        loss = np.mean((np.logaddexp(0, eta) if family == "binomial" else np.exp(eta)) - y * eta)
        sparsity = penalty_value(penalty, parts[1:5] + parts[5:], alpha * lambda_, gamma).sum()
        return loss + sparsity + (1 - alpha) * lambda_ * slopes @ slopes / 2

    bounds, limits = [(None, None)] + [(0, None)] * 8, {"ftol": 1e-15, "gtol": 1e-10}
    best = scipy.optimize.minimize(objective, np.zeros(9), jac="3-point", bounds=bounds, options=limits).x
    options = {"penalty": penalty, "gamma": gamma, "alpha": alpha, "lambda_": [0.1, lambda_], **TIGHT}
    path = fit(Z, y, family, solver, rescale="fixed", **options)
    assert_close(path.beta[:, 1], np.append(best[0], best[1:5] - best[5:]), 1e-5)
    assert path.kkt().max() < 1e-9
    assert np.abs(path.beta - fit(Z, y, family, solver, **options).beta).max() > 1e-3


@pytest.mark.parametrize("solver", ["cd", "ssn"])
@pytest.mark.parametrize("penalty", ["MCP", "SCAD"])
def test_a_gamma_too_small_for_a_continuous_update_warns_of_one_that_is_not(penalty, solver):
    X, y = problem("binomial", 200)
    with pytest.warns(ncv.NcvregWarning, match="too small for the coordinate update to be continuous") as caught:
        path = fit(X, y, "binomial", solver, rescale="fixed", penalty=penalty, **TIGHT)
    assert path.kkt().max() < 1e-9
    needed = float(re.search(r"gamma above ([\d.]+)", str(caught[0].message))[1])
    assert fit(X, y, "binomial", solver, rescale="fixed", penalty=penalty, gamma=1.05 * needed).converged.all()
    with pytest.warns(ncv.NcvregWarning, match="too small"):
        fit(X, y, "binomial", solver, rescale="fixed", penalty=penalty, gamma=0.9 * needed)


def test_a_linear_model_is_the_same_either_way():
    X, y = problem()
    assert_same_path(fit(X, y, rescale="fixed"), fit(X, y), 1e-13)
