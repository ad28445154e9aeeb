"""The tied penalties as arguments: what is refused, and what works beyond the fit itself."""

import copy
import pickle

import numpy as np
import pytest
from sklearn.base import clone

import pyncvreg as ncv
from pyncvreg._files.from_r import from_r
from pyncvreg._files.to_r import fit_to_r
from pyncvreg._fit import fitting
from pyncvreg._fit.fitted import Fitted
from pyncvreg.sklearn import NCVClassifier, NCVRegressorCV
from tests.simulated import assert_close, problem

X, Y = problem(correlation=0.8)
PENALTIES = [ncv.Slope(), ncv.Slope(weights=[3, 2, 2, 1, 0, 0]), ncv.Fused(ratio=2), ncv.Clustered(ratio=0.3)]
each_penalty = pytest.mark.parametrize("penalty", PENALTIES, ids=repr)


@pytest.mark.parametrize(
    ("kind", "settings", "message"),
    [
        (ncv.Slope, {"weights": [2, 1, 1.5]}, "must not increase, but position 2 is 1.5"),
        (ncv.Slope, {"weights": [1, -1]}, "must not be negative, but position 1"),
        (ncv.Slope, {"weights": [0, 0]}, "must start above 0"),
        (ncv.Slope, {"weights": [np.nan]}, "no missing or infinite"),
        (ncv.Slope, {"weights": [1], "q": 0.1}, "either q or weights"),
        (ncv.Slope, {"q": 1}, "q must be greater than 0 and less than 1"),
        (ncv.Fused, {"ratio": -1}, "ratio must be at least 0"),
        (ncv.Clustered, {"ratio": np.inf}, "ratio must be finite"),
    ],
)
def test_bad_settings_are_refused_at_once(kind, settings, message):
    with pytest.raises(ValueError, match=message):
        kind(**settings)


@pytest.mark.parametrize(
    ("fitter", "options", "message"),
    [
        (ncv.ncvreg, {"family": "poisson"}, "penalty='SLOPE' does not support family='poisson'"),
        (ncv.ncvsurv, {}, "penalty='SLOPE' does not support family='cox'"),
        *(
            (ncv.ncvreg, {"solver": name}, f"solver='{name}' does not support penalty='SLOPE'")
            for name in ("cd", "ssn")
        ),
        (ncv.ncvreg, {"lower": 0}, "does not support lower and upper"),
        (ncv.ncvreg, {"family": "sqrt", "lambda_": "pivotal"}, 'does not support lambda_="pivotal"'),
        (ncv.ncvreg, {"penalty_factor": [1, 2, 1, 1, 1, 1]}, "penalty_factor must be 0, 1 or inf"),
        (ncv.ncvreg, {"penalty": ncv.Slope(weights=[2, 1])}, "2 weights, but needs one for each of the 6"),
        (ncv.ncvreg, {"penalty": "slope"}, r"give it as an object: penalty=pyncvreg.Slope\(q=0.1\)"),
        (ncv.ncvreg, {"penalty": ncv.Fused}, r"penalty=pyncvreg.Fused\(ratio=0.5\)"),
        (ncv.ncvreg, {"family": "multinomial"}, "does not support family='multinomial'"),
        (ncv.ncvreg, {"column_groups": [1, 1, 2, 2, 3, 3]}, "column_groups"),
        (ncv.ncvfit, {"lambda_": 0.1}, "ncvfit does not support"),
        (ncv.tune_gamma, {}, "has no gamma to tune"),
        (ncv.adaptive_lasso, {}, "takes no penalty"),
        (ncv.perm_ncvreg, {}, "not defined for penalty='SLOPE'"),
    ],
)
def test_what_does_not_work_is_refused_before_fitting(fitter, options, message, monkeypatch):
    monkeypatch.delattr(fitting, "set_up")
    with pytest.raises((TypeError, ValueError), match=message):
        fitter(X, Y, **{"penalty": ncv.Slope(), **options})


