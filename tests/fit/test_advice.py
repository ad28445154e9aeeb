"""What happened is said, and what is advised works when it is followed."""

import pickle
import re
import warnings
from functools import partial

import numpy as np
import pytest

import pyncvreg as ncv
from data_scripts.remedies import PROBLEMS, remedies
from r_compat.datasets import load
from tests.simulated import assert_close, cross_validate, fit, problem, standardized

X, Y = problem(n=120)


def told(attempt):
    with pytest.warns(ncv.NcvregWarning) as caught:
        result = attempt()
    return result, " ".join(str(each.message) for each in caught)


def suggested(name, message):
    return {name: float(re.search(rf"\b{name}=([\d.e-]*\d)", message)[1])}


@pytest.mark.parametrize("criterion", ["aic", "BIC", "ebic", "hbic", "vc"])
def test_a_criterion_stands_for_its_lambda(criterion):
    cv = ncv.cv_ncvreg(X, Y, seed=1)
    path, position = cv.fit, cv.fit.select(criterion)
    for ask in (
        lambda **at: path.coef(**at),
        lambda **at: cv.coef(**at),
        lambda **at: path.predict(X, **at),
        lambda **at: cv.predict(X, **at),
        lambda **at: path.residuals(**at),
        lambda **at: path.summary(**at).table["z"],
        lambda **at: ncv.local_mfdr(cv, **at)["z"],
        lambda **at: ncv.intervals(path, **at)["lower"],
        lambda **at: ncv.permres(path, n=2, seed=1, **at).loss,
    ):
        assert_close(ask(lambda_=criterion), ask(which=position), 0)


def test_a_position_given_as_a_lambda():
    path, large = ncv.ncvreg(X, Y), ncv.cv_ncvreg(X, 1000 * Y, seed=1)
    for attempt in (
        lambda: path.coef(path.select("bic")),
        lambda: path.coef(32),
        lambda: path.predict(X, lambda_=path.bic().argmin()),
        lambda: path.coef([10, 20]),
        lambda: large.coef(large.min),
        lambda: large.fit.summary(large.fit.select()),
    ):
        assert "is read as a value of lambda. For a position on the path, use which=" in told(attempt)[1]
    assert not path.coef(32.0).iloc[1:].any()
    assert large.fit.coef(32).iloc[1:].any()
    assert type(pickle.loads(pickle.dumps(path.select()))) is int


def test_changing_what_a_fit_hands_out_does_not_change_it():
    for cv in (ncv.cv_ncvreg(X, Y, seed=1, return_y=True), ncv.cv_ncvsurv(*problem("cox", n=120), seed=1)):
        before = pickle.dumps(cv)
        arrays = [getattr(each, name) for each in (cv, cv.fit) for name in dir(each) if not name.startswith("_")]
        arrays += [cv.summary().cve, cv.fit.residuals(), cv.fit.loglik()]
        for values in arrays:
            if isinstance(values, np.ndarray):
                values[...] = 0
        assert pickle.dumps(cv) == before
        assert cv.fit.kkt().max() < 1e-3
        assert cv.fit.beta.any()
        assert cv.fit.linear_predictors.any()


def test_changing_what_was_given_does_not_change_the_fit():
    given = {"X": X.copy(), "y": Y.copy(), "weights": np.ones(120), "offset": Y / 9, "penalty_factor": np.ones(6)}
    given["lambda_"] = np.array([0.3, 0.1])
    path = ncv.ncvreg(**given)
    before = pickle.dumps(path)
    for values in given.values():
        values[...] = 2
    assert pickle.dumps(path) == before


def test_a_path_that_diverges_says_so(tmp_path):
    X, y = problem(n=30, p=200, correlation=0.7)
    path, message = told(lambda: ncv.ncvreg(X, y, solver="ssn", ssn_steps=1, lambda_min=1e-3))
    assert path.stop_reason == "diverged"
    path.save(tmp_path / "fit.rds")
    assert ncv.load(tmp_path / "fit.rds").stop_reason == "diverged"
    assert "Drop ssn_steps" in message
    assert ncv.ncvreg(X, y, solver="ssn", lambda_min=1e-3).stop_reason == "completed"


@pytest.mark.parametrize("seed", [1, 2, 7])
def test_a_minimum_at_the_end_of_the_grid(seed):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((100, 500))
    y = X[:, :5] @ [10, 8, 6, 0.4, 0.4] + 0.2 * rng.standard_normal(100)
    cv, message = told(lambda: ncv.cv_ncvreg(X, y, seed=1))
    assert "at the last lambda" in message
    assert ("lambda_min is the last lambda" in repr(cv)) == (cv.min == 99)
    assert "V5" not in cv.predict(type="vars")
    better = ncv.cv_ncvreg(X, y, seed=1, **suggested("lambda_min", message))
    assert {"V4", "V5"} <= set(better.predict(type="vars"))
    assert ncv.cv_ncvreg(X, y - X[:, 3:5] @ [0.4, 0.4], seed=1).predict(type="nvars") == 3


@pytest.mark.parametrize(
    ("family", "data"),
    [
        ("cox", lambda: load("beer").values()),
        ("cox", lambda: problem("cox", 60, 200)),
        ("binomial", lambda: problem("binomial", 60, 200)),
    ],
)
def test_where_more_iterations_would_not_help_they_are_not_advised(family, data):
    X, y = data()
    options = {"ties": "order"} if family == "cox" else {}
    path, message = told(lambda: fit(X, y, family, **options))
    assert path.stop_reason == "max_iter"
    assert "Raise max_iter" not in message
    assert fit(X, y, family, **options, **suggested("lambda_min", message)).stop_reason == "completed"
    with warnings.catch_warnings(action="ignore"):
        assert len(fit(X, y, family, **options, **suggested("alpha", message)).lambda_) > len(path.lambda_) + 20


