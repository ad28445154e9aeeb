"""Splits whose test sets do not partition the rows."""

import numpy as np
import pytest
from sklearn.model_selection import RepeatedKFold, ShuffleSplit, StratifiedShuffleSplit, TimeSeriesSplit

import pyncvreg as ncv
from pyncvreg.sklearn import NCVRegressorCV
from tests.simulated import FAMILIES, assert_close, cross_validate, fit, problem

GRID = {"lambda_": [0.2, 0.1, 0.05], "penalty": "lasso"}
SPLITTERS = [
    TimeSeriesSplit(3, gap=4),
    RepeatedKFold(n_splits=3, n_repeats=2, random_state=0),
    ShuffleSplit(4, test_size=0.3, train_size=0.5, random_state=0),
    ShuffleSplit(1, random_state=0),
]


@pytest.mark.parametrize("splitter", SPLITTERS, ids=str)
def test_the_error_is_the_mean_over_every_held_out_prediction(splitter):
    X, y = problem(n=120)
    weights, pairs = 1 + np.arange(120) % 3, list(splitter.split(X))
    cv = ncv.cv_ncvreg(X, y, fold=splitter, weights=weights, return_y=True, **GRID)
    predictions = np.vstack([fit(X[a], y[a], weights=weights[a], **GRID).predict(X[b]) for a, b in pairs])
    tested = np.concatenate([test for _, test in pairs])
    assert_close(cv.cve, np.average((y[tested, None] - predictions) ** 2, axis=0, weights=weights[tested]), 1e-7)
    assert_close(cv.Y[tested[0]], predictions[tested == tested[0]].mean(axis=0), 1e-7)
    assert np.isnan(cv.Y[:, 0]).sum() == 120 - len(set(tested))
    assert cv.fold is None
    assert [set(test) for _, test in cv.splits] == [set(test) for _, test in pairs]
    assert f"cross-validated in {len(pairs)} splits" in repr(cv)
    model = NCVRegressorCV(cv=splitter, lambdas=GRID["lambda_"], penalty="lasso").fit(X, y, sample_weight=weights)
    assert_close(model.cv_.cve, cv.cve)


@pytest.mark.parametrize("family", FAMILIES)
def test_repeating_the_same_splits_does_not_shrink_the_standard_error(family):
    X, y = problem(family, n=120)
    pairs = list(ShuffleSplit(3, test_size=0.4, random_state=0).split(X))
    once, thrice = (cross_validate(X, y, family, fold=pairs * times, **GRID) for times in (1, 3))
    assert_close(thrice.cve, once.cve)
    assert thrice.cvse == pytest.approx(once.cvse, rel=0.01)


@pytest.mark.parametrize("measure", ["deviance", "concordance"])
def test_overlapping_cox_test_sets_are_scored_each_by_itself(measure, tmp_path):
    X, y = problem("cox", n=120)
    splitter = StratifiedShuffleSplit(3, test_size=0.4, random_state=0)
    cv = ncv.cv_ncvsurv(X, y, fold=splitter, measure=measure, **GRID)
    scores = [ncv.ncvsurv(X[a], y[a], **GRID).score(X[b], y[b], measure=measure) for a, b in splitter.split(X, y[:, 1])]
    assert_close(cv.cve, np.mean(scores, axis=0), 1e-7)
    assert (ncv.auc(cv) > 0.6).all()
    with pytest.raises(ValueError, match="needs folds that partition"):
        ncv.cv_ncvsurv(X, y, fold=splitter, se="bootstrap")


def test_the_splits_are_saved(tmp_path):
    cv = ncv.cv_ncvreg(*problem(), fold=SPLITTERS[0], return_y=True, **GRID)
    cv.save(tmp_path / "cv.rds")
    loaded = ncv.load(tmp_path / "cv.rds")
    np.testing.assert_equal([loaded.splits, loaded.fold, loaded.Y, loaded.cve], [cv.splits, None, cv.Y, cv.cve])
    assert_close(ncv.cv_ncvreg(*problem(), fold=loaded.splits, **GRID).cve, cv.cve)
