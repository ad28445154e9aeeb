"""Duplicate columns, among which rounding decides. A fit whose ties are decided by force stands in for R's."""

import numpy as np
import pytest

import pyncvreg as ncv
from r_compat import saved, workspace
from r_compat.datasets import simulate


def interactions(seed):
    """As model.matrix(~ .^2) makes them, with an indicator so rare that some of its products are itself.

    The last column complements another.
    """
    random = np.random.RandomState(seed)
    Z = np.c_[random.standard_normal((80, 3)), random.uniform(size=(80, 4)) < [0.08, 0.5, 0.5, 0.8]]
    first, second = np.triu_indices(7, 1)
    return np.c_[Z, Z[:, first] * Z[:, second], 1 - Z[:, 4]], Z[:, 0] + Z[:, 4] + 2 * Z[:, 3] + random.standard_normal(
        80
    )


def both_ways(design, fitter=ncv.ncvreg, **options):
    """One in which the earlier of two duplicates wins every tie, and one in which the later does."""
    X, y = interactions(design)
    tilt = 1e-12 * np.arange(X.shape[1])
    return [fitter(X, y, penalty="SCAD", penalty_factor=1 + by, warn=False, **options) for by in (tilt, -tilt)]


def reports(design, fitter=ncv.ncvreg, changes=None, **options):
    """Against both, the further first."""
    ours = fitter(*interactions(design), penalty="SCAD", warn=False, **options | (changes or {}))
    both = [ncv.compare(ours, theirs) for theirs in both_ways(design, fitter, **options)]
    return sorted(both, key=lambda report: -report.differences["beta"])


@pytest.mark.parametrize(("design", "least"), [(13, 3e-3), (37, 1e-5), (39, 1e-4)])
def test_another_stopping_point_passes(design, least):
    further, nearer = reports(design)
    assert (further.mismatches, nearer.mismatches) == ({}, {})
    assert further.differences["beta"] > least
    assert "Rounding decides how duplicate" in " ".join(further.notes)


@pytest.mark.parametrize("design", [183, 241])
def test_another_minimum_fails_and_names_the_duplicates(design):
    [cause] = reports(design)[0].causes
    assert "('V5' and 'V29') share a coefficient, and that led the path to another local minimum" in cause


def test_a_duplicate_can_enter_and_leave_before_it_is_ever_selected():
    data = ncv.read_r(workspace.FILE)["products"]
    ours = ncv.ncvreg(data["X"], data["y"], penalty="SCAD", nlambda=21, lambda_min=0.001 ** (20 / 99))
    assert ncv.compare(ours, workspace.FILE, name="products$fit").mismatches == {}


def test_one_budget_can_run_out_at_two_lambdas():
    budget = int(min(fit.iter[:40].sum() for fit in both_ways(13))) + 1
    both = reports(13, max_iter=budget)
    assert [report.mismatches for report in both] == [{}, {}]
    assert any(report.differences["path length"] for report in both)
    assert any(f"max_iter={budget} iterations run out" in " ".join(report.notes) for report in both)


def test_r_counts_both_toward_dfmax():
    ours = ncv.ncvreg(*saved.data("twins"), penalty="lasso", nlambda=20, dfmax=4, warn=False)
    [cause] = ncv.compare(ours, workspace.FILE, name="dfmax").causes
    assert "'V1' and 'V2'" in cause
    assert "the same dfmax ends the path elsewhere" in cause


@pytest.mark.parametrize("design", [13, 183])
@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"eps": 3e-5}, "Another eps than 3e-05: a refit with eps=0.0001"),
        ({"eps": 1e-2}, "Another eps than 0.01: a refit with eps=0.0001"),
        ({"max_iter": 100}, "ran out sooner here"),
        ({"dfmax": 5}, "dfmax=5 ended the path here"),
    ],
)
def test_duplicates_hide_no_other_option(design, changes, cause):
    for report in reports(design, changes=changes):
        assert [cause in each for each in report.causes] == [True]


def test_nor_a_last_lambda_that_was_cut_short():
    iterations = ncv.ncvreg(*interactions(37), penalty="SCAD", lambda_min=0.005).iter
    budget = int(iterations.sum() - iterations[-1] // 2)
    for report in reports(37, changes={"max_iter": 10_000}, lambda_min=0.005, max_iter=budget):
        assert ["R ran out of iterations sooner" in each for each in report.causes] == [True]


def test_nor_that_r_did_not_test_convexity():
    for report in reports(13, changes={"convex": True}, convex=False):
        assert [each.endswith("Pass convex=False.") for each in report.causes] == [True]


@pytest.mark.parametrize("design", [13, 37, 39])
def test_a_cross_validation_passes_too_but_not_with_other_folds(design):
    both = reports(design, ncv.cv_ncvreg, seed=1, nfolds=4)
    assert [report.mismatches for report in both] == [{}, {}]
    assert max(report.differences["cve"] for report in both) > 1e-7
    assert "Other folds" in reports(design, ncv.cv_ncvreg, {"seed": 2}, seed=1, nfolds=4)[0].causes[0]


def test_duplicates_in_one_fold_allow_only_what_rounding_does_there():
    ours = ncv.cv_ncvreg(*saved.data("rare"), penalty="lasso", nlambda=12, nfolds=4, seed=1, warn=False)
    theirs = ncv.read_r(saved.file("rare"))
    near, far = (ncv.compare(ours, theirs | {"cve": factor * ours.cve}) for factor in (1.012, 1.05))
    assert near.matches
    assert "Without one of the folds" in " ".join(near.notes)
    assert "cve" in far.mismatches


def test_a_fold_that_does_not_converge_can_amplify_rounding():
    data, options = simulate("binomial", 50, 90, 0.5, seed=31), {"nfolds": 3, "nlambda": 12, "max_iter": 2000}
    ours, theirs = (
        ncv.cv_ncvreg(
            data["X"], data["y"], family="binomial", penalty_factor=[factor] * 90, seed=1, warn=False, **options
        )
        for factor in (1, 1 + 1e-13)
    )
    report = ncv.compare(ours, theirs)
    assert report.matches
    assert "A fold ran out" in " ".join(report.notes)
