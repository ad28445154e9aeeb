import io
import re

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import pyncvreg as ncv
from r_compat import bridge
from tests.simulated import FAMILIES, TIGHT, assert_close, cross_validate, fit, problem


@pytest.mark.parametrize("family", FAMILIES)
def test_it_gathers_the_coefficients_the_intervals_and_the_rates(family):
    cv = cross_validate(*problem(family, n=150, p=10), family, seed=1)
    table, limits = cv.table(level=0.9), ncv.intervals(cv, level=0.9)
    assert list(table) == ["coef", "ratio", "lower", "upper", "mfdr"]
    assert list(table.index) == cv.predict(type="vars")
    assert_close(table.coef, cv.coef()[table.index])
    assert_close(table.mfdr, ncv.local_mfdr(cv).mfdr[table.index])
    limits = limits.loc[table.index, ["lower", "upper"]].to_numpy()
    if family == "gaussian":
        assert table.ratio.isna().all()
        assert_close(table[["lower", "upper"]], limits)
    else:
        assert_close(table[["ratio", "lower", "upper"]], np.exp(np.c_[table.coef, limits]))
    ax = table.plot()
    assert ax.get_xscale() == ("linear" if family == "gaussian" else "log")
    assert family == "gaussian" or 1 in ax.get_xticks()
    assert_close([segment[:, 0] for segment in ax.collections[0].get_segments()], table[["lower", "upper"]])
    plt.close(ax.figure)


