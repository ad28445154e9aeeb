"""Cox models with strata and delayed entry. The comparisons with coxph and glmnet are in r_compat."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from matplotlib.figure import Figure
from numpy.testing import assert_array_equal

import pyncvreg as ncv
from tests.simulated import TIGHT, assert_close, assert_same_path, problem

N = 120
X, Y = problem("cox", N)
RNG = np.random.default_rng(5)
Y[:, 0] = np.minimum(np.ceil(8 * Y[:, 0]), 24)
CODES = RNG.integers(3, size=N)
SITE = np.array(["east", "north", "west"])[CODES]
ENTRY = np.floor(Y[:, 0] * RNG.random(N) ** 3)
BOTH = {"strata": SITE, "entry": ENTRY}
FOLD = np.arange(N) % 4
TIMES = [0, 1, 2.5, 6]


def fit(X=X, y=Y, **options):
    return ncv.ncvsurv(X, y, **{"nlambda": 100 if "lambda_" in options else 12, **BOTH, **options})


def at_risk(i):
    return (CODES[i] == CODES) & (Y[i, 0] > ENTRY) & (Y[:, 0] >= Y[i, 0])


@pytest.mark.parametrize("ties", ["order", "breslow", "efron"])
def test_one_stratum_and_early_entry_change_nothing(ties):
    plain = ncv.cv_ncvsurv(X, Y, ties=ties, seed=1)
    trivial = ncv.cv_ncvsurv(X, Y, ties=ties, seed=1, strata=["all"] * N, entry=np.zeros(N))
    assert_same_path(trivial.fit, plain.fit)
    assert_close([trivial.cve, trivial.cvse], [plain.cve, plain.cvse])
    curves = trivial.predict(X, type="survival", lambda_=0.05, strata="all")
    assert_close(curves(TIMES), plain.predict(X, type="survival", lambda_=0.05)(TIMES))


@pytest.mark.parametrize("name", BOTH)
def test_the_default_rule_is_efrons_and_ignores_the_order_of_the_rows(name):
    given, shuffled = (
        ncv.cv_ncvsurv(X[rows], Y[rows], fold=FOLD[rows], nlambda=10, **{name: BOTH[name][rows]})
        for rows in (slice(None), RNG.permutation(N))
    )
    assert given.fit.ties == "efron"
    assert_same_path(shuffled.fit, given.fit)
    assert_close(shuffled.cve, given.cve)


def test_splitting_each_follow_up_in_two_leaves_the_likelihood_as_it_was():
    middle = (ENTRY + Y[:, 0]) / 2
    halves = np.vstack([np.column_stack([middle, np.zeros(N)]), Y])
    options = {"penalty": "lasso", "strata": np.tile(SITE, 2), "entry": np.append(ENTRY, middle), **TIGHT}
    whole = fit(penalty="lasso", **TIGHT)
    split = ncv.ncvsurv(np.vstack([X, X]), halves, lambda_=whole.lambda_ / 2, **options)
    assert_close(split.beta, whole.beta, 1e-8)
    assert_close(split.loglik(), whole.loglik(), 1e-8)


def test_strata_may_have_any_level_of_risk():
    offset = X[:, 5] / 9
    plain, moved = (ncv.cv_ncvsurv(X, Y, offset=offset + k * CODES, fold=FOLD, **BOTH) for k in (0, 3000))
    assert_same_path(moved.fit, plain.fit)
    assert_close(moved.cve, plain.cve)
    assert_close(moved.fit.residuals(), plain.fit.residuals(), 1e-8)
    curves = moved.predict(X, type="survival", strata=SITE, offset=offset + 3000 * CODES)
    assert_close(curves(TIMES), plain.predict(X, type="survival", strata=SITE, offset=offset)(TIMES))


def test_late_entrants_of_huge_risk_do_not_swamp_earlier_risk_sets():
    late = CODES == 0
    y = np.column_stack([Y[:, 0] + 100 * late, Y[:, 1]])
    assert_same_path(ncv.ncvsurv(X, y, entry=100.0 * late, offset=200.0 * late), ncv.ncvsurv(X, Y, strata=late))


def test_a_stratum_without_events_adds_nothing():
    y, kept = np.column_stack([Y[:, 0], Y[:, 1] * (CODES > 0)]), CODES > 0
    path = fit(y=y, lambda_=[1, 0], **TIGHT)
    without = fit(X[kept], y[kept], strata=SITE[kept], entry=ENTRY[kept], lambda_=[1, 0], **TIGHT)
    assert_close(path.beta, without.beta, 1e-8)
    assert not path.residuals()[~kept].any()
    assert_array_equal(path.predict(X[0], type="survival", which=1, strata="east")(TIMES), 1)


@pytest.mark.parametrize("storage", [np.asarray, scipy.sparse.csc_array])
def test_a_column_that_is_constant_within_strata_is_left_out(storage):
    path = fit(storage(np.column_stack([X, 0.1 * CODES + 7])), penalty_factor=[1] * 6 + [0])
    assert not path.beta[6].any()
    assert_close(path.beta[:6], fit().beta)
    with pytest.raises(ValueError, match="constant within"):
        fit(storage(0.1 * CODES[:, None]))


def test_weights_count_rows_and_sparse_x_is_the_same():
    counts = RNG.integers(3, size=N)
    rows = np.repeat(np.arange(N), counts)
    repeated = fit(X[rows], Y[rows], strata=SITE[rows], entry=ENTRY[rows], ties="breslow")
    weighted = fit(scipy.sparse.csc_array(X), weights=counts, ties="breslow")
    assert_same_path(weighted, repeated)
    assert_close(ncv.mfdr(weighted).to_numpy(), ncv.mfdr(repeated).to_numpy(), 1e-7)
    assert_close(*(path.predict(type="hazard", which=6)(TIMES) for path in (weighted, repeated)))


def test_the_held_out_deviance_pools_predictors_centered_within_strata():
    cv = ncv.cv_ncvsurv(X, Y, fold=FOLD, nlambda=6, ties="breslow", **BOTH)
    centered, eta = X - np.array([X[code == CODES].mean(axis=0) for code in CODES]), np.empty((N, 6))
    for held in (number == FOLD for number in range(4)):
        part = fit(X[~held], Y[~held], strata=SITE[~held], entry=ENTRY[~held], lambda_=cv.lambda_, ties="breslow")
        eta[held] = centered[held] @ part.beta
    terms = [-2 * (eta[i] - np.log(np.exp(eta[at_risk(i)]).sum(axis=0))) for i in np.flatnonzero(Y[:, 1])]
    assert_close(cv.cve, np.mean(terms, axis=0))


def test_concordance_compares_only_rows_at_risk_together():
    cv = ncv.cv_ncvsurv(X, Y, fold=FOLD, nlambda=4, measure="concordance", **BOTH)
    by_fold = []
    for held in (number == FOLD for number in range(4)):
        events = np.flatnonzero(Y[:, 1] * held)
        pairs = [(i, j) for i in events for j in np.flatnonzero(at_risk(i) & held) if (Y[i] != Y[j]).any()]
        by_fold.append(np.mean([(np.sign(cv.Y[i] - cv.Y[j]) + 1) / 2 for i, j in pairs], axis=0))
    assert_close(cv.cve, np.mean(by_fold, axis=0))


def test_the_null_curves_are_each_stratums_kaplan_meier():
    curves = fit().predict(type="survival", which=0)
    for code in range(3):
        events = np.flatnonzero(Y[:, 1] * (code == CODES))
        steps = {Y[i, 0]: 1 - np.sum(Y[events, 0] == Y[i, 0]) / at_risk(i).sum() for i in events}
        assert_close(curves[code](TIMES), [np.prod([v for t, v in steps.items() if t <= each]) for each in TIMES])
    assert repr(curves) == "Survival of 3 subjects in 3 strata, from time 0 to 24"


def test_each_subject_follows_its_own_stratum():
    y = np.column_stack([Y[:, 0] * (1 + CODES), Y[:, 1]])
    path = fit(y=y)
    together = path.predict(X[:9], type="survival", which=8, strata=SITE[:9])
    for i in range(9):
        alone = path.predict(X[i], type="survival", which=8, strata=SITE[i])
        assert_array_equal(alone.time, np.unique(y[SITE[i] == SITE, 0]))
        assert_array_equal(np.isnan(together(together.time)[i]), together.time > alone.time[-1])
        assert_close(together[i](alone.time), alone(alone.time))
        assert_array_equal(path.predict(X[:9], type="median", strata=SITE[:9])[i, 8], alone.median()[0])
    assert_array_equal(path.predict(X, strata=np.array("elsewhere")), path.predict(X))
    with pytest.raises(ValueError, match="strata has 2 values"):
        path.predict(X, strata=SITE[:2])


def test_without_x_the_curve_is_that_of_the_mean_row():
    plain, path = ncv.ncvsurv(X, Y, ties="efron", offset=X[:, 5]), fit()
    at_means = plain.predict(X.mean(axis=0), type="hazard", lambda_=0.05, offset=[X[:, 5].mean()])
    assert_close(plain.predict(type="hazard", lambda_=0.05)(TIMES), at_means(TIMES))
    at_means = path.predict(X.mean(axis=0), type="survival", which=7, strata="west")
    assert_close(path.predict(type="survival", which=7, strata="west")(TIMES), at_means(TIMES))
    assert_close(path.predict(type="survival", which=7)(TIMES)[2], at_means(TIMES))
    assert path.predict(type="median").shape == (3, 12)


def test_the_curves_of_a_category_are_in_the_order_of_its_levels():
    path = fit(strata=pd.Categorical(SITE, ["west", "unused", "north", "east"]))
    assert_same_path(path, fit())
    assert path.strata == ["west", "north", "east"]
    assert_close(path.predict(type="survival", which=5)(TIMES), fit().predict(type="survival", which=5)(TIMES)[::-1])


def test_each_curve_is_drawn_to_the_end_of_its_stratum_and_named_as_text():
    labels = np.array(["$a^", "_b", "c"])
    path = fit(y=np.column_stack([Y[:, 0] * (1 + CODES), Y[:, 1]]), strata=labels[CODES])
    curves = path.predict(type="survival", which=5)
    ax = curves.plot(ax=Figure().subplots())
    ax.figure.savefig(io.BytesIO())
    assert [text.get_text() for text in ax.get_legend().get_texts()] == labels.tolist()
    assert [line[-1, 0] for line in ax.collections[0].get_segments()] == [curves[k].time[-1] for k in range(3)]


def test_local_convexity_is_judged_within_strata():
    apart = X + 4 * X.std(axis=0) * np.outer(CODES, np.arange(6) == 0)
    path = fit(apart, nlambda=30, gamma=8)
    # Nearly all of this column's variance is between strata, so the loss is too flat in it for MCP.
    assert path.convex_min is not None
    assert path.convex_min < (path.beta[0] != 0).argmax()
    assert fit(nlambda=30, gamma=8).convex_min is None


def test_inference_uses_the_same_risk_sets():
    path = fit(penalty_factor={"V1": 0}, **TIGHT)
    alone = fit(X[:, :1], lambda_=[1, 0], **TIGHT)
    slope, risks, information = alone.beta[0, 1], np.exp(X[:, 0] * alone.beta[0, 1]), 0.0
    for i in np.flatnonzero(Y[:, 1]):
        tied = at_risk(i) & (Y[i] == Y).all(axis=1)
        shares = risks * (at_risk(i) - tied * tied[:i].sum() / tied.sum())
        information += np.cov(X[:, 0], aweights=shares, ddof=0)
    row = path.summary(which=0).unpen_table.iloc[0]
    assert_close([row.Estimate, row.std_error], [slope, information**-0.5], 1e-6)
    assert path.kkt().max() < 1e-9


def test_mfdr_ignores_differences_between_strata():
    options = {"penalty": "lasso", "standardize": False, "lambda_": [0.3, 0.1], **TIGHT}
    plain, apart = (ncv.mfdr(fit(X + shift * CODES[:, None], **options)) for shift in (0, 2))
    assert 0 < plain.EF[0.1] < plain.S[0.1]
    assert_close(apart.to_numpy(), plain.to_numpy(), 1e-7)


def test_procedures_built_on_cross_validation():
    options = {"family": "cox", "seed": 1, "nlambda": 15, **BOTH}
    tuned = ncv.tune_gamma(X, Y, gammas=[8], **options)
    assert_same_path(tuned.cv.fit, fit(gamma=8, nlambda=15))
    adaptive = ncv.adaptive_lasso(X, Y, **options)
    assert_same_path(adaptive.initial, fit(penalty="lasso", nlambda=100))
    for result in (tuned.cv, adaptive):
        assert len(result.predict(X[:2], type="survival", strata=["east", "west"])) == 2
    frequency = ncv.selection_frequency(X, Y, splits=1, **options)
    train = fit(weights=frequency.train[0].astype(float), nlambda=15)
    assert frequency.splits["lambda"].item() == train.lambda_[train.select("bic")]
    assert (ncv.cv_ncvsurv(X, Y, seed=1, nlambda=5, se="bootstrap", **BOTH).cvse > 0).all()


def test_curves_pickled_with_a_single_baseline_still_open():
    curves = object.__new__(ncv.SurvivalCurves)
    vars(curves).update(kind="hazard", time=np.array([5.0, 9]), _cumulative=np.array([0.1, 0.4]), _risks=np.arange(2.0))
    assert_close(pickle.loads(pickle.dumps(curves))[1]([4, 5, 9]), [0, 0.1, 0.4])


def test_pickles():
    path = fit()
    curves, again = path.predict(type="survival", which=5), pickle.loads(pickle.dumps(path))
    assert_array_equal(again.predict(type="survival", which=5)(TIMES), curves(TIMES))
    assert_array_equal(pickle.loads(pickle.dumps(curves))(TIMES), curves(TIMES))
    assert "3 strata, with delayed entry" in repr(again)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"strata": SITE[1:]}, "strata has 119 values"),
        ({"strata": [None, *SITE[1:]]}, "strata must have no missing values, but row 0"),
        ({"strata": pd.Series(pd.NaT, range(N))}, "strata must have no missing values"),
        ({"strata": np.column_stack([SITE, SITE])}, "it has 2 columns"),
        ({"strata": np.arange(N)}, "no other row is at risk"),
        ({"entry": ENTRY[1:]}, "entry has 119 values"),
        ({"entry": np.where(np.arange(N) == 4, Y[:, 0], ENTRY)}, "entry must be before the time in y.*row 4"),
        ({"entry": ENTRY * np.nan}, "entry must have no missing"),
        ({"strata": pd.Series(SITE)[::-1]}, "strata has the row labels of X in another order"),
        ({"entry": pd.Series(ENTRY)[::-1]}, "entry has the row labels of X in another order"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        fit(pd.DataFrame(X), **options)


@pytest.mark.parametrize(
    ("fitted", "options", "message"),
    [
        ({}, {"X": X}, "needs strata="),
        ({}, {"X": X, "strata": "south"}, "not fitted.*'south'"),
        ({}, {"X": X, "strata": SITE[:2]}, "strata has 2 values"),
        ({}, {"X": pd.DataFrame(X), "strata": pd.Series(SITE)[::-1]}, "in another order"),
        ({"weights": 1.0 * CODES}, {"strata": "east"}, "not fitted.*'east'"),
        ({"strata": None}, {"X": X, "strata": SITE}, "without strata"),
        ({"offset": X[:, 0]}, {"offset": [1.0]}, "offset needs X"),
    ],
)
def test_bad_predictions(fitted, options, message):
    with pytest.raises(ValueError, match=message):
        fit(**fitted).predict(type="median", **options)
