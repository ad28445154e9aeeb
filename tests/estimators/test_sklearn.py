import pickle
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import sklearn
from sklearn.feature_selection import SelectFromModel
from sklearn.model_selection import GroupKFold, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import pyncvreg as ncv
from r_compat.datasets import load

pytest.importorskip("sklearn")

from sklearn.exceptions import NotFittedError
from sklearn.linear_model import ElasticNet, LogisticRegression
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.multiclass import OneVsRestClassifier
from sklearn.utils.estimator_checks import check_dataframe_column_names_consistency, parametrize_with_checks

from pyncvreg.sklearn import NCVClassifier, NCVClassifierCV, NCVRegressor, NCVRegressorCV

ESTIMATORS = [NCVRegressor, NCVClassifier, NCVRegressorCV, NCVClassifierCV]
# Many of scikit-learn's small data sets are separable, of which the estimators rightly warn.
early_stops_allowed = pytest.mark.filterwarnings("ignore::pyncvreg.EarlyStopWarning")


def data(family):
    return load(f"{family}-tall")["X"], load(f"{family}-tall")["y"]


def coefficients(model):
    return np.append(model.intercept_, model.coef_)


CHECKS = parametrize_with_checks([kind() for kind in ESTIMATORS] + [NCVRegressor(family="poisson")])


@early_stops_allowed
# scikit-learn 1.6 gives them as a generator, which pytest no longer takes.
@pytest.mark.parametrize(CHECKS.args[0], list(CHECKS.args[1]), **CHECKS.kwargs)
def test_scikit_learns_checks(estimator, check, monkeypatch):
    # Without this, the check of array API dispatch skips itself.
    monkeypatch.setenv("SCIPY_ARRAY_API", "1")
    check(estimator)


@early_stops_allowed
@pytest.mark.parametrize("kind", ESTIMATORS)
def test_column_names_are_checked(kind):
    check_dataframe_column_names_consistency(kind.__name__, kind())


@pytest.mark.parametrize("family", ["gaussian", "poisson", "binomial"])
def test_one_lambda_is_ncvregs_path_to_it(family):
    (X, y), weights = data(family), load(f"{family}-tall")["w"]
    options = {"penalty": "SCAD", "gamma": 5, "penalty_factor": np.linspace(0, 2, 12)}
    model = NCVClassifier(**options) if family == "binomial" else NCVRegressor(family=family, **options)
    model.set_params(lam=0.03, l1_ratio=0.7, tol=1e-6).fit(X, y, sample_weight=weights)
    fit = ncv.ncvreg(X, y, family=family, lambda_=0.03, via_path=True, alpha=0.7, eps=1e-6, weights=weights, **options)
    np.testing.assert_allclose(coefficients(model), fit.beta[:, 0], rtol=1e-12)
    means = model.predict_proba(X)[:, 1] if family == "binomial" else model.predict(X)
    np.testing.assert_allclose(means, fit.predict(X, type="response"), rtol=1e-10)


def test_lam_and_l1_ratio_are_elastic_nets_alpha_and_l1_ratio():
    X, y = data("gaussian")
    ours = NCVRegressor(0.2, l1_ratio=0.6, penalty="lasso", standardize=False, tol=1e-12).fit(X, y)
    theirs = ElasticNet(alpha=0.2, l1_ratio=0.6, tol=1e-14).fit(X, y)
    np.testing.assert_allclose(coefficients(ours), coefficients(theirs), atol=1e-8)


def test_logistic_regressions_c_is_one_over_n_lam():
    X, y = data("binomial")
    X = StandardScaler().fit_transform(X)
    ours = NCVClassifier(0.03, penalty="lasso", fit_intercept=False, tol=1e-12).fit(X, y)
    # scikit-learn has renamed both.
    known = LogisticRegression().get_params()
    lasso = {"penalty": "l1"} if known.get("penalty") == "l2" else {"l1_ratio": 1}
    strength = {"alpha": len(y) * 0.03} if "alpha" in known else {"C": 1 / (len(y) * 0.03)}
    theirs = LogisticRegression(
        solver="saga", max_iter=10_000, random_state=0, fit_intercept=False, tol=1e-10, **lasso, **strength
    )
    np.testing.assert_allclose(ours.predict_proba(X), theirs.fit(X, y).predict_proba(X), atol=1e-6)


