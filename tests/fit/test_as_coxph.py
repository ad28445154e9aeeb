"""Survival data are read as R's coxph reads them. Its numbers are in r_compat/cases/strata.py."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pyncvreg as ncv
from pyncvreg._model.families.cox.times import merge_times

rng = np.random.default_rng(1)
X, AGE = rng.normal(size=(80, 2)), rng.uniform(40, 80, 80).round(1)
TIME, STATUS = np.ceil(5 * rng.exponential(np.exp(-X[:, 0]))) / 10, rng.random(80) < 0.8
START = np.floor(TIME * 5) / 10
TABLE = pd.DataFrame({"a": X[:, 0], "b": X[:, 1], "start": START, "time": TIME, "status": STATUS})
EXACT, ROUNDED = (np.column_stack([time, STATUS]) for time in (TIME, (AGE + TIME) - AGE))


@pytest.mark.parametrize("ties", ["breslow", "efron"])
@pytest.mark.parametrize("delayed", [False, True])
def test_times_that_differ_only_by_rounding_are_tied(ties, delayed):
    def results(y, entry):
        entry = entry if delayed else None
        cv = ncv.cv_ncvsurv(X, y, entry=entry, ties=ties, nlambda=5, seed=1)
        scores = [cv.score(X, y, entry=entry, measure=measure) for measure in ("deviance", "concordance")]
        return np.concatenate([cv.coef(), cv.cve, ncv.auc(cv), scores, cv.predict(type="survival")([0.15, 0.45])])

    assert len(np.unique(ROUNDED[:, 0])) > len(np.unique(TIME))
    assert_allclose(results(ROUNDED, (AGE[::-1] + START) - AGE[::-1]), results(EXACT, START), rtol=1e-9)


def test_the_rule_of_order_takes_times_as_they_are():
    fit = ncv.ncvsurv(X, ROUNDED, ties="order", nlambda=5)
    assert_array_equal(fit.order, np.argsort(ROUNDED[:, 0], kind="stable"))


@pytest.mark.parametrize("time", [1e-10 * np.arange(1, 50), 1.7e9 + np.arange(50) / 4, np.exp(np.arange(-25.0, 25))])
def test_times_that_really_differ_are_never_merged(time):
    assert_array_equal(merge_times(time)[0], time)


def test_an_interval_of_only_rounding_is_refused():
    with pytest.raises(ValueError, match="by more than rounding, but row 0"):
        ncv.ncvsurv(X, EXACT, entry=np.append(TIME[0] - 1e-15, START[1:]))


@pytest.mark.parametrize("time", [np.ones(80), 1 + np.arange(80) // 4, np.tile([1, 1, 2, 2], 20)])
def test_matched_sets_need_one_case_each(time):
    sets = np.arange(80) // 4
    ncv.ncvsurv(X, np.column_stack([time, np.tile([1, 0, 0, 0], 20)]), strata=sets, nlambda=5)
    with pytest.warns(ncv.NcvregWarning, match="more than one case in 20 of them"):
        ncv.ncvsurv(X, np.column_stack([time, np.tile([1, 1, 0, 0], 20)]), strata=sets, nlambda=5)


@pytest.mark.parametrize(
    ("term", "name"),
    [("a:log(time)", "time"), ("start", "start"), ("strata(status)", "status"), ("offset(time)", "time")],
)
@pytest.mark.filterwarnings("ignore::pyncvreg.ConvergenceWarning")
def test_a_variable_of_the_response_among_the_terms_is_told(term, name):
    with pytest.warns(ncv.NcvregWarning, match=f"response's '{name}' is on the right side"):
        ncv.ncvsurv(f"Surv(start, time, status) ~ a + {term}", TABLE, nlambda=2, lambda_min=0.9)


def test_a_column_of_the_response_left_in_x_is_told():
    with pytest.warns(ncv.NcvregWarning, match="response's 'time' is a column of X"):
        ncv.ncvsurv(TABLE[["a", "time"]], TABLE[["time", "status"]], ties="efron", nlambda=2, lambda_min=0.9)


@pytest.mark.parametrize(
    ("term", "advice"),
    [("tt(b)", "start, stop, status"), ("frailty(b)", "strata"), ("pspline(b)", "Use ns"), ("ridge(b)", "alpha")],
)
def test_the_special_terms_of_coxph_get_advice_of_their_own(term, advice):
    with pytest.raises(ValueError, match=f"not supported.*{advice}") as error:
        ncv.ncvsurv(f"Surv(time, status) ~ a + {term}", TABLE)
    assert "as a column" not in str(error.value)


@pytest.mark.parametrize("convert", [lambda y: y, np.asarray, lambda y: y.to_records(index=False)])
def test_y_can_be_start_stop_and_status(convert):
    y = convert(TABLE[["start", "time", "status"]])
    cv, expected = ncv.cv_ncvsurv(X, y, nlambda=5, seed=1), ncv.cv_ncvsurv(X, EXACT, entry=START, nlambda=5, seed=1)
    assert_array_equal(cv.cve, expected.cve)
    assert cv.score(X, y) == expected.score(X, EXACT, entry=START)
    with pytest.raises(ValueError, match="entry= cannot be given too"):
        ncv.ncvsurv(X, y, entry=START)
    with pytest.raises(ValueError, match="must be start, stop and status"):
        ncv.ncvsurv(X, convert(TABLE[["time", "status", "start"]]))


@pytest.mark.parametrize("convert", [list, pd.Series, pd.MultiIndex.from_tuples])
def test_a_tuple_is_one_label(convert):
    codes = np.arange(80) % 4
    labels = convert([("ab"[code // 2], code % 2) for code in codes])
    cv, plain = (ncv.cv_ncvsurv(X, EXACT, strata=each, groups=each, nfolds=2, seed=1) for each in (labels, codes))
    assert_array_equal(cv.cve, plain.cve)
    for kind in ("link", "median"):
        assert_array_equal(cv.predict(X, type=kind, strata=labels), plain.predict(X, type=kind, strata=codes))
        assert_array_equal(cv.predict(X, type=kind, strata=("b", 1)), plain.predict(X, type=kind, strata=3))
