"""Against objects that R saved: what matches, what does not, and why."""

import re

import numpy as np
import pytest

import pyncvreg as ncv
from r_compat import saved

ROWS = np.arange(60)
WRONG_IN_R = ("tiny", "counts", "cox", "cox-status")


def with_entry(X, row, column, value):
    X = X.copy()
    X[row, column] = value
    return X


@pytest.mark.parametrize("name", [name for name in saved.CALLS if name not in WRONG_IN_R])
def test_the_same_call_matches(ours, name):
    report = ncv.compare(ours(name), saved.file(name))
    assert (report.mismatches, report.causes) == ({}, [])
    assert ncv.compare(ours(name), ncv.read_r(saved.file(name))).matches


@pytest.mark.parametrize(
    ("name", "note"),
    [
        ("logistic", "doubles its first loss"),
        ("nonconvex", "convex.min is wrong"),
        ("twins", "compared as one"),
        ("unpenalized", "only the tolerance lets in"),
        ("unconverged", "left its last linear predictors at zero"),
    ],
)
def test_what_is_let_pass_is_told(ours, name, note):
    assert note in " ".join(ncv.compare(ours(name), saved.file(name)).notes)


@pytest.mark.parametrize(
    ("name", "changes", "part", "cause"),
    [
        ("linear", {"gamma": 3.9}, "gamma", r"gamma is 3.9 here, 3.7 in R. Pass gamma=3.7"),
        ("linear", {"penalty": "MCP"}, "penalty", "Pass penalty='SCAD'"),
        ("linear", {"alpha": 0.99}, "alpha", "Pass alpha=1.0"),
        ("linear", {"penalty_factor": [0] + [1] * 9}, "penalty_factor", "penalty factors differ"),
        ("linear", {"eps": 1e-7}, "beta", "eps=0.0001 gives R's coefficients"),
        ("linear", {"eps": 1e-2}, "beta", "eps=0.0001 gives R's coefficients"),
        ("linear", {"eps": 1e-7, "return_x": False}, "beta", "Perhaps another eps"),
        ("linear", {"nlambda": 20}, "lambda_", r"Pass nlambda=12, lambda_min=0.001\."),
        ("linear", {"lambda_": [0.5, 0.1]}, "lambda_", "Pass lambda_="),
        ("linear", {"dfmax": 2}, "path length", "dfmax=2 ended the path here"),
        ("linear", {"seed": 2}, "fold", r"set\.seed"),
        ("linear", {"nfolds": 5}, "fold", "Pass nfolds=4"),
        ("linear", {"weights": 1 + ROWS % 2}, "beta", "has no weights"),
        ("linear", {"solver": "ssn"}, "beta", "has no solver='ssn'"),
        ("without-x", {"max_iter": 40}, "path length", "ran out sooner here"),
        ("short", {"max_iter": 10_000}, "path length", "Pass max_iter=40"),
        ("dfmax", {"dfmax": None}, "path length", "as it would with dfmax="),
        ("logistic", {"family": "gaussian"}, "family", "Pass family='binomial'"),
        ("logistic", {"measure": "mae"}, "lambda_min", "has no measure='mae'"),
        ("cox-prepared", {"se": "bootstrap"}, "cvse", "bootstrap"),
        # The allowance for rounding hides none of these.
        ("twins", {"eps": 3e-5}, "beta", "another eps|Another eps"),
        ("twins", {"solver": "ssn"}, "beta", "has no solver"),
        ("twins", {"seed": 2}, "fold", "Other folds"),
        ("rare", {"eps": 1e-5}, "beta", "eps=0.0001"),
        ("rare", {"seed": 2}, "cve", "Other folds"),
        ("unpenalized", {"eps": 1e-5}, "beta", "eps=0.0001"),
        ("unconverged", {"gamma": 3.01}, "gamma", "Pass gamma=3.0"),
        ("tiny", {}, "beta", "R is wrong here: it drops 'V1'"),
        ("counts", {}, "path length", "R is wrong here: it stops a good Poisson fit"),
        ("cox", {}, "cve", "R is wrong here: .* sorted by time and centered columns"),
        ("cox-status", {}, "y", "R is wrong here: .* coded 1/2"),
    ],
)
def test_another_call_differs_for_one_reason(ours, name, changes, part, cause):
    report = ncv.compare(ours(name, **changes), saved.file(name))
    assert part in report.mismatches
    assert len(report.causes) == 1
    assert re.search(cause, report.causes[0])


