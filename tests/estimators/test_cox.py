import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from sklearn.model_selection import GridSearchCV, StratifiedKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import pyncvreg as ncv
from pyncvreg.sklearn import NCVCox, NCVCoxCV, NCVRegressor, NCVRegressorCV
from tests.simulated import assert_close, problem

X, Y = problem("cox", n=150)
STRUCTURED = np.array(list(zip(Y[:, 1] == 1, Y[:, 0], strict=True)), [("Status", "?"), ("Days", "f8")])


@pytest.mark.parametrize("y", [Y, STRUCTURED, pd.DataFrame(Y, columns=["time", "event"])], ids=type)
@pytest.mark.parametrize("store", [np.asarray, pd.DataFrame, scipy.sparse.csr_array])
def test_it_is_ncvsurv(store, y):
    model, path = NCVCox(0.1).fit(store(X), y), ncv.ncvsurv(X, Y, lambda_=0.1, via_path=True)
    assert_close(model.coef_, path.beta[:, 0])
    assert_close(pickle.loads(pickle.dumps(model)).predict(store(X)), path.predict(X))
    assert model.score(store(X), y) == pytest.approx(path.score(X, Y, measure="concordance"))
    assert_close(model.fit_.predict(X, type="median"), path.predict(X, type="median"))


def test_it_is_cv_ncvsurv_with_strata_and_weights():
    strata, weights = np.arange(150) % 2, 1 + np.arange(150) % 3
    model = NCVCoxCV(random_state=1, ties="breslow").fit(X, STRUCTURED, sample_weight=weights, strata=strata)
    cv = ncv.cv_ncvsurv(X, Y, seed=1, ties="breslow", weights=weights, strata=strata)
    assert_close(model.coef_, cv.coef())
    assert model.score(X, Y, weights, strata) == pytest.approx(
        cv.score(X, Y, measure="concordance", weights=weights, strata=strata)
    )


@pytest.mark.parametrize("y", [Y, STRUCTURED], ids=["two columns", "structured"])
def test_pipelines_and_searches(y):
    search = GridSearchCV(make_pipeline(StandardScaler(), NCVCox()), {"ncvcox__lam": [9, 0.05]}, cv=3).fit(X, y)
    assert search.cv_results_["mean_test_score"][0] == 0.5
    assert search.best_params_ == {"ncvcox__lam": 0.05}
    assert cross_val_score(NCVCoxCV(cv=StratifiedKFold(3), lambdas=10), X, y, cv=2).min() > 0.65


def test_the_regressors_take_the_pivotal_lambda():
    X, y = problem()
    path = ncv.ncvreg(X, y, family="sqrt", lambda_="pivotal")
    for model in (
        NCVRegressor("pivotal", family="sqrt"),
        NCVRegressorCV(lambdas="pivotal", family="sqrt", random_state=0),
    ):
        assert_close(model.fit(X, y).coef_, path.beta[1:, 0])
        assert model.lambda_ == path.lambda_[0]