@pytest.mark.parametrize("ties", ["breslow", "efron"])
@pytest.mark.parametrize("store", [np.asarray, scipy.sparse.csc_array])
def test_cox_intervals_at_lambda_zero_are_coxphs(require_r, ties, store):
    require_r("survival")
    X, y = problem("cox", n=150, p=4)
    y[:, 0] = np.ceil(5 * y[:, 0])
    by_row = {"strata": np.arange(150) % 3, "entry": y[:, 0] * (np.arange(150) % 2) // 3}
    expected = bridge.evaluate(
        f"""fit <- coxph(Surv(entry, y[, 1], y[, 2]) ~ X + strata(s), weights = w, ties = "{ties}", robust = FALSE)
        list(limits = exp(confint(fit)))""",
        {"X": X, "y": y, "s": by_row["strata"], "entry": by_row["entry"], "w": 1.0 + np.arange(150) % 2},
        ("survival",),
    )
    path = ncv.ncvsurv(store(X), y, ties=ties, weights=1 + np.arange(150) % 2, lambda_=[0.1, 0], **by_row, **TIGHT)
    assert_close(path.table(0.0)[["lower", "upper"]], expected["limits"], 1e-6)
    assert_close(ncv.intervals(path, 0.0, relaxed=True).estimate, path.beta[:, 1], 1e-6)


def test_the_standard_error_of_a_cox_column_that_is_out_of_the_model():
    X, y = problem("cox", n=60)
    path = ncv.ncvsurv(X, y, penalty="lasso")
    slopes, table = path.coef(0.15).to_numpy(), ncv.intervals(path, 0.15)
    risks, information = np.exp(X @ slopes), np.zeros((6, 6))
    for time in y[y[:, 1] == 1, 0]:
        at_risk = y[:, 0] >= time
        information += np.cov(X[at_risk].T, aweights=risks[at_risk], ddof=0)
    assert 0 < np.count_nonzero(slopes) < 5
    for j in range(6):
        columns = sorted({j, *np.flatnonzero(slopes)})
        variance = np.linalg.inv(information[np.ix_(columns, columns)])[columns.index(j), columns.index(j)]
        assert table.SE.iloc[j] == pytest.approx(np.sqrt(variance))


@pytest.mark.parametrize(
    ("options", "empty", "why"),
    [
        ({"family": "sqrt"}, ["lower", "upper"], "not defined for family='sqrt'"),
        ({"weights": np.linspace(1, 2, 80)}, ["lower", "upper", "mfdr"], "weights must be whole numbers"),
        ({"return_x": False}, ["lower", "upper", "mfdr"], "did not keep X"),
        ({"lower": 0}, ["lower", "upper", "mfdr"], "with lower or upper"),
    ],
)
def test_what_is_not_valid_is_empty_with_the_reason(options, empty, why):
    with pytest.warns(ncv.NcvregWarning, match=why):
        table = ncv.ncvreg(*problem(), **options).table(0.2)
    assert list(table.columns[table.isna().all()]) == ["ratio", *empty]
    assert why in repr(table)
    plt.close(table.plot().figure)


def test_unpenalized_terms_and_no_terms():
    X, y = problem("binomial")
    table = fit(X, y, "binomial", penalty_factor={"V6": 0}).table(0.1)
    assert table.mfdr.isna().tolist() == [name == "V6" for name in table.index]
    assert table.lower.notna().all()
    assert "Unpenalized terms have no mfdr" in repr(table)
    assert fit(X, y, "binomial").table(which=0).shape == (0, 5)
    with pytest.raises(ValueError, match="not the matrix that was fitted"):
        fit(X, y, "binomial").table(0.1, X=X[::-1])


def test_printing_a_wide_result_names_what_was_selected():
    X, y = problem(n=100, p=300)
    cv = ncv.cv_ncvreg(X, y, seed=1)
    assert all(repr(name) in repr(cv) for name in cv.predict(type="vars")[:3])
    assert len(repr(cv).splitlines()) < 7


def test_latex_keeps_comparisons_and_brackets_as_text_and_prints_round_numbers():
    names = ["size>50", "[a]_b", "x"]
    table = ncv.TermTable({"coef": 1.0, "ratio": [741.5, 1689.4, 99.97], "lower": 0.55, "upper": np.nan}, index=names)
    assert table.to_latex().splitlines()[4:7] == [
        r"size\textgreater{}50 & 1.00 & 742 & 0.550 &  \\",
        r"{[}a]\_b & 1.00 & 1690 & 0.550 &  \\",
        r"x & 1.00 & 100 & 0.550 &  \\",
    ]


def test_survival_curves_are_named_by_the_rows_labels():
    lung = ncv.load_dataset("Lung")
    fit, new = ncv.ncvsurv(lung.X, lung.y, ties="efron"), lung.X.head(2).set_axis(["Ann", "Bo"])
    legend = fit.predict(new, type="survival", which=20).plot().get_legend()
    assert [text.get_text() for text in legend.get_texts()] == ["Ann", "Bo"]


def test_printed_intervals_keep_their_limits_on_a_narrow_terminal():
    with pd.option_context("display.max_columns", 6):
        assert {"lower", "upper"} <= set(repr(ncv.intervals(ncv.ncvreg(*problem()), 0.1)).split())


@pytest.mark.parametrize("family", FAMILIES)
def test_classical_limits_come_with_the_estimate_that_they_surround(family):
    cv = cross_validate(*problem(family, n=400, p=10), family, penalty="lasso", seed=1)
    table = cv.table("1se", posterior=False)
    debiased = ncv.intervals(cv, "1se", posterior=False).estimate[table.index]
    assert_close(table.estimate, debiased if family == "gaussian" else np.exp(debiased))
    assert table.estimate.between(table.lower, table.upper).all()
    ax = table.reset_index().plot()
    assert_close(ax.lines[-1].get_xdata(), table.estimate)
    assert [label.get_text() for label in ax.get_yticklabels()] == list(table.index)
    assert ax.get_xlabel().startswith("Debiased")


def test_the_note_owns_up_to_selection_in_every_export(tmp_path):
    table = cross_validate(*problem("binomial", n=150), "binomial", seed=1).table(level=0.9)
    for part in (table, table[["coef", "lower"]], table.reset_index().round(2)):
        part.to_excel(tmp_path / "terms.xlsx")
        sheet = pd.read_excel(tmp_path / "terms.xlsx", engine="openpyxl")
        texts = [repr(part), part._repr_html_(), part.to_html(), part.to_csv(), part.to_markdown(), sheet.note[0]]
        for text in [*texts, part.to_latex().replace("\\", "")]:
            assert f"At lambda={table.attrs['lambda']:.4g}. lower and upper are 90% limits of the odds ratio" in text
            assert "had not been selected" in text
            assert "to new rows" in text
    read = pd.read_csv(io.StringIO(table.to_csv()), index_col=0)
    assert_close(read[list(table)], table)
    assert "note" not in table[["coef", "ratio"]].to_csv()
    assert table.to_csv(columns=["lower"], header=["from"]).startswith("term,from,note")


def test_an_unpenalized_fit_has_no_selection_to_own_up_to():
    assert repr(ncv.ncvreg(*problem(), lambda_=0).table()).endswith("95% limits of coef.")


def test_a_ratio_for_each_dollar_has_enough_digits():
    X, y = problem("binomial", n=400, p=3)
    table = fit(X * [1e7, 1, 1], y, "binomial").table(which=-1)
    renamed = table[["ratio", "lower", "upper"]].set_axis(["OR", "from", "to"], axis=1)
    for text in (table.to_latex(), renamed.to_latex(), repr(table)):
        row = next(line for line in text.splitlines() if line.startswith("V1"))
        figures = [float(each) for each in re.findall(r"(?<![\d.])(?:1\.0000|0\.9999)\d+", row)]
        assert len({1.0, *figures}) == 4
    shown = table.plot().child_axes[0].get_yticklabels()[0].get_text()
    assert len(set(re.findall(r"[\d.]+", shown))) == 3


@pytest.mark.parametrize(
    ("formula", "note"),
    [
        ("y ~ g", "Only some levels of g are selected, so each is compared with those not listed"),
        ("y ~ x + relevel(g, 'b')", "Only some levels of relevel"),
        ("y ~ factor(k)", r"Only some levels of factor\(k\)"),
        ("y ~ cut(k, c(-1, 0, 1, 2))", "Only some levels of cut"),
        ("y ~ 0 + g", "g has a column for every level"),
        (None, "Only some levels of g"),
        ("y ~ ordered(g)", None),
        ("y ~ poly(k, 2) + x", None),
    ],
)
def test_levels_that_are_pooled_with_the_reference_are_told(formula, note):
    k, noise = np.arange(90) % 3, np.random.default_rng(0).standard_normal((2, 90))
    data = pd.DataFrame({"g": np.array(list("abc"))[k], "k": k, "x": noise[0], "y": 3 * (k == 2) + noise[1] / 9})
    given = (formula, data) if formula else (data[["g", "x"]], data.y)
    path = ncv.ncvreg(*given, contrasts=None if formula else "treatment")
    shown = repr(path.table(which=3))
    assert re.search(note, shown) if note else "level" not in shown
    assert "Only some levels" not in repr(ncv.ncvreg(*given, lambda_=0, warn=False).table())


def test_joined_tables_keep_their_notes_and_their_scale():
    cv = cross_validate(*problem("binomial", n=150), "binomial", seed=1)
    first, second = cv.table(level=0.8), cv.table("1se", level=0.8)
    labels = pd.DataFrame({"label": "a"}, first.index)
    for joined, parts in ((pd.concat([first, second]), [first, second]), (first.join(labels), [first])):
        assert all(part.attrs["note"][0] in joined.to_csv() for part in parts)
        ax = joined.plot()
        assert_close(ax.lines[-1].get_xdata(), joined.ratio)
        assert ax.get_xlabel().startswith("Odds ratio, with its 80% interval")
    assert "%" not in pd.concat([first, cv.table()]).plot().get_xlabel()


def test_exports_take_pandas_options_and_formatted_columns():
    path = ncv.ncvreg(*problem())
    table, limits = path.table(0.1), ncv.intervals(path, 0.1)
    assert f"{table.coef.iloc[0]:.1f} & " in table[["coef", "lower"]].to_latex(formatters=["{:.1f}".format] * 2)
    assert re.search(r"& -?\d,\d\d", table.to_latex(decimal=",", columns=table.columns[:1]))
    limits["p_value"] = limits.p_value.map("{:.3f}".format)
    assert "two procedures" in pd.concat([limits, limits], axis=1).to_csv()
    assert "selected cover less" in repr(limits[["lower", "upper"]])
