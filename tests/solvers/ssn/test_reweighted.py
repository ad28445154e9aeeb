"""solver="ssn" for binomial, Poisson and Cox models."""

import tracemalloc

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

import pyncvreg as ncv
from benchmarks import workloads
from pyncvreg._solvers.shared import quadratic
from r_compat import datasets
from tests.simulated import FAMILIES, TIGHT, assert_close, assert_same_path, fit, problem, standardized
from tests.solvers.ssn.equations import kkt_residuals

REWEIGHTED = FAMILIES[1:]
# A path that diverges, runs out of iterations or falls short of its tolerance gives another warning, and fails.
pytestmark = pytest.mark.filterwarnings("ignore::pyncvreg.SaturationWarning")


def solved(X, y, family, *, grid=None, **options):
    path = fit(X, y, family, "ssn", convex=False, **options, **(grid or {}))
    assert path.stop_reason in ("completed", "saturated")
    assert path.converged.all()
    assert path.kkt().max() < 1e-9
    assert kkt_residuals(path, X, y, family, **options).max() < 1e-9
    return path


def tied(y):
    return np.column_stack([np.ceil(4 * y[:, 0]), y[:, 1]])


@pytest.mark.parametrize("family", REWEIGHTED)
def test_the_reference_measures_what_kkt_does(family):
    X, y = problem(family, correlation=0.8)
    path = fit(X, y, family, eps=0.05, alpha=0.7, nlambda=8)
    assert path.kkt().max() > 1e-3
    assert_close(kkt_residuals(path, X, y, family, alpha=0.7), path.kkt())


@pytest.mark.filterwarnings("ignore:With rescale")
@settings(max_examples=60)
@given(
    family=st.sampled_from(REWEIGHTED),
    shape=st.sampled_from([(25, 4), (25, 60), (90, 12), (90, 120)]),
    correlation=st.sampled_from([0, 0.6, 0.98]),
    penalty=st.sampled_from(["MCP", "SCAD", "lasso"]),
    extras=st.sets(st.sampled_from(["alpha", "weights", "offset", "penalty_factor", "rescale", "intercept"])),
    seed=st.integers(0, 1000),
)
def test_every_solution_is_exact(family, shape, correlation, penalty, extras, seed):
    X, y = problem(family, *shape, correlation=correlation, seed=seed)
    rng, (n, p) = np.random.default_rng(seed), shape
    options = {"alpha": 0.8, "weights": rng.uniform(0.2, 3, n), "offset": rng.normal(0, 0.5, n)}
    options["penalty_factor"] = np.append(rng.uniform(0.5, 2, p - 1), 0)
    if family != "cox":
        options |= {"rescale": "fixed", "intercept": False}
    options = {name: value for name, value in options.items() if name in extras}
    solved(X, y, family, penalty=penalty, grid={"nlambda": 15}, **options)


@pytest.mark.parametrize("ties", ["order", "breslow", "efron"])
@pytest.mark.parametrize("extras", [(), ("weights", "offset"), ("strata",), ("entry",), ("strata", "entry", "weights")])
def test_cox_models_with_ties_strata_and_entry(ties, extras):
    X, y = problem("cox", 120, 15)
    y, rng = tied(y), np.random.default_rng(1)
    options = {"weights": rng.uniform(0.2, 3, 120), "offset": rng.normal(size=120), "strata": rng.integers(0, 4, 120)}
    options["entry"] = np.floor(y[:, 0] * rng.random(120)) * (rng.random(120) < 0.5)
    path = solved(X, y, "cox", ties=ties, grid={"nlambda": 20}, **{name: options[name] for name in extras})
    assert len(path.lambda_) == 20
    # With a wrong Hessian the steps would still converge, but slowly.
    assert path.newton_steps.mean() < 8


@pytest.mark.parametrize("family", REWEIGHTED)
def test_sparse_columns(family):
    X, y = problem(family, 150, 30)
    X[:, 1:] *= np.random.default_rng(0).random((150, 29)) < 0.3
    options = {"penalty": "SCAD", "nlambda": 20, "lambda_min": 0.05}
    sparse = fit(scipy.sparse.csc_array(X), y, family, "ssn", **options)
    assert kkt_residuals(sparse, X, y, family, penalty="SCAD").max() < 1e-9
    assert_same_path(sparse, fit(X, y, family, "ssn", **options), 1e-8)


@pytest.mark.parametrize(("make", "n", "p"), [(workloads.logistic, 300, 3000), (workloads.survival, 120, 600)])
def test_it_goes_on_where_coordinate_descent_gives_up(make, n, p):
    rng = np.random.default_rng(1)
    X, y, family = make(rng, workloads.genes(rng, n, p), 10, 0.5)
    descent, newton = fit(X, y, family, warn=False), solved(X, y, family)
    assert (descent.stop_reason, newton.stop_reason) == ("max_iter", "saturated")
    assert len(newton.lambda_) > descent.converged.sum()
    assert newton.iter.sum() < 1000
    assert (newton.lambda_[: len(descent.lambda_)] == descent.lambda_).all()


