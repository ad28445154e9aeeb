"""Formulas as users meet them. Their columns are compared with R's in r_compat."""

import json
import pickle
import pickletools
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pyncvreg as ncv
from pyncvreg._files.to_r import format_version
from pyncvreg._fit.fitted import Fitted
from pyncvreg._problem.formula.model import Formula
from pyncvreg._problem.formula.syntax import parse
from pyncvreg._running import memory
from r_compat.cases.formulas import matrices
from r_compat.datasets import study
from tests.problem.containers import NUMERIC_TABLES, TABLES, UNNAMED

TABLE, NEW = study()["fitted"], study()["new"]
SHORT = {"nlambda": 6, "lambda_min": 0.1}
RICH = (
    "count ~ poly(a, 2) * site + ns(b, 3) + I(scale(c)^2) + I(dose.mg - mean(dose.mg)) + stage + smoker"
    " + as.numeric(arm) + cut(time, quantile(time, 0:2/2), include.lowest=TRUE) + factor(status, labels=c('n', 'y'))"
    " + offset(log(b))"
)
COX = "Surv(entry, time, status) ~ a + bs(b, 4) + smoker + strata(site) + offset(c / 5)"


def formula_of(fit):
    return Fitted.of(fit).features.formula


def columns(text, table=TABLE):
    made = matrices(text, table, table)
    return pd.DataFrame(made["fitted"], columns=made["names"])


# Fitting


