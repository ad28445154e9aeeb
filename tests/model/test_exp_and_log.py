import numba
import numpy as np
import pytest

from pyncvreg._compile.internals import catch_up
from pyncvreg._matrix.vectors import EXP_LIMIT, exp, log


@pytest.fixture(scope="module")
def evaluate():
    catch_up()

    @numba.njit
    def both(values):
        result = np.empty((2, len(values)))
        for i, value in enumerate(values):
            result[0, i], result[1, i] = exp(value), log(abs(value))
        return result

    return both


def last_places(actual, expected):
    return (np.abs(actual - expected) / np.spacing(np.abs(expected))).max()


def test_exp_is_right_to_two_last_places(evaluate):
    # The reduction of the argument changes at odd multiples of log(2) / 2.
    values = np.concatenate(
        [np.linspace(-EXP_LIMIT, EXP_LIMIT, 200_000), np.log(2) * np.arange(-1000.5, 1000), [1e-300]]
    )
    assert last_places(evaluate(values)[0], np.exp(values)) <= 2


def test_exp_is_held_within_its_limit(evaluate):
    values = np.array([-np.inf, -1e300, -701, 701, 1e300, np.inf])
    assert last_places(evaluate(values)[0], np.exp(np.sign(values) * EXP_LIMIT)) <= 2


def test_log_is_right_to_three_last_places(evaluate):
    near_one = 1 + np.outer([-1, 1], np.logspace(-15.5, -0.5, 5000)).ravel()
    values = np.concatenate([np.logspace(-307, 308, 200_000), np.sqrt(2.0) ** np.arange(-200, 200), near_one])
    assert last_places(evaluate(values)[1], np.log(values)) <= 3
