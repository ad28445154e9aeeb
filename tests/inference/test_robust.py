"""Rows that come in groups, and overdispersed counts."""

import numpy as np
import pytest
import scipy.sparse

import pyncvreg as ncv
from r_compat import bridge
from tests.simulated import FAMILIES, TIGHT, assert_close, cross_validate, problem


def noisy_counts(n=200, p=20, seed=0):
    """The variance is ten times the mean."""
    random = np.random.default_rng(seed)
    return random.standard_normal((n, p)), random.poisson(random.gamma(5 / 9, 9, n))


def repeated(family, times=9, **options):
    X, y = problem(family, n=120, p=8)
    patient, options = np.arange(120).repeat(times), options | ({"ties": "breslow"} if family == "cox" else {})
    options |= {"penalty": "lasso", "lambda_": [0.3, 0.1, 0.05]}
    once = cross_validate(X, y, family, seed=1, **options)
    return once, cross_validate(X[patient], y[patient], family, groups=patient, seed=1, **options)


@pytest.mark.parametrize("family", FAMILIES)
def test_repeating_each_row_brings_no_certainty(family):
    once, nine = repeated(family, penalty_factor={"V8": 0})
    for ask in (
        lambda cv: ncv.intervals(cv, 0.05).SE,
        lambda cv: cv.table(0.05).eval("upper - lower"),
        lambda cv: cv.fit.summary(0.05).unpen_table.std_error,
        lambda cv: ncv.local_mfdr(cv, 0.05).z.abs().nlargest(3).to_numpy(),
    ):
        assert np.median(ask(nine) / ask(once)) == pytest.approx(1, abs=0.25)
    assert ncv.mfdr(nine).EF.iloc[-1] == pytest.approx(ncv.mfdr(once).EF.iloc[-1], rel=0.35)
    assert "robust to dependence within 120 groups" in repr(nine.table(0.05))
    assert "can be too small" in repr(nine)


