import copy
import pickle
from typing import get_type_hints

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import scipy.stats

import pyncvreg as ncv
from pyncvreg._fit import fitted
from pyncvreg._fit.api import NcvregOptions, NcvsurvOptions
from tests.simulated import FAMILIES, TIGHT, assert_close, cross_validate, fit, problem

each_family = pytest.mark.parametrize("family", FAMILIES)


def test_one_lambda_has_no_axis_and_several_do():
    X, y = problem()
    path = fit(X, y, nlambda=10)
    assert isinstance(path.coef(which=3), pd.Series)
    assert path.coef(which=3).name == path.lambda_[3]
    assert path.coef(which=3, drop=False).shape == (7, 1)
    assert path.coef().columns.tolist() == path.lambda_.tolist()
    assert path.predict(type="coefficients", which=[1, 2]).equals(path.coef(which=[1, 2]))
    assert path.predict(X, which=3).shape == path.residuals(which=3).shape == (80,)
    assert path.predict(X).shape == path.residuals().shape == (80, 10)
    assert path.predict(X[0]).shape == (1, 10)
    assert path.predict(X[:0]).shape == (0, 10)
    assert path.predict(type="nvars").tolist() == list(map(len, path.predict(type="vars")))
    assert path.predict(type="vars", which=2) == [f"V{j}" for j in np.flatnonzero(path.beta[:, 2])[1:]]


@pytest.mark.parametrize("which", [[-1, 0], slice(2, None, 3), range(3), np.arange(10) > 6, []], ids=str)
def test_positions_index_as_in_numpy(which):
    path = fit(*problem(), nlambda=10)
    assert_close(path.coef(which=which).to_numpy(), path.beta[:, which], 0)


@each_family
def test_each_lambda_between_those_fitted_is_interpolated_on_its_own(family):
    X, y = problem(family)
    path, asked = fit(X, y, family, lambda_=[1, 0.5, 0.1, 0.01]), [0.15, 0.9, 0.01, 0.3, 0.15]
    expected = np.array([np.interp(asked, path.lambda_[::-1], row[::-1]) for row in path.beta])
    assert_close(path.coef(asked).to_numpy(), expected)
    assert_close(path.predict(X, lambda_=asked), np.column_stack([path.predict(X, lambda_=each) for each in asked]))


@each_family
@pytest.mark.parametrize("grid", [None, [0.05, 0.01]])
def test_above_lambda_max_is_the_null_model(family, grid):
    X, y = problem(family)
    path, whole = fit(X, y, family, lambda_=grid), fit(X, y, family)
    assert_close(path.coef([50, 0.03]).to_numpy()[:, 0], whole.beta[:, 0])
    assert_close(path.residuals(50.0), whole.residuals(which=0))


def test_between_a_given_grid_and_lambda_max_nothing_is_made_up():
    with pytest.raises(ValueError, match=r"outside the fitted path, which runs from 0\.05 down to 0\.01"):
        fit(*problem(), lambda_=[0.05, 0.01]).coef(0.1)


@each_family
def test_a_fit_at_one_lambda_works_like_any_other(family):
    X, y = problem(family)
    cv = cross_validate(X, y, family, lambda_=0.1, via_path=True, seed=1, nfolds=3)
    assert cv.lambda_min == cv.lambda_1se == 0.1
    assert_close(cv.fit.coef(0.1).to_numpy(), cv.fit.beta[:, 0])
    assert "lambda=0.1000" in repr(cv.summary())
    assert "lambda=0.1000" in repr(cv.fit.summary(0.1))


@pytest.mark.parametrize("family", FAMILIES[:3])
def test_the_log_likelihood_has_one_definition_along_the_path(family):
    X, y = problem(family)
    path = fit(X, y, family, nlambda=8, **TIGHT)
    mean, y = path.predict(X, type="response"), y[:, None]
    densities = {
        "gaussian": lambda: scipy.stats.norm.logpdf(y, mean, np.sqrt(((y - mean) ** 2).mean(axis=0))),
        "binomial": lambda: scipy.stats.bernoulli.logpmf(y, mean),
        "poisson": lambda: scipy.stats.poisson.logpmf(y, mean),
    }
    assert_close(path.loglik(), densities[family]().sum(axis=0))


@pytest.mark.parametrize("solver", ["cd", "ssn"])
def test_the_loss_of_a_nearly_exact_fit_is_not_lost_to_cancellation(solver):
    X, _ = problem()
    y = X @ np.arange(6) + 1e-7 * np.sin(np.arange(80))
    path = fit(X, y, solver=solver, lambda_min=0, nlambda=10, eps=1e-13)
    assert path.loss == pytest.approx(((y[:, None] - path.predict(X)) ** 2).sum(axis=0), rel=1e-5, abs=0)


def test_a_huge_predictor_gives_a_probability_of_zero_or_one():
    X, y = problem("binomial")
    huge = np.outer([-1e6, 1e6], np.arange(6) == 0)
    assert fit(X, y, "binomial").predict(huge, type="response", which=-1).tolist() == [0, 1]


