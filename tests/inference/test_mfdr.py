import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import pyncvreg as ncv
from pyncvreg._inference.local_rates import kernel_fdr, mixture_fdr
from r_compat.datasets import load


@pytest.mark.parametrize("overdispersion", [False, True])
def test_poisson_rates_follow_the_definition(fit_of, overdispersion):
    data, fit = load("poisson-tall"), fit_of("poisson", penalty="lasso")
    n, mean = len(data["y"]), fit.predict(data["X"], type="response")
    selected = fit.predict(type="nvars")
    variance = stats.zscore(data["X"]).T ** 2 @ mean / n
    if overdispersion:
        observed = stats.zscore(data["X"]).T ** 2 @ (data["y"][:, None] - mean) ** 2 / (n - selected - 1)
        assert 0 < (observed > variance).mean() < 1
        variance = np.maximum(variance, observed)
    expected = np.minimum(2 * stats.norm.sf(fit.lambda_ * np.sqrt(n / variance)).sum(axis=0), selected)
    table = ncv.mfdr(fit, overdispersion=overdispersion)
    assert_allclose(table, np.column_stack([expected, selected, expected / np.maximum(selected, 1)]), rtol=1e-9)
    assert_allclose(table.index, fit.lambda_)


def test_without_an_intercept_the_threshold_follows_the_penalty(fit_of):
    X, fit = load("gaussian-tall")["X"], fit_of("gaussian", penalty="lasso", intercept=False)
    selected = fit.predict(type="nvars")
    sigma = np.sqrt(fit.loss / (len(X) - selected))
    # A column enters when |x'r| / n passes lambda times its standard deviation.
    bounds = len(X) * X.std(axis=0) / np.linalg.norm(X, axis=0)
    expected = 2 * stats.norm.sf(np.outer(bounds, fit.lambda_ / sigma)).sum(axis=0)
    assert_allclose(ncv.mfdr(fit).EF, np.minimum(expected, selected), rtol=1e-9)


@pytest.mark.parametrize("ties", ["order", "breslow", "efron"])
def test_cox_hessian_diagonal_is_the_derivative_of_the_score(fit_of, ties):
    y = load("cox-tall")["y"]
    family = fit_of("cox", y=np.column_stack([np.ceil(3 * y[:, 0]), y[:, 1]]), ties=ties)._fitted.family
    eta, steps = np.sin(np.arange(len(y))), 1e-5 * np.eye(len(y))
    slopes = [(family.linearize(eta - step)[0].score - family.linearize(eta + step)[0].score) / 2e-5 for step in steps]
    assert_allclose(family.hessian_diagonal(eta), np.diag(slopes), atol=1e-8)


def test_a_linear_model_needs_no_x(fit_of):
    pd.testing.assert_frame_equal(ncv.mfdr(fit_of("gaussian", return_x=False)), ncv.mfdr(fit_of("gaussian")))


def test_more_coefficients_than_rows_give_nan_and_a_warning():
    data = load("gaussian-wide")
    fit = ncv.ncvreg(data["X"], data["y"], penalty="lasso", alpha=0.1, nlambda=20, lambda_min=0.02)
    with pytest.warns(ncv.NcvregWarning, match="more coefficients than observations"):
        table = ncv.mfdr(fit)
    assert table.mFDR.isna().any()
    assert (table.mFDR.isna() == (table.S >= 50)).all()
    with pytest.raises(ValueError, match="Give sigma"):
        ncv.local_mfdr(fit, which=-1)
    assert ncv.local_mfdr(fit, which=-1, sigma=1).mfdr.between(0, 1).all()


def test_a_cross_validated_fit_is_taken_at_lambda_min():
    data = load("gaussian-tall")
    cv = ncv.cv_ncvreg(data["X"], data["y"], seed=1, nlambda=20)
    pd.testing.assert_frame_equal(ncv.mfdr(cv), ncv.mfdr(cv.fit))
    for function in (ncv.local_mfdr, ncv.intervals):
        pd.testing.assert_frame_equal(function(cv), function(cv.fit, cv.lambda_min))
        pd.testing.assert_frame_equal(function(cv, "1se"), function(cv.fit, cv.lambda_1se))
    assert ncv.permres(cv, seed=1).loss == ncv.permres(cv.fit, cv.lambda_min, seed=1).loss


