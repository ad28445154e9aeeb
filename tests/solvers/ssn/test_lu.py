import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from pyncvreg._solvers.shared.factorizations import new_factors
from tests.simulated import assert_close


@given(st.lists(st.integers(0, 7), min_size=1, max_size=25), st.integers(0, 100))
def test_the_factors_follow_the_matrix_as_rows_and_columns_come_and_go(labels, seed):
    rng = np.random.default_rng(seed)
    root = rng.standard_normal((20, 8))
    matrix, factors, held = root.T @ root + rng.normal(0, 0.5, (8, 8)), new_factors(8), []
    for label in labels:
        if label in held:
            factors.remove(held.index(label))
            held.remove(label)
        else:
            factors.row[: len(held)], factors.column[: len(held)] = matrix[label, held], matrix[held, label]
            factors.append(label, matrix[label, label], 1e-11)
            held.append(label)
        assert factors.labels[: factors.state["size"]].tolist() == held
        right_side = rng.standard_normal(len(held))
        solution = right_side.copy()
        factors.solve(solution)
        assert_close(matrix[np.ix_(held, held)] @ solution, right_side)