@pytest.mark.parametrize(
    ("run", "options", "result"),
    [
        (ncv.ncvreg, {"weights": TABLE["count"] + 1}, lambda fit: fit.beta),
        (ncv.cv_ncvreg, {"fold": TABLE["count"] % 3}, lambda cv: cv.cve),
        (ncv.cv_ncvreg, {"groups": TABLE.index // 2, "seed": 1}, lambda cv: cv.cve),
        (ncv.tune_gamma, {"nfolds": 3, "seed": 1}, lambda tuned: tuned.cv.coef()),
        (ncv.adaptive_lasso, {"nfolds": 3, "seed": 1}, lambda fit: fit.coef()),
        (ncv.perm_ncvreg, {"n": 2, "seed": 1}, lambda fit: fit.ef),
        (ncv.selection_frequency, {"splits": 2, "seed": 1}, lambda found: found.coefficients),
    ],
)
def test_every_function_fits_a_formula_as_it_fits_its_columns(run, options, result):
    X = pd.DataFrame({"a": TABLE.a, "log(b)": np.log(TABLE.b), "a:smokerTRUE": TABLE.a * TABLE.smoker})
    ours, theirs = (
        run(*data, warn=False, **SHORT, **options) for data in (("y ~ a + log(b) + a:smoker", TABLE), (X, TABLE.y))
    )
    np.testing.assert_allclose(result(ours), result(theirs), atol=1e-12)


def test_a_cox_formula_gives_strata_entry_and_offset_to_fit_cv_and_curves():
    X, y = columns("y ~ a + bs(b, 4) + smoker"), TABLE[["time", "status"]]
    by_row = {"strata": TABLE.site, "offset": TABLE.c / 5}
    ours = ncv.cv_ncvsurv(COX, TABLE, seed=1, nfolds=3, warn=False, **SHORT)
    theirs = ncv.cv_ncvsurv(X, y, seed=1, nfolds=3, warn=False, entry=TABLE.entry, **by_row, **SHORT)
    assert (ours.fit.ties, ours.fit.strata) == ("efron", theirs.fit.strata)
    np.testing.assert_allclose(ours.cve, theirs.cve)
    np.testing.assert_allclose(ours.predict(TABLE, type="median"), theirs.predict(X, type="median", **by_row))
    np.testing.assert_allclose(
        ours.predict(TABLE.drop(columns="site"), type="median", strata="lung"),
        theirs.predict(X, type="median", strata="lung", offset=by_row["offset"]),
    )


def test_ncvfit_refuses_a_formula():
    with pytest.raises(TypeError, match="ncvfit takes no formula"):
        ncv.ncvfit("y ~ a", TABLE, lambda_=0.1)


def test_removing_the_intercept_is_intercept_false():
    fits = [ncv.ncvreg("y ~ a + site - 1", TABLE, **SHORT), ncv.ncvreg("y ~ a + site", TABLE, intercept=False, **SHORT)]
    for fit in fits:
        assert fit.feature_names == ["a", "siteliver", "sitelung", "siteSkin"]
        assert not fit.beta[0].any()
    np.testing.assert_array_equal(*(fit.beta for fit in fits))


def test_treatment_contrasts_apply_to_ordered_factors():
    fit = ncv.ncvreg("y ~ stage", TABLE, contrasts="treatment", **SHORT)
    assert fit.feature_names == ["stageII", "stageIII", "stageIV"]


def test_a_text_response_keeps_its_labels():
    fit = ncv.ncvreg("ifelse(status == 1, 'dead', 'alive') ~ a", TABLE, family="binomial", **SHORT)
    assert fit.classes == ["alive", "dead"]
    assert ncv.ncvreg("arm ~ a", TABLE, family="binomial", **SHORT).classes == ["placebo", "low"]


@pytest.mark.parametrize("name", TABLES)
def test_any_table(name):
    text, table = "y ~ a * site + stage + smoker + factor(status) + log(b)", TABLE.drop(columns="arm")
    given = TABLES[name](table)
    fit, expected = (ncv.ncvreg(text, each, contrasts="treatment", **SHORT) for each in (given, table))
    pd.testing.assert_frame_equal(fit.coef(), expected.coef())
    np.testing.assert_array_equal(expected.predict(given), expected.predict(table))


@pytest.mark.parametrize("name", NUMERIC_TABLES)
@pytest.mark.parametrize("text", ["y ~ .", "y ~ log(b) + . + a:c + factor(status) - status"])
def test_any_numeric_table(name, text):
    table = TABLE[["a", "y", "b", "c", "status"]].astype(float).rename(index="p{}".format)
    given = NUMERIC_TABLES[name](table)
    fit, expected = (ncv.ncvreg(text, each, **SHORT) for each in (given, table))
    pd.testing.assert_frame_equal(fit.coef(), expected.coef())
    np.testing.assert_allclose(fit.predict(given), expected.predict(table), atol=1e-10)
    assert hasattr(Fitted.of(fit).matrix, "csc") == name.startswith("sparse")


@pytest.mark.parametrize("name", UNNAMED)
def test_a_table_without_names_is_refused(name):
    unnamed = UNNAMED[name](TABLE[["a", "b"]])
    fit = ncv.ncvreg("y ~ a + log(b)", TABLE, **SHORT)
    for run in (lambda: ncv.ncvreg("y ~ .", unnamed), lambda: fit.predict(unnamed)):
        with pytest.raises(TypeError, match="needs a table with named columns"):
            run()


def test_rows_pair_up_with_the_tables():
    with pytest.raises(ValueError, match="weights has the row labels of X in another order"):
        ncv.ncvreg("y ~ a", TABLE, weights=TABLE.b[::-1])


def test_a_float32_column_that_is_constant_up_to_rounding_stays_out():
    total = np.where(TABLE.y > 0, np.nextafter(np.float32(1), np.float32(2)), np.float32(1))
    table = TABLE.assign(total=total, c=TABLE.c.astype(np.float32))
    for text in ("y ~ total + c + log(b)", "y ~ total + c + a + log(b)", "y ~ total + c"):
        assert not ncv.ncvreg(text, table, **SHORT).coef().loc["total"].any()


def test_thousands_of_columns_by_a_dot_or_by_name():
    names = [f"g{j}" for j in range(3000)]
    table = pd.DataFrame(np.random.default_rng(1).normal(size=(5, 3000)), columns=names).assign(y=1.0, id=[*"abcde"])
    for right in (". - id", " + ".join(names)):
        made = columns(f"y ~ {right} + g7:g3", table)
        assert made.columns.tolist() == [*names, "g3:g7"]
        np.testing.assert_array_equal(made[names], table[names])


def test_penalty_factors_and_bounds_name_terms_in_any_spelling():
    factors = {"site": 0, "site:a": 2, "bs(b,df=4)": 3, "bs(b, df = 4)2": 4, "HLA-A": 5}
    text = "y ~ a * site + bs(b, df=4) + `HLA-A`"
    for given_factors in (factors, pd.Series(factors)):
        fit = ncv.ncvreg(text, TABLE, penalty_factor=given_factors, upper={"a": 0}, **SHORT)
        assert fit.penalty_factor.tolist() == [1, 0, 0, 3, 4, 3, 3, 5, 2, 2]
        assert (fit.coef().loc["a"] <= 0).all()
    with pytest.raises(ValueError, match=r"does not have: 'b'. It has 'a', 'site', 'bs\(b, df = 4\)'"):
        ncv.ncvreg(text, TABLE, penalty_factor={"b": 0})
    with pytest.raises(ValueError, match="more than once: 'a:site'"):
        ncv.ncvreg(text, TABLE, penalty_factor={"a:site": 0, "site:a": 1})


def test_names_for_a_report_have_no_back_quotes():
    features = Fitted.of(ncv.ncvreg("y ~ `HLA-A` / smoker", TABLE, **SHORT)).features
    assert features.names == ["`HLA-A`", "`HLA-A`:smokerTRUE"]
    assert features.readable_names() == ["HLA-A", "HLA-A:smokerTRUE"]


# New tables


@pytest.fixture(scope="module")
def rich():
    return ncv.ncvreg(RICH, TABLE, family="poisson", penalty="lasso", nlambda=4)


def test_a_rows_prediction_does_not_depend_on_the_other_rows(rich):
    for rows in ([3], [7, 2, 50], []):
        few = TABLE.iloc[rows, ::-1].astype({"arm": str, "stage": str})
        np.testing.assert_allclose(rich.predict(few), rich.linear_predictors[rows], atol=1e-12)
    for row in (TABLE.iloc[3], TABLE.iloc[3].to_dict()):
        np.testing.assert_allclose(rich.predict(row), rich.linear_predictors[[3]], atol=1e-12)


def test_a_series_can_be_the_only_column():
    fit = ncv.ncvreg("y ~ poly(a, 2)", TABLE, **SHORT)
    np.testing.assert_allclose(fit.predict(TABLE.a), fit.linear_predictors, atol=1e-12)


def test_the_formula_survives_files_and_pickles(rich, tmp_path):
    for fit, kind in ((rich, "response"), (ncv.ncvsurv(COX, TABLE, **SHORT), "median")):
        with pytest.warns(ncv.NcvregWarning, match="R's ncvreg has no offset"):
            fit.save(tmp_path / "fit.rds")
        for copy in (ncv.load(tmp_path / "fit.rds"), pickle.loads(pickle.dumps(fit))):
            np.testing.assert_allclose(copy.predict(TABLE[:5], type=kind), fit.predict(TABLE[:5], type=kind))
            assert Fitted.of(copy).features.terms() == Fitted.of(fit).features.terms()
        assert not any("pyncvreg._" in str(argument) for _, argument, _ in pickletools.genops(pickle.dumps(fit)))


def test_a_formula_saved_in_version_2_stays_readable():
    fit = ncv.load(Path(__file__).parents[1] / "files" / "samples" / "version-2-formula.rds")
    np.testing.assert_allclose(fit.predict(TABLE[:9]), fit.linear_predictors[:9], atol=1e-12)


def test_a_saved_formula_has_a_version_that_older_readers_refuse():
    assert format_version(Fitted.of(ncv.ncvreg("y ~ a", TABLE, **SHORT))) == 2


def test_inference_takes_the_table_as_x():
    kept, bare = (ncv.ncvreg("y ~ a * site + ns(b, 2)", TABLE, return_x=each, **SHORT) for each in (True, False))
    np.testing.assert_allclose(bare.kkt(X=TABLE), kept.kkt())
    pd.testing.assert_frame_equal(ncv.intervals(bare, 0.2, X=TABLE), ncv.intervals(kept, 0.2))


def test_only_the_columns_that_are_needed_are_read():
    fit = ncv.ncvsurv(COX.replace("~", "~ arm - arm +"), TABLE.assign(arm=None, y=pd.Timestamp(0)), **SHORT)
    formula = formula_of(fit)
    assert formula.needs() == ["a", "b", "smoker", "c"]
    assert formula.needs(strata=True, response=True) == [*formula.needs(), "site", "entry", "time", "status"]
    np.testing.assert_array_equal(fit.predict(TABLE[formula.needs()]), fit.predict(TABLE))


def test_a_new_table_supplies_its_response_offset_and_strata():
    features = Fitted.of(ncv.ncvsurv(COX, TABLE.assign(status=TABLE.status + 1), **SHORT)).features
    new = NEW.assign(status=1, site="bone")
    np.testing.assert_array_equal(features.supply("y", new, None), np.column_stack([new.time, np.zeros(len(new))]))
    np.testing.assert_array_equal(features.supply("entry", new, None), new.entry)
    np.testing.assert_array_equal(features.supply("offset", new, None), new.c / 5)
    assert set(features.supply("strata", new, None)) == {"bone"}
    plain = Fitted.of(ncv.ncvreg("log(b) ~ a", TABLE, **SHORT)).features
    assert [plain.supply(name, NEW[["a"]], None) for name in ("entry", "offset", "strata")] == [None] * 3
    np.testing.assert_array_equal(plain.supply("y", NEW, None), np.log(NEW.b))


def test_levels_match_across_types_of_number():
    table = TABLE.assign(code=TABLE.status * 100_000)
    for fitted, new in ((table, table.astype({"code": float})), (table.astype({"code": float}), table)):
        fit = ncv.ncvreg("y ~ factor(code)", fitted, **SHORT)
        np.testing.assert_allclose(fit.predict(new), fit.linear_predictors)


def test_bs_warns_beyond_its_boundary_and_ns_does_not():
    with pytest.warns(ncv.NcvregWarning, match=r"'bs\(a, 4\)', some values are beyond the boundary knots"):
        ncv.ncvreg("y ~ bs(a, 4)", TABLE, **SHORT).predict({"a": [9.0]})
    far = ncv.ncvreg("y ~ ns(a, 4)", TABLE, **SHORT).predict({"a": [9.0, 10.0, 11.0]}, which=5)
    assert far[1] - far[0] == pytest.approx(far[2] - far[1])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"site": "bone"}, "'site', the values must be among the levels 'liver', 'lung', 'Skin', but row 0 is 'bone'"),
        ({"arm": "high"}, "'arm', the values must be among the levels"),
        ({"a": "1.5"}, "column 'a' must be numeric"),
        ({"smoker": "yes"}, "'smoker', the values must be True or False"),
        ({"time": 1e6}, "x must be in one of"),
        ({"c": np.nan}, "missing values in 'c'"),
        ({"b": 0.0}, "the offset must be finite"),
    ],
)
def test_new_values_that_have_no_meaning_are_refused(rich, changes, message):
    with pytest.raises((ValueError, TypeError), match=re.escape(message)):
        rich.predict(TABLE.assign(**changes))


