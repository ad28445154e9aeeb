import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pyncvreg as ncv
from r_compat.datasets import FAMILIES, load

HALVES = [(np.arange(60), np.arange(60, 120))]


def data(name):
    return load(name)["X"], load(name)["y"]


def mean_deviance(family, y, eta, weights):
    if family == "cox":
        time, events = y[:, 0], y[:, 1] == 1
        at_risk = (time >= time[events, None]) @ (weights * np.exp(eta))
        return np.average(-2 * (eta[events] - np.log(at_risk)), weights=weights[events])
    deviances = {
        "gaussian": lambda: (y - eta) ** 2,
        "binomial": lambda: 2 * (np.logaddexp(0, eta) - y * eta),
        "poisson": lambda: 2 * (y * (np.log(np.maximum(y, 1)) - eta) - y + np.exp(eta)),
    }
    return np.average(deviances[family](), weights=weights)


@pytest.fixture(scope="module")
def study():
    return ncv.selection_frequency(*data("gaussian-tall"), splits=12, seed=1)


@pytest.mark.parametrize("family", FAMILIES)
def test_each_split_is_a_fit_to_its_training_rows_scored_on_the_rest(family):
    X, y, weights, offset = (load(f"{family}-tall")[name] for name in "Xywo")
    result = ncv.selection_frequency(X, y, family=family, splits=4, seed=1, weights=weights, offset=offset)
    counts = np.zeros(12, int)
    for train, test, (number, row) in zip(result.train, result.test, result.splits.iterrows(), strict=True):
        rows = {"X": X[train], "y": y[train], "weights": weights[train], "offset": offset[train]}
        fit = ncv.ncvsurv(**rows) if family == "cox" else ncv.ncvreg(**rows, family=family)
        position = fit.select("hbic")
        slopes = fit.coef(which=position).iloc[-12:]
        counts += slopes.to_numpy() != 0
        eta = fit.predict(X[test], which=[position, 0], offset=offset[test])
        errors = [mean_deviance(family, y[test], column, weights[test]) for column in eta.T]
        np.testing.assert_allclose(result.coefficients[number].reindex(slopes.index, fill_value=0), slopes, atol=1e-9)
        np.testing.assert_allclose([row["error"], row["null_error"]], errors, rtol=1e-8)
        assert row["size"] == np.count_nonzero(slopes)
    assert result.counts.tolist() == counts.tolist()


def test_the_table_sums_up_the_coefficients(study):
    table, coefficients = study.table, study.coefficients
    assert table.index[:3].tolist() == ["V1", "V4", "V7"]
    assert table["count"].is_monotonic_decreasing
    assert table.loc["V4", ["count", "frequency", "positive"]].tolist() == [12, 1, 0]
    np.testing.assert_allclose(table["mean_coef"], coefficients[coefficients != 0].mean(axis=1))
    assert "'V1' 12" in repr(study)


def test_the_first_split_is_rs_sample():
    X, y = data("gaussian-tall")
    result = ncv.selection_frequency(X[:10, :2], y[:10], splits=1, test_size=0.3, seed=1, warn=False)
    # set.seed(1); sample(10, 7)
    assert set(np.flatnonzero(result.train[0]) + 1) == {9, 4, 7, 1, 2, 5, 3}


@pytest.mark.parametrize("criterion", ["bic", "cv_min", "cv_1se"])
def test_the_test_rows_play_no_part_in_the_choice(criterion):
    X, y = data("gaussian-tall")
    spoiled = np.where(np.arange(120) < 60, y, -5 * y)
    honest, other = (
        ncv.selection_frequency(X, each, splits=HALVES, criterion=criterion, seed=1) for each in (y, spoiled)
    )
    pd.testing.assert_frame_equal(honest.coefficients, other.coefficients)
    assert other.splits["error"].item() > 10 * honest.splits["error"].item()


