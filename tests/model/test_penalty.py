import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyncvreg._model.penalties import PENALTIES
from pyncvreg._model.penalties.piecewise import derivative_on, piece_of, value_of
from tests.simulated import penalty_value

pytestmark = pytest.mark.parametrize(
    ("name", "gamma"), [("MCP", 1.2), ("MCP", 3.0), ("SCAD", 2.3), ("SCAD", 3.7), ("lasso", 3.0)]
)
GRID = np.linspace(-8, 8, 32_001)
SCORES = np.linspace(-4, 4, 41)


def compiled_updates(name, gamma, l1, l2, curvature, adaptive):
    penalty = PENALTIES[name](gamma, np.array([l1]), np.array([l2]), adaptive)
    zeros = np.zeros(len(SCORES))
    return penalty.threshold(1.0, zeros.astype(np.int64), zeros, SCORES, zeros + curvature)


def grid_minimizers(name, gamma, l1, curvature):
    fixed = curvature * GRID**2 / 2 + penalty_value(name, GRID, l1, gamma)
    return np.array([GRID[np.argmin(fixed - score * GRID)] for score in SCORES])


@given(l1=st.floats(0, 2), l2=st.floats(0, 2), curvature=st.floats(0.9, 4))
def test_the_fixed_update_minimizes_the_coordinate_objective(name, gamma, l1, l2, curvature):
    expected = grid_minimizers(name, gamma, l1, curvature + l2)
    assert compiled_updates(name, gamma, l1, l2, curvature, False) == pytest.approx(expected, abs=1e-3)


@given(l1=st.floats(0, 2), l2=st.floats(0, 2), curvature=st.floats(0.01, 4))
def test_the_adaptive_update_is_the_linear_one_over_the_curvature(name, gamma, l1, l2, curvature):
    expected = grid_minimizers(name, gamma, l1, 1 + l2)
    assert curvature * compiled_updates(name, gamma, l1, l2, curvature, True) == pytest.approx(expected, abs=1e-3)


def test_values_and_derivatives_are_the_published_ones(name, gamma):
    shape, l1, step = PENALTIES[name](gamma, np.ones(1), np.zeros(1), True).shape, 0.7, 1e-6
    for b in np.linspace(-3, 3, 40):
        level, concavity = derivative_on(shape, piece_of(shape, b, l1), l1)
        below, at, above = penalty_value(name, abs(b) + np.array([-step, 0, step]), l1, gamma)
        assert value_of(shape, b, l1) == pytest.approx(at)
        assert level - concavity * abs(b) == pytest.approx((above - below) / (2 * step), abs=1e-8)
