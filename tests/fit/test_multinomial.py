"""The multinomial family, from its labels to the results."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import load_iris
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss
from sklearn.model_selection import ShuffleSplit

import pyncvreg as ncv
from pyncvreg.sklearn import NCVClassifier, NCVClassifierCV
from tests.simulated import TIGHT, assert_close, problem

CLASSES = ["basal", "her2", "luminal"]
LASSO = {"family": "multinomial", "penalty": "lasso", "nlambda": 10, **TIGHT}


@pytest.fixture
def tumors():
    X, _ = problem(n=120)
    rng = np.random.default_rng(1)
    y = ((X[:, :3] - X[:, :3].mean(axis=0)) + [0, -1, 1] + rng.gumbel(size=(120, 3))).argmax(axis=1)
    return pd.DataFrame(X, [f"s{i}" for i in range(120)], list("abcdef")), np.array(CLASSES)[y]


def test_without_a_penalty_it_is_the_maximum_likelihood_fit(tumors):
    X, y = tumors
    path = ncv.ncvreg(X, y, family="multinomial", lambda_=[0.1, 0], **TIGHT)
    # The weights make the penalty negligible. Its own parameter has another name from scikit-learn 1.10 on.
    reference = LogisticRegression(solver="newton-cg", tol=1e-11).fit(X, y, sample_weight=np.full(len(y), 1e12))
    assert_close(path.predict(X, type="response", which=1), reference.predict_proba(X), 1e-6)
    assert_close(path.loglik()[1], -log_loss(y, reference.predict_proba(X), normalize=False), 1e-8)
    assert path.df[1] == 2 * 7
    assert_close(path.beta.sum(axis=1), np.zeros((7, 2)))


def test_the_results_are_laid_out_by_class(tumors):
    X, y = tumors
    path = ncv.ncvreg(X, y, **LASSO)
    assert path.classes == CLASSES
    assert "3 classes: 'basal', 'her2', 'luminal'" in repr(path)
    one = path.coef(which=2)
    assert (one.index.tolist(), one.columns.tolist()) == (["(Intercept)", *"abcdef"], CLASSES)
    assert one.equals(path.coef()[path.lambda_[2]])
    assert_close(path.beta[..., 2], one)
    assert path.predict(type="vars", which=2) == one.index[1:][(one.iloc[1:] != 0).all(axis=1)].tolist()
    assert 0 < path.predict(type="nvars", which=2) == (one.iloc[1:] != 0).any(axis=1).sum() < 6

    eta = path.predict(X)
    assert_close(eta[..., 2], X @ one.iloc[1:] + one.iloc[0])
    assert_close(path.linear_predictors, eta)
    probabilities = path.predict(X, type="response", which=2, as_frame=True)
    assert_close(probabilities, np.exp(eta[..., 2]) / np.exp(eta[..., 2]).sum(axis=1, keepdims=True))
    assert probabilities.equals(path.predict(X, type="response", as_frame=True)[path.lambda_[2]])
    assert (path.predict(X, type="class", which=2, as_frame=True) == probabilities.idxmax(axis=1)).all()
    assert path.predict(X, type="class").shape == (120, 10)
    assert path.predict(X[:1], which=2).shape == (1, 3)
    assert_close(path.coef(path.lambda_[2:4].mean()), path.beta[..., 2:4].mean(axis=2))


def test_above_the_path_each_class_has_its_share(tumors):
    X, y = tumors
    path = ncv.ncvreg(X, y, family="multinomial", lambda_=[0.05, 0.04])
    assert_close(path.predict(X, type="response", lambda_=10.0)[0], np.unique(y, return_counts=True)[1] / 120)


def test_any_labels_give_the_same_model(tumors):
    X, y = tumors
    expected, codes = ncv.ncvreg(X, y, **LASSO), np.searchsorted(CLASSES, y)
    reordered = ncv.ncvreg(X, pd.Categorical(y, ["unused", *CLASSES[::-1]]), **LASSO)
    assert reordered.classes == CLASSES[::-1]
    assert_close(reordered.beta[:, ::-1], expected.beta)
    for labels in (10 * codes, codes / 2, y.tolist()):
        assert_close(ncv.ncvreg(X, labels, **LASSO).beta, expected.beta)
    by_formula = ncv.ncvreg("subtype ~ .", X.assign(subtype=y), **LASSO)
    assert_close(by_formula.score(X.assign(subtype=y)), expected.score(X, y))


@pytest.mark.parametrize("unit", ["ns", "s"])
def test_times_are_labels_like_any_other(tmp_path, tumors, unit):
    X, y = tumors
    days = np.array(["2019-05-01", "2020-01-01", "2021-01-01"], f"M8[{unit}]")[np.searchsorted(CLASSES, y)]
    path = ncv.ncvreg(X, pd.Series(days, X.index), **LASSO)
    assert path.coef(which=1).columns[0] == pd.Timestamp("2019-05-01")
    with pytest.warns(ncv.NcvregWarning, match="plain list"):
        path.save(tmp_path / "fit.rds")
    assert_close(ncv.load(tmp_path / "fit.rds").score(X, days), path.score(X, days.astype("M8[us]")))


def test_with_many_classes_mcp_still_lets_a_column_in_gradually():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((600, 3))
    y = (np.outer(X[:, 0], np.linspace(-1, 1, 10)) + rng.gumbel(size=(600, 10))).argmax(axis=1)
    norms = np.linalg.norm(ncv.ncvreg(X, y, family="multinomial").beta[1], axis=0)
    assert 0 < norms[1] < 0.15 * norms[-1]


def test_a_class_that_is_separated_perfectly_is_named():
    X, y = load_iris(return_X_y=True)
    with pytest.warns(ncv.SaturationWarning, match="tells the class 0 from the others perfectly"):
        ncv.ncvreg(X, y, family="multinomial")
    assert ncv.ncvreg(X, y, family="multinomial", alpha=0.9).stop_reason == "completed"


def test_complementary_columns_are_selected_once(tumors):
    X, y = tumors
    path = ncv.ncvreg(X.assign(a=X.a > X.a.median()), y, warn=False, **LASSO)
    assert path.coef().loc[["aFALSE", "aTRUE"]].any(axis=1).sum() == 1


def test_scores_are_the_log_loss_and_the_error_rate(tumors):
    X, y = tumors
    path, some = ncv.ncvreg(X, y, **LASSO), y != "basal"
    weights, probabilities = np.arange(some.sum()) % 3, path.predict(X[some], type="response", which=3)
    deviance = 2 * log_loss(y[some], probabilities, labels=CLASSES, sample_weight=weights)
    assert_close(path.score(X[some], y[some], weights=weights)[3], deviance)
    assert_close(path.score(X, y, measure="class"), (path.predict(X, type="class") != y[:, None]).mean(axis=0))
    with pytest.raises(ValueError, match=r"classes that were fitted.*row 0 is 'normal'"):
        path.score(X[:2], ["normal", "her2"])


def test_cross_validation_balances_the_classes_and_scores_refits(tumors):
    X, y = tumors
    cv = ncv.cv_ncvreg(X, y, nfolds=7, seed=1, return_y=True, **LASSO)
    counts = pd.crosstab(cv.fold, y, margins=True).iloc[:-1]
    assert (counts.max() - counts.min()).max() == 1
    test = cv.fold == 3
    refit = ncv.ncvreg(X[~test], y[~test], family="multinomial", penalty="lasso", lambda_=cv.lambda_, **TIGHT)
    assert_close(cv.Y[test], refit.predict(X[test], type="response"), 1e-8)
    assert_close(cv.cve[3], 2 * log_loss(y, cv.Y[..., 3]))
    assert_close(cv.pe, (np.array(CLASSES)[cv.Y.argmax(axis=1)] != y[:, None]).mean(axis=0))
    assert_close(ncv.cv_ncvreg(X, y, fold=cv.fold, measure="misclassification", **LASSO).cve, cv.pe)
    assert "Prediction error" in repr(cv.summary())
    assert cv.predict(X, type="response").shape == (120, 3)
    assert ncv.cv_ncvreg(X, y, fold=ShuffleSplit(3, random_state=0), return_y=True, **LASSO).Y.shape == (120, 3, 10)


def test_a_class_too_rare_to_cross_validate_is_named(tumors):
    X, y = tumors[0], tumors[1].astype(object)
    y[5] = "normal"
    with pytest.raises(ValueError, match="The class 'normal' is too rare to cross-validate: it has 1 row,"):
        ncv.cv_ncvreg(X, y, **LASSO)
    y[10] = "normal"
    with pytest.raises(ValueError, match=r"'normal' .* 2 rows, .* without fold 1\. .* spread them over the folds"):
        ncv.cv_ncvreg(X, y, fold=np.arange(120) % 5, **LASSO)
    assert np.isfinite(ncv.cv_ncvreg(X, y, seed=1, lambda_min=0.1, **LASSO).cve).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda y: {"y": ["x"] * 120}, "only one class, 'x'"),
        (lambda y: {"y": np.linspace(0, 1, 120)}, "looks continuous"),
        (lambda y: {"y": [None, *y[1:]]}, "y must have no missing values"),
        (lambda y: {"y": pd.get_dummies(y).to_numpy()}, "y must be a vector of classes"),
        (lambda y: {"weights": 1.0 * (y != "her2")}, "no row of the class 'her2'"),
        (lambda y: {"offset": np.ones(120)}, "takes no offset"),
        (lambda y: {"solver": "ssn"}, "solver='ssn' does not support family='multinomial'"),
        (lambda y: {"lower": 0}, "family='multinomial' does not support lower and upper"),
        (lambda y: {"penalty": ncv.Fused()}, "does not support family='multinomial'"),
        (lambda y: {"measure": "auc"}, "does not apply to the multinomial family"),
        (lambda y: {"family": "binomial"}, 'use family="multinomial"'),
    ],
)
def test_what_cannot_work_is_refused_by_name(tumors, change, message):
    X, y = tumors
    with pytest.raises(ValueError, match=message):
        ncv.cv_ncvreg(X, **{"y": y, **LASSO, **change(y)})


def test_inference_is_refused_by_name(tumors):
    path = ncv.ncvreg(*tumors, **LASSO)
    of_fits = {"summary": ncv.Fit.summary, "table": ncv.Fit.table, "intervals": ncv.intervals, "permres": ncv.permres}
    for name, function in (of_fits | {"local_mfdr": ncv.local_mfdr}).items():
        with pytest.raises(ValueError, match=f"^{name} is not defined for family='multinomial'"):
            function(path, 0.05)
    for function in (ncv.mfdr, ncv.compare):
        with pytest.raises(ValueError, match=f"^{function.__name__} is not defined for family='multinomial'"):
            function(path)
    for function in (ncv.perm_ncvreg, ncv.adaptive_lasso, ncv.selection_frequency):
        with pytest.raises(ValueError, match=f"^{function.__name__}.* is not defined for family='multinomial'"):
            function(*tumors, family="multinomial")


@pytest.mark.parametrize("options", [{}, {"return_x": False, "column_groups": list("xxyyzz")}])
def test_a_saved_fit_comes_back_whole(tmp_path, tumors, options):
    X, y = tumors
    cv = ncv.cv_ncvreg(X, y, seed=1, return_y=True, measure="class", **LASSO, **options)
    with pytest.warns(ncv.NcvregWarning, match="no multinomial family, so in R this is a plain list"):
        cv.save(tmp_path / "cv.rds")
    for back in (ncv.load(tmp_path / "cv.rds"), ncv.load(tmp_path / "cv.rds", X=X), pickle.loads(pickle.dumps(cv))):
        assert repr(back) == repr(cv)
        assert back.fit.coef().equals(cv.fit.coef())
        assert (back.predict(X, type="class") == cv.predict(X, type="class")).all()
        assert_close(back.Y, cv.Y)
        assert_close(back.fit.bic(), cv.fit.bic())
        assert_close(back.fit.residuals(), cv.fit.residuals())
        assert_close(back.fit.kkt(X=X), cv.fit.kkt(X=X), 1e-8)


def test_the_plot_has_a_panel_for_each_class_on_one_scale(tumors):
    cv = ncv.cv_ncvreg(*tumors, seed=1, **LASSO)
    panels = cv.fit.plot()
    assert [panel.get_title() for panel in panels] == CLASSES
    assert len({panel.get_ylim() for panel in panels}) == 1
    for k, panel in enumerate(panels):
        assert_close(
            sorted(line[-1, 1] for line in panel.collections[0].get_segments()), sorted(cv.fit.beta[1:, k, -1])
        )
    assert len(cv.fit.plot(norm=True).collections[0].get_segments()) == 6
    assert cv.plot(type="all").shape == (2, 2)
    with pytest.raises(ValueError, match="ax must hold axes for each of the 3 classes, but it has 1"):
        cv.fit.plot(ax=panels[0])
    plt.close("all")


def test_the_classifiers_take_more_than_two_classes(tumors):
    X, y = tumors
    model = NCVClassifier(0.05).fit(X, y)
    path = ncv.ncvreg(X, y, family="multinomial", lambda_=0.05, via_path=True)
    assert (model.coef_.shape, model.intercept_.shape) == ((3, 6), (3,))
    assert_close(model.predict_proba(X), path.predict(X, type="response"))
    assert_close(model.decision_function(X), path.predict(X))
    assert (model.predict(X) == path.predict(X, type="class")).all()
    chosen = NCVClassifierCV(random_state=1, lambdas=10).fit(X.to_numpy(), y)
    assert chosen.lambda_ == ncv.cv_ncvreg(X, y, family="multinomial", seed=1, nlambda=10).lambda_min
