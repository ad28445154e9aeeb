import numpy as np
import pytest
from sklearn import metrics

import pyncvreg as ncv
from tests.simulated import FAMILIES, FAMILY_SOLVER_PAIRS, assert_close, cross_validate, fit, problem

FOLD = np.arange(80) % 4 + 1
WEIGHTS = np.random.default_rng(0).uniform(1, 3, 80)
OPTIONS = {"fold": FOLD, "nlambda": 12, "lambda_min": 0.03, "return_y": True}


@pytest.mark.parametrize(("family", "solver"), FAMILY_SOLVER_PAIRS)
def test_each_fold_is_a_fresh_fit_to_the_other_rows(family, solver):
    X, y = problem(family)
    offset = X[:, 5] / 9
    cv = cross_validate(X, y, family, solver, weights=WEIGHTS, offset=offset, **OPTIONS)
    assert cv.fold.tolist() == FOLD.tolist()
    for number in range(1, 5):
        test = cv.fold == number
        path = fit(X[~test], y[~test], family, solver, lambda_=cv.lambda_, weights=WEIGHTS[~test], offset=offset[~test])
        if family == "cox":
            expected = path.predict(X[test] - np.average(X, axis=0, weights=WEIGHTS), offset=offset[test])
        else:
            expected = path.predict(X[test], type="response", offset=offset[test])
        assert_close(cv.Y[test], expected, 1e-6)


@pytest.mark.parametrize("weights", [None, WEIGHTS], ids=["plain", "weighted"])
@pytest.mark.parametrize(
    ("family", "measure", "metric"),
    [
        ("gaussian", "deviance", metrics.mean_squared_error),
        ("gaussian", "mae", metrics.mean_absolute_error),
        ("binomial", "deviance", lambda *pair, **weights: 2 * metrics.log_loss(*pair, **weights)),
        ("binomial", "mse", metrics.brier_score_loss),
        ("binomial", "Class", lambda y, mean, **weights: metrics.zero_one_loss(y, mean >= 0.5, **weights)),
        ("poisson", "deviance", metrics.mean_poisson_deviance),
        ("poisson", "MSE", metrics.mean_squared_error),
    ],
)
def test_measures_by_row_are_scikit_learns(family, measure, metric, weights):
    X, y = problem(family)
    cv = cross_validate(X, y, family, measure=measure, weights=weights, **OPTIONS)
    assert_close(cv.cve, [metric(y, mean, sample_weight=weights) for mean in cv.Y.T])
    assert cv.min == np.argmin(cv.cve)


def test_standard_errors_and_bias():
    X, y = problem()
    cv = cross_validate(X, y, measure="mae", **OPTIONS)
    losses = np.abs(y[:, None] - cv.Y)
    by_fold = np.array([losses[cv.fold == number].mean(axis=0) for number in range(1, 5)])
    assert_close(cv.cvse, losses.std(axis=0, ddof=1) / np.sqrt(80))
    assert_close(cv.bias, (by_fold[:, cv.min] - by_fold.min(axis=1)).mean())
    assert_close(cv.summary().sigma, np.sqrt((losses**2).mean(axis=0)))


def harrell(y, scores, sample_weight):
    time, status = y.T
    later = (time > time[:, None]) | ((time == time[:, None]) & (status == 0))
    pairs = later * np.outer(sample_weight * status, sample_weight)
    return (pairs * (np.sign(scores[:, None] - scores) + 1) / 2).sum() / pairs.sum()


@pytest.mark.parametrize(
    ("family", "measure", "metric"), [("binomial", "auc", metrics.roc_auc_score), ("cox", "concordance", harrell)]
)
def test_ranking_measures_are_averaged_over_folds_and_maximized(family, measure, metric):
    X, y = problem(family)
    cv = cross_validate(X, y, family, measure=measure, weights=WEIGHTS, **OPTIONS)
    tests = [cv.fold == number for number in range(1, 5)]
    by_fold = [[metric(y[test], scores, sample_weight=WEIGHTS[test]) for scores in cv.Y[test].T] for test in tests]
    assert_close(cv.cve, np.average(by_fold, axis=0, weights=[WEIGHTS[test].sum() for test in tests]))
    assert cv.min == np.argmax(cv.cve) > 0
    assert cv.lambda_1se == cv.lambda_[cv.cve >= cv.cve.max() - cv.cvse[cv.min]].max()
    assert f"At maximum cross-validated {measure}" in repr(cv.summary())


