import numpy as np
import pytest

from tests.simulated import FAMILY_SOLVER_PAIRS, assert_close, assert_same_path, cross_validate, fit, problem

each_pair = pytest.mark.parametrize(("family", "solver"), FAMILY_SOLVER_PAIRS)
each_shape = pytest.mark.parametrize(("p", "ratio"), [(6, 0.02), (270, 0.4)])
COUNTS = np.random.default_rng(0).integers(0, 4, 80)
ROWS = np.repeat(np.arange(80), COUNTS)


def options_for(family, ratio=0.02):
    # Repeating a row ties its time with itself, which only Breslow's rule treats as a weight.
    return {"nlambda": 12, "lambda_min": ratio} | ({"ties": "breslow"} if family == "cox" else {})


def tolerance_of(solver):
    return 1e-5 if solver == "pmm" else 1e-8


@each_pair
@each_shape
@pytest.mark.parametrize("unpenalized", [False, True])
def test_integer_weights_are_repeated_rows(family, solver, p, ratio, unpenalized):
    X, y = problem(family, p=p)
    options = options_for(family, ratio) | {"penalty_factor": {"V2": 1 - unpenalized}}
    weighted = fit(X, y, family, solver, weights=COUNTS, offset=X[:, 4] / 9, **options)
    repeated = fit(X[ROWS], y[ROWS], family, solver, offset=X[ROWS, 4] / 9, **options)
    assert_same_path(weighted, repeated, tolerance_of(solver))
    assert weighted.convex_min == repeated.convex_min
    for figure in ("loglik", "bic", "hbic"):
        assert_close(getattr(weighted, figure)(), getattr(repeated, figure)(), tolerance_of(solver))
    assert_close((weighted.residuals() ** 2).sum(axis=0), (repeated.residuals() ** 2).sum(axis=0), 1e-6)


@each_pair
def test_integer_weights_are_repeated_rows_in_cross_validation(family, solver):
    X, y = problem(family)
    fold = np.arange(80) % 3
    weighted = cross_validate(X, y, family, solver, weights=COUNTS, fold=fold, **options_for(family))
    repeated = cross_validate(X[ROWS], y[ROWS], family, solver, fold=fold[ROWS], **options_for(family))
    for figure in ("cve", "cvse", "null_dev", "lambda_1se"):
        assert_close(getattr(weighted, figure), getattr(repeated, figure), tolerance_of(solver))


@each_pair
@each_shape
def test_a_zero_weight_drops_its_row_whatever_it_holds(family, solver, p, ratio):
    X, y = problem(family, p=p)
    kept = COUNTS > 0
    X[~kept] *= 1e6
    X[kept, 5] = 0.1
    options = options_for(family, ratio) | {"seed": 1, "nfolds": 3, "warn": False}
    weighted = cross_validate(X, y, family, solver, weights=kept, **options)
    dropped = cross_validate(X[kept], y[kept], family, solver, **options)
    assert weighted.fit.n == kept.sum()
    assert_same_path(weighted.fit, dropped.fit, tolerance_of(solver))
    assert_close(weighted.cve, dropped.cve, tolerance_of(solver))
    assert_close(weighted.fit.residuals()[kept], dropped.fit.residuals(), tolerance_of(solver))
    assert not weighted.fit.residuals()[~kept].any()


@each_pair
@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_rescaling_the_weights_changes_no_coefficient(family, solver, unit):
    X, y = problem(family)
    options = options_for(family) | {"seed": 1, "nfolds": 3}
    scaled, plain = (cross_validate(X, y, family, solver, weights=each * COUNTS, **options) for each in (unit, 1))
    assert_same_path(scaled.fit, plain.fit, tolerance_of(solver))
    assert scaled.min == plain.min


@pytest.mark.parametrize("solver", ["cd", "ssn"])
def test_proportions_are_their_trials(solver):
    X, _ = problem()
    trials = COUNTS + 1
    successes = np.random.default_rng(0).binomial(trials, 1 / (1 + np.exp(X[:, 0].mean() - X[:, 0])))
    rows = np.repeat(np.arange(80), trials)
    outcomes = np.concatenate([np.arange(count) < some for count, some in zip(trials, successes, strict=True)])
    fold, options = np.arange(80) % 3, options_for("binomial") | {"measure": "auc"}
    grouped = cross_validate(X, successes / trials, "binomial", solver, weights=trials, fold=fold, **options)
    single = cross_validate(X[rows], outcomes, "binomial", solver, fold=fold[rows], **options)
    # The iteration that finds lambda_max starts from y itself, and stops at about five digits.
    assert_same_path(grouped.fit, single.fit, 2e-4)
    assert_close(grouped.fit.loglik(), single.fit.loglik(), 2e-4)
    assert_close(grouped.cve[1:], single.cve[1:], 1e-3)
    assert_close(grouped.pe, single.pe)
