import numba
import numpy as np
import pytest

from pyncvreg._compile.integers import integer_dot
from pyncvreg._compile.lanes import lanewise


@lanewise("sum", "min", "max")
def update_and_describe(target, factor, source):
    new = target.assign(target + factor * source)
    return abs(new), new.rint(), new.min(2.0)


@lanewise("sum")
def squares(values):
    return values * values


@numba.njit
def run(target, source, length):
    return (*update_and_describe(target, 0.5, source, length), squares(source, length))


@pytest.mark.parametrize("dtype", [np.float64, np.float32, np.int8, np.uint16])
def test_every_length_agrees_with_numpy_and_leaves_the_rest_alone(dtype):
    random = np.random.default_rng(1)
    for length in range(75):
        source = random.integers(-100, 100, 80).astype(dtype)
        before = 50 * random.standard_normal(80)
        target, used = before.copy(), source[:length].astype(float)
        new = before[:length] + 0.5 * used
        expected = np.abs(new).sum(), np.rint(new).min(initial=np.inf), np.minimum(new, 2).max(initial=-np.inf)
        np.testing.assert_allclose(run(target, source, length), (*expected, used @ used), rtol=1e-14)
        np.testing.assert_array_equal(target, np.append(new, before[length:]))


def test_a_strided_vector_is_refused():
    with pytest.raises(numba.TypingError):
        run(np.zeros(8), np.zeros(16)[::2], 8)


@pytest.mark.parametrize("length", [0, 1, 13, 70])
def test_in_python_the_meaning_is_the_same(length):
    random = np.random.default_rng(1)
    source, target = random.integers(-100, 100, 80).astype(np.int8), 50 * random.standard_normal(80)
    target[5] = np.nan
    plain = target.copy()
    np.testing.assert_allclose(run.py_func(plain, source, length), run(target, source, length), rtol=1e-14)
    np.testing.assert_array_equal(plain, target)


def test_the_integer_product_is_exact_at_every_length():
    product, random = numba.njit(lambda codes, levels: integer_dot(codes, levels, codes)), np.random.default_rng(1)
    codes, levels = random.integers(-128, 128, 200, np.int8), random.integers(-2047, 2048, 200, np.int16)
    for length in range(200):
        expected = sum(int(code) * int(level) for code, level in zip(codes, levels[:length], strict=False))
        assert product(codes, levels[:length]) == integer_dot(codes, levels[:length], codes) == expected
    assert product(np.full(8192, -128, np.int8), np.full(8192, -2047, np.int16)) == 8192 * 128 * 2047
