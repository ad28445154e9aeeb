import io
import json
import shlex

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pyncvreg as ncv
from pyncvreg._cli import main

RANDOM = np.random.default_rng(5)
STUDY = pd.DataFrame(
    {
        "id": [f"P{row:03}" for row in range(120)],
        "age": RANDOM.normal(60, 9, 120),
        "dose": RANDOM.uniform(1, 5, 120),
        "site": RANDOM.choice(["01", "02", "north"], 120),
        "ward": RANDOM.integers(1, 7, 120),
    }
)
STUDY["y"] = 0.1 * STUDY.age + 2 * (STUDY.site == "02") * STUDY.dose + RANDOM.standard_normal(120)
STUDY["time"] = 1 + RANDOM.exponential(np.exp(-0.1 * (STUDY.age - 60)))
STUDY["died"] = (RANDOM.random(120) < 0.8).astype(int)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    STUDY.assign(unused=np.where(STUDY.index < 5, np.nan, 1)).to_csv("study.csv", index=False)
    STUDY[["id", "age", "dose"]].to_csv("first.csv", index=False)
    STUDY[["id", "y", "site", "ward"]][::-1].to_csv("second.csv", index=False)

    def run(command, status=0):
        assert main(shlex.split(command)) == status, capsys.readouterr().err
        return capsys.readouterr()

    return run


@pytest.mark.parametrize(
    ("options", "formula"),
    [
        ("study.csv --formula 'y ~ dose * site + bs(age, df=4)' --categorical site", "y ~ dose * site + bs(age, df=4)"),
        ("study.csv --formula 'log(y) ~ .^2' --columns age dose", "log(y) ~ age * dose"),
        ("study.csv --formula 'y ~ . - ward' --drop time died unused --categorical site", "y ~ age + dose + site"),
        ("first.csv --response-file second.csv --formula 'y ~ dose * site' --categorical site", "y ~ dose * site"),
        (
            "first.csv --response-file second.csv --formula 'y ~ .' --covariates site --categorical site",
            "y ~ site + age + dose",
        ),
    ],
)
def test_a_formula_gives_the_librarys_fit(run, options, formula):
    run(f"fit {options} --save fit.rds")
    pd.testing.assert_frame_equal(ncv.load("fit.rds").coef(), ncv.ncvreg(formula, STUDY).coef(), atol=1e-9)


def test_a_column_can_be_both_a_term_and_the_groups(run):
    run("cv study.csv --formula 'y ~ age + ward' --groups ward --nfolds 3 --seed 1 --save cv.rds")
    cv = ncv.load("cv.rds")
    assert cv.fit.feature_names == ["age", "ward"]
    assert (pd.Series(cv.fold).groupby(STUDY.ward).nunique() == 1).all()


def test_new_rows_are_read_through_the_formula(run):
    """Only levels that look like numbers are left in the new file, which has no response."""
    fit, new = ncv.ncvreg("y ~ dose * site + ns(age, 3)", STUDY), STUDY[STUDY.site != "north"].head(8)
    fit.save("fit.rds")
    new[["site", "age", "dose"]].to_csv("new.csv", index=False)
    printed = pd.read_csv(io.StringIO(run("predict fit.rds new.csv --at 0.05").out))
    assert_allclose(printed.link, fit.predict(new, lambda_=0.05))


def test_a_score_reads_the_response_and_the_strata(run):
    run("fit study.csv --formula 'Surv(time, died) ~ age + dose + strata(site)' --categorical site --save fit.rds")
    printed = json.loads(run("score fit.rds study.csv --at 0.05 --measure concordance --json").out)
    X, y = STUDY[["age", "dose"]], STUDY[["time", "died"]]
    expected = ncv.ncvsurv(X, y, strata=STUDY.site).score(X, y, strata=STUDY.site, lambda_=0.05, measure="concordance")
    assert (printed["n"], printed["score"]) == (120, pytest.approx(expected))
    medians = pd.read_csv(io.StringIO(run("predict fit.rds study.csv --at 0.05 --type median").out))
    assert_allclose(medians["median"], ncv.load("fit.rds").predict(STUDY, type="median", lambda_=0.05))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--formula 'y ~ age' --response y", "--response cannot be given too"),
        ("--formula 'y ~ age' --columns dose", "--columns has no use"),
        ("--formula 'y ~ age' --family cox", "Surv(time, status)"),
        ("--formula age", "a response, a ~ and terms"),
    ],
)
def test_options_that_do_not_go_with_a_formula(run, options, message):
    assert message in run(f"fit absent.csv {options}", status=2).err
