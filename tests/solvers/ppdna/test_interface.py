"""What each option and method means under the square-root loss."""

import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import sparse
from scipy.stats import norm

import pyncvreg as ncv
from pyncvreg._arguments.warnings import NcvregWarning
from pyncvreg._cli import main
from tests.solvers.ppdna.reference import conic_solution, fit, simulate, slopes, standardized

LAMBDAS = [0.4, 0.3, 0.2]


@pytest.fixture(params=[8, 90], ids=["tall", "wide"])
def data(request):
    return simulate(60, request.param)


def test_pivotal_lambda_and_the_noise_scale():
    X, y = simulate(200, 300, noise=0.5)
    model = fit(X, y, lambda_="Pivotal")
    assert model.lambda_ == pytest.approx([1.1 * norm.ppf(1 - 0.05 / 600) / np.sqrt(200)])
    assert np.flatnonzero(model.beta[1:, 0]).tolist() == [0, 1, 2]
    assert model.sigma[0] == pytest.approx(np.sqrt(np.mean((y - model.predict(X)) ** 2)))
    assert model.sigma[0] == pytest.approx(0.5, rel=0.15)
    assert model.solver == "ppdna"
    assert f"sigma = {model.sigma[0]:.4g}" in repr(model)


@pytest.mark.parametrize("unit", [1e-9, -1e9])
def test_the_units_of_y_do_not_matter(data, unit):
    X, y = data
    model, scaled = (fit(X, values, nlambda=10, lambda_min=0.3) for values in (y, unit * (y + 7)))
    np.testing.assert_allclose(scaled.lambda_, model.lambda_)
    np.testing.assert_allclose(scaled.beta[1:] / unit, model.beta[1:], atol=1e-6)
    np.testing.assert_allclose(scaled.sigma / abs(unit), model.sigma)
    assert scaled.convex_min == model.convex_min
    assert scaled.kkt().max() < 1e-6


@pytest.mark.parametrize("penalty", ["lasso", "MCP"])
@pytest.mark.parametrize("unpenalized", [0, 2])
def test_the_path_starts_where_the_first_column_enters(data, penalty, unpenalized):
    X, y = data
    factor = np.r_[np.zeros(unpenalized), np.ones(X.shape[1] - unpenalized)]
    model = fit(X, y, penalty=penalty, penalty_factor=factor, nlambda=2, lambda_min=0.999)
    assert model.predict(type="nvars")[0] == unpenalized < model.predict(type="nvars")[1]


def test_with_every_column_kept_out_the_model_is_null(data):
    X, y = data
    model = fit(X, y, lambda_=LAMBDAS, penalty_factor=np.full(X.shape[1], np.inf))
    np.testing.assert_allclose(model.sigma, y.std())
    assert not model.kkt().any()


def test_above_lambda_max_the_model_is_null_in_any_units(data):
    X, y = data
    largest = np.abs(np.corrcoef(X.T, y)[-1, :-1]).max()
    model = fit(X, 100 * y, lambda_=0.3)
    assert model.predict(type="nvars", lambda_=1.001 * largest) == 0
    with pytest.raises(ValueError, match="outside the fitted path"):
        model.coef(lambda_=0.999 * largest)


def test_an_infinite_factor_or_a_constant_column_stays_out(data):
    X, y = data
    model = fit(
        np.column_stack([X, y, np.ones(len(y))]), y, lambda_=LAMBDAS, penalty_factor=[1] * X.shape[1] + [np.inf, 1]
    )
    np.testing.assert_allclose(model.beta, np.pad(fit(X, y, lambda_=LAMBDAS).beta, ((0, 2), (0, 0))), atol=1e-5)


@pytest.mark.parametrize("lambda_", ["pivotal", LAMBDAS])
def test_weights_are_repeated_rows(data, lambda_):
    X, y = data
    weights = np.random.default_rng(0).integers(0, 4, len(y))
    weighted = fit(X, y, weights=weights, lambda_=lambda_)
    repeated = fit(X.repeat(weights, axis=0), y.repeat(weights), lambda_=lambda_)
    for name in ("lambda_", "beta", "sigma"):
        np.testing.assert_allclose(getattr(weighted, name), getattr(repeated, name), atol=1e-5)
    assert weighted.kkt().max() < 1e-6


def test_an_offset_is_subtracted_from_y(data):
    X, y = data
    offset = np.linspace(-3, 5, len(y))
    model = fit(X, y + offset, offset=offset, lambda_=LAMBDAS)
    np.testing.assert_allclose(model.beta, fit(X, y, lambda_=LAMBDAS).beta, atol=1e-5)
    assert model.kkt().max() < 1e-6


@pytest.mark.parametrize(("intercept", "standardize"), [(False, True), (True, False), (False, False)])
def test_without_an_intercept_or_standardizing(data, intercept, standardize):
    X, y = data
    model = fit(X, y, penalty="lasso", lambda_=LAMBDAS, intercept=intercept, standardize=standardize)
    A, target = (X - X.mean(axis=0), y - y.mean()) if intercept else (X, y)
    l1 = LAMBDAS[-1] * (X.std(axis=0) if standardize else 1)
    expected = conic_solution(A / np.sqrt(len(y)), target / np.sqrt(len(y)), l1)
    np.testing.assert_allclose(model.beta[1:, -1], expected, atol=2e-4)
    assert model.beta[0].any() == intercept
    assert model.kkt().max() < 1e-6


