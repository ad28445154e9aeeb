"""A linear fold's sums come from the whole data's by subtraction, unless that would lose digits."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pyncvreg as ncv
from pyncvreg._problem.subtraction import WholeSums
from tests.simulated import assert_close

N, P = 90, 7
FOLD = np.arange(N) % 3 + 1


def draw(seed):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((N, P)) + rng.standard_normal((N, 1))
    return rng, (X + rng.normal(0, 20, P)) * 10 ** rng.uniform(-3, 3, P), X[:, :3].sum(axis=1) + rng.normal(5, 1, N)


def subtracted_folds(X, y, weights=None, offset=None, **options):
    """Check each fold against a fit of its own, and say which were found by subtraction."""
    without, found = WholeSums.without, []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(WholeSums, "without", lambda *given: found.append(without(*given)) or found[-1])
        options |= {"warn": False, "n_jobs": 1, "penalty": "lasso"}
        cv = ncv.cv_ncvreg(X, y, fold=FOLD, return_y=True, weights=weights, offset=offset, nlambda=12, **options)
    weights, offset = np.ones(N) if weights is None else weights, np.zeros(N) if offset is None else offset
    for number in (1, 2, 3):
        kept = number != FOLD
        fit = ncv.ncvreg(X[kept], y[kept], weights=weights[kept], offset=offset[kept], lambda_=cv.lambda_, **options)
        scored = ~kept & (weights > 0)
        assert_close(
            cv.Y[scored[weights > 0] if len(cv.Y) < N else scored], fit.predict(X[scored], offset=offset[scored]), 1e-8
        )
    return [each is not None for each in found]


@given(st.integers(0, 10**6), st.sets(st.sampled_from(["weights", "offset", "constant", "by column", "raw"])))
def test_each_fold_is_the_fit_of_its_own_rows(seed, traits):
    rng, X, y = draw(seed)
    X[:, 4] = 3.0 if "constant" in traits else X[:, 4]
    assert all(
        subtracted_folds(
            np.asfortranarray(X) if "by column" in traits else X,
            y,
            weights=rng.integers(0, 4, N) * 1.5 if "weights" in traits else None,
            offset=rng.standard_normal(N) if "offset" in traits else None,
            standardize="raw" not in traits,
        )
    )


@pytest.mark.parametrize("place", ["outlier", "rare level", "y"])
def test_a_fold_that_holds_all_the_variation_is_summed_anew(place):
    _, X, y = draw(1)
    if place == "y":
        y[1] = 1e9
    else:
        X[:, 0] = 0.0 if place == "rare level" else X[:, 0] / X[:, 0].std()
        X[1, 0] = 1e9
    assert subtracted_folds(X, y) == [True, False, True]


def test_rows_that_a_split_leaves_unused_are_not_fitted():
    _, X, y = draw(1)
    splits = [(np.arange(end), np.arange(end, end + 20)) for end in (30, 50, 70)]
    cv = ncv.cv_ncvreg(X, y, fold=splits, return_y=True, penalty="lasso", warn=False)
    for train, test in splits:
        assert_close(cv.Y[test], ncv.ncvreg(X[train], y[train], penalty="lasso", lambda_=cv.lambda_).predict(X[test]))


def test_every_fold_is_summed_anew_if_a_column_is_far_from_zero():
    _, X, y = draw(1)
    X[:, 0] += 1e6 * X[:, 0].std()
    assert not any(subtracted_folds(X, y))
