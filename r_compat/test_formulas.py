"""Randomly made formulas, against a live R's model.matrix."""

import random
import re
import warnings

import numpy as np
import pandas as pd
import pytest

import pyncvreg as ncv
from pyncvreg._arguments.text import as_r_writes
from pyncvreg._problem.formula.syntax import dictionary_order
from r_compat import bridge
from r_compat.case import difference
from r_compat.cases.formulas import MATRICES, matrices
from r_compat.datasets import study

COUNT = 100
NUMBERS = ["a", "b", "c", "`HLA-A`"]
VARIABLES = [*NUMBERS, "site", "arm", "stage", "smoker", "log(b)", "factor(status)", "poly(c, 2)", "I(a > 0)", "."]
TABLES = {name: table.drop(columns=["count", "dose.mg", "entry", "time"]) for name, table in study(30).items()}
# R drops the terms of such a formula in silence, or leaves none.
REFUSED_ON_PURPOSE = "must join terms|must raise terms|has no terms"


def terms(draw, depth):
    if depth == 0 or draw.random() < 0.15:
        return draw.choice(VARIABLES if depth > 1 else VARIABLES[:-1])
    if draw.random() < 0.1:
        return f"({terms(draw, 1)} + {terms(draw, 0)})^{draw.choice([2, 3])}"
    mark = draw.choice(["+", "+", "+", "+", ":", ":", "*", "-", "/", "%in%"])
    text = f"{terms(draw, depth - 1)} {mark} {terms(draw, depth - 1)}"
    return f"({text})" if draw.random() < 0.5 else text


def algebra(draw):
    return draw.choice(["", "", "", "0 + ", "-1 + "]) + terms(draw, 3) + draw.choice(["", "", "", " - 1", " + 1"])


def expression(draw, depth):
    if depth == 0:
        return draw.choice([*NUMBERS, "smoker", "2", ".50", "1e-4", "3L", "1e5"])
    left, right = expression(draw, depth - 1), expression(draw, draw.randrange(depth))
    forms = ["{}+{}", "{} -{}", "{}*{}", "{}/b*{}", "({}-{})", "-{}+{}^2", "({}>={})", "(!{}<0|{}>1)", "pmax({},{})"]
    return draw.choice([*forms, "{}*b**-.5^2*{}", "ifelse(a>0,{},{})"]).format(left, right)


def arithmetic(draw):
    return f"I(a + {expression(draw, 3)})"


def basis(draw):
    function, x = draw.choice(["bs", "ns"]), draw.choice(["a", "c"])
    options = [draw.choice([f"df={draw.randint(1, 8)}", "knots=c(0.3, -0.2)", "knots=0", "knots=c(0, 0, 0.1)"])]
    options += draw.sample(["intercept=TRUE", "Boundary.knots=c(-0.7, 0.9)"], draw.randint(0, 2))
    options += [f"degree={draw.randint(1, 5)}"] * (function == "bs")
    return f"{function}({x}, {', '.join(options)}) + poly(b, {draw.randint(1, 6)})"


def tied(draw):
    x = draw.choice(["pmax(a, -0.3)", "pmin(a, 0.3)", "pmax(pmin(c, 0.5), -0.5)", "floor(pmin(b, 2.5))"])
    return f"{draw.choice(['bs', 'ns'])}({x}, df={draw.randint(5, 9)}{draw.choice(['', ', intercept=TRUE'])})"


@pytest.mark.parametrize("make", [algebra, arithmetic, basis, tied])
def test_random_formulas_give_r_model_matrices(make, require_r):
    require_r("splines")
    in_r = bridge.function(f"({MATRICES})(text, fitted, new)", ["text", *TABLES], ["splines"])
    tables, draw, wrong, refusals = [bridge.to_r(table) for table in TABLES.values()], random.Random(1), {}, []
    for _ in range(COUNT):
        text = f"y ~ {make(draw)}"
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", ncv.NcvregWarning)
                ours = matrices(text, **TABLES)
        except ValueError as error:
            refusals.append(str(error))
            continue
        result = in_r(text, *tables)
        gaps = {name: difference(ours[name], bridge.from_r(result.rx2(name))) for name in ours}
        if max(gaps.values()) > 1e-8:
            wrong[text] = gaps
    assert wrong == {}
    assert len(refusals) < COUNT / 10
    assert [each for each in refusals if not re.search(REFUSED_ON_PURPOSE, each)] == []


def test_breaks_fall_on_the_side_of_a_value_that_they_do_in_r(require_r):
    require_r("splines")
    draw, tables = random.Random(1), ["text", "fitted", "new"]
    in_r = bridge.function(f"({MATRICES})(text, fitted, new)", tables, ["splines"])
    for _ in range(COUNT):
        parts = draw.randint(2, 12)
        x = round(draw.uniform(0.1, 3), 1) * np.arange(1, parts * draw.randint(1, 12) + 2) + round(draw.random(), 2)
        table = pd.DataFrame({"x": x, "y": x})
        text = f"y ~ cut(x, quantile(x, 0:{parts}/{parts}), include.lowest=TRUE) + cut(x, {parts})"
        theirs = bridge.from_r(in_r(text, *[bridge.to_r(table)] * 2).rx2("fitted"))
        np.testing.assert_array_equal(matrices(text, table, table)["fitted"], theirs, f"{text} on {x[:2]}, {len(x)}")


def test_numbers_are_written_as_r_writes_them(require_r):
    require_r("stats")
    rng = np.random.default_rng(1)
    numbers = np.concatenate(
        [rng.normal(size=60).round(digits) * 10.0 ** rng.integers(-9, 15, 60) for digits in (0, 2, 6)]
    )
    theirs = bridge.evaluate("list(text = sapply(x, deparse))", {"x": numbers}, ["stats"])["text"]
    assert list(map(as_r_writes, numbers)) == theirs.tolist()


def test_text_is_ordered_as_r_orders_it(require_r):
    require_r("stats")
    draw = random.Random(1)
    words = sorted({"".join(draw.choices("aAbBeéÉz019 _-.+<>(/", k=draw.randint(1, 4))) for _ in range(500)})
    code = 'icuSetCollate(locale = "en_US"); on.exit(icuSetCollate(locale = "default")); list(text = sort(x))'
    assert sorted(words, key=dictionary_order) == bridge.evaluate(code, {"x": words}, ["stats"])["text"].tolist()


def test_r_reads_the_coefficients_of_a_saved_fit(require_r, tmp_path):
    require_r("ncvreg", "splines")
    text, table = "y ~ a * site + bs(b, df = 4)", TABLES["fitted"]
    fit = ncv.ncvreg(text, table, nlambda=5, lambda_min=0.1)
    fit.save(tmp_path / "fit.rds")
    code = f"""fit <- readRDS(file)
        list(names = rownames(coef(fit)), beta = coef(fit), eta = predict(fit, model.matrix({text}, table)[, -1]))"""
    table = table.assign(site=pd.Categorical(table.site, ["liver", "lung", "Skin"]))
    theirs = bridge.evaluate(code, {"file": [str(tmp_path / "fit.rds")], "table": table}, ["ncvreg", "splines"])
    assert theirs["names"].tolist() == fit.coef().index.tolist()
    np.testing.assert_array_equal(theirs["beta"], fit.beta)
    np.testing.assert_allclose(theirs["eta"], fit.linear_predictors, atol=1e-12)
