"""Sums over risk sets, against a matrix of who is at risk."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import logsumexp

from pyncvreg._model.families.cox import Cox
from pyncvreg._model.families.cox.risk_sets import TIES


def cohort(seed, n, ties, strata, delayed, times=200):
    rng = np.random.default_rng(seed)
    y = np.column_stack([rng.integers(1, times + 1, n), rng.random(n) < 0.7]).astype(float)
    y[0, 1] = 1
    codes = 3 * rng.integers(strata, size=n) if strata else None
    order = Cox.row_order(y, ties, codes)
    y, weights = y[order], rng.uniform(0.3, 2, n)
    entry = np.floor(y[:, 0] * rng.random(n) ** rng.choice([0.05, 1, 9], n)) if delayed else None
    return Cox(y, weights / weights.mean(), 1.0, np.zeros(n), False, ties, codes[order] if strata else None, entry)


def shares(family):
    """A row for each event, with each row's share in its risk set."""
    time, event, position = family.time, family.status == 1, np.arange(len(family.y))
    result = []
    for i in np.flatnonzero(event):
        at_risk = position >= i if family.ties == "order" else time >= time[i]
        if family.strata is not None:
            at_risk &= family.strata == family.strata[i]
        if family.entry is not None:
            at_risk &= family.entry < time[i]
        tied = at_risk & event & (time == time[i])
        result.append(at_risk - (family.ties == "efron") * tied * tied[:i].sum() / tied.sum())
    return np.array(result, float)


@settings(max_examples=150, deadline=None, derandomize=True)
@given(
    st.integers(0, 1000),
    st.sampled_from([1, 2, 7, 40, 300]),
    st.sampled_from(TIES),
    st.sampled_from([0, 1, 3, 25]),
    st.booleans(),
    st.sampled_from([3, 1000]),
)
def test_every_sum_is_exact_whatever_the_sizes_of_its_terms(seed, n, ties, strata, delayed, times):
    family, rng = cohort(seed, n, ties, strata, delayed, times), np.random.default_rng(seed)
    sets, matrix = family.sets, shares(family)
    values, by_event = 10 ** rng.uniform(-100, 100, (n, 2)), 10 ** rng.uniform(-100, 100, len(matrix))
    assert_allclose(sets.sums(values), matrix @ values, 1e-12)
    assert_allclose(sets.exposures(by_event), by_event @ matrix, 1e-12)
    assert_allclose(sets.squared_shares(by_event), by_event @ matrix**2, 1e-10)
    logs = rng.standard_normal((n, 2)) * [1, 2000]
    expected = [[logsumexp(column[row > 0], b=row[row > 0]) for column in logs.T] for row in matrix]
    assert_allclose(sets.log_sums(logs), expected, 1e-12, 1e-11)


@pytest.mark.parametrize("n", [500, 50_000])
def test_a_pass_takes_a_few_additions_for_each_row(n):
    assert len(cohort(0, n, "efron", 0, True, times=10**9).sets.plan.left) < 7 * n


@pytest.mark.parametrize("ties", TIES)
def test_the_likelihood_and_its_derivatives_ignore_each_stratums_level(ties):
    family = cohort(1, 60, ties, 4, True, times=12)
    matrix, eta, mass = shares(family), np.random.default_rng(2).standard_normal(60), family.sets.mass
    terms, events = matrix * family.weights * np.exp(eta), family.weights * family.status
    chances = terms / terms.sum(axis=1, keepdims=True)
    hessian = np.diag(mass @ chances) - chances.T @ (mass[:, None] * chances)
    moved = eta + 1000.0 * family.strata
    at, loss = family.linearize(moved)
    assert_allclose(family.reported_loss(loss), mass @ np.log(terms.sum(axis=1)) - events @ eta)
    assert_allclose(at.score, events - mass @ chances, atol=1e-10)
    assert_allclose(family.information(np.eye(60), moved), hessian, atol=1e-10)
    assert_allclose(family.hessian_diagonal(moved), mass @ chances - mass @ chances**2 / family.weights, atol=1e-10)
