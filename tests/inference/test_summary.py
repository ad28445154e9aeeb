import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import pyncvreg as ncv
from pyncvreg._arguments.text import printable
from r_compat.datasets import FAMILIES, load

HOSTILE = ["<script>alert(1)</script>", "\x1b[31mred\nline", "$x^2$"]


@pytest.mark.parametrize("family", FAMILIES)
def test_the_title_counts_every_column(fit_of, family):
    assert repr(fit_of(family).summary(0.1)).splitlines()[0].endswith("regression with n=120, p=12")


@pytest.mark.parametrize("family", FAMILIES)
def test_above_the_path_is_the_null_model(fit_of, family):
    fit = fit_of(family)
    above = fit_of(family, lambda_=fit.lambda_[3:6]).summary(10.0, number=np.inf)
    assert above.nvars == 0
    pd.testing.assert_frame_equal(above.table, fit.summary(which=0, number=np.inf).table, rtol=1e-9)
    assert repr(fit.summary(10.0)).endswith("Nonzero coefficients         :   0")


def test_a_fit_with_one_lambda_needs_no_lambda(fit_of):
    single = fit_of("gaussian", lambda_=0.1, via_path=True, eps=1e-10)
    pd.testing.assert_frame_equal(
        single.summary().table, fit_of("gaussian", lambda_=[0.5, 0.1], eps=1e-10).summary(0.1).table
    )
    assert (ncv.intervals(single)["lambda"] == 0.1).all()


def test_number_is_kept_to_when_rates_are_tied(fit_of):
    fit = fit_of("cox")
    everything, table = (fit.summary(0.08, number=number).table for number in (np.inf, 8))
    left_out = everything.drop(table.index)
    assert len(table) == 8
    assert table.mfdr.max() == left_out.mfdr.min() == 1
    assert table.z.abs().min() > left_out.z.abs().max()


def test_with_one_unpenalized_column_the_test_is_simple_regressions(fit_of):
    data = load("gaussian-tall")
    summary = fit_of("gaussian", data["X"][:, :1], penalty_factor=[0], lambda_=[1, 0]).summary(0)
    line = stats.linregress(data["X"][:, 0], data["y"])
    assert summary.table.empty
    assert_allclose(summary.unpen_table.iloc[0], [line.slope, line.stderr, line.slope / line.stderr, line.pvalue])


def test_collinear_unpenalized_columns_have_no_standard_error(fit_of):
    X = load("gaussian-tall")["X"]
    fit = fit_of("gaussian", np.column_stack([X[:, 0], X]), penalty_factor=[0, 0, 0] + [1] * 10)
    assert list(np.isinf(fit.summary(0.1).unpen_table.std_error)) == [True, True, False]


def test_the_unpenalized_table_survives_pickling(fit_of):
    table = ncv.local_mfdr(fit_of("gaussian", penalty_factor=[0] + [1] * 11), 0.1)
    assert list(table.pen_vars.index) == [f"V{j}" for j in range(2, 13)]
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(table)).unpen_vars, table.unpen_vars)


def test_names_stay_text():
    data = load("gaussian-tall")
    X = pd.DataFrame(data["X"][:, [0, 3, 6]], columns=HOSTILE)
    cv = ncv.cv_ncvreg(X, data["y"], seed=1, nlambda=10, penalty_factor=[0, 1, 1])
    for summary in (cv.fit.summary(cv.lambda_min), cv.summary(include_fit=True)):
        text, page = repr(summary), summary._repr_html_()
        assert r"\x1b[31mred\nline" in text
        assert "\x1b" not in text + page
        assert "<script>" not in page
        assert "&lt;script&gt;" in page
        assert "mathjax_ignore" in page
    labels = ncv.intervals(cv).plot().get_yticklabels()
    assert [(label.get_text(), label.get_parse_math()) for label in labels] == [
        (printable(name), False) for name in HOSTILE
    ]


def test_a_small_lambda_is_not_printed_as_zero(fit_of):
    fit = fit_of("gaussian", y=1e-6 * load("gaussian-tall")["y"])
    assert "At lambda=1.00e-07:" in repr(fit.summary(1e-7))


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({}, ValueError, "summary needs a single lambda"),
        ({"lambda_": 0.1, "which": 2}, ValueError, "not both"),
        ({"which": 2, "number": 2.5}, ValueError, "number must be a whole number"),
        ({"which": 2, "cutoff": 30}, ValueError, "cutoff must be at least 0 and at most 1"),
        ({"which": 2, "sort": 1}, TypeError, "sort must be True or False"),
    ],
)
def test_bad_arguments_are_named(fit_of, options, error, message):
    with pytest.raises(error, match=message):
        fit_of("gaussian").summary(**options)


def test_a_square_root_lasso_has_the_summary_of_the_lasso_that_it_equals(fit_of):
    lasso = fit_of("gaussian", penalty="lasso", lambda_=[0.3, 0.1], eps=1e-10)
    data = load("gaussian-tall")
    equivalent = lasso.lambda_[1] / lasso.sigma[1]
    fit = ncv.ncvreg(data["X"], data["y"], family="sqrt", penalty="lasso", lambda_=[0.5, equivalent])
    pd.testing.assert_frame_equal(fit.summary(equivalent).table, lasso.summary(0.1).table, atol=1e-4)
    for refused in (ncv.mfdr, ncv.intervals, ncv.permres):
        with pytest.raises(ValueError, match="not defined for family='sqrt'"):
            refused(fit)
    with pytest.raises(ValueError, match="not defined for family='sqrt'"):
        ncv.perm_ncvreg(data["X"], data["y"], family="sqrt")