@pytest.mark.parametrize("choose", ["min", "1se"])
@pytest.mark.parametrize(("kind", "family"), [(NCVRegressorCV, "gaussian"), (NCVClassifierCV, "binomial")])
def test_cross_validation_is_cv_ncvregs(kind, family, choose):
    X, y = data(family)
    model = kind(cv=5, random_state=4, lambdas=30, lambda_min_ratio=0.02, measure="mae", choose=choose).fit(X, y)
    cv = ncv.cv_ncvreg(X, y, family=family, nfolds=5, seed=4, nlambda=30, lambda_min=0.02, measure="mae")
    np.testing.assert_array_equal(model.cv_.cve, cv.cve)
    np.testing.assert_array_equal(coefficients(model), cv.coef(choose))
    assert model.lambda_ == getattr(cv, f"lambda_{choose}")


def test_a_splitter_scores_as_grid_search_does():
    (X, y), lambdas, groups = data("gaussian"), [0.5, 0.2, 0.05], np.arange(120) // 4
    options = {"penalty": "lasso", "tol": 1e-10}
    model = NCVRegressorCV(lambdas=lambdas, cv=GroupKFold(5), **options).fit(X, y, groups=groups)
    search = GridSearchCV(NCVRegressor(**options), {"lam": lambdas}, cv=GroupKFold(5), scoring="neg_mean_squared_error")
    search.fit(X, y, groups=groups)
    np.testing.assert_allclose(model.cv_.cve, -search.cv_results_["mean_test_score"], rtol=1e-7)


