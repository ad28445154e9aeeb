"""Group descent, against conditions for a solution that are worked out here from the data alone."""

import tracemalloc

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
import scipy.special
from hypothesis import given, settings
from hypothesis import strategies as st

import pyncvreg as ncv
from pyncvreg._matrix import dense
from pyncvreg._model.families import multinomial
from tests.simulated import FAMILIES, TIGHT, assert_close, assert_same_path, fit, problem, standardized

GROUPS = np.array(list("abcabdcaeb"))
EVERY_FAMILY = (*FAMILIES, "multinomial")
SHORT = {"nlambda": 8, "lambda_min": 0.05, "warn": False, **TIGHT}


def data(family, n=90, p=10, **options):
    X, y = problem("gaussian" if family == "multinomial" else family, n, p, **options)
    return X, np.digitize(y, np.quantile(y, [0.3, 0.6])) if family == "multinomial" else y


def residuals_and_bound(family, y, eta, weights):
    if family == "multinomial":
        return np.eye(eta.shape[1])[y] - scipy.special.softmax(eta, axis=1), 1 / eta.shape[1]
    if family == "cox":
        at_risk = y[None, :, 0] >= y[:, None, 0]
        rates = weights * y[:, 1] / (at_risk @ (weights * np.exp(eta)))
        return y[:, 1] - np.exp(eta) * (at_risk.T @ rates), 1
    if family == "poisson":
        return y - np.exp(eta), np.exp(eta).max()
    return (y - eta, 1) if family == "gaussian" else (y - scipy.special.expit(eta), 1 / 4)


def slope(penalty, size, l1, gamma):
    if penalty == "lasso":
        return l1
    return max(l1 - size / gamma, 0) if penalty == "MCP" else min(l1, max(gamma * l1 - size, 0) / (gamma - 1))


def violations(path, X, y, groups, weights, *, fixed=False):
    """Each group's residual is projected on its span, and compared with its part of the linear predictor."""
    shares = weights / weights.sum()
    root, centered = np.sqrt(shares)[:, None], X - shares @ X
    for k, lambda_ in enumerate(path.lambda_):
        residuals, bound = residuals_and_bound(path.family, y, path.predict(X, which=k), weights)
        residuals, bound = root * residuals.reshape(len(X), -1), 1 if fixed else bound
        slopes = path.beta[-X.shape[1] :, ..., k].reshape(X.shape[1], -1)
        yield np.abs(root.T @ residuals).max()
        for label in np.unique(groups):
            basis = scipy.linalg.orth(root * centered[:, groups == label], 1e-9)
            part = basis.T @ (root * centered[:, groups == label]) @ slopes[groups == label]
            strength, size, score = lambda_ * np.sqrt(basis.shape[1]), np.linalg.norm(part), basis.T @ residuals
            if size == 0:
                yield np.linalg.norm(score) - path.alpha * strength
            else:
                ridge = (1 - path.alpha) * strength * (1 if path.family == "multinomial" else bound)
                pull = slope(path.penalty, bound * size, path.alpha * strength, path.gamma) / size + ridge
                yield np.linalg.norm(score - pull * part)