def test_cross_validation_within_a_split_is_cv_ncvregs():
    X, y = data("gaussian-tall")
    cv = ncv.cv_ncvreg(X[:60], y[:60], nfolds=60, nlambda=20)
    for criterion, expected in (("cv_min", cv.lambda_min), ("cv_1se", cv.lambda_1se)):
        result = ncv.selection_frequency(X, y, splits=HALVES, criterion=criterion, nfolds=60, nlambda=20)
        assert result.splits["lambda"].item() == pytest.approx(expected)


def test_the_splits_depend_on_the_seed_alone(study):
    other = ncv.selection_frequency(*data("gaussian-tall"), splits=12, seed=1, criterion="cv_1se", nfolds=2, gamma=5)
    np.testing.assert_array_equal(other.test, study.test)
    assert len(np.unique(study.test, axis=0)) == 12


def test_threads_and_clusters_change_nothing(study):
    X, y = data("gaussian-tall")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        for where in ({"n_jobs": 3}, {"cluster": pool}):
            other = ncv.selection_frequency(X, y, splits=12, seed=1, **where)
            pd.testing.assert_frame_equal(other.coefficients, study.coefficients, check_exact=True)
            pd.testing.assert_frame_equal(other.splits, study.splits, check_exact=True)
        here, there = (ncv.tune_gamma(X, y, method="cv", gammas=[2, 5], seed=1, cluster=each) for each in (None, pool))
        pd.testing.assert_frame_equal(here.table, there.table, check_exact=True)
        here, there = (ncv.adaptive_lasso(X, y, seed=1, cluster=each) for each in (None, pool))
        np.testing.assert_array_equal(here.cv.cve, there.cv.cve)


@settings(max_examples=15)
@given(seed=st.integers(0, 1000), test_size=st.floats(0.2, 0.5))
def test_splits_partition_the_rows_and_keep_the_classes_shares(seed, test_size):
    X, y = data("binomial-tall")
    result = ncv.selection_frequency(
        X, y, family="binomial", splits=2, test_size=test_size, seed=seed, dfmax=2, warn=False
    )
    assert (result.train ^ result.test).all()
    for label in (0, 1):
        assert (np.abs(result.test[:, y == label].sum(axis=1) - test_size * (y == label).sum()) <= 0.5 + 1e-9).all()


