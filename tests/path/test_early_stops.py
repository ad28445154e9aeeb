import numpy as np
import pytest

import pyncvreg as ncv
from tests.simulated import FAMILIES, TIGHT, assert_close, fit, problem


def separable():
    X, _ = problem()
    return X, X[:, 0] > X[:, 0].mean()


def test_one_filter_catches_every_early_stop():
    assert issubclass(ncv.ConvergenceWarning, ncv.EarlyStopWarning)
    assert issubclass(ncv.SaturationWarning, ncv.EarlyStopWarning)
    assert ncv.EarlyStopWarning.__mro__[1:3] == (ncv.NcvregWarning, UserWarning)


@pytest.mark.parametrize("family", FAMILIES)
def test_running_out_of_iterations(family):
    X, y = problem(family, 60, 100)
    with pytest.warns(ncv.ConvergenceWarning, match="max_iter=40 .* Raise max_iter") as caught:
        path = fit(X, y, family, max_iter=40)
    assert len(caught) == 1
    assert f"lambda={path.lambda_[-1]:.4g}. The path has {len(path.lambda_)} of its 100" in str(caught[0].message)
    assert (path.stop_reason, path.iter.sum()) == ("max_iter", 40)
    assert path.converged[:-1].all()
    assert_close(path.linear_predictors, path.predict(X - X.mean(axis=0) if family == "cox" else X))
    with pytest.raises(ValueError, match="it stopped early: max_iter"):
        path.coef(1e-6)


def test_a_budget_that_is_just_enough_is_no_early_stop():
    X, y = problem()
    path = fit(X, y, max_iter=int(fit(X, y).iter.sum()))
    assert (path.stop_reason, len(path.lambda_), path.converged.all()) == ("completed", 100, True)


def test_saturation_warns_at_the_users_line():
    with pytest.warns(ncv.SaturationWarning, match="saturated at lambda=.*Raise lambda_min") as caught:
        path = ncv.ncvreg(*separable(), family="binomial", penalty="lasso", lambda_min=1e-5, max_iter=10**6)
    assert caught[0].filename == __file__
    assert path.stop_reason == "saturated"
    assert path.loss[-1] >= 0.02 * path.loss[0]


def test_warn_false_is_silent_but_the_fit_still_tells():
    path = fit(*separable(), "binomial", penalty="lasso", lambda_min=1e-5, max_iter=10**6, warn=False)
    assert path.stop_reason == "saturated"


def test_a_first_lambda_that_saturates_is_an_error():
    with pytest.raises(ValueError, match=r"saturated at lambda=1e-05.*Use a larger lambda_"):
        fit(*separable(), "binomial", lambda_=[1e-5, 1e-6])


@pytest.mark.parametrize("solver", ["cd", "ssn"])
def test_a_good_poisson_fit_is_not_saturated(solver):
    rng = np.random.default_rng(1)
    x = rng.standard_normal(60)
    y = rng.poisson(np.exp(4 + x))
    path = fit(x, y, "poisson", solver, **TIGHT)
    assert path.loss[-1] < 0.02 * path.loss[0]
    assert (path.stop_reason, len(path.lambda_)) == ("completed", 100)
    assert abs(x @ (y - path.predict(x, type="response", which=-1))) < 1e-6


@pytest.mark.parametrize("solver", ["cd", "ssn", "pmm"])
def test_dfmax_ends_the_path_at_the_first_larger_model(solver):
    X, y = problem(p=30)
    path, whole = fit(X, y, solver=solver, dfmax=4), fit(X, y, solver=solver)
    kept = np.argmax(whole.predict(type="nvars") > 4) + 1
    assert path.stop_reason == "dfmax"
    assert_close(path.beta, whole.beta[:, :kept])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"penalty": "lasso", "gamma": 5}, "gamma has no effect"),
        ({"lambda_": [0.2, 0.1], "nlambda": 5}, "nlambda have no effect"),
    ],
)
def test_an_argument_with_no_effect_warns(options, words):
    with pytest.warns(ncv.NcvregWarning, match=words):
        fit(*problem(), **options)
    assert fit(*problem(), warn=False, **options).stop_reason == "completed"