def test_where_they_would_they_are():
    X, y = problem("binomial", 100, 20, correlation=0.9)
    assert "Raise max_iter or lambda_min" in told(lambda: fit(X, y, "binomial", penalty="lasso", max_iter=500))[1]
    assert fit(X, y, "binomial", penalty="lasso", max_iter=50_000).stop_reason == "completed"
    message = told(lambda: fit(X, y, "binomial", lambda_=[0.1, 0.01], max_iter=5))[1]
    assert "Raise max_iter or lambda_," in message


def test_the_advice_on_a_fold_that_stops_early():
    X, y = problem("binomial", 60, 200)
    message = told(lambda: cross_validate(X, y, "binomial", seed=1, lambda_min=0.15))[1]
    assert "because fold" in message
    options = suggested("lambda_min", message.partition("because fold")[2])
    with warnings.catch_warnings(action="ignore"):
        assert len(cross_validate(X, y, "binomial", seed=1, **options).lambda_) == 100


def test_bic_at_the_end_of_wide_paths():
    X, y = load("rat").values()
    message = told(lambda: ncv.tune_gamma(X, y, seed=1))[1]
    assert "BIC chooses the last lambda at 6 of the 9 gammas" in message
    assert 'criterion="ebic"' in message
    tuned = ncv.tune_gamma(X, y, seed=1, criterion="ebic")
    assert tuned.table["size"].max() < 20
    assert '"ebic" and "hbic" allow' in told(lambda: ncv.ncvreg(X, y).coef("bic"))[1]


def test_relative_risks_that_overflow():
    X, y = problem("cox", n=120)
    years = np.c_[2005 + standardized(X)[:, 0], X[:, 1:]]
    message = told(lambda: ncv.ncvsurv(years, y).predict(years, type="response", which=50))[1]
    assert "X's column 0 is far from 0, at about 2005. Center the columns" in message
    years -= years.mean(axis=0)
    assert (np.log(ncv.ncvsurv(years, y).predict(years, type="response", which=50)) ** 2 < 100).all()


@pytest.mark.parametrize(("family", "level"), [("gaussian", 3.0), ("poisson", 3.0), ("poisson", 0.0)])
def test_a_fold_whose_y_is_constant_uses_its_null_model(family, level):
    fold = np.arange(120) % 4 + 1
    y = np.where(fold == 2, np.arange(120) % 7, level)
    cv, message = told(lambda: cross_validate(X, y, family, fold=fold, return_y=True))
    assert "Without fold 2, y is constant" in message
    assert cv.Y[fold == 2] == pytest.approx(level)
    assert np.isfinite(cv.cve).all()


def test_the_bootstrap_takes_weights_as_counts():
    X, y = load("Lung").values()
    options = {"se": "bootstrap", "seed": 1, "ties": "breslow", "lambda_": [0.2, 0.1]}
    fold = np.arange(len(y)) % 5
    weighted = ncv.cv_ncvsurv(X, y, weights=np.full(len(y), 10), fold=fold, **options)
    repeated = ncv.cv_ncvsurv(X.repeat(10, axis=0), y.repeat(10, axis=0), fold=fold.repeat(10), **options)
    assert_close(weighted.cve, repeated.cve, 1e-6)
    assert weighted.cvse == pytest.approx(repeated.cvse, rel=0.25)


def test_the_table_of_intervals_says_that_it_has_two_procedures():
    path = ncv.ncvreg(X, Y)
    table = ncv.intervals(path, 0.1)
    for shown in (repr(table), repr(table.head(2)), table._repr_html_()):
        assert "two procedures" in shown
    table = ncv.intervals(path, 0.1, posterior=False)
    assert "two procedures" not in repr(table)
    assert ((table.p_value < 0.05) == (table.lower * table.upper > 0)).all()


@pytest.mark.parametrize("seed", [0, 2, 3])
def test_more_iterations_are_not_advised_where_one_column_separates(seed):
    X = np.random.default_rng(seed).normal(size=(120, 6))
    with pytest.warns(ncv.ConvergenceWarning, match="all but separates"):
        fit = ncv.ncvreg(X, X[:, 0] > 0, family="binomial")
    assert len(ncv.ncvreg(X, X[:, 0] > 0, family="binomial", max_iter=100_000, warn=False).lambda_) == len(fit.lambda_)


@pytest.mark.parametrize("name", ["logistic, 140 x 5, collinear", "wine"])
def test_the_first_remedy_lowers_the_error_on_new_rows_and_none_cuts_off_the_choice(name):
    (family, draw), errors = PROBLEMS[name], []
    for seed in range(3):
        X, y, fitted = draw(np.random.default_rng(seed))
        run = partial(ncv.cv_ncvreg, X[fitted], y[fitted], family=family, seed=1, nfolds=5, nlambda=50)
        cv, message = told(run)
        assert "may then predict badly" in message
        advised = remedies(message)
        assert all(cv.lambda_[0] * each.get("lambda_min", 0) < cv.lambda_min for each in advised)
        errors.append([each.score(X[~fitted], y[~fitted]) for each in (cv, run(**advised[0], warn=False))])
    before, after = np.mean(errors, axis=0)
    assert after < 0.8 * before


def test_a_choice_at_the_end_of_a_short_curve_gets_no_advice_to_shorten_it():
    X, y = problem("binomial", 100, 20, correlation=0.9)
    cv, message = told(lambda: cross_validate(X, y, "binomial", penalty="lasso", max_iter=60, seed=1))
    assert cv.min == len(cv.lambda_) - 1
    assert "Raise max_iter" in message
    assert "lambda_min" not in message
