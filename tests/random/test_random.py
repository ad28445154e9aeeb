"""RRandom against R's own stream."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.special
from hypothesis import given
from hypothesis import strategies as st

import pyncvreg as ncv
from pyncvreg._random.stream import as_stream
from r_compat import bridge

WEIGHTS = np.arange(1, 301) % 7 + 0.5
CALLS = {
    "runif(5)": lambda r: r.runif(5),
    "runif(0)": lambda r: r.runif(0),
    "runif(2.9)": lambda r: r.runif(2.9),
    "runif(c(7, 7, 7))": lambda r: r.runif([7, 7, 7]),
    "runif(7, c(-1, 2, 0.3), 2)": lambda r: r.runif(7, min=[-1, 2, 0.3], max=2),
    "rnorm(20000)": lambda r: r.rnorm(20000),
    "rnorm(9, c(1, Inf, 3, 4), c(2, 0.1, 0))": lambda r: r.rnorm(9, mean=[1, np.inf, 3, 4], sd=[2, 0.1, 0]),
    "rnorm(4, matrix(1:6, 2))": lambda r: r.rnorm(4, [[1, 3, 5], [2, 4, 6]]),
    "rexp(20000)": lambda r: r.rexp(20000),
    "rexp(0)": lambda r: r.rexp(0),
    "rexp(9, c(0.3, Inf, 7, 1e-9))": lambda r: r.rexp(9, rate=[0.3, np.inf, 7, 1e-9]),
    "rbinom(500, 1, 0:10 / 10)": lambda r: r.rbinom(500, 1, np.arange(11) / 10),
    "rbinom(9, 0:1, 0.7)": lambda r: r.rbinom(9, size=[0, 1], prob=0.7),
    "sample(1) - 1": lambda r: r.sample(1),
    "sample.int(0)": lambda r: r.sample(0),
    "sample(129) - 1": lambda r: r.sample(129),
    "sample(70000) - 1": lambda r: r.sample(70000),
    "sample(50, 7) - 1": lambda r: r.sample(50, size=7),
    "sample(32768, 9, TRUE) - 1": lambda r: r.sample(32768, 9, True),
    "sample(1, 3, TRUE) - 1": lambda r: r.sample(1, 3, True),
    "sample(33, replace = TRUE) - 1": lambda r: r.resample(33),
    "sample(2^31 - 1, 1) - 1": lambda r: [r.below(2**31 - 1)],
    "sample(1e7 + 1, 20000) - 1": lambda r: r.sample(10**7 + 1, 20000),
    "sample(4e15, 5) - 1": lambda r: r.sample(4e15, 5),
    "sample(c(2.5, 7, -1))": lambda r: r.sample([2.5, 7, -1]),
    "sample(3, 50, TRUE, c(0.2, 0.5, 0.3)) - 1": lambda r: r.sample(3, 50, True, [0.2, 0.5, 0.3]),
    "sample(0:1, 50, TRUE, c(1, 1))": lambda r: r.sample([0, 1], 50, replace=True, prob=[1, 1]),
    "sample(4, 3, prob = c(1, 0, 2, 1)) - 1": lambda r: r.sample(4, 3, prob=[1, 0, 2, 1]),
    "sample(200, 500, TRUE, w[1:200]) - 1": lambda r: r.sample(200, 500, True, WEIGHTS[:200]),
    "sample(201, 500, TRUE, w[1:201]) - 1": lambda r: r.sample(201, 500, True, WEIGHTS[:201]),
    "sample(256, 50, TRUE, rep(1, 256)) - 1": lambda r: r.sample(256, 50, True, np.ones(256)),
    "sample(42000, 900, TRUE, rep(w, 140)) - 1": lambda r: r.sample(42000, 900, True, np.tile(WEIGHTS, 140)),
    "sample(300, prob = w) - 1": lambda r: r.sample(300, prob=WEIGHTS),
    "sample(300, 1, prob = w) - 1": lambda r: r.sample(300, 1, prob=WEIGHTS),
}


@pytest.mark.parametrize("seed", [1, 0, -7, 2**31 - 1])
def test_mixed_calls_continue_as_in_r(require_r, seed):
    require_r("stats")
    order = np.random.default_rng(abs(seed)).permutation(2 * list(CALLS)).tolist()
    calls = ", ".join(f"r{k} = {call}" for k, call in enumerate(order))
    theirs = bridge.evaluate(f"set.seed({seed}); list({calls})", {"w": WEIGHTS}, ["stats"])
    stream = ncv.RRandom(seed)
    for call, expected in zip(order, theirs.values(), strict=True):
        # Some compilers fuse a multiplication and an addition, which changes the last digit.
        np.testing.assert_allclose(CALLS[call](stream), expected, rtol=1e-15 * ("sample" not in call), err_msg=call)


def test_normal_draws_invert_the_uniform_ones():
    coarse, fine = ncv.RRandom(3).runif(20000).reshape(-1, 2).T
    expected = scipy.special.ndtri((np.floor(coarse * 2**27) + fine) / 2**27)
    np.testing.assert_allclose(ncv.RRandom(3).rnorm(10000), expected, rtol=1e-14)


@given(st.integers(-1000, 1000), st.integers(1, 70000), st.integers(0, 900), st.integers(0, 900))
def test_draws_in_two_calls_are_those_of_one(seed, n, first, second):
    split, whole = ncv.RRandom(seed), ncv.RRandom(seed)
    for draw in (lambda r, k: r.sample(n, k, True), ncv.RRandom.rnorm, ncv.RRandom.rexp, ncv.RRandom.runif):
        assert [*draw(split, first), *draw(split, second)] == list(draw(whole, first + second))


@pytest.mark.parametrize("clone", [copy.copy, copy.deepcopy, lambda r: pickle.loads(pickle.dumps(r))])
def test_a_copy_goes_on_by_itself(clone):
    stream = ncv.RRandom(None)
    stream.sample(10)
    other = clone(stream)
    assert stream.rnorm(1000).tolist() == other.rnorm(1000).tolist()


def test_a_seed_may_be_a_stream():
    stream = ncv.RRandom(4)
    assert as_stream(stream) is stream
    assert as_stream(4).runif(3).tolist() == stream.runif(3).tolist()
    assert repr(stream) == "<RRandom(4) after 3 uniform draws>"


def test_elements_keep_their_labels_and_arguments_are_not_changed():
    doses, means = pd.Series([5, 6, 7], list("abc")), np.zeros(3)
    assert ncv.RRandom(2).sample(doses).equals(doses.iloc[ncv.RRandom(2).sample(3)])
    assert ncv.RRandom(2).sample([5]).tolist() == [5]
    ncv.RRandom(2).rnorm(3, means)
    assert not means.any()


@pytest.mark.parametrize(
    ("method", "arguments", "message"),
    [
        ("runif", (-1,), "n must be at least 0"),
        ("runif", (2, 1, 0), "max must be finite and at least min"),
        ("rnorm", ((3, 4),), "not the shape"),
        ("rnorm", (2, 0, -1), "sd must be finite and at least 0"),
        ("rnorm", (2, np.nan), "mean must have no missing"),
        ("rnorm", (2, []), "at least one number"),
        ("rexp", (2, [1, 0]), "rate must be positive.*element 1 is 0"),
        ("rexp", (2, -np.inf), "rate must be positive"),
        ("rexp", (2, np.nan), "rate must be positive"),
        ("rbinom", (2, 2, 0.5), "size must be 1"),
        ("rbinom", (2, 1, [0.5, 1.5]), "element 1 is 1.5"),
        ("sample", (3, 4), "replace=True"),
        ("sample", (0, 1, True), "only 0 to choose"),
        ("sample", (3, 2, False, [1, 0, 0]), "at least 2 positive"),
        ("sample", (3, 2, True, [1, 1]), "prob has 2 values"),
        ("sample", ("abc",), "x must be a number"),
    ],
)
def test_bad_arguments_draw_nothing(method, arguments, message):
    stream = ncv.RRandom(1)
    with pytest.raises((TypeError, ValueError), match=message):
        getattr(stream, method)(*arguments)
    assert stream.runif(1) == ncv.RRandom(1).runif(1)