def test_inference_and_a_live_r_are_refused():
    fit = ncv.ncvreg(X, Y, penalty=ncv.Fused(), lambda_=0.1)
    for function in (ncv.mfdr, ncv.local_mfdr, ncv.intervals, ncv.permres, ncv.Fit.summary):
        with pytest.raises(ValueError, match="not defined for penalty='fused'"):
            function(fit, **({} if function is ncv.mfdr else {"lambda_": 0.1}))
    with pytest.raises(ValueError, match="R's ncvreg has no penalty='fused'"):
        ncv.compare(fit)


def test_the_start_of_scad_still_names_it():
    assert ncv.ncvreg(X, Y, penalty="s", nlambda=2).penalty == "SCAD"


def test_penalties_are_values():
    weights = np.array([2.0, 1.0])
    slope = ncv.Slope(weights=weights)
    weights[0] = slope.weights[0] = 9
    assert slope == ncv.Slope(weights=[2, 1])
    assert len({*PENALTIES, *copy.deepcopy(PENALTIES), ncv.Slope(q=0.1), ncv.Clustered(ratio=2)}) == 5
    assert [eval(f"ncv.{each!r}") for each in PENALTIES] == PENALTIES
    with pytest.raises(AttributeError):
        slope.q = 0.5


@each_penalty
def test_cross_validation_is_that_of_the_folds_own_fits(penalty):
    fold = np.arange(len(Y)) % 3 + 1
    cv, errors = ncv.cv_ncvreg(X, Y, penalty=penalty, fold=fold, nlambda=8), []
    for out in (fold == number for number in (1, 2, 3)):
        errors.append(ncv.ncvreg(X[~out], Y[~out], penalty=penalty, lambda_=cv.lambda_).predict(X[out]) - Y[out, None])
    assert_close(cv.cve, (np.vstack(errors) ** 2).mean(axis=0), 1e-7)


@each_penalty
def test_files_and_pickles_keep_the_penalty(penalty, tmp_path):
    cv = ncv.cv_ncvreg(X, Y, penalty=penalty, nlambda=8, nfolds=3, seed=1)
    with pytest.warns(ncv.NcvregWarning, match=r"R's ncvreg has no \w+ penalty"):
        cv.save(tmp_path / "cv.rds")
    assert b"pyncvreg._" not in pickle.dumps(cv)
    for again in (ncv.load(tmp_path / "cv.rds"), pickle.loads(pickle.dumps(cv))):
        assert repr(penalty) in repr(again)
        assert (again.fit.df == cv.fit.df).all()
        assert_close(again.predict(X), cv.predict(X))
        assert again.fit.kkt().max() < 1e-7


def test_a_file_whose_weights_do_not_suit_its_columns_is_refused():
    fitted = Fitted.of(ncv.ncvreg(X, Y, penalty=PENALTIES[1], nlambda=3))
    object.__setattr__(fitted.options, "tying", ncv.Slope(weights=[2, 1]))
    with pytest.raises(ValueError, match="'tying' is damaged"):
        from_r(fit_to_r(fitted), None)


def test_a_comparison_with_a_file_names_the_penalty(tmp_path):
    ncv.ncvreg(X, Y, penalty="lasso", nlambda=5).save(tmp_path / "fit.rds")
    report = ncv.compare(ncv.ncvreg(X, Y, penalty=ncv.Fused(), nlambda=5), tmp_path / "fit.rds")
    assert "Another option: penalty is" in repr(report)


def test_estimators_take_a_tied_penalty():
    classes, penalty = Y > 2, ncv.Fused(ratio=2)
    model = clone(NCVClassifier(penalty=penalty, lam=0.02)).fit(X, classes)
    assert model.penalty == penalty
    assert "penalty=Fused(ratio=2.0)" in repr(model)
    expected = ncv.ncvreg(X, classes, family="binomial", penalty=penalty, lambda_=0.02).beta[1:, 0]
    assert_close(model.coef_.ravel(), expected, 1e-6)
    chosen = pickle.loads(pickle.dumps(NCVRegressorCV(penalty=penalty, lambdas=8, cv=3).fit(X, Y)))
    assert_close(chosen.coef_, ncv.ncvreg(X, Y, penalty=penalty, lambda_=chosen.lambda_).beta[1:, 0], 1e-6)