@pytest.mark.parametrize("family", EVERY_FAMILY)
@settings(max_examples=20)
@given(
    seed=st.integers(0, 10**6),
    shape=st.sampled_from([(90, 10), (40, 60), (30, 300)]),
    penalty=st.sampled_from(["lasso", "MCP", "SCAD"]),
    alpha=st.sampled_from([1.0, 0.5]),
    correlation=st.sampled_from([0.0, 0.8]),
    fixed=st.booleans(),
)
def test_every_solution_is_stationary(family, seed, shape, penalty, alpha, correlation, fixed):
    X, y = data(family, *shape, correlation=correlation, seed=seed)
    rng = np.random.default_rng(seed)
    groups, weights = rng.integers(0, shape[1] // 3, shape[1]), rng.uniform(0.5, 2, len(X))
    X[:, -1], groups[-1] = 3 * X[:, 0] + 1, groups[0]
    options = {"rescale": "fixed"} if fixed and family != "cox" else {}
    options |= {**SHORT, "lambda_min": 0.3, "max_iter": 20_000}
    path = fit(X, y, family, column_groups=groups, penalty=penalty, alpha=alpha, weights=weights, **options)
    worst = np.reshape(list(violations(path, X, y, groups, weights, fixed=fixed)), (len(path.lambda_), -1)).max(axis=1)
    # grpreg's first lambda for a Poisson or logistic model is right to five digits.
    assert worst[0] < 1e-4
    assert path.converged[0]
    assert (worst[1:][path.converged[1:]] < 1e-7).all()
    assert (path.kkt()[1:][path.converged[1:]] < 1e-7).all()


@pytest.mark.parametrize("family", EVERY_FAMILY)
def test_kkt_sees_a_path_that_stopped_short(family):
    X, y = data(family, correlation=0.8)
    path = fit(X, y, family, column_groups=GROUPS, penalty="lasso", eps=0.1, nlambda=5, lambda_min=0.1)
    worst = max(violations(path, X, y, GROUPS, np.ones(len(X))))
    assert worst > 1e-3
    assert worst / 50 < path.kkt().max() < 50 * worst


@pytest.mark.parametrize("penalty", ["lasso", "MCP", "SCAD"])
@pytest.mark.parametrize("options", [{}, {"alpha": 0.5}, {"intercept": False, "gamma": 300}])
def test_groups_of_one_column_give_the_ungrouped_linear_fit(penalty, options):
    X, y = problem(n=200, p=8, correlation=0.1)
    options = {**options, **TIGHT, "penalty": penalty, "penalty_factor": np.arange(8) / 4, "warn": False}
    plain = ncv.ncvreg(X, y, **options)
    assert plain.lambda_star is None
    assert_same_path(ncv.ncvreg(X, y, column_groups=range(8), lambda_=plain.lambda_, **options), plain, 1e-7)


@pytest.mark.parametrize("penalty", ["lasso", "MCP"])
def test_two_classes_give_the_logistic_fit(penalty):
    X, y = problem("binomial", n=200)
    logistic = fit(X, y, "binomial", column_groups=range(6), penalty=penalty, **SHORT)
    both = fit(X, y, "multinomial", penalty=penalty, lambda_=logistic.lambda_ * np.sqrt(2), **TIGHT)
    assert_close(both.beta[:, 1, 1:] - both.beta[:, 0, 1:], logistic.beta[:, 1:], 1e-7)
    assert_close(both.loss, logistic.loss, 1e-7)
    assert (both.df[1:] == logistic.df[1:]).all()


@pytest.mark.parametrize("family", EVERY_FAMILY)
@pytest.mark.parametrize("faintness", [1.0, 1e-6])
def test_only_a_groups_span_matters(family, faintness):
    X, y = data(family)
    mixed, members = X.copy(), np.flatnonzero(GROUPS == "a")
    mixed[:, members] = X[:, members] @ [[1, 1, 2], [0, faintness, 1], [0, 0, 3]]
    one, other = (fit(each, y, family, column_groups=GROUPS, **SHORT | {"eps": 1e-9}) for each in (X, mixed))
    assert_close(other.lambda_, one.lambda_, 1e-7)
    assert_close(other.linear_predictors, one.linear_predictors, 1e-6)


def test_a_narrow_types_rounding_adds_no_rank():
    X, y = problem(p=10)
    X[:, 7] = X[:, 0] - 0.3 * X[:, 3]
    exact, narrow = (ncv.ncvreg(each, y, column_groups=GROUPS, **SHORT) for each in (X, X.astype(np.float32)))
    assert_same_path(narrow, exact, 1e-4)


def test_a_group_can_have_more_columns_than_there_are_rows():
    X, y = problem(n=20, p=40)
    groups = np.minimum(np.arange(40), 3)
    path = ncv.ncvreg(X, y, column_groups=groups, penalty="lasso", penalty_factor={3: 0.4}, **SHORT)
    assert path.kkt().max() < 1e-8
    assert 19 + 2 <= path.df[-1] <= 19 + 3 + 2


@pytest.mark.parametrize("family", EVERY_FAMILY)
def test_weights_count_as_repeated_rows(family):
    X, y = data(family)
    counts, ties = np.arange(len(X)) % 3, {"ties": "breslow"} if family == "cox" else {}
    weighted = fit(X, y, family, column_groups=GROUPS, weights=counts, **ties, **SHORT)
    repeated = fit(X.repeat(counts, 0), y.repeat(counts, 0), family, column_groups=GROUPS, **ties, **SHORT)
    assert_same_path(weighted, repeated, 1e-7)
    assert_close(weighted.bic(), repeated.bic(), 1e-7)


@pytest.mark.parametrize("family", ["gaussian", "multinomial"])
def test_sparse_columns_give_the_dense_fit(family):
    X, y = data(family)
    X = np.where(np.abs(standardized(X)) > 0.8, X, 0)
    X[:, 1] += 1e5
    options = {"column_groups": GROUPS, "weights": np.arange(len(X)) % 4, **SHORT}
    sparse, full = (fit(each, y, family, **options) for each in (scipy.sparse.csr_array(X), X))
    assert_close(sparse.linear_predictors, full.linear_predictors, 1e-7)
    assert sparse.kkt().max() < 1e-8


@pytest.mark.parametrize("order", ["C", "F"])
def test_genotypes_give_the_same_fit_when_few_columns_can_be_cached(monkeypatch, order):
    rng = np.random.default_rng(0)
    X, groups = rng.integers(0, 3, (60, 400)), np.arange(400) % 40
    y = X[:, [0, 40, 81]].sum(axis=1) + rng.standard_normal(60)
    expected = ncv.ncvreg(X.astype(float), y, column_groups=groups, penalty="lasso", **SHORT)
    monkeypatch.setattr(dense, "MEGABYTE", 100)
    narrow = ncv.ncvreg(np.array(X, np.int8, order=order), y, column_groups=groups, penalty="lasso", **SHORT)
    assert_same_path(narrow, expected, 1e-7)


@pytest.mark.parametrize("family", EVERY_FAMILY)
def test_the_first_lambda_is_the_least_that_keeps_the_penalized_groups_out(family):
    X, y = data(family)
    options = {"column_groups": GROUPS, "penalty_factor": {"b": 0}, "penalty": "lasso"}
    path = fit(X, y, family, **options)
    assert path.predict(type="groups", which=0) == ["b"]
    below = fit(X, y, family, lambda_=path.lambda_[0] * np.array([1, 0.999]), **options, **TIGHT)
    assert below.predict(type="ngroups").tolist() == [1, 2]


def test_strata_entry_and_an_offset_reach_the_unpenalized_cox_fit():
    X, y = problem("cox", p=10)
    rows = {"strata": np.arange(len(X)) % 2, "entry": y[:, 0] / 4, "offset": X[:, 0] / 10, "lambda_": [0.1, 0], **TIGHT}
    assert_close(ncv.ncvsurv(X, y, column_groups=GROUPS, **rows).beta[:, 1], ncv.ncvsurv(X, y, **rows).beta[:, 1], 1e-7)


@pytest.mark.parametrize("family", EVERY_FAMILY)
def test_the_loss_is_that_of_the_coefficients(family):
    X, y = data(family)
    path = fit(X, y, family, column_groups=GROUPS, **SHORT)
    if family == "cox":
        eta = path.linear_predictors
        expected = y[:, 1] @ (np.log((y[None, :, 0] >= y[:, None, 0]) @ np.exp(eta)) - eta)
    else:
        expected = np.square(path.residuals()).sum(axis=0) / (1 if family == "gaussian" else 2)
    assert_close(path.loss, expected, 1e-8)


def test_an_exact_linear_fit_keeps_the_digits_of_its_loss():
    X, _ = problem(p=10)
    path = ncv.ncvreg(X, 1e6 + X[:, 0], column_groups=GROUPS, lambda_=[0.1, 1e-7], penalty="lasso", eps=1e-13)
    np.testing.assert_allclose(path.loss, np.square(path.residuals()).sum(axis=0), rtol=1e-2)


def test_counts_of_very_different_sizes_do_not_make_it_diverge():
    rng = np.random.default_rng(1)
    X = rng.standard_normal((200, 10))
    y = rng.poisson(np.exp(3 * X[:, 0]))
    path = ncv.ncvreg(X, y, family="poisson", column_groups=GROUPS, penalty="lasso", lambda_=0.1, warn=False, **TIGHT)
    assert max(violations(path, X, y, GROUPS, np.ones(200))) < 1e-6


def least_curvature(path, X, y, k):
    """Of the loss, by differences of its gradient, in the groups that are in the model at k - 1 or k."""
    n, eta = len(X), path.predict(X, which=k)
    used = {*path.predict(type="groups", which=k - 1), *path.predict(type="groups", which=k)}
    bases = [scipy.linalg.orth(standardized(X)[:, label == GROUPS]) * np.sqrt(n) for label in used]
    contrasts = scipy.linalg.null_space(np.ones((1, 3))) if eta.ndim == 2 else np.ones((1, 1))
    directions = np.kron(np.hstack([np.ones((n, 1)), *bases]), contrasts).T

    def gradient(change):
        return directions @ residuals_and_bound(path.family, y, eta + change.reshape(eta.shape), np.ones(n))[0].ravel()

    hessian, c = np.array([gradient(-1e-5 * d) - gradient(1e-5 * d) for d in directions]) / (2e-5 * n), len(contrasts.T)
    profiled = hessian[c:, c:] - hessian[c:, :c] @ np.linalg.solve(hessian[:c, :c], hessian[:c, c:])
    return np.linalg.eigvalsh(profiled)[0] / residuals_and_bound(path.family, y, eta, np.ones(n))[1]


@pytest.mark.parametrize(("family", "gamma"), [("gaussian", 2.5), ("binomial", 4), ("poisson", 12), ("multinomial", 8)])
def test_lambda_star_is_where_the_least_curvature_falls_to_the_concavity(family, gamma):
    X, y = data(family, n=150, correlation=0.6)
    path = fit(X, y, family, column_groups=GROUPS, gamma=gamma, nlambda=40, lambda_min=0.02)
    assert path.convex_min > 1
    curvatures = np.array([least_curvature(path, X, y, k) for k in range(1, path.convex_min + 2)])
    assert curvatures[:-1].min() > 1 / gamma > curvatures[-1]
    assert fit(X, y, family, column_groups=GROUPS, gamma=1000).lambda_star is None


def test_a_path_that_ends_early_says_so():
    X, y = data("multinomial", n=30, p=60)
    with pytest.warns(ncv.SaturationWarning, match="saturated"):
        assert fit(X, y, "multinomial", lambda_min=0.001).stop_reason == "saturated"
    with pytest.warns(ncv.ConvergenceWarning, match=r"max_iter=20 .* Raise max_iter or lambda_min\.$"):
        assert fit(X, y, "multinomial", max_iter=20, penalty="lasso").stop_reason == "max_iter"
    sizes = fit(X, y, "multinomial", dfmax=5, penalty="lasso").predict(type="nvars")
    assert sizes[-2] <= 5 < sizes[-1]


def test_lambdas_at_which_nothing_can_move_cost_no_sweep():
    X, y = data("binomial", n=300)
    path = fit(X, y, "binomial", column_groups=GROUPS, **TIGHT)
    assert path.iter[-1] == 0
    assert max(violations(path, X, y, GROUPS, np.ones(300))) < 1e-5
    assert_close(path.beta[:, -1], fit(X, y, "binomial", "ssn", lambda_=[0.1, 0]).beta[:, -1], 1e-8)


@pytest.mark.parametrize("family", EVERY_FAMILY)
@pytest.mark.parametrize("store", [np.asarray, scipy.sparse.csc_array])
def test_wide_groups_give_the_fit_of_their_spans_in_memory_that_is_linear_in_their_width(family, store):
    X, y = data(family, 40, 6, correlation=0.6)
    rng, width = np.random.default_rng(0), 1500
    # The first group's third direction is too faint for a Gram matrix.
    mixed = [X[:, :3] * [1, 1, 1e-6] @ rng.standard_normal((3, width)), X[:, 3:] @ rng.standard_normal((3, width))]
    wide, options = store(np.hstack(mixed)), {"weights": rng.uniform(0.5, 2, 40), **SHORT}
    narrow = fit(X, y, family, column_groups=np.arange(6) // 3, **options)
    fit(store(X), y, family, column_groups=np.arange(6) // 3, **options)  # Compiles it.
    tracemalloc.start()
    path = fit(wide, y, family, column_groups=np.arange(2 * width) // width, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * width**2
    assert_close(path.predict(wide), narrow.predict(X), 1e-6)
    assert path.convex_min == narrow.convex_min


def test_many_unpenalized_coefficients_are_fitted_without_an_svd(monkeypatch):
    X, y = data("multinomial")
    X[:, 1] = X[:, 0]
    options = {"penalty_factor": [0, 0, 0] + [1] * 7, **SHORT}
    expected = fit(X, y, "multinomial", **options)
    monkeypatch.setattr(multinomial, "_LARGEST_SVD", 0)
    monkeypatch.delattr(np.linalg, "lstsq")
    assert_close(fit(X, y, "multinomial", **options).lambda_, expected.lambda_)