def test_predict_names_absent_columns_and_refuses_a_second_offset(rich):
    with pytest.raises(ValueError, match="lacks columns that the formula uses: 'site', 'stage'"):
        rich.predict(TABLE.drop(columns=["site", "stage"]))
    with pytest.raises(ValueError, match="offset= cannot be given too"):
        rich.predict(TABLE, offset=TABLE.b)


# Mistakes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("~ a", "has a response, a ~ and terms"),
        ("y ~ a +", "ends too soon"),
        ("y ~ a b", "cannot have 'b' after 'y ~ a'"),
        ("y ~ a ~ b", "~ right after ~"),
        ("y ~ I(0 < a < 1)", "< right after <"),
        ("y ~ I(a<-1)", "write < -"),
        ("y ~ I(a) + (count = 1)", "To compare, write =="),
        ("y ~ smokr", "'smokr'. Did you mean 'smoker'?"),
        ("y ~ HLA-A", "Did you mean '`HLA-A`'?"),
        ("y ~ . - idd", "lacks columns that the formula uses: 'idd'"),
        ("y ~ 1", "no terms"),
        ("y ~ a + y", "on the right side too"),
        ("y ~ a * 2", "'2' as a term"),
        ("y ~ 1 * a", "* must join terms"),
        ("y ~ a^0.5", "Arithmetic goes inside I()"),
        ("y ~ a + (1 | site)", "Random effects"),
        ("y ~ a:offset(b)", "offset cannot be part of an interaction"),
        ("y ~ a - offset(b)", "subtracts 'offset(b)'"),
        ("y ~ a + I(offset(b))", "offset() can only be a term"),
        ("y ~ a + strata(site)", "are for Cox models"),
        ("Surv(time, status) ~ a", "use ncvsurv"),
        ("cbind(count, status) ~ a", "give the trials as weights"),
        ("y ~ s(a)", "the function 's' is not supported"),
        ("y ~ C(site)", "Use factor()"),
        ("y ~ log(a)", "'log(a)', the result must be a number, but row"),
        ("y ~ I(log(a) > 0)", "'log(a)', the result must be a number"),
        ("y ~ ifelse(smoker, log(a), 0)", "the result must be a number"),
        ("y ~ ifelse(smoker, log(a) > 0, 0)", "'log(a)', the result must be a number"),
        ("y ~ ifelse(log(a), 1, 0)", "test must be finite"),
        ("y ~ ifelse(smoker, a, NA)", "Missing values are not supported"),
        ("y ~ I(a > 0 && smoker)", "Write &"),
        ("y ~ log(count)", "'log(count)', the values must be finite, but row"),
        ("y ~ log(site)", "numbers are needed, not text"),
        ("y ~ log()", "the argument x is missing"),
        ("y ~ log(b, 2, 3)", "too many arguments"),
        ("y ~ I(2)", "must come from a column"),
        ("y ~ I(site == c('lung', 'liver'))", "use %in%"),
        ("y ~ I(site > 'liver')", "needs numbers or an ordered factor"),
        ("y ~ I(2 * poly(a, 2))", "has several columns"),
        ("y ~ factor(b > 0)", "two or more levels"),
        ("y ~ factor(count, levels=0:1)", "must be among the levels '0', '1'"),
        ("y ~ relevel(site, 'bone')", "ref must be one of the levels"),
        ("y ~ poly(status, 2)", "less than the number of distinct values"),
        ("y ~ poly(a, b)", "several variables"),
        ("y ~ bs(a, d=4)", "'d' is unknown or repeated"),
        ("y ~ bs(a, df=b)", "df must be a constant"),
        ("y ~ bs(a, knots=50)", "must be between the boundary knots"),
        ("y ~ bs(0 * a)", "must be finite and differ"),
    ],
)
def test_mistakes_are_named(text, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        ncv.ncvreg(text, TABLE)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("time ~ a", {}, "response is Surv(time, status)"),
        ("Surv(time, site) ~ a", {}, 'status == "dead"'),
        ("Surv(time, count) ~ a", {}, "the status must be 0 (censored) or 1 (the event)"),
        ("Surv(time, status, type='left') ~ a", {}, "'type' is unknown"),
        ("Surv(time, status) ~ a + strata(site, sep='')", {}, "no options"),
        (COX, {"strata": TABLE.site}, "strata= cannot be given too"),
        (COX, {"entry": TABLE.entry}, "entry= cannot be given too"),
        (COX, {"offset": TABLE.a}, "offset= cannot be given too"),
    ],
)
def test_mistakes_in_cox_formulas_are_named(text, options, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        ncv.ncvsurv(text, TABLE, **options)


def test_faults_of_the_table_are_named():
    holes = TABLE.assign(y=TABLE.y.mask(TABLE.index == 9), site=TABLE.site.mask(TABLE.index.isin([4, 9])), c=np.nan)
    with pytest.raises(ValueError, match=r"missing values in 'site', 'y', in 2 of its 80 rows \(first row 4\)"):
        ncv.ncvreg("y ~ a + site", holes)
    with pytest.raises(ValueError, match="missing values in 'c'"):
        ncv.ncvreg("a ~ .", NUMERIC_TABLES["sparse AnnData"](holes[["a", "b", "c"]].rename(index=str)))
    with pytest.raises(ValueError, match="more than one column called 'a'"):
        ncv.ncvreg("y ~ a", TABLE.rename(columns={"b": "a"}))
    with pytest.raises(TypeError, match="column 'day' must hold real numbers"):
        ncv.ncvreg("y ~ .", TABLE.assign(day=pd.Timestamp(0)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("y ~ a + b^2", "For a power, write 'I(b^2)'"),
        ("y ~ bs(a, df=2)", "df is too small, and 3 is used"),
        ("y ~ ns(a, df=5, knots=0)", "df is overruled by knots"),
        ("y ~ bs(pmax(a, 0), df=7)", "a knot falls on a boundary"),
        ("y ~ a + id", "'id' looks like an identifier"),
        ("Surv(time, status) ~ a - 1", "no intercept to remove"),
    ],
)
def test_what_may_not_be_meant_gets_a_warning(text, message):
    table, fitter = TABLE.assign(id=[f"p{k}" for k in TABLE.index]), ncv.ncvsurv if "Surv" in text else ncv.ncvreg
    with pytest.warns(ncv.NcvregWarning, match=re.escape(message)):
        fitter(text, table, nlambda=2, lambda_min=0.9)
    fitter(text, table, nlambda=2, lambda_min=0.9, warn=False)


# A formula is data


@pytest.mark.parametrize(
    "term",
    ["open('made', 'w')", "I(open('made', 'w'))", "{open('made', 'w')}", "a.tofile('made')", "np.save('made', a)"],
)
def test_python_is_not_run(term, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ValueError, match=r"is not supported|cannot have"):
        ncv.ncvreg(f"y ~ {term}", TABLE)
    fit = ncv.ncvreg("y ~ .", TABLE[["y", "a"]].rename(columns={"a": term}), **SHORT)
    assert fit.feature_names == [f"`{term}`"]
    assert list(tmp_path.iterdir()) == []


@given(st.text(min_size=1).filter(lambda name: name != "y"))
def test_any_column_name_is_only_a_name(name):
    table = pd.DataFrame({"y": [1.0, 2, 3], name: [4.0, 6, 5]}, columns=pd.Index(["y", name], dtype=object))
    (written,) = columns("y ~ .", table)
    assert parse(written).value == name
    assert columns(f"y ~ {written}", table)[written].tolist() == [4, 6, 5]


WIDE = pd.DataFrame(np.random.default_rng(1).normal(size=(30, 3000))).add_prefix("g")


@pytest.mark.parametrize(
    ("right", "message"),
    [
        (".^2", "too many terms"),
        ("(" * 5000 + "g1" + ")" * 5000, "nested more than"),
        ("I(" + "-" * 5000 + "g1)", "nested more than"),
        ("I(g1" + "^2" * 5000 + ")", "nested more than"),
        ("g1+" * 700_000 + "g1", "characters"),
        ("bs(g1, df=1e9)", "df must be a whole number from 1 to 1000"),
        ("bs(g1, degree=1e9)", "degree must be"),
        ("poly(g1, 1e9, raw=TRUE)", "degree must be"),
        ("cut(g1, 1e9)", "breaks must be"),
        ("I(g1 %in% 1:1e12)", "at most 10,000 values"),
        ("+".join(f"I(g1 %in% {k}:9999)" for k in range(999)), "too much to compute"),
        ("bs(g1, 999):bs(g2, 999):bs(g3, 999)", "more than 2,000,000 columns"),
    ],
    ids=lambda value: value[:24],
)
def test_a_formula_too_large_is_refused_before_it_is_built(right, message):
    with pytest.raises(ValueError, match=message):
        ncv.ncvreg(f"g0 ~ {right}", WIDE)


def test_a_huge_power_ends_when_no_term_is_new():
    assert columns("y ~ (a + b)^1e15").columns.tolist() == ["a", "b", "a:b"]


def test_columns_that_would_not_fit_in_memory_are_refused(monkeypatch):
    monkeypatch.setattr(memory, "memory_limit", lambda: 3e8)
    with pytest.raises(MemoryError, match="The formula would need"):
        ncv.ncvreg("y ~ bs(a, 999):bs(b, 999)", TABLE)


OPERANDS = ["a", "site", "arm", "stage", "smoker", "count", "0", "2", "-1", "Inf", "'lung'", "TRUE", "c(1, 2)", "."]
CALLS = "I log factor ordered relevel cut poly bs ns scale mean quantile c pmin ifelse as.numeric offset strata"
MARKS = ["+", "-", "*", "/", ":", "^", "%in%", "%%", "==", "<", "&", "~"]
EXPRESSIONS = st.recursive(
    st.sampled_from(OPERANDS),
    lambda inner: (
        st.builds(
            "({} {} {})".format,
            inner,
            st.sampled_from(MARKS),
            inner,
        )
        | st.builds("{}({})".format, st.sampled_from(CALLS.split()), st.lists(inner, max_size=4).map(", ".join))
    ),
    max_leaves=6,
)


@pytest.mark.filterwarnings("ignore::pyncvreg.NcvregWarning")
@settings(max_examples=200)
@given(EXPRESSIONS)
def test_any_formula_gives_finite_columns_or_a_message(right):
    try:
        made = matrices(f"y ~ b + {right}", TABLE, TABLE)
    except ValueError as error:
        message = str(error)
    else:
        message = "The formula is fine."
        assert np.isfinite(made["fitted"]).all()
        np.testing.assert_array_equal(made["new"], made["fitted"])
    assert re.search(r"formula|offset|strata\(\)", message)


@pytest.mark.parametrize(
    "damage",
    [
        {"text": "y ~ open('made', 'w')"},
        {"text": "y ~ ns(b, 3)"},
        {"text": "y ~ ("},
        {"widths": [10**12]},
        {"columns": 3},
        {"numbers": {}},
        {"numbers": {"ns(a, 3)": [0.0, 1.0]}},
        {"numbers": {"ns(a, 3)": [0.0] * 10**5}},
        {"levels": None},
    ],
    ids=lambda damage: json.dumps(damage)[:40],
)
def test_a_damaged_formula_in_a_file_is_refused(damage, tmp_path, monkeypatch):
    fit = ncv.ncvreg("y ~ ns(a, 3)", TABLE, **SHORT)
    state = formula_of(fit).to_state() | damage
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Formula, "to_state", lambda self: state)
    fit.save("fit.rds")
    with pytest.raises(ValueError, match=r"damaged|not supported|at most 1000 knots"):
        ncv.load("fit.rds").predict(TABLE)
    assert [file.name for file in tmp_path.iterdir()] == ["fit.rds"]