def test_repr():
    path = ncv.ncvreg(*problem(p=20, correlation=0.7))
    assert repr(path).splitlines() == [
        "MCP-penalized linear regression with n=80, p=20",
        f"  100 lambdas from {path.lambda_[0]:.4g} to {path.lambda_[-1]:.4g}, with 0 to 20 nonzero",
        f"  locally convex down to lambda* = {path.lambda_star:.4g}",
    ]
    stopped = repr(fit(*problem("cox"), "cox", penalty="lasso", max_iter=2, warn=False))
    assert stopped.startswith("lasso-penalized Cox regression")
    assert stopped.endswith("stopped early: max_iter\n  not converged at 1 of the lambdas")


def test_repr_says_how_the_classes_and_the_weights_were_read():
    X, y = problem("binomial")
    cv = cross_validate(X, np.where(y, "case", "control"), "binomial", weights=np.full(80, 20), nlambda=5, seed=1)
    assert cv.fit.classes == ["case", "control"]
    for result in (cv, cv.fit):
        assert repr(result).splitlines()[1:3] == [
            "  the probability modeled is that of 'control', against 'case'",
            "  the weights count as 1,600 observations",
        ]
    assert "lambdas" in repr(fit(X, y > 0, "binomial", weights=np.full(80, 0.1))).splitlines()[1]


def test_changing_the_inputs_later_does_not_change_the_fit():
    X, y = problem()
    weights, grid = np.arange(1.0, 81), np.array([0.3, 0.1])
    path, expected = (fit(X, y, weights=weights, lambda_=grid) for _ in range(2))
    residuals, kkt = expected.residuals(), expected.kkt()
    X[:], y[:], weights[:], grid[:] = 0, 0, 0, 0
    assert_close(path.residuals(), residuals, 0)
    assert_close(path.kkt(), kkt, 0)


def test_a_fit_without_x_asks_for_it_and_checks_it():
    X, y = problem()
    path, expected = fit(X, y, return_x=False), fit(X, y)
    assert_close(path.residuals(), expected.residuals())
    assert_close(path.kkt(X=X), expected.kkt())
    with pytest.raises(ValueError, match="did not keep X"):
        path.kkt()
    with pytest.raises(ValueError, match="X is not the matrix that was fitted"):
        path.kkt(X=X[::-1])


@each_family
@pytest.mark.parametrize("store", [pd.DataFrame, scipy.sparse.csr_array])
@pytest.mark.parametrize("duplicate", [lambda each: pickle.loads(pickle.dumps(each)), copy.deepcopy])
def test_pickles_and_copies_do_all_that_the_original_does(family, store, duplicate):
    X, y = problem(family)
    cv = cross_validate(store(X), y, family, seed=1, nfolds=3, nlambda=10)
    other = duplicate(cv)
    assert (type(other.fit), repr(other), repr(other.fit)) == (type(cv.fit), repr(cv), repr(cv.fit))
    assert_close(other.predict(store(X)), cv.predict(store(X)), 0)
    assert_close(other.fit.kkt(), cv.fit.kkt())
    assert_close(other.fit.residuals(), cv.fit.residuals())


def test_a_large_x_stays_out_of_a_pickle_unless_asked_for(monkeypatch):
    X, y = problem(n=100, p=1000)
    monkeypatch.setattr(fitted, "_LARGEST_SAVED", X.nbytes)
    path = fit(X, y, nlambda=5)
    assert len(pickle.dumps(path)) < X.nbytes / 10
    assert len(pickle.dumps(fit(X, y, nlambda=5, return_x=True))) > X.nbytes
    assert_close(pickle.loads(pickle.dumps(path)).residuals(), path.residuals())


def test_predictions_can_keep_the_identifiers_of_their_rows():
    X, y = problem("binomial")
    frame = pd.DataFrame(X, [f"s{k}" for k in range(80)], list("abcdef"))
    cv = ncv.cv_ncvreg(frame, np.where(y, "ill", "well"), family="binomial", seed=1)
    expected = pd.Series(cv.predict(frame, type="class"), frame.index, name="class")
    pd.testing.assert_series_equal(cv.predict(frame, type="class", as_frame=True), expected)
    several = cv.fit.predict(frame[::-1], lambda_=[0.1, 0.05], as_frame=True)
    assert (list(several.index), list(several)) == (list(frame.index[::-1]), [0.1, 0.05])
    assert list(cv.predict(frame.loc["s7"], as_frame=True).index) == ["s7"]
    assert list(cv.predict(X[:2], as_frame=True).index) == [0, 1]
    with pytest.raises(ValueError, match="as_frame=True does not apply to type='vars'"):
        cv.predict(type="vars", as_frame=True)


@pytest.mark.parametrize(("fitter", "options"), [(ncv.ncvreg, NcvregOptions), (ncv.ncvsurv, NcvsurvOptions)])
def test_the_typed_options_are_the_fitters(fitter, options):
    own = {"X", "y", "n_jobs", "progress", "return"}
    assert get_type_hints(options) == {name: kind for name, kind in get_type_hints(fitter).items() if name not in own}