def test_cox_deviance_and_auc_pool_the_held_out_predictors():
    X, y = problem("cox")
    cv = cross_validate(X, y, "cox", **OPTIONS)
    terms = -2 * (cv.Y - np.log((y[:, 0] >= y[:, [0]]) @ np.exp(cv.Y)))[y[:, 1] == 1]
    assert_close([cv.cve, cv.cvse], [terms.mean(axis=0), terms.std(axis=0, ddof=1) / np.sqrt(len(terms))])
    assert_close(ncv.auc(cv), [harrell(y, scores, np.ones(80)) for scores in cv.Y.T])


def test_seeded_cox_folds_follow_the_rows_when_they_are_shuffled():
    X, y = problem("cox")
    rows = np.random.default_rng(0).permutation(80)
    given, shuffled = ncv.cv_ncvsurv(X, y, seed=1, nlambda=8), ncv.cv_ncvsurv(X[rows], y[rows], seed=1, nlambda=8)
    assert shuffled.fold.tolist() == given.fold[rows].tolist()
    assert_close(shuffled.cve, given.cve)


@pytest.mark.parametrize("family", FAMILIES)
def test_min_and_1se(family):
    X, y = problem(family, 120)
    cv = cross_validate(X, y, family, seed=1, nfolds=4, nlambda=30)
    assert cv.lambda_1se == cv.lambda_[cv.cve <= cv.cve.min() + cv.cvse[cv.min]].max() > cv.lambda_min
    for word, lambda_ in [(None, cv.lambda_min), ("min", cv.lambda_min), ("lambda.1se", cv.lambda_1se), (0.1, 0.1)]:
        assert cv.coef(word).equals(cv.fit.coef(lambda_))
        assert_close(cv.predict(X, lambda_=word), cv.fit.predict(X, lambda_=lambda_))
    assert f"lambda_1se = {cv.lambda_1se:.4g}: deviance" in repr(cv)
    with pytest.raises(ValueError, match=r"lambda_ must be one of 'min', '1se', 'aic', .* not 'best'"):
        cv.coef("best")


def test_held_out_predictions_are_kept_only_on_request():
    assert cross_validate(*problem(), seed=1).Y is None


def test_a_fold_that_stops_early_is_named_with_its_reason():
    X, y = problem("binomial", 40, 8)
    options = {"seed": 1, "nfolds": 2, "penalty": "lasso", "max_iter": 10**6}
    with pytest.warns(ncv.SaturationWarning, match=r"keeps \d+ of the 100 lambdas.*because fold \d saturated"):
        cv = cross_validate(X, y, "binomial", **options)
    assert len(cv.cve) == len(cv.pe) == len(cv.summary().nvars) == len(cv.lambda_) < len(cv.fit.lambda_)
    assert f"every fold reached {len(cv.lambda_)} of its 100 lambdas" in repr(cv)
    assert_close(cross_validate(X, y, "binomial", warn=False, **options).cve, cv.cve, 0)


@pytest.mark.parametrize(
    ("family", "options", "words"),
    [
        ("gaussian", {"measure": "auc"}, "does not apply to the gaussian family, which takes 'deviance', 'mse', 'mae'"),
        ("cox", {"measure": "mse"}, "which takes 'deviance', 'concordance'"),
        ("cox", {"measure": "concordance", "se": "bootstrap"}, 'needs measure="deviance"'),
        ("cox", {"se": "exact"}, "se must be one of 'quick', 'bootstrap'"),
        ("binomial", {"measure": "auc", "nfolds": 80}, "Fold 1 has no pair of rows whose outcomes can be ranked"),
    ],
)
def test_a_measure_that_does_not_apply(family, options, words):
    with pytest.raises(ValueError, match=words):
        cross_validate(*problem(family), family, **options)


def test_auc_is_for_cox_models():
    with pytest.raises(TypeError, match='measure="auc"'):
        ncv.auc(cross_validate(*problem(), seed=1))
