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
        ("linear", {"eps": 1e-7, "return_x": False}, "beta", "eps=0.0001 gives R's coefficients"),
        ("without-x", {"eps": 1e-7, "return_x": False}, "beta", "Perhaps another eps"),
        ("linear", {"measure": "mae"}, "measure", "has no measure='mae'"),
        ("linear", {"groups": ROWS // 2}, "fold", "has no groups"),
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
        ("cox", {}, "cve", "R is wrong here: .* sorted by time and centered columns.* pass emulate_r=True"),
        ("cox", {"emulate_r": True, "nfolds": 10}, "fold", "Pass nfolds=4"),
        ("cox", {"emulate_r": True, "se": "bootstrap"}, "cvse", "bootstrap"),
        ("cox", {"emulate_r": True, "data": lambda X, y: (X + 1, y)}, "cve", "Fit exactly R's X and y"),
        ("cox-prepared", {"emulate_r": True}, "cve", "or fit without emulate_r"),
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
        ("linear", lambda X, y: (X.assign(a=X.a > 0), y), "check contrasts="),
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


def test_only_the_unconverged_last_solution_is_left_out(ours):
    def changed_at(field, position):
        theirs = ncv.read_r(saved.file("unconverged"))
        holder = theirs if field in theirs else theirs["fit"]
        holder[field] = np.array(holder[field])
        holder[field][..., position] *= 1.01
        return ncv.compare(ours("unconverged"), theirs)

    assert changed_at("beta", -1).matches
    assert "ran out at the last lambda" in " ".join(changed_at("beta", -1).notes)
    assert "beta" in changed_at("beta", -2).mismatches
    # Rounding does not move the folds of these data.
    assert "cve" in changed_at("cve", -1).mismatches


def test_duplicates_that_are_so_in_every_fold_cannot_move_its_error_far(ours):
    theirs = ncv.read_r(saved.file("twins"))
    assert "cve" in ncv.compare(ours("twins"), theirs | {"cve": 1.02 * theirs["cve"]}).mismatches


def test_another_measure_fails_at_any_tolerance_unless_it_is_the_deviance(ours):
    assert "measure" in ncv.compare(ours("linear", measure="mae"), saved.file("linear"), tolerance=10).mismatches
    assert ncv.compare(ours("linear", measure="mse"), saved.file("linear"))
    assert not ncv.compare(ours("logistic", measure="mse"), saved.file("logistic"))


@pytest.mark.parametrize(("changes", "note"), [({"convex": False}, "convex=False"), ({"return_y": False}, "return_y")])
def test_what_an_option_leaves_out_is_told(ours, changes, note):
    report = ncv.compare(ours("linear", **changes), saved.file("linear"))
    assert report.matches
    assert note in " ".join(report.notes)


def test_another_ending_does_not_hide_that_r_tested_no_convexity(ours):
    causes = ncv.compare(ours("dfmax", gamma=1.5, dfmax=None, convex=True), ours("dfmax", gamma=1.5)).causes
    assert ["convex=False" in causes[0], "dfmax=" in causes[1]] == [True, True]


def test_r_s_x_is_checked_against_a_fit_that_kept_none(ours):
    fit = ours("linear", lambda X, y: (2 * X, y), return_x=False)
    assert "R's X was another" in ncv.compare(fit, saved.file("linear")).causes[0]


@pytest.mark.parametrize("emulate_r", [True, False])
def test_r_s_cox_cross_validation_is_checked_as_it_is_and_corrected(ours, emulate_r):
    report, right = ncv.compare(ours("cox", emulate_r=emulate_r), saved.file("cox")), ours("cox")
    as_it_is, corrected = report.notes[-1].split("Corrected")
    assert report.matches == emulate_r
    assert "fold" not in report.mismatches
    assert f"lambda.min is {ours('cox', emulate_r=True).lambda_min:.4g}," in as_it_is
    assert f"lambda.min is {right.lambda_min:.4g}," in corrected
    assert f"lambda.min is {right.lambda_min:.4g}," not in as_it_is
    assert sorted(re.findall(r"'(\w+)'", corrected)) == sorted(right.predict(type="vars"))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"nfolds": 10}, "there are 10 here, 4 in R"),
        ({"seed": 2}, "set.seed"),
        ({"gamma": 4}, "Pass gamma=3.0"),
        ({"eps": 1e-6}, "eps=0.0001"),
        ({"se": "bootstrap"}, 'se="bootstrap"'),
        ({"measure": "concordance"}, "has no measure"),
    ],
)
def test_r_s_cox_defect_hides_no_mistake_of_the_user(ours, changes, cause):
    own, defect = ncv.compare(ours("cox", **changes), saved.file("cox")).causes
    assert cause in own
    assert defect.startswith("R is wrong here")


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
