import numpy as np
import pandas as pd
import pytest

import pyncvreg as ncv
from tests.simulated import assert_close, assert_same_path, problem

X, Y = problem("cox")
TIED = np.column_stack([np.minimum(np.ceil(2 * Y[:, 0]), 4), Y[:, 1]])
SHUFFLE = np.random.default_rng(0).permutation(80)
TIMES = np.array([0, 0.5, 1, 2.5, 4])


def product_limit(y, times, weights):
    """Kaplan and Meier's survival, and Nelson and Aalen's cumulative hazard."""
    time, status = y.T
    steps = np.unique(time)
    hazards = np.array([(weights * status)[time == step].sum() / weights[time >= step].sum() for step in steps])
    return [(1 - hazards[steps <= each]).prod() for each in times], [hazards[steps <= each].sum() for each in times]


@pytest.mark.parametrize(
    "y",
    [
        Y.tolist(),
        Y + np.array([0, 1]),
        Y * [365, 1],
        pd.DataFrame({"days": Y[:, 0], "died": Y[:, 1] == 1}),
        pd.DataFrame({"Status": Y[:, 1].astype(int), "time": Y[:, 0]}),
        pd.DataFrame({"days": Y[:, 0], "died": Y[:, 1] == 1}).convert_dtypes(),
        np.rec.fromarrays([Y[:, 1] == 1, Y[:, 0]], names="cens,days"),
    ],
    ids=["lists", "coded 1/2", "other units", "frame", "status first", "nullable", "scikit-survival"],
)
def test_every_form_of_y(y):
    assert_same_path(ncv.ncvsurv(X, y), ncv.ncvsurv(X, Y), 0)


def test_tied_times_warn_unless_a_rule_is_chosen():
    with pytest.warns(ncv.NcvregWarning, match='ties="breslow" or ties="efron"'):
        default = ncv.ncvsurv(X, TIED)
    assert_same_path(default, ncv.ncvsurv(X, TIED, ties="order"), 0)
    assert np.abs(default.beta - ncv.ncvsurv(X[SHUFFLE], TIED[SHUFFLE], ties="order").beta).max() > 0.01


def test_ties_among_censored_rows_do_not_warn():
    y = np.column_stack([np.minimum(Y[:, 0], 2), Y[:, 1] * (Y[:, 0] < 2)])
    assert_same_path(ncv.ncvsurv(X, y), ncv.ncvsurv(X, y, ties="efron"))


@pytest.mark.parametrize("ties", ["breslow", "efron"])
@pytest.mark.parametrize("measure", ["deviance", "concordance"])
def test_nothing_depends_on_the_order_of_tied_rows(ties, measure):
    weights, fold = np.linspace(0.5, 3, 80), np.arange(80) % 4
    options = {"ties": ties, "measure": measure, "nlambda": 10, "penalty_factor": {"V3": 0}}
    given, shuffled = (
        ncv.cv_ncvsurv(X[rows], TIED[rows], weights=weights[rows], fold=fold[rows], **options)
        for rows in (slice(None), SHUFFLE)
    )
    assert_same_path(shuffled.fit, given.fit)
    assert_close([shuffled.cve, shuffled.cvse], [given.cve, given.cvse])
    assert_close(shuffled.fit.residuals(), given.fit.residuals()[SHUFFLE])
    assert_close(*(cv.predict(X, type="survival")(TIMES) for cv in (shuffled, given)))


def test_linear_predictors_are_centered_and_in_the_order_given():
    path = ncv.ncvsurv(X, Y)
    assert_close(path.linear_predictors, (X - X.mean(axis=0)) @ path.beta)
    assert_close(path.predict(X, type="response"), np.exp(X @ path.beta))
    assert_close(np.column_stack([path.time, path.fail]), Y[path.order], 0)
    assert (np.diff(path.time) > 0).all()


def test_residuals_use_each_lambdas_own_baseline():
    path = ncv.ncvsurv(X, Y, nlambda=4)
    risks, at_risk, status = np.exp(X @ path.beta), Y[:, 0] >= Y[:, [0]], Y[:, [1]]
    expected = risks * (at_risk.T @ (status / (at_risk @ risks)))
    deviance = -2 * (status - expected + np.log(np.where(status, expected, 1)))
    assert_close(path.residuals(), np.sign(status - expected) * np.sqrt(deviance))


@pytest.mark.parametrize("ties", ["breslow", "efron"])
@pytest.mark.parametrize("weights", [np.ones(80), np.arange(80.0) % 3])
def test_the_null_models_curve_is_kaplan_meiers(ties, weights):
    path = ncv.ncvsurv(X, TIED, ties=ties, weights=weights)
    survival, hazard = product_limit(TIED[weights > 0], TIMES, weights[weights > 0])
    assert_close(path.predict(X[0], type="survival", which=0)(TIMES), survival)
    assert_close(path.predict(X[0], type="hazard", which=0)(TIMES), hazard)


def test_curves_do_not_depend_on_where_columns_and_offsets_lie():
    offset = X[:, 5] / 9
    moved, plain = ncv.ncvsurv(X + 500, Y, offset=offset + 2000), ncv.ncvsurv(X, Y, offset=offset)
    curves = moved.predict(X + 500, type="survival", lambda_=0.05, offset=offset + 2000)
    assert_close(curves(TIMES), plain.predict(X, type="survival", lambda_=0.05, offset=offset)(TIMES), 1e-7)


def test_the_mean_curve_on_uncentered_data_is_near_kaplan_meiers():
    data = ncv.load_dataset("Lung")
    curves = ncv.ncvsurv(data.X, data.y, ties="order").predict(data.X, type="survival", lambda_=0.01)
    assert curves(80).mean() == pytest.approx(0.494, abs=0.03)


def test_curves_are_step_functions_whose_medians_are_where_they_cross_one_half():
    path = ncv.ncvsurv(X, TIED, ties="efron")
    curves = path.predict(X, type="survival", lambda_=0.05)
    values = curves(curves.time)
    assert (len(curves), curves.time.tolist()) == (80, [1, 2, 3, 4])
    assert (np.diff(values) <= 0).all()
    assert_close(curves(curves.time[:-1] + 0.99), values[:, :-1], 0)
    assert_close(curves[7](curves.time), values[7], 0)
    assert np.isnan(curves([-1, 4.5])).all()
    expected = np.where((values < 0.5).any(axis=1), curves.time[(values < 0.5).argmax(axis=1)], np.nan)
    assert 0 < np.isnan(expected).sum() < 80
    np.testing.assert_array_equal(path.predict(X, type="median", lambda_=[0.2, 0.05])[:, 1], expected)
    assert repr(curves[:2]) == "Survival of 2 subjects, from time 0 to 4"


def test_extreme_risks_give_curves_without_nan():
    curves = ncv.ncvsurv(X, Y).predict(np.outer([-1e6, 1e6], np.arange(6) == 0), type="survival", which=-1)
    assert_close(curves([0, 1]), [[1, 1], [1, 0]])


def test_curves_need_one_lambda_and_medians_need_survival():
    path = ncv.ncvsurv(X, Y)
    with pytest.raises(ValueError, match="needs a single lambda"):
        path.predict(X, type="survival")
    with pytest.raises(ValueError, match='type="survival"'):
        path.predict(X, type="hazard", which=5).median()
