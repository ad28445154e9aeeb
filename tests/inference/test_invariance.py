"""Ways of stating the same model must give the same inference."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from numpy.testing import assert_allclose

import pyncvreg as ncv
from r_compat.datasets import FAMILIES, load

LAMBDA = 0.06
FACTORS = np.array([0, 1, 1, 2, 0.5, 1, 1, 1, 1, 1, 1, 1])
TIGHT = {"eps": 1e-11, "max_iter": 10**6, "gamma": 8}

each_family = pytest.mark.parametrize("family", FAMILIES)


def inference(fit, **given):
    """Everything that does not depend on the units of X, by feature name or by lambda."""
    local = ncv.local_mfdr(fit, LAMBDA, **given)
    results = {"mfdr": ncv.mfdr(fit, **given).reset_index(drop=True), "local": local[["z", "mfdr"]]}
    if local.unpen_vars is not None:
        results["unpenalized"] = local.unpen_vars[["statistic", "p_value"]]
    if fit.family != "cox":
        for option in ("posterior", "relaxed", "adjust_projection"):
            table = ncv.intervals(fit, LAMBDA, **{option: True}, **given)
            results[option] = table[["lower", "upper"]].div(table["SE"], axis=0).join(table[["t", "p_adjust"]])
    return results


def assert_same(ours, theirs, tolerance=1e-6):
    assert ours.keys() == theirs.keys()
    for name in ours:
        pd.testing.assert_frame_equal(
            ours[name], theirs[name], check_like=True, rtol=tolerance, atol=tolerance, obj=name
        )


def frame(family):
    return pd.DataFrame(load(f"{family}-tall")["X"]).add_prefix("x")


@each_family
def test_the_order_location_and_units_of_columns_do_not_matter(fit_of, family):
    X = frame(family)
    moved = ((X - X.mean()) / X.std(ddof=0) + 50).iloc[:, ::-1] * np.resize([1, 1e-3, 1e4], 12)
    assert_same(
        inference(fit_of(family, moved, penalty_factor=FACTORS[::-1], alpha=0.8, **TIGHT)),
        inference(fit_of(family, X, penalty_factor=FACTORS, alpha=0.8, **TIGHT)),
    )


@each_family
def test_columns_that_cannot_enter_change_nothing(fit_of, family):
    X = frame(family)
    wider = pd.concat([pd.DataFrame({"constant": 1.0, "barred": X["x0"] ** 2}), X], axis=1)
    assert_same(
        inference(fit_of(family, wider, penalty_factor=[1, np.inf, *FACTORS])),
        inference(fit_of(family, X, penalty_factor=FACTORS)),
        1e-9,
    )


@each_family
def test_whole_weights_are_repeated_rows(fit_of, family):
    data = load(f"{family}-tall")
    counts = np.arange(len(data["y"])) % 4
    rows = np.repeat(np.arange(len(counts)), counts)
    options = {"penalty_factor": FACTORS, "lambda_": np.geomspace(0.3, 0.03, 10), **TIGHT}
    assert_same(
        inference(fit_of(family, weights=counts, offset=data["o"], **options)),
        inference(fit_of(family, data["X"][rows], data["y"][rows], offset=data["o"][rows], **options)),
        1e-5,
    )


@pytest.mark.parametrize("family", ["gaussian", "cox"])
def test_sparse_and_dense_agree(fit_of, family):
    X = load(f"{family}-tall")["X"]
    X = np.where(np.median(X, axis=0) < X, X, 0)
    assert_same(
        inference(fit_of(family, scipy.sparse.csc_array(X), penalty_factor=FACTORS, **TIGHT)),
        inference(fit_of(family, X, penalty_factor=FACTORS, **TIGHT)),
    )


@each_family
def test_an_offset_along_an_unpenalized_column_changes_only_that_column(fit_of, family):
    X = frame(family)
    results = [
        inference(fit_of(family, X, penalty_factor=FACTORS, offset=offset, lambda_=[0.3, 0.1, LAMBDA], **TIGHT))
        for offset in (None, X["x0"] / X["x0"].std())
    ]
    for result in results:
        del result["unpenalized"]
        for name in result.keys() - {"mfdr", "local"}:
            result[name] = result[name].drop(index="x0", columns="p_adjust")
    assert_same(*results)


@each_family
def test_unstandardized_lasso_is_a_standardized_one_with_factors(fit_of, family):
    X = frame(family)
    options = {"penalty": "lasso", "lambda_": [0.5, 0.1, LAMBDA], "eps": 1e-11}
    assert_same(
        inference(fit_of(family, X, standardize=False, **options)),
        inference(fit_of(family, X, penalty_factor=1 / X.std(ddof=0), **options)),
    )


def test_the_rule_for_scaling_does_not_matter_to_a_lasso(fit_of):
    fixed, adaptive = (fit_of("binomial", penalty="lasso", eps=1e-11, rescale=rule) for rule in ("fixed", "adaptive"))
    assert_allclose(ncv.mfdr(fixed), ncv.mfdr(adaptive), atol=1e-7)
    assert_allclose(ncv.local_mfdr(fixed, LAMBDA).z, ncv.local_mfdr(adaptive, LAMBDA).z, atol=1e-7)
    assert_allclose(*(ncv.intervals(fit, LAMBDA, posterior=False).upper for fit in (fixed, adaptive)), atol=1e-7)
    with pytest.raises(ValueError, match='rescale="fixed"'):
        ncv.intervals(fixed, LAMBDA)


@pytest.mark.parametrize("ties", ["breslow", "efron"])
def test_the_order_of_tied_rows_does_not_matter(fit_of, ties):
    data = load("cox-tall")
    X, y = data["X"], np.column_stack([np.ceil(3 * data["y"][:, 0]), data["y"][:, 1]])
    assert_same(
        inference(fit_of("cox", X[::-1], y[::-1], ties=ties, penalty_factor=FACTORS, **TIGHT)),
        inference(fit_of("cox", X, y, ties=ties, penalty_factor=FACTORS, **TIGHT)),
    )


@each_family
def test_x_can_be_given_again_and_is_checked(fit_of, family):
    X, without = load(f"{family}-tall")["X"], fit_of(family, return_x=False)
    assert_same(inference(without, X=X), inference(fit_of(family)), 1e-12)
    with pytest.raises(ValueError, match="did not keep X"):
        without.summary(LAMBDA)
    with pytest.raises(ValueError, match="not the matrix that was fitted"):
        ncv.mfdr(without, X[::-1])
    with pytest.raises(ValueError, match="not the response"):
        without.summary(LAMBDA, X=X, y=without.y[::-1])


@pytest.mark.parametrize(
    ("family", "shape"), [("cox", (30_000, 12)), ("binomial", (30_000, 12)), ("gaussian", (60, 20_000))]
)
def test_memory_is_in_proportion_to_x(fit_of, family, shape):
    random = np.random.default_rng(0)
    X = random.standard_normal(shape)
    signal = X[:, 0] + random.standard_normal(len(X))
    y = {"cox": np.column_stack([np.exp(signal), np.ones(len(X))]), "binomial": signal > 0, "gaussian": signal}[family]
    fit = fit_of(family, X, y, lambda_=[0.5, 0.35], convex=False)
    inference(fit_of(family))  # imports and compiled code are not to be counted
    tracemalloc.start()
    fit.summary(0.35), ncv.mfdr(fit), ncv.intervals(fit, 0.35, adjust_projection=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * X.nbytes