@pytest.mark.parametrize("store", [np.asarray, scipy.sparse.csc_array])
@pytest.mark.parametrize("ties", ["breslow", "efron"])
def test_cox_errors_at_lambda_zero_are_coxphs_robust_ones(require_r, ties, store):
    require_r("survival")
    patient, random = np.arange(60).repeat(4), np.random.default_rng(0)
    X, y = (each[patient] for each in problem("cox", n=60, p=3))
    y[:, 0] = np.ceil(5 * y[:, 0]) + random.integers(2, size=240)
    by_row = {"strata": patient % 3, "entry": y[:, 0] * (patient % 2) // 3, "weights": 1.0 + np.arange(240) % 2}
    expected = bridge.evaluate(
        f"""fit <- coxph(Surv(entry, y[, 1], y[, 2]) ~ X + strata(s), weights = w, ties = "{ties}", cluster = id)
        list(errors = sqrt(diag(vcov(fit))))""",
        {"X": X, "y": y, "s": by_row["strata"], "entry": by_row["entry"], "w": by_row["weights"], "id": patient},
        ("survival",),
    )
    cv = ncv.cv_ncvsurv(store(X), y, ties=ties, lambda_=[0.1, 0], groups=patient, nfolds=3, seed=1, **by_row, **TIGHT)
    assert_close(ncv.intervals(cv, 0.0).SE, expected["errors"] * np.sqrt(60 / (60 - 1 - 3)), 1e-6)


def test_the_robust_error_of_a_column_that_is_out_of_the_model():
    X, y = noisy_counts(n=100, p=6)
    fit = ncv.ncvreg(X, y, family="poisson", penalty="lasso")
    at = int(np.argmax(fit.predict(type="nvars") == 3))
    active, means = np.flatnonzero(fit.beta[1:, at]), fit.predict(X, type="response", which=at)
    table = ncv.intervals(fit, which=at, overdispersion=True)
    for j in range(6):
        columns = np.c_[X[:, j], np.ones(100), X[:, active[active != j]]]
        influence = np.linalg.solve(columns.T @ (columns * means[:, None]), columns.T)[0] * (y - means)
        assert table.SE.iloc[j] == pytest.approx(np.sqrt(influence @ influence * 100 / 96))


def test_too_few_groups_give_no_limits():
    X, y = problem(n=5, p=4)
    patient = np.arange(5).repeat(20)
    noise = np.random.default_rng(0).standard_normal(100) / 9
    cv = ncv.cv_ncvreg(X[patient], y[patient] + noise, groups=patient, nfolds=5, penalty="lasso", seed=1, warn=False)
    table = cv.table(which=-1)
    assert table[["lower", "upper", "mfdr"]].isna().all().all()
    assert "5 groups, which are too few" in repr(table)
    with pytest.warns(ncv.NcvregWarning, match="too few.*take the rows as independent"):
        ncv.intervals(cv, which=-1)


def test_what_cannot_allow_for_groups_says_so():
    with pytest.warns(ncv.NcvregWarning, match="shuffles rows across their groups"):
        ncv.permres(repeated("gaussian", 2)[1], n=2, seed=1)
    with pytest.warns(ncv.NcvregWarning, match="pass the fitted X"):
        ncv.mfdr(repeated("gaussian", 2, return_x=False)[1])


SIGNIFICANT = {
    "intervals": lambda fit, **how: (ncv.intervals(fit, which=-1, **how).p_value < 0.05).sum(),
    "local_mfdr": lambda fit, **how: (ncv.local_mfdr(fit, which=-1, **how).z.abs() > 1.96).sum(),
    "summary": lambda fit, **how: (fit.summary(which=-1, **how).table.z.abs() > 1.96).sum(),
    "mfdr": lambda fit, **how: ncv.mfdr(fit, **how).eval("S - EF").max(),
    "table": lambda fit, **how: fit.table(which=-1, **how).eval("lower > 1 or upper < 1").sum(),
}


@pytest.mark.parametrize("method", SIGNIFICANT)
def test_overdispersed_noise_is_told_of_and_corrected(method):
    fit, count = ncv.ncvreg(*noisy_counts(), family="poisson"), SIGNIFICANT[method]
    plain, corrected = count(fit, overdispersion=False), count(fit, overdispersion=True)
    assert corrected <= 3 < 7 <= plain
    with pytest.warns(ncv.NcvregWarning, match=r"overdispersed.*: their dispersion is 11\..*overdispersion=True"):
        assert count(fit) == (corrected if method == "table" else plain)


@pytest.mark.parametrize(("n", "p"), [(40, 5), (100, 40), (300, 10), (100, 500)])
def test_poisson_counts_are_not_called_overdispersed_however_shrunk(n, p):
    for seed in range(8):
        random = np.random.default_rng(seed)
        X = random.standard_normal((n, p))
        y = random.poisson(np.exp(seed / 2 - 1 + X[:, :3] @ [0.6, -0.5, 0.4]))
        fit = ncv.ncvreg(X, y, family="poisson", penalty=("lasso", "MCP")[seed % 2], warn=False)
        assert "where a Poisson model takes it to be 1" in repr(fit.table(which=5))


def test_rates_with_exposures_as_weights_are_counts_with_an_offset():
    X, y = noisy_counts(p=4)
    exposure = np.arange(200) % 7 + 1
    as_rates = ncv.ncvreg(X, y / exposure, family="poisson", weights=exposure, lambda_=0, **TIGHT)
    as_counts = ncv.ncvreg(X, y, family="poisson", offset=np.log(exposure), lambda_=0, **TIGHT)
    tables = [each.table(overdispersion=True) for each in (as_rates, as_counts)]
    assert_close(*(table[["lower", "upper"]] for table in tables), 1e-6)
    assert tables[0].attrs["note"] == tables[1].attrs["note"]


def test_a_lambda_that_intervals_chooses_keeps_the_groups_together():
    X, y = problem(n=40, p=20)
    patient = np.arange(40).repeat(9)
    cv = ncv.cv_ncvreg(X[patient], y[patient], groups=patient, seed=1)
    assert ncv.intervals(cv.fit, seed=1)["lambda"].iloc[0] == cv.lambda_min


def test_the_adaptive_lasso_certifies_nothing(tmp_path):
    ncv.adaptive_lasso(*problem(), seed=1).cv.save(tmp_path / "cv.rds")
    cv = ncv.load(tmp_path / "cv.rds")
    with pytest.warns(ncv.NcvregWarning, match="from the same rows"):
        assert cv.table()[["lower", "upper", "mfdr"]].isna().all().all()
    for method in (ncv.intervals, ncv.mfdr, ncv.local_mfdr, ncv.permres):
        with pytest.warns(ncv.NcvregWarning, match="from the same rows"):
            method(cv)


@pytest.mark.parametrize("penalty", ["MCP", "lasso"])
def test_on_wide_data_many_effects_are_told_from_overdispersion(penalty):
    random = np.random.default_rng(0)
    X = random.standard_normal((100, 500))
    means = np.exp(2 + 0.3 * X[:, :8].sum(axis=1))
    for scattered, is_told in ((means, False), (random.gamma(means / 9, 9), True)):
        fit = ncv.ncvreg(X, random.poisson(scattered), family="poisson", penalty=penalty, warn=False)
        assert ("are overdispersed" in repr(fit.table(which=5))) == is_told