def test_the_mixture_recovers_the_true_null_probability():
    random = np.random.default_rng(0)
    z = random.standard_normal(20_000) + (random.uniform(size=20_000) < 0.1) * random.normal(0, 3, 20_000)
    null, other = 0.9 * stats.norm.pdf(z), 0.1 * stats.norm.pdf(z, scale=np.sqrt(10))
    assert_allclose(mixture_fdr(z), null / (null + other), atol=0.03)


def test_the_mixture_finds_nothing_in_noise():
    assert mixture_fdr(np.random.default_rng(1).standard_normal(5000)).min() > 0.5


def test_ashr_is_the_mixture(fit_of):
    table = ncv.local_mfdr(fit_of("gaussian"), 0.1, method="ASHR")
    assert_allclose(table.mfdr, mixture_fdr(table.z.to_numpy()))


def test_the_current_grid_is_nearer_the_exact_kernel_estimate_than_the_old_one():
    z = np.random.default_rng(0).normal(0, 1.5, 300)
    bandwidth = 0.9 * min(z.std(ddof=1), stats.iqr(z) / 1.34) * len(z) ** -0.2
    exact = stats.norm.pdf(z) / stats.norm.pdf(z[:, None] - z, scale=bandwidth).mean(axis=1)
    current, old = (np.median((kernel_fdr(z, old) / exact)[exact < 1]) for old in (False, True))
    assert_allclose([current, old], [1, 0.999], atol=1e-4)


def test_one_huge_statistic_does_not_make_noise_look_real():
    z = np.append(np.random.default_rng(0).standard_normal(300), 2000)
    bandwidth = 0.9 * stats.iqr(z) / 1.34 * len(z) ** -0.2
    density = stats.norm.pdf(z[:, None] - z, scale=bandwidth).mean(axis=1)
    assert_allclose(kernel_fdr(z), np.minimum(1, stats.norm.pdf(z) / density), rtol=1e-3)


@given(st.lists(st.floats(-1e4, 1e4).map(lambda z: round(z, 6)) | st.sampled_from([0, 1, -3]), min_size=1, max_size=40))
def test_local_rates_are_probabilities_and_the_mixtures_fall_with_size(values):
    z = np.array(sorted(values, key=abs), dtype=float)
    for rates in (kernel_fdr(z), mixture_fdr(z)):
        assert ((rates >= 0) & (rates <= 1)).all()
    assert (np.diff(mixture_fdr(z)) <= 1e-12).all()


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda fit: ncv.mfdr(fit.beta), TypeError, "needs the result of ncvreg"),
        (lambda fit: ncv.mfdr(fit, overdispersion=True), ValueError, 'needs family="poisson"'),
        (lambda fit: ncv.local_mfdr(fit), ValueError, "single lambda, not 30"),
        (lambda fit: ncv.local_mfdr(fit, [0.1, 0.05]), ValueError, "single lambda, not 2"),
        (lambda fit: ncv.local_mfdr(fit, 1e-9), ValueError, "outside the fitted path"),
        (lambda fit: fit.summary(0.1, method="ashr", old_coords=True), ValueError, 'needs method="kernel"'),
        (lambda fit: ncv.local_mfdr(fit, 0.1, method="locfdr"), ValueError, "method must be one of"),
        (lambda fit: ncv.local_mfdr(fit, 0.1, sigma=1), ValueError, "sigma applies to linear models"),
        (lambda fit: ncv.local_mfdr(fit, **{"lambda": 0.1}), TypeError, "Use lambda_="),
    ],
)
def test_bad_arguments_are_named(fit_of, call, error, message):
    with pytest.raises(error, match=message):
        call(fit_of("binomial"))


@pytest.mark.parametrize("function", ["mfdr", "local_mfdr", "intervals", "permres"])
def test_weights_that_are_not_counts_are_refused(fit_of, function):
    with pytest.raises(ValueError, match=f"weights must be whole numbers for {function}"):
        getattr(ncv, function)(fit_of("gaussian", weights=load("gaussian-tall")["w"]))
