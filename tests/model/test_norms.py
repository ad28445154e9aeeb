"""Each proximal map minimizes what it should, and its Jacobian is its derivative."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import pyncvreg as ncv
from pyncvreg._model.penalties.norms import KyFanDifference, WeightedL1
from pyncvreg._model.proximal_losses import Ball, LeastSquares, Logistic, ResidualNorm

KINDS = ("slope", "fused", "clustered", "l1")
quick = settings(max_examples=40, derandomize=True, deadline=None)
seeds, sizes, strengths = st.integers(0, 10**6), st.integers(1, 12), st.floats(0.01, 2)


def drawn(kind, rng, p):
    """A norm, and its definition written out."""
    ratio, weights = rng.choice([0, 0.05, 0.5, 3]), np.sort(rng.choice([0.2, 1, *rng.random(p)], p))[::-1]
    if kind == "slope":
        return ncv.Slope(weights=weights)._norm(p), lambda b: weights @ np.sort(np.abs(b))[::-1]
    if kind == "fused":
        return ncv.Fused(ratio=ratio)._norm(p), lambda b: np.abs(b).sum() + ratio * np.abs(np.diff(b)).sum()
    if kind == "clustered":
        return ncv.Clustered(ratio=ratio)._norm(p), lambda b: np.abs(b).sum() + ratio * np.abs(b - b[:, None]).sum() / 2
    return WeightedL1(weights), lambda b: weights @ np.abs(b)


def dual_by_search(value, x):
    """Every vertex of these norms' unit balls is a multiple of a vector of -1, 0 and 1."""
    corners = (np.array(each) for each in itertools.product((-1.0, 0.0, 1.0), repeat=len(x)) if any(each))
    return max(x @ corner / value(corner) for corner in corners)


def dense(jacobian, p):
    return np.column_stack([jacobian.spread(jacobian.gather(unit), p) for unit in np.eye(p)])


@pytest.mark.parametrize("kind", KINDS)
@quick
@given(seeds, sizes)
def test_the_value_is_the_definition(kind, seed, p):
    rng = np.random.default_rng(seed)
    (norm, value), b = drawn(kind, rng, p), rng.standard_normal(p).round(1)
    assert norm.value(b) == pytest.approx(value(b), rel=1e-12)


@pytest.mark.parametrize("kind", KINDS)
@quick
@given(seeds, st.integers(1, 5), strengths, st.booleans())
def test_what_prox_takes_away_is_a_subgradient_and_the_dual_norm_is_exact(kind, seed, p, strength, with_ties):
    rng = np.random.default_rng(seed)
    (norm, value), x = drawn(kind, rng, p), (2 * rng.standard_normal(p)).round(0 if with_ties else 12)
    b = norm.prox(x, strength)
    assert (x - b) @ b == pytest.approx(strength * value(b), abs=1e-12)
    assert dual_by_search(value, x - b) <= strength * (1 + 1e-12)
    assert norm.dual(x) == pytest.approx(dual_by_search(value, x), rel=1e-12)


@quick
@given(seeds, st.integers(2, 60), strengths)
def test_a_long_fused_prox_has_a_subgradient(seed, p, strength):
    rng = np.random.default_rng(seed)
    x, D = np.repeat(3 * rng.standard_normal(p), 4)[:p] + rng.standard_normal(p), np.diff(np.eye(p), axis=0)
    b, terms = ncv.Fused(ratio=2)._norm(p).prox(x, strength), np.vstack([np.eye(p), 2 * D])
    bounds = [(sign, sign) if sign else (-1, 1) for sign in np.sign(terms @ b)]
    assert linprog(np.zeros(len(terms)), A_eq=strength * terms.T, b_eq=x - b, bounds=bounds).success


@pytest.mark.parametrize("kind", KINDS)
@quick
@given(seeds, sizes, strengths)
def test_the_jacobian_is_the_derivative_of_prox(kind, seed, p, strength):
    rng = np.random.default_rng(seed)
    norm, x, step = drawn(kind, rng, p)[0], 2 * rng.standard_normal(p), 1e-7
    b = norm.prox(x, strength)
    differences = np.column_stack([(norm.prox(x + step * unit, strength) - b) / step for unit in np.eye(p)])
    np.testing.assert_allclose(dense(norm.jacobian(b), p), differences, atol=1e-6)
    assert norm.jacobian(b).rank == round(np.trace(differences))