def test_groups_stay_in_one_random_fold():
    fold = NCVRegressorCV(random_state=0).fit(*data("gaussian"), groups=np.arange(120) // 4).cv_.fold
    assert (np.ptp(fold.reshape(30, 4), axis=1) == 0).all()


def test_sparse_input_gives_the_dense_fit():
    X, y = data("gaussian")
    X = np.where(np.median(X, axis=0) < X, X, 0)
    dense, sparse = (NCVRegressor().fit(each, y) for each in (X, scipy.sparse.csr_array(X)))
    np.testing.assert_allclose(sparse.predict(scipy.sparse.coo_array(X)), dense.predict(X), atol=1e-9)


def test_selecting_named_features_in_a_pipeline():
    prostate = ncv.load_dataset("Prostate")
    selector = SelectFromModel(NCVRegressor(0.1, penalty_factor={"age": 0}), threshold=1e-12)
    pipeline = make_pipeline(selector, NCVRegressorCV(cv=KFold(4))).fit(prostate.X, prostate.y)
    expected = ncv.ncvreg(prostate.X, prostate.y, lambda_=0.1, via_path=True, penalty_factor={"age": 0})
    assert list(pipeline[:-1].get_feature_names_out()) == expected.predict(type="vars")
    assert selector.estimator_.fit_.feature_names == list(prostate.X.columns)


def test_bounds_by_name():
    prostate = ncv.load_dataset("Prostate")
    for model in (NCVRegressor(0.01), NCVRegressorCV(random_state=1)):
        slopes = model.set_params(lower=0, upper={"lcavol": 0.3}).fit(prostate.X, prostate.y).coef_
        assert (slopes[0], slopes.min()) == (0.3, 0)


def test_several_classes_through_one_versus_rest():
    X, y = data("gaussian")
    labels = np.array(["low", "middle", "high"])[np.digitize(y, np.quantile(y, [1 / 3, 2 / 3]))]
    assert OneVsRestClassifier(NCVClassifier()).fit(X, labels).score(X, labels) > 0.5


def test_a_pickle_predicts_the_same_and_holds_no_x():
    X, y = data("gaussian")
    model = NCVRegressorCV(random_state=0).fit(X, y)
    restored = pickle.loads(pickle.dumps(model))
    np.testing.assert_array_equal(restored.predict(X), model.predict(X))
    with pytest.raises(ValueError, match="did not keep X"):
        restored.fit_.kkt()


@pytest.mark.parametrize(
    ("penalty", "advice"),
    # The lasso saturates on these data. MCP, as in R, runs out of iterations before it can.
    [
        ("lasso", r"saturated.*l1_ratio=0.5\). Raise lam to stop"),
        ("MCP", r"not converged.*l1_ratio=0.5\). Raise lam to stop"),
    ],
)
def test_separable_classes_give_the_last_solution_and_advice_in_our_names(penalty, advice):
    X, _ = data("gaussian")
    y = X[:, 0] > np.median(X[:, 0])
    with pytest.warns(ncv.EarlyStopWarning) as caught:
        model = NCVClassifier(1e-6, penalty=penalty).fit(X, y)
    assert re.search(advice, str(caught[0].message))
    assert model.lambda_ > 1e-6
    assert model.score(X, y) > 0.98


@pytest.mark.parametrize(
    ("kind", "parameters", "message"),
    [
        (NCVRegressor, {"alpha": 1}, "Use lam for scikit-learn's alpha, and l1_ratio for R's"),
        (NCVClassifierCV, {"alpha": 1}, "Use lambdas for"),
        (NCVClassifier, {"lambda_": 1}, r"Use lam\."),
        (NCVRegressorCV, {"lambda_": 1}, r"Use lambdas\."),
        (NCVRegressorCV, {"seed": 1}, "Use random_state"),
    ],
)
def test_the_other_audiences_names_are_explained(kind, parameters, message):
    with pytest.raises(TypeError, match=message):
        kind(**parameters)
    with pytest.raises(TypeError, match=message):
        kind().set_params(**parameters)


@pytest.mark.parametrize(
    ("model", "fit_arguments", "message"),
    [
        (NCVRegressor(-1), {}, "^lam must"),
        (NCVRegressor([0.1, 0.2]), {}, "^lam must be a number"),
        (NCVRegressor(l1_ratio=2), {}, "^l1_ratio must"),
        (NCVRegressor(tol=0), {}, "^tol must"),
        (NCVRegressor(fit_intercept=1), {}, "^fit_intercept must"),
        (NCVRegressor(family="binomial"), {}, "^family must"),
        (NCVRegressor(penalty="alpha"), {}, "not 'alpha'"),
        (NCVRegressor(), {"sample_weight": -np.ones(120)}, "^sample_weight must not be negative"),
        (NCVRegressorCV(cv=1), {}, "^cv must"),
        (NCVRegressorCV(cv=[(np.arange(9), np.arange(8, 20))]), {}, "tests on row 8, and also trains on it"),
        (NCVRegressor("pivotal"), {}, 'lam="pivotal" needs family="sqrt"'),
        (NCVRegressorCV(lambdas=0.1), {}, "^lambdas must"),
        (NCVRegressorCV(lambdas=[0.1, -1]), {}, "^lambdas must not be negative"),
        (NCVRegressorCV(lambdas=[0.2, 0.1], lambda_min_ratio=0.1), {}, "^lambda_min_ratio applies only"),
        (NCVRegressorCV(choose="best"), {}, "^choose must"),
    ],
)
def test_errors_name_the_estimators_own_parameters(model, fit_arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        model.fit(*data("gaussian"), **fit_arguments)


def test_a_failed_refit_leaves_no_stale_model():
    X, y = data("gaussian")
    model = NCVRegressor().fit(X, y)
    with pytest.raises(ValueError, match="constant"):
        model.fit(X[:, ::-1], np.ones(120))
    with pytest.raises(NotFittedError):
        model.predict(X)


def test_the_message_without_scikit_learn():
    code = "import sys; sys.modules['sklearn'] = None; import pyncvreg.sklearn"
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "pip install -U scikit-learn" in result.stderr.splitlines()[-1]


def test_groups_reach_the_splitter_under_metadata_routing():
    X, y = data("gaussian")
    groups = np.arange(len(y)) // 4
    with sklearn.config_context(enable_metadata_routing=True):
        for inner, request in ((GroupKFold(3), None), (3, True), (3, False)):
            last = NCVRegressorCV(cv=inner, random_state=0).set_fit_request(groups=request)
            model = make_pipeline(StandardScaler(), last)
            found = cross_validate(model, X, y, cv=GroupKFold(2), params={"groups": groups}, return_estimator=True)
            fold = found["estimator"][0][-1].cv_.fold.reshape(-1, 4)
            assert (np.ptp(fold, axis=1) == 0).all() == (request is not False)


def test_select_from_model_refuses_a_column_with_several_coefficients():
    X, y = data("gaussian")
    X = pd.DataFrame(X).add_prefix("x").assign(site=np.resize(["a", "b", "c"], len(y)))
    selector = SelectFromModel(NCVRegressor(0.1), threshold=1e-300)
    with pytest.raises(ValueError, match=r"the levels of 'site' have their own.*get_dummies"):
        selector.fit(X, y)
    assert selector.fit(pd.get_dummies(X), y).transform(pd.get_dummies(X)).shape[1] == np.count_nonzero(
        selector.estimator_.coef_
    )


@pytest.mark.parametrize("lam", [99, 0.3])
def test_select_from_model_keeps_exactly_the_nonzeros_at_the_documented_threshold(lam):
    X, y = data("gaussian")
    selector = SelectFromModel(NCVRegressor(lam), threshold=1e-300).fit(X * 1e8, y)
    np.testing.assert_array_equal(selector.get_support(), selector.estimator_.coef_ != 0)
    assert selector.get_support().any() == (lam < 99)
