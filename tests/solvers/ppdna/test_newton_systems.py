"""Each way to solve the dual's Newton system, against a dense solve."""

import numpy as np
import pytest

from pyncvreg._solvers.ppdna.blocks import CopiedBlock
from pyncvreg._solvers.ppdna.systems import solve_dual_system


@pytest.mark.parametrize("size", [0, 8, 45], ids=["no columns", "by columns", "by rows"])
@pytest.mark.parametrize("iterative", [False, True])
def test_dual_system(size, iterative):
    rng = np.random.default_rng(0)
    A, (spike, right) = rng.standard_normal((20, 60)), rng.standard_normal((2, 20))
    block = CopiedBlock(np.arange(60), right, A.T.copy())
    block.largest_factorization = -1 if iterative else 100
    # The second and third sets share most of their inner products with the first.
    order = rng.permutation(60)
    for first in (0, 2, 1):
        active, weights = np.sort(order[first : first + size]), rng.uniform(0.5, 2, size)
        matrix = 0.3 * np.eye(20) + np.outer(spike, spike) + (A[:, active] * weights) @ A[:, active].T
        solution = solve_dual_system(block, active, weights, 0.3, spike, right)
        assert np.linalg.norm(matrix @ solution - right) <= (1e-3 if iterative else 1e-11) * np.linalg.norm(right)