@pytest.mark.parametrize("kind", KINDS)
@quick
@given(seeds, sizes, strengths)
def test_a_restricted_norm_holds_the_other_coefficients_at_zero(kind, seed, p, strength):
    rng = np.random.default_rng(seed)
    (norm, value), positions = drawn(kind, rng, p), rng.permutation(p)[: rng.integers(1, 5)]
    part, x = norm.restricted(positions), 3 * rng.standard_normal(len(positions))

    def padded_value(b):
        return value(np.bincount(positions, b, p))

    b = part.prox(x, strength)
    assert part.value(x) == pytest.approx(padded_value(x), rel=1e-12)
    assert (x - b) @ b == pytest.approx(strength * padded_value(b), abs=1e-12)
    assert dual_by_search(padded_value, x - b) <= strength * (1 + 1e-12)
    differences = np.column_stack([(part.prox(x + 1e-7 * unit, strength) - b) / 1e-7 for unit in np.eye(len(x))])
    np.testing.assert_allclose(dense(part.jacobian(b), len(x)), differences, atol=1e-6)


@quick
@given(seeds, sizes, st.integers(1, 12))
def test_the_ky_fan_difference_lies_under_its_majorant_and_vanishes_on_sparse_vectors(seed, p, k):
    rng, penalty = np.random.default_rng(seed), KyFanDifference(k)
    b, other = rng.standard_normal((2, p)).round() * rng.random((2, p))
    assert penalty.value(b) == pytest.approx(np.abs(b).sum() - np.sort(np.abs(b))[-k:].sum(), abs=1e-12)
    assert (penalty.value(b) == 0) == (np.count_nonzero(b) <= k)
    assert penalty.majorant(b).value(b) == pytest.approx(penalty.value(b))
    assert penalty.majorant(b).value(other) >= penalty.value(other) - 1e-12


def drawn_loss(kind, rng, n):
    """A loss, and its definition written out."""
    target = rng.standard_normal(n)
    target /= np.linalg.norm(target)
    if kind == "squares":
        return LeastSquares(target), lambda z: (target - z) @ (target - z) / 2
    if kind == "norm":
        return ResidualNorm(target), lambda z: np.linalg.norm(target - z)
    if kind == "ball":
        return Ball(target, 0.5), lambda z: 0.0 if np.linalg.norm(target - z) <= 0.5 + 1e-12 else np.inf
    y, scale, base = rng.choice([0, 1, 0.3], n), rng.uniform(0.2, 1, n), 3 * rng.standard_normal(n)
    return Logistic(
        y, scale, base, 0.0
    ), lambda z: scale**2 @ (np.logaddexp(0, base + z / scale) - y * (base + z / scale))


@pytest.mark.parametrize("kind", ["squares", "norm", "ball", "logistic"])
@quick
@given(seeds, st.integers(1, 6), st.floats(-3, 1))
def test_a_loss_has_the_prox_and_the_derivatives_of_its_definition(kind, seed, n, log_tau):
    rng, tau = np.random.default_rng(seed), 10**log_tau
    (loss, value), v = drawn_loss(kind, rng, n), rng.standard_normal(n) * rng.choice([0.1, 1])
    z, jacobian = loss.prox(v, tau)
    for other in z + rng.standard_normal((30, n)) * np.logspace(-4, 0, 30)[:, None]:
        assert value(other) >= value(z) + (v - tau * z) @ (other - z) - 1e-10
    direction, step = rng.standard_normal(n), 1e-8
    slope = (loss.prox(v + step * direction, tau)[0] - loss.prox(v - step * direction, tau)[0]) / (2 * step)
    np.testing.assert_allclose(jacobian.times(direction), slope, rtol=1e-4, atol=1e-4)
    if kind != "ball":
        here, ahead, behind = (loss.expand(v + move * direction) for move in (0, 1e-6, -1e-6))
        assert here.value == pytest.approx(value(v))
        assert -here.pull @ direction == pytest.approx((ahead.value - behind.value) / 2e-6, abs=1e-6)
        np.testing.assert_allclose(here.hessian.times(direction), (behind.pull - ahead.pull) / 2e-6, atol=1e-5)