def test_sparse_equals_dense(data):
    X, y = data
    X = np.where(X > 1, X, 0)
    np.testing.assert_allclose(
        fit(sparse.csr_array(X), y, lambda_=LAMBDAS).beta, fit(X, y, lambda_=LAMBDAS).beta, atol=1e-5
    )


def test_via_path_ends_where_the_default_path_would(data):
    X, y = data
    path = fit(X, y, dfmax=5)
    single = fit(X, y, lambda_=path.lambda_[-1], via_path=True)
    np.testing.assert_allclose(single.beta[:, 0], path.beta[:, -1], atol=1e-5)
    assert fit(X, y, lambda_="pivotal", via_path=True).lambda_ == fit(X, y, lambda_="pivotal").lambda_


@pytest.mark.parametrize("p", [20, 90])
def test_lambda_star_is_where_a_numerical_hessian_stops_being_definite(p):
    X, y = simulate(60, p, correlation=0.8, seed=1)
    model = fit(X, y, nlambda=30, warn=False)
    (A, target), path = standardized(X, y), slopes(model, X, y)

    def is_convex(k, end):
        columns = np.flatnonzero((path[k] != 0) | (path[k - 1] != 0))
        residual, steps = target - A @ path[end], 1e-6 * A[:, columns].T
        turns = [(r + step) / np.linalg.norm(r + step) for r in (residual, -residual) for step in steps]
        hessian = np.reshape(turns, (2, len(columns), -1)).sum(axis=0) @ A[:, columns] / 2e-6
        return np.linalg.eigvalsh(hessian)[0] > 1 / model.gamma

    first_failure = next(k for k in range(1, len(path)) if not (is_convex(k, k - 1) and is_convex(k, k)))
    assert model.convex_min == first_failure - 1 > 0


@pytest.mark.parametrize("penalty", ["MCP", "SCAD"])
def test_lambda_star_is_not_below_a_jump_that_lands_in_a_convex_region(penalty):
    random = np.random.default_rng(1)
    X = random.standard_normal((100, 4))
    y = X[:, 0] + 0.1 * random.standard_normal(100)
    model = fit(X, y, penalty=penalty, nlambda=100, lambda_min=0.3)
    moves = np.diff(model.beta[1])
    assert moves.max() > 0.1
    assert model.lambda_star >= model.lambda_[moves.argmax()]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rescale": "fixed"}, "rescale has no meaning"),
        ({"solver": "cd"}, "solver='cd' does not support"),
        ({"ssn_steps": 1}, "ssn_steps needs"),
        ({"lambda_": "pivotal", "alpha": 0.5}, "needs alpha=1"),
        ({"lambda_": "pivotal", "standardize": False}, "needs standardize=True"),
        ({"lambda_": "pivotal", "family": "gaussian"}, 'needs family="sqrt"'),
        ({"solver": "ppdna", "family": "gaussian"}, "solver='ppdna' does not support"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        ncv.ncvreg(*simulate(20, 3), **{"family": "sqrt", **options})


def test_selection_and_plots():
    X, y = simulate(100, 200)
    model = fit(X, y, lambda_min=0.25)
    for criterion in ("ebic", "hbic", "vc"):
        assert np.flatnonzero(model.beta[1:, model.select(criterion)]).tolist() == [0, 1, 2]
    np.testing.assert_allclose(model.loglik(), norm.logpdf(model.residuals(), scale=model.sigma).sum(axis=0))
    assert model.plot(ax=Figure().subplots()).get_ylim()[1] >= model.beta[1:].max()
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(model)).kkt(), model.kkt())


@pytest.mark.parametrize("lambda_", ["pivotal", LAMBDAS])
def test_cross_validation_equals_separate_fits(data, lambda_):
    X, y = data
    fold = np.arange(len(y)) % 3
    cv = ncv.cv_ncvreg(X, y, family="sqrt", lambda_=lambda_, fold=fold)
    errors = [
        y[fold == k, None] - fit(X[fold != k], y[fold != k], lambda_=cv.lambda_).predict(X[fold == k]).reshape(20, -1)
        for k in range(3)
    ]
    np.testing.assert_allclose(cv.cve, np.mean(np.vstack(errors) ** 2, axis=0), rtol=1e-5)


def test_saving(tmp_path):
    model = fit(*simulate(100, 20), lambda_="pivotal")
    with pytest.warns(NcvregWarning, match="R's ncvreg has no family"):
        model.save(tmp_path / "fit.rds")
    loaded = ncv.load(tmp_path / "fit.rds")
    assert repr(loaded) == repr(model)
    np.testing.assert_array_equal(loaded.beta, model.beta)
    assert loaded.kkt()[0] < 1e-6


def test_the_command_line(tmp_path, capsys):
    X, y = simulate(100, 20)
    pd.DataFrame(X).add_prefix("x").assign(y=y).to_csv(tmp_path / "data.csv", index=False)
    main(["fit", str(tmp_path / "data.csv"), "--response", "y", "--family", "sqrt", "--lambda", "pivotal"])
    assert repr(fit(X, y, lambda_="pivotal")) in capsys.readouterr().out


@pytest.mark.parametrize("name", ["mfdr", "intervals", "permres"])
def test_inference_that_needs_the_least_squares_lambda_is_refused(name):
    model = fit(*simulate(30, 4), lambda_=0.2)
    with pytest.raises(ValueError, match=f"{name} is not defined for family='sqrt'"):
        getattr(ncv, name)(model, **({} if name == "mfdr" else {"lambda_": 0.2}))
