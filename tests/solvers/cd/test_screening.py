"""Every shortcut of coordinate descent is safe: the path is the one that exact scores give, sweep for sweep."""

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.simulated import FAMILIES, assert_close, fit, problem, response, standardized
from tests.solvers.reference import Reference

SHAPES = st.sampled_from([(41, 300), (70, 523), (130, 257), (33, 100), (90, 12), (803, 40)])
TRAITS = st.sets(st.sampled_from(["outliers", "correlated", "far from zero", "weights", "factors", "ridge", "by row"]))
PENALTIES = st.sampled_from([("MCP", 3.0), ("MCP", 1.5), ("MCP", 10.0), ("SCAD", 3.7), ("lasso", 3.0)])
SEEDS = st.integers(0, 10**6)


def draw_columns(rng, shape, traits):
    X = rng.standard_normal(shape)
    if "correlated" in traits:
        X = 0.3 * X + rng.standard_normal((shape[0], 2)) @ rng.uniform(0.3, 1, (2, shape[1]))
    if "outliers" in traits:
        # One huge value leaves the rest of its column to a few codes of the sketch.
        X[rng.integers(shape[0], size=shape[1]), np.arange(shape[1])] *= rng.choice([1, 1, 10, 300], shape[1])
    X *= 10 ** rng.uniform(-3, 3, shape[1])
    if "far from zero" in traits:
        X += 1e4 * X.std(axis=0) * rng.standard_normal(shape[1])
    return X


def draw_options(rng, shape, traits, penalty):
    factors = np.ones(shape[1])
    if "factors" in traits:
        factors = rng.uniform(0.3, 2, shape[1])
        factors[rng.integers(shape[1])] = rng.integers(2)
    return {
        "penalty": penalty[0],
        "gamma": penalty[1],
        "alpha": 0.5 if "ridge" in traits else 1.0,
        "penalty_factor": factors,
        "weights": rng.lognormal(0, 1, shape[0]) if "weights" in traits else np.ones(shape[0]),
        "max_iter": 600,
    }


def assert_follows_reference(stored, X, y, family, options, **grid):
    path = fit(stored, y, family, warn=False, convex=False, **options, **grid)
    reference = Reference(X, y, family, **options).follow(path.lambda_, skip_first=options["penalty_factor"].all())
    # Where the iterations ran out they may be oscillating, which magnifies rounding.
    sure = slice(None if path.converged[-1] else -1)
    slopes = slice(family != "cox", None)
    assert path.iter[sure].tolist() == reference.iter[sure].tolist()
    ours, theirs = (each.beta[slopes, sure] * reference.scale[:, None] for each in (path, reference))
    # What only the tolerance lets in at the first lambda is not kept.
    dropped = (options["penalty_factor"] > 0)[:, None] & (ours[:, :1] == 0) & (np.abs(theirs[:, :1]) < 1e-2)
    theirs[:, :1][dropped] = 0
    assert_close(ours, theirs, 1e-7)
    if family != "cox":
        assert_close(path.loss[sure], reference.loss[sure] * max(options["weights"].mean(), 1), 1e-7)
    return path


def check(rng, stored, X, family, traits, penalty):
    y = response(rng, family, standardized(X)[:, rng.choice(X.shape[1], 4)] @ [0.9, -0.7, 0.5, 0.4])
    options = draw_options(rng, X.shape, traits, penalty)
    ratio = 0.04 if family == "gaussian" else 0.2
    assert_follows_reference(stored, X, y, family, options, nlambda=int(rng.choice([6, 25])), lambda_min=ratio)


@pytest.mark.parametrize("family", FAMILIES)
@settings(max_examples=40)
@given(SEEDS, SHAPES, TRAITS, PENALTIES)
def test_dense_columns(family, seed, shape, traits, penalty):
    rng = np.random.default_rng(seed)
    X = draw_columns(rng, shape, traits)
    check(rng, X if "by row" in traits else np.asfortranarray(X), X, family, traits, penalty)


@given(SEEDS, st.sampled_from([(41, 300), (70, 523), (20, 4200)]), TRAITS, PENALTIES)
def test_int8_columns_which_are_their_own_sketch(seed, shape, traits, penalty):
    rng = np.random.default_rng(seed)
    X = rng.integers(-128, 128, shape) if "outliers" in traits else rng.integers(0, 28, shape)
    X += 100 * (traits & {"far from zero", "outliers"} == {"far from zero"})
    check(rng, X.astype(np.int8, order="C" if "by row" in traits else "F"), X * 1.0, "gaussian", traits, penalty)


@pytest.mark.parametrize("family", FAMILIES)
@settings(max_examples=12)
@given(SEEDS, SHAPES, TRAITS, PENALTIES)
def test_sparse_columns(family, seed, shape, traits, penalty):
    rng = np.random.default_rng(seed)
    X = draw_columns(rng, shape, traits - {"far from zero", "outliers"}) * (rng.random(shape) < 0.4)
    check(rng, scipy.sparse.csc_array(X), X, family, traits, penalty)


@pytest.mark.parametrize(
    ("n", "p", "traits", "ratio"),
    [(30, 400, {"ridge"}, 0.01), (9000, 256, {"outliers"}, 0.6)],
    ids=["more active columns than the Gram block holds", "more rows than one integer sum holds"],
)
def test_sizes_at_which_the_method_changes(n, p, traits, ratio):
    rng = np.random.default_rng(1)
    X, family = draw_columns(rng, (n, p), traits), "gaussian" if p > n else "binomial"
    options = draw_options(rng, X.shape, traits, ("MCP", 3.0)) | ({"alpha": 0.002} if p > n else {})
    y = response(rng, family, 0.05 * standardized(X)[:, :20].sum(axis=1))
    path = assert_follows_reference(X, X, y, family, options, nlambda=8, lambda_min=ratio)
    assert path.predict(type="nvars", which=-1) > (256 if p > n else 3)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("max_iter", [1, 7, 30])
def test_the_last_lambda_when_the_iterations_run_out(family, max_iter):
    X, y = problem(family, 60, 300)
    options = draw_options(None, X.shape, set(), ("MCP", 3.0)) | {"max_iter": max_iter}
    path = fit(X, y, family, nlambda=10, warn=False, **options)
    reference = Reference(X, y, family, **options).follow(path.lambda_, skip_first=True)
    assert path.stop_reason == "max_iter"
    assert path.iter.tolist() == reference.iter.tolist()
    assert_close(path.beta, reference.beta)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_grid_starts_where_the_first_column_enters(family):
    X, y = problem(family)
    options = draw_options(np.random.default_rng(0), X.shape, {"weights", "ridge"}, ("MCP", 3.0))
    options["penalty_factor"] = np.linspace(0.5, 2, 6)
    largest = np.abs(Reference(X, y, family, **options).z / options["penalty_factor"]).max() / options["alpha"]
    # R's iteration for a GLM's null model is right to about five digits.
    tolerance = 1e-4 if family in ("binomial", "poisson") else 1e-12
    assert_close(fit(X, y, family, nlambda=4, **options).lambda_, largest * np.logspace(0, -3, 4), tolerance)


def test_weights_that_have_underflowed_do_not_disable_the_bounds():
    X, y = problem("gaussian", 60, 300)
    weights = np.append([1e-320, 1e-310, 1e-200], np.ones(57))
    assert_close(fit(X, y, weights=weights).beta, fit(X[3:], y[3:]).beta)