@pytest.mark.parametrize("penalty", ["MCP", "SCAD", "lasso"])
@pytest.mark.parametrize(("name", "family"), [("Heart", "binomial"), ("leukemia", "binomial"), ("beer", "cox")])
def test_real_data(name, family, penalty):
    data = datasets.load(name)
    X, y = np.asarray(data["X"], float), np.asarray(data["y"], float)
    ties = {"ties": "order"} if family == "cox" else {}
    assert len(solved(X, y, family, penalty=penalty, grid={"nlambda": 30}, **ties).lambda_) > 8


@pytest.mark.parametrize("penalty", ["MCP", "SCAD", "lasso"])
def test_separable_classes_are_followed_past_the_rounding_of_probabilities(penalty):
    X, _ = problem(n=200)
    y = (X[:, 0] - X[:, 1] > np.median(X[:, 0] - X[:, 1])).astype(float)
    path = solved(X, y, "binomial", penalty=penalty, grid={"lambda_min": 1e-5})
    assert path.stop_reason == "saturated"
    assert np.abs(path.linear_predictors).max() > 20


@pytest.mark.parametrize("family", REWEIGHTED)
def test_a_group_without_events(family):
    """Its coefficient has no finite maximum of the likelihood, although the model is far from saturated."""
    X, y = problem(family, 150, 4)
    X[:, 3] = np.arange(150) < 30
    (y[:, 1] if family == "cox" else y)[:30] = 0
    assert solved(X, y, family, grid={"lambda_min": 0}).stop_reason == "completed"


def test_a_column_whose_curvature_vanishes():
    X, y = problem("poisson", 150, 4)
    X[:, 3], y[:30] = np.arange(150) < 30, 0
    with pytest.warns(ncv.NcvregWarning, match="too small for the coordinate update"):
        path = fit(X, y, "poisson", "ssn", rescale="fixed", intercept=False, nlambda=10)
    assert path.kkt().max() < 1e-9
    assert path._fitted.problem().penalty.continuous_above(0.0) is None


def test_a_perfect_ordering_of_the_times_saturates():
    X, _ = problem(n=300)
    y = np.column_stack([np.exp(-standardized(X)[:, 0]), np.ones(300)])
    with pytest.warns(ncv.SaturationWarning):
        ncv.ncvsurv(X, y, solver="ssn")
    solved(X, y, "cox")


@pytest.mark.parametrize(
    ("family", "n", "p", "correlation", "seed", "options"),
    [
        pytest.param("cox", 150, 30, 0.8, 0, {"grid": {"nlambda": 20}}, id="a step through zero and back"),
        pytest.param("binomial", 60, 400, 0.8, 3142, {"intercept": False}, id="a cycle of two steps"),
    ],
)
def test_skewed_columns_whose_curvatures_swing_with_the_fit(family, n, p, correlation, seed, options):
    X, y = problem(family, n, p, correlation=correlation, seed=seed)
    solved(np.exp(1.5 * standardized(X)), y, family, **options)


@pytest.mark.parametrize("family", REWEIGHTED)
def test_one_small_lambda_on_many_columns(family):
    X, y = problem(family, 100, 400)
    options = {"penalty": "lasso", "lambda_": 0.03, "warn": False}
    assert_close(fit(X, y, family, "ssn", **options).beta, fit(X, y, family, **options, **TIGHT).beta, 1e-6)


@pytest.mark.parametrize("family", REWEIGHTED)
def test_hundreds_of_active_columns(family):
    X, y = problem(family, 60, 700)
    options = {"penalty": "lasso", "alpha": 0.003}
    path = solved(X, y, family, grid={"nlambda": 3, "lambda_min": 0.1}, **options)
    assert path.predict(type="nvars", which=-1) > 300
    assert not path.sweeps.any()
    # The steps taken before the solver asks for more memory are counted too.
    limit = path.iter.sum() - 1
    assert fit(X, y, family, "ssn", lambda_=path.lambda_, max_iter=limit, warn=False, **options).iter.sum() == limit


@pytest.mark.parametrize("family", REWEIGHTED)
def test_sweeps_carry_on_past_the_most_columns_that_the_steps_take(family, monkeypatch):
    X, y = problem(family, 200, 20)
    whole = fit(X, y, family, "ssn", penalty="lasso", nlambda=20)
    monkeypatch.setattr(quadratic, "_LARGEST_BLOCK", 8)
    path = solved(X, y, family, penalty="lasso", grid={"nlambda": 20})
    assert not whole.sweeps.any()
    assert path.newton_steps.any()
    assert not path.newton_steps[-1]
    assert_same_path(path, whole, 1e-8)


@pytest.mark.parametrize("family", REWEIGHTED)
def test_a_tolerance_below_rounding_is_reported_and_does_not_use_up_the_iterations(family):
    with pytest.warns(ncv.ConvergenceWarning, match="did not reach its tolerance"):
        path = fit(*problem(family), family, "ssn", eps=1e-20)
    assert path.stop_reason == "completed"
    assert path.kkt().max() < 1e-13


def test_memory_is_linear_in_the_rows():
    X, y = problem("cox", 30_000, 4)
    fit(X[:50], y[:50], "cox", "ssn")
    tracemalloc.start()
    fit(X, y, "cox", "ssn", nlambda=5, convex=False)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 60 * 8 * len(X)