def test_other_ways_to_give_a_formula_are_refused_by_name():
    from pyncvreg.sklearn import NCVRegressor

    table = pd.DataFrame({"y": [1.0, 2, 4], "a": [1.0, 3, 2]})
    with pytest.raises(TypeError, match="A formula and its table go first"):
        ncv.ncvreg("y ~ a", data=table)
    with pytest.raises(TypeError, match="An estimator takes no formula"):
        NCVRegressor().fit("y ~ a", table)


@pytest.mark.parametrize("name", ["censored", "is_censored", "CNSR"])
def test_a_status_named_for_censoring_is_a_warning(name):
    table = pd.DataFrame({"time": np.arange(1.0, 21), name: np.arange(20) % 2, "a": np.sin(np.arange(20))})
    for arguments in ((table[["a"]], table[["time", name]]), (f"Surv(time, {name}) ~ a", table)):
        with pytest.warns(ncv.NcvregWarning, match="is read as the event"):
            ncv.ncvsurv(*arguments)
    ncv.ncvsurv(f"Surv(time, 1 - {name}) ~ a", table)


def test_deciles_hold_the_rows_that_they_do_in_r():
    table = pd.DataFrame({"x": 1.1 * np.arange(1, 92) + 0.03}).assign(y=lambda table: table.x)
    fit = ncv.ncvreg("y ~ 0 + cut(x, quantile(x, 0:10/10), include.lowest=TRUE)", table)
    assert Fitted.of(fit).matrix.columns(np.arange(10)).sum(axis=0).tolist() == [10] + [9] * 9