@pytest.mark.parametrize(
    ("name", "data", "cause"),
    [
        ("linear", lambda X, y: (X[1:], y[1:]), "rows number 59 here, 60 in R"),
        ("linear", lambda X, y: (X.drop(columns="c"), y), "Only in R: 'c'"),
        ("linear", lambda X, y: (X.iloc[:, ::-1], y), "columns are in another order"),
        ("linear", lambda X, y: (X.set_axis(list("bacdefghij"), axis=1), y), "columns are in another order"),
        ("linear", lambda X, y: (X.to_numpy()[:, ::-1], y), "columns of X are in another order"),
        ("linear", lambda X, y: (X.to_numpy()[::-1], y[::-1]), "rows of y are in another order"),
        ("linear", lambda X, y: (ncv.std(X), y), "X is centered or scaled"),
        ("linear", lambda X, y: (X, y * 1e-9), "y is centered or scaled"),
        ("linear", lambda X, y: (X.round(5), y), "X has lost digits"),
        ("linear", lambda X, y: (with_entry(X.to_numpy(), 3, 2, 9), y), "X has other values"),
        ("without-x", lambda X, y: (with_entry(X, 3, 0, 9), y), "R's X was another"),
        ("logistic", lambda X, y: (X, 1 - y), "classes are swapped"),
        ("cox-prepared", lambda X, y: (X, np.c_[y[:, 0], 1 - y[:, 1]]), "status is reversed"),
    ],
)
def test_other_data_are_told_apart(ours, name, data, cause):
    report = ncv.compare(ours(name, data), saved.file(name))
    assert not report
    assert cause in report.causes[0]


@pytest.mark.parametrize(
    ("name", "changes"),
    [("linear", {"gamma": 3.9}), ("linear", {"lambda_min": 0.1}), ("short", {"max_iter": 99}), ("counts", {})],
)
def test_the_remedy_reconciles(ours, name, changes):
    cause = ncv.compare(ours(name, **changes), saved.file(name)).causes[0]
    remedy = {key: float(value) for key, value in re.findall(r"(\w+)=(\d+(?:\.\d+)?)", cause)}
    assert ncv.compare(ours(name, **changes | remedy), saved.file(name)).mismatches == {}


def test_rounding_at_lambda_max_can_choose_another_minimum_and_nothing_else_can(ours):
    grid, reports = ncv.load(saved.file("cox-minima")).lambda_, []
    for factor, eps in [(1 + 1e-14, 1e-4), (1 - 1e-14, 1e-4), (1 - 1e-14, 9e-5)]:
        fit = ours("cox-minima", lambda_=np.append(grid[0] * factor, grid[1:]), eps=eps)
        reports.append(ncv.compare(fit, saved.file("cox-minima")))
    assert [report.matches for report in reports] == [True, True, False]
    assert reports[0].differences["beta"] < 1e-9 < 0.1 < reports[1].differences["beta"]
    assert "lambda_max" in reports[1].notes[0]


@pytest.mark.parametrize(
    ("field", "part"),
    [("cve", "cve"), ("cvse", "cvse"), ("pe", "pe"), ("null.dev", "null_dev"), ("Bias", "bias")]
    + [(field, field.replace(".", "_")) for field in ("beta", "loss", "linear.predictors")],
)
def test_one_changed_number_is_found(ours, field, part):
    theirs = ncv.read_r(saved.file("logistic"))
    holder = theirs if field in theirs else theirs["fit"]
    holder[field] = np.array(holder[field])
    holder[field].flat[-1] += 1e-3
    assert part in ncv.compare(ours("logistic"), theirs).mismatches


@pytest.mark.parametrize(("field", "note"), [("beta", "ran out at the last lambda"), ("cve", "A fold ran out")])
def test_only_the_unconverged_last_solution_is_left_out(ours, field, note):
    def changed_at(position):
        theirs = ncv.read_r(saved.file("unconverged"))
        holder = theirs if field in theirs else theirs["fit"]
        holder[field] = np.array(holder[field])
        holder[field][..., position] *= 1.01
        return ncv.compare(ours("unconverged"), theirs)

    assert changed_at(-1).matches
    assert note in " ".join(changed_at(-1).notes)
    assert field in changed_at(-2).mismatches


@pytest.mark.parametrize(("name", "matches"), [("rare", True), ("twins", False)])
def test_only_twins_that_differ_in_a_fold_can_move_its_error_far(ours, name, matches):
    theirs = ncv.read_r(saved.file(name))
    report = ncv.compare(ours(name), theirs | {"cve": 1.02 * theirs["cve"]})
    assert report.matches == matches
    assert ("without one of the folds" in " ".join(report.notes)) == matches


def test_an_infinite_loss_in_r_is_its_defect(ours):
    theirs = ncv.read_r(saved.file("logistic"))
    theirs["fit"]["loss"] = np.append(theirs["fit"]["loss"][:-1], np.inf)
    report = ncv.compare(ours("logistic"), theirs)
    assert report.matches
    assert "not finite" in report.notes[0]


@pytest.mark.parametrize("units", [1e-9, 1, 1e9])
def test_differences_do_not_depend_on_units(ours, units):
    def gap(scale):
        fits = [ours("without-x", lambda X, y: (X / scale, y * scale), eps=eps) for eps in (1e-4, 1e-6)]
        return ncv.compare(*fits).differences["beta"]

    assert gap(units) == pytest.approx(gap(3), rel=1e-4)
    assert gap(units) > 1e-6


def test_the_names_of_the_folds_do_not_matter(ours):
    assert ncv.compare(ours("linear", fold=5 - ours("linear").fold), saved.file("linear"))


def test_a_wider_tolerance_passes_another_solver_but_no_other_option(ours):
    assert ncv.compare(ours("linear", solver="ssn"), saved.file("linear"), tolerance=1e-2)
    assert not ncv.compare(ours("linear", gamma=3.701), saved.file("linear"), tolerance=1e-2)
