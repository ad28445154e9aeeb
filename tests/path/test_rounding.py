"""What rounding or the tolerance lets in is not a selection."""

import numpy as np
import pandas as pd
import pytest

import pyncvreg as ncv
from r_compat import saved
from tests.simulated import FAMILIES, assert_close, fit, problem, response


def trial(family, seed=0):
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(rng.standard_normal((120, 5)), columns=list("abcde"))
    treated = rng.random(120) < 0.5
    y = response(rng, family, 2 * treated + X.a.to_numpy() - X.b.to_numpy() / 2)
    return pd.concat([pd.Series(np.where(treated, "new", "control"), name="trt"), X], axis=1), y


@pytest.mark.parametrize("penalty", ["lasso", "SCAD", "MCP"])
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("seed", range(3))
def test_two_indicators_count_as_the_one_that_they_stand_for(family, penalty, seed):
    X, y = trial(family, seed)
    both, one = (fit(X, y, family, penalty=penalty, contrasts=each) for each in (None, "treatment"))
    assert both.predict(type="nvars").tolist() == one.predict(type="nvars").tolist()
    assert both.convex_min == one.convex_min
    # Where MCP and SCAD no longer shrink, BIC is level, and the tolerance decides its minimum.
    assert one.bic()[both.select("bic")] == pytest.approx(one.bic().min(), abs=1e-5)
    assert_close(both.linear_predictors, one.linear_predictors, 2e-3)
    assert both.kkt().max() < 2e-3


@pytest.mark.parametrize("family", FAMILIES)
def test_a_duplicate_far_from_its_twin_does_not_bring_dfmax_forward(family):
    X, y = problem(family, n=120, p=8)
    doubled, plain = (fit(each, y, family, penalty="lasso", dfmax=3) for each in (np.c_[X, 5 - 2 * X[:, 0]], X))
    assert doubled.predict(type="nvars").tolist() == plain.predict(type="nvars").tolist()


def test_twins_that_a_ridge_term_shares_between_stay_apart():
    X, y = problem()
    slopes = ncv.ncvreg(np.c_[X, X[:, 0]], y, penalty="lasso", alpha=0.5, eps=1e-10, max_iter=10**6).beta[:, 40]
    assert slopes[1] == pytest.approx(slopes[-1])
    assert slopes[1] > 0.05


@pytest.mark.parametrize("penalty", ["lasso", "MCP"])
@pytest.mark.parametrize("family", FAMILIES)
def test_nothing_is_selected_at_the_first_lambda_beside_unpenalized_columns(family, penalty):
    options = {"penalty": penalty, "penalty_factor": [0] * 3 + [1] * 27}
    for seed in range(8):
        X, y = problem(family, n=120, p=30, correlation=0.6, seed=seed)
        path = fit(X, y, family, nlambda=3, lambda_min=0.9, **options)
        again = fit(X, y, family, lambda_=path.lambda_, **options)
        assert path.predict(type="vars", which=0) == again.predict(type="vars", which=0) == ["V1", "V2", "V3"]


def test_a_small_coefficient_just_below_the_first_lambda_is_a_selection():
    X, y = problem()
    largest = ncv.ncvreg(X, y).lambda_[0]
    assert ncv.ncvreg(X, y, lambda_=[largest * (1 - 1e-6), 0.1]).predict(type="nvars", which=0) == 1


@pytest.mark.parametrize("levels", [2, 3])
@pytest.mark.parametrize("family", FAMILIES)
def test_an_unpenalized_first_factor_is_tested_by_its_contrasts(family, levels):
    X, y = trial(family)
    X["trt"] = X.trt.mask(np.arange(120) % 5 == 0, "old") if levels == 3 else X.trt
    options = {"penalty_factor": {"trt": 0}, "eps": 1e-9, "max_iter": 10**6, "lambda_": [0.3, 0.1]}
    actual, expected = (fit(X, y, family, contrasts=each, **options).summary(0.1) for each in (None, "treatment"))
    pd.testing.assert_frame_equal(actual.unpen_table, expected.unpen_table, rtol=1e-4)
    assert actual.unpen_table.loc["trtnew", "p_value"] < 0.05
    assert "Unpenalized variables, against trtcontrol:" in repr(actual)


def test_dummies_are_told_of_and_the_remedy_works():
    X, y = trial("gaussian")
    dummies = pd.get_dummies(X, drop_first=True)
    with pytest.warns(ncv.NcvregWarning, match="under 'trt_newFALSE', with the opposite sign.*contrasts=.treatment"):
        assert ncv.ncvreg(dummies, y).coef("bic")["trt_newFALSE"] < -0.5
    coefficients = ncv.ncvreg(dummies, y, contrasts="Treatment").coef("bic")
    assert coefficients["trt_newTRUE"] > 0.5
    assert_close(coefficients.to_numpy(), ncv.ncvreg(dummies.astype(float), y).coef("bic").to_numpy())


def test_treatment_contrasts_apply_to_ordered_factors_too_and_are_saved(tmp_path):
    X, y = trial("gaussian")
    X["stage"] = pd.Categorical.from_codes(np.arange(120) % 3, ["low", "mid", "high"], ordered=True)
    path = ncv.ncvreg(X, y, contrasts="treatment")
    assert path.feature_names == ["trtnew", *"abcde", "stagemid", "stagehigh"]
    path.save(tmp_path / "fit.rds")
    assert_close(ncv.load(tmp_path / "fit.rds").predict(X), path.predict(X))


@pytest.mark.parametrize("extra", [{}, {"penalty_factor": [1] * 6 + [np.inf] * 1000}])
def test_columns_that_cannot_enter_change_no_choice(extra):
    X, y = problem()
    padded = np.c_[X, np.random.default_rng(0).standard_normal((80, 1000)) * len(extra)]
    pivotal = {"family": "sqrt", "lambda_": "pivotal"}
    assert ncv.ncvreg(padded, y, **pivotal, **extra).lambda_ == ncv.ncvreg(X, y, **pivotal).lambda_
    assert_close(ncv.ncvreg(padded, y, lambda_min=0.001, **extra).hbic(), ncv.ncvreg(X, y).hbic(), 1e-6)


def test_duplicates_within_a_fold_are_not_merged():
    """Merging them would move this curve 2.7% from R's. R's own moves by up to 0.5% when X is rescaled."""
    ours = ncv.cv_ncvreg(
        *saved.data("rare"), penalty="lasso", fold=(theirs := ncv.load(saved.file("rare"))).fold, nlambda=12
    )
    np.testing.assert_allclose(ours.cve, theirs.cve, rtol=1e-2)


@pytest.mark.parametrize("levels", ["ab", "abc", "abcd"])
def test_every_level_of_an_unpenalized_factor_has_the_df_of_its_contrasts(levels):
    random = np.random.default_rng(3)
    X = pd.DataFrame({"x": random.normal(size=60), "g": np.resize(list(levels), 60), "z": random.normal(size=60)})
    y = X.x + (X.g == "b") + random.normal(size=60)
    full, treated = (
        ncv.ncvreg(X, y, penalty_factor={"g": 0}, contrasts=each, warn=False) for each in (None, "treatment")
    )
    assert list(full.df[[0, -1]]) == list(treated.df[[0, -1]]) == [len(levels) + 1, len(levels) + 3]
    assert "g has a column for every level" in repr(full.table(which=-1))
    assert "every level" not in repr(treated.table(which=-1))