def test_groups_stay_together():
    result = ncv.selection_frequency(*data("gaussian-tall"), splits=5, groups=np.arange(120) // 3, seed=1)
    assert (result.test.reshape(5, 40, 3).sum(axis=2) % 3 == 0).all()
    assert (result.test.sum(axis=1) == 30).all()


def test_a_zero_weight_is_a_dropped_row():
    (X, y), kept = data("gaussian-tall"), np.arange(120) % 5 > 0
    weighted = ncv.selection_frequency(X, y, splits=3, seed=1, weights=kept)
    pd.testing.assert_frame_equal(weighted.splits, ncv.selection_frequency(X[kept], y[kept], splits=3, seed=1).splits)


def test_a_splitter_and_auc():
    sklearn = pytest.importorskip("sklearn.model_selection")
    from sklearn.metrics import roc_auc_score

    (X, y), splitter = data("binomial-tall"), sklearn.StratifiedShuffleSplit(2, test_size=0.3, random_state=0)
    result = ncv.selection_frequency(X, y, family="binomial", splits=splitter, measure="auc")
    for (_, test), number in zip(splitter.split(X, y), result.splits.index, strict=True):
        eta = X[test] @ result.coefficients[number].reindex(result.counts.index, fill_value=0)
        assert result.splits.loc[number, "error"] == pytest.approx(roc_auc_score(y[test], eta))
    assert (result.splits["null_error"] == 0.5).all()


def test_it_warns_when_the_paths_end_made_the_choice():
    with pytest.warns(ncv.NcvregWarning, match="In 3 of the 3 splits, hbic chose the last lambda"):
        ncv.selection_frequency(*data("gaussian-tall"), splits=3, seed=1, lambda_min=0.7, penalty="lasso")


def test_unfinished_paths_give_one_warning():
    with pytest.warns(
        ncv.ConvergenceWarning, match="3 of the 3 splits gave warnings. In split 1: The max_iter"
    ) as caught:
        result = ncv.selection_frequency(*data("gaussian-tall"), splits=3, seed=1, max_iter=20)
    assert len(caught) == 1
    assert "3 of the paths stopped early: max_iter" in repr(result)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"splits": 0}, ValueError, "splits must be at least 1"),
        ({"splits": []}, ValueError, "splits is empty"),
        ({"splits": "50"}, TypeError, "splits must be a number, a splitter"),
        ({"splits": [([0, 1, 2], [2, 3])]}, ValueError, "tests on row 2, and also trains on it"),
        ({"splits": [([0, 1, 1], [2])]}, ValueError, "distinct positions"),
        ({"splits": [([0, 1], [120])]}, ValueError, "from 0 to 119"),
        ({"splits": [([0], [1])]}, ValueError, "In split 1: There are 1 training rows"),
        ({"splits": HALVES, "groups": np.arange(120) % 7}, ValueError, "another of its group"),
        ({"splits": HALVES, "test_size": 0.5}, ValueError, "test_size applies only"),
        ({"test_size": 30}, ValueError, "test_size must"),
        ({"test_size": 0.001}, ValueError, "none of the 120 rows for the test set"),
        ({"nfolds": 5}, ValueError, "nfolds applies only"),
        ({"measure": "auc"}, ValueError, "does not apply"),
        ({"criterion": "cv"}, ValueError, "criterion='cv' could be short for any of 'cv_min', 'cv_1se'"),
        ({"return_x": True}, TypeError, "takes no return_x"),
        ({"random_state": 1}, TypeError, "Use seed="),
    ],
)
def test_bad_arguments(options, error, message):
    with pytest.raises(error, match=message):
        ncv.selection_frequency(*data("gaussian-tall"), **options)


def test_splits_that_cannot_be_fitted_or_scored_are_named():
    X, y = data("binomial-tall")
    ones, zeros = np.flatnonzero(y == 1), np.flatnonzero(y == 0)
    with pytest.raises(ValueError, match="In split 2: y has only one class"):
        ncv.selection_frequency(X, y, family="binomial", splits=[*HALVES, (ones, zeros)])
    with pytest.raises(ValueError, match="In split 1: The test rows have no pair"):
        ncv.selection_frequency(X, y, family="binomial", splits=[([*zeros, *ones[5:]], ones[:5])], measure="auc")
    X, y = data("cox-tall")
    with pytest.raises(ValueError, match="In split 1: The test rows have no events"):
        ncv.selection_frequency(X, y, family="cox", splits=[(y[:, 1] == 1, y[:, 1] == 0)])


def test_the_bars_are_the_counts_and_names_stay_text():
    X, y = data("gaussian-tall")
    result = ncv.selection_frequency(pd.DataFrame(X).add_prefix(r"$\bad{").add_suffix("$"), y, splits=5, seed=1)
    ax = result.plot(top=3)
    ax.figure.canvas.draw()
    widths = np.reshape([bar.get_width() for bar in ax.patches], (2, 3))
    assert widths.tolist() == [[5, 0, 5], [0, 5, 0]]
    assert [label.get_text() for label in ax.get_yticklabels()] == result.table.index[:3].tolist()
    np.testing.assert_array_equal(result.plot(type="error").lines[0].get_xydata(), result.splits[["size", "error"]])
    plt.close("all")


def test_when_nothing_is_selected():
    result = ncv.selection_frequency(*data("gaussian-tall"), splits=2, lambda_=[100, 50], seed=1)
    assert (len(result.table), result.counts.sum()) == (0, 0)
    assert repr(result).startswith("0 of 12 variables")
    with pytest.raises(ValueError, match="nothing to plot"):
        result.plot()
