"""Each refusal names the argument and, for data, the place or the sizes."""

import re

import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import pyncvreg as ncv
from tests.simulated import FAMILIES, fit, problem

X, Y = problem(n=40)
SURVIVAL = problem("cox", n=40)[1]
CLASSES = (np.arange(40) % 2).astype(float)
FRAME = pd.DataFrame(X, columns=list("abcdef"))
FITTERS = [ncv.ncvreg, ncv.ncvsurv, ncv.cv_ncvreg, ncv.cv_ncvsurv]


def changed(values, where, value):
    values = values.astype(object if isinstance(value, str | None) else float, order="K")
    values[where] = value
    return values


def call(function, **arguments):
    return function(**{"X": X, "y": SURVIVAL if "surv" in function.__name__ else Y, **arguments})


def refused(error, words):
    return pytest.raises(error, match=re.escape(words))


BAD_X = [
    (changed(X, (3, 2), np.nan), ValueError, "X must have no missing or infinite values, but row 3 of column 2 is nan"),
    (np.asfortranarray(changed(X, (39, 5), -np.inf)), ValueError, "row 39 of column 5 is -inf"),
    (changed(X, (slice(None), 1), np.inf), ValueError, "row 0 of column 1 is inf"),
    (changed(X, (3, 2), None), ValueError, "row 3 of column 2 is nan"),
    (scipy.sparse.csr_array(changed(X, (3, 2), np.inf)), ValueError, "row 3 of column 2 is inf"),
    (np.ma.masked_invalid(changed(X, (3, 2), np.nan)), ValueError, "X has a masked value at position [3, 2]"),
    (changed(X, (3, 2), "n/a"), TypeError, "X must be numeric, but row 3, column 2 holds 'n/a'"),
    (changed(X, (3, 2), "n/a").tolist(), TypeError, "X must be numeric, but row 3, column 2 holds 'n/a'"),
    (X + 1j, TypeError, "X must hold real numbers"),
    (scipy.sparse.csr_array(X + 1j), TypeError, "X must hold real numbers"),
    (X[:, :, None], ValueError, "X must have two dimensions, but its shape is (40, 6, 1)"),
    ([[1, 2], [3]], ValueError, "X must be rectangular"),
    ({"a": [1, 2], "b": [3]}, ValueError, "X's columns do not make a table"),
    ("study.csv", TypeError, "X must be an array, a DataFrame or a sparse matrix, not str"),
]


@pytest.mark.parametrize(("bad", "error", "words"), BAD_X, ids=[words for *_, words in BAD_X])
def test_bad_x_wherever_it_is_read(bad, error, words):
    path, scaled = ncv.ncvreg(X, Y), ncv.std(X)
    readers = [ncv.std, lambda X: ncv.std(scaled, X), path.predict, lambda X: ncv.ncvfit(X, Y, lambda_=0.1)]
    for read in readers + [lambda X, function=function: call(function, X=X) for function in FITTERS]:
        with refused(error, words):
            read(bad)


BAD_ARGUMENTS = [
    ({"X": X[:30]}, ValueError, "y has 40 values, but X has 30 rows"),
    ({"X": X[:1]}, ValueError, "at least two rows and one column, but its shape is (1, 6)"),
    ({"X": X[:, :0]}, ValueError, "its shape is (40, 0)"),
    ({"X": np.ones((40, 3))}, ValueError, "Every column of X is constant"),
    ({"X": X * [1, 1e200, 1, 1, 1, 1]}, ValueError, "X's column 1 is too large or too small"),
    ({"X": X * [1, 1e-200, 1, 1, 1, 1]}, ValueError, "X's column 1 is too large or too small"),
    ({"X": FRAME.assign(c=changed(Y, 7, np.nan))}, ValueError, "row 7 of column 'c' is nan"),
    ({"X": FRAME.assign(c=pd.array([1, None] * 20, "Int64"))}, ValueError, "row 1 of column 'c' is nan"),
    ({"X": FRAME.assign(c=["u", None] * 20)}, ValueError, "X's column 'c' must have no missing values, but row 1"),
    ({"X": FRAME.assign(c=[1, "u"] * 20)}, TypeError, "X's column 'c' must be numeric, but row 1 holds 'u'"),
    ({"X": FRAME.assign(c=pd.Timestamp("2020-01-01"))}, TypeError, "X's column 'c' must hold real numbers"),
    ({"X": changed(X, (0, 1), np.nan), "weights": np.arange(40)}, ValueError, "row 0 of column 1 is nan"),
    ({"penalty": "ridge"}, ValueError, "penalty must be one of 'MCP', 'SCAD', 'lasso', not 'ridge'"),
    ({"gamma": 1}, ValueError, "gamma for MCP must be greater than 1, not 1"),
    ({"gamma": 2, "penalty": "SCAD"}, ValueError, "gamma for SCAD must be greater than 2, not 2"),
    ({"gamma": np.nan}, ValueError, "gamma for MCP must be finite"),
    ({"alpha": 0}, ValueError, "alpha must be greater than 0 and at most 1, not 0"),
    ({"alpha": 1.5}, ValueError, "alpha must be greater than 0 and at most 1, not 1.5"),
    ({"alpha": "1"}, TypeError, "alpha must be a number, not '1'"),
    ({"lambda_min": 1}, ValueError, "lambda_min must be at least 0 and less than 1"),
    ({"nlambda": 1}, ValueError, "nlambda must be at least 2"),
    ({"nlambda": 2.5}, ValueError, "nlambda must be a whole number"),
    ({"lambda_": [0.1, -0.1]}, ValueError, "lambda_ must not be negative, but position 1 is -0.1"),
    ({"lambda_": [0.1, np.nan]}, ValueError, "lambda_ must have no missing or infinite values, but position 1"),
    ({"lambda_": []}, ValueError, "lambda_ is empty"),
    ({"lambda_": "pivotal"}, ValueError, 'needs family="sqrt"'),
    ({"via_path": True}, ValueError, "via_path=True needs a single value of lambda_"),
    ({"eps": 0}, ValueError, "eps must be greater than 0"),
    ({"max_iter": 0}, ValueError, "max_iter must be at least 1"),
    ({"max_iter": True}, TypeError, "max_iter must be a number"),
    ({"max_iter": 10**400}, ValueError, "max_iter must be finite"),
    ({"dfmax": -1}, ValueError, "dfmax must be at least 0"),
    *(
        ({name: "FALSE"}, TypeError, f"{name} must be True or False, not 'FALSE'")
        for name in ("convex", "warn", "return_x", "standardize", "via_path", "progress")
    ),
    ({"n_jobs": 0}, ValueError, "n_jobs must be at least 1, or -1 for all cores, not 0"),
    ({"n_jobs": np.arange(2)}, TypeError, "n_jobs must be a number"),
    ({"penalty_factor": [1, 1]}, ValueError, "penalty_factor has 2 values, but X has 6 columns"),
    ({"penalty_factor": [1, 1, -1, 1, 1, 1]}, ValueError, "must not be negative or missing, but position 2 is -1"),
    ({"penalty_factor": [1, np.nan, 1, 1, 1, 1]}, ValueError, "must not be negative or missing, but position 1"),
    ({"penalty_factor": [0] * 6}, ValueError, "penalty_factor leaves no column penalized"),
    ({"penalty_factor": {"age": 0}}, ValueError, "penalty_factor names columns that X does not have: 'age'"),
    ({"weights": np.ones(39)}, ValueError, "weights has 39 values, but X has 40 rows"),
    ({"weights": changed(np.ones(40), 4, -1)}, ValueError, "weights must not be negative, but row 4 is -1"),
    ({"weights": changed(np.ones(40), 4, np.inf)}, ValueError, "weights must have no missing or infinite values"),
    ({"weights": np.full(40, 1e308)}, ValueError, "weights must be small enough"),
    ({"weights": np.zeros(40)}, ValueError, "weights must be above zero for at least two rows, but all are zero"),
    ({"weights": np.arange(40) == 0}, ValueError, "but only one is"),
    ({"weights": 2}, TypeError, "weights must be a vector, not int"),
    ({"offset": np.ones(41)}, ValueError, "offset has 41 values, but X has 40 rows"),
    ({"offset": changed(Y, 4, np.nan)}, ValueError, "offset must have no missing or infinite values, but row 4"),
    ({"X": FRAME, "offset": pd.Series(Y)[::-1]}, ValueError, "offset has the row labels of X in another order"),
]


@pytest.mark.parametrize(("arguments", "error", "words"), BAD_ARGUMENTS, ids=[words for *_, words in BAD_ARGUMENTS])
def test_bad_arguments_of_every_fitter(arguments, error, words):
    for function in FITTERS:
        with refused(error, words):
            call(function, **arguments)


BINOMIAL, POISSON = {"family": "binomial"}, {"family": "poisson"}
BAD_MODELS = [
    ({"family": "logistic"}, ValueError, "family must be one of 'gaussian', 'binomial'"),
    ({"family": "Cox"}, ValueError, "use ncvsurv or cv_ncvsurv"),
    ({"solver": "newton"}, ValueError, "solver must be one of 'cd', 'ssn', 'pmm'"),
    ({"rescale": True}, TypeError, "rescale must be one of 'adaptive', 'fixed'"),
    ({"ssn_steps": 1}, ValueError, 'ssn_steps needs solver="ssn"'),
    ({"y": changed(Y, [5, 9], np.nan)}, ValueError, "but row 5 is nan (and 1 more)"),
    ({"y": np.column_stack([Y, Y])}, ValueError, "shape (40, 2). For times and statuses, use ncvsurv"),
    ({"y": "outcome"}, TypeError, "y must be a vector, not str"),
    ({"y": ["no", "yes"] * 20}, TypeError, """row 0 holds 'no'. For two classes, use family="binomial\""""),
    ({"y": changed(Y, 8, "n/a").tolist()}, TypeError, "y must be numeric, but row 8 holds 'n/a'"),
    ({"y": np.full(40, 3)}, ValueError, "y is constant (3)"),
    ({"offset": Y - 0.1}, ValueError, "y - offset is constant (0.1)"),
    ({"y": Y * 1e200}, ValueError, "y is too large or too small"),
    ({"X": FRAME, "y": pd.Series(Y)[::-1]}, ValueError, "y has the row labels of X in another order"),
    ({**BINOMIAL, "y": np.ones(40)}, ValueError, "y must have two distinct values"),
    ({**BINOMIAL, "y": np.arange(40) % 3}, ValueError, "it has 3: 0, 1, 2"),
    ({**BINOMIAL, "y": np.linspace(0, 1, 40)}, ValueError, "give the numbers of trials as weights"),
    ({**BINOMIAL, "y": ["yes", np.nan] * 20}, ValueError, "y must have no missing values, but row 1 is nan"),
    ({**BINOMIAL, "y": pd.Categorical(["a", "b", "b", None] * 10)}, ValueError, "no missing values, but row 3"),
    ({**BINOMIAL, "y": ["yes", 0] * 20}, TypeError, "y mixes text and numbers"),
    ({**BINOMIAL, "y": CLASSES, "weights": CLASSES}, ValueError, "y has only one class"),
    (
        {**BINOMIAL, "X": np.column_stack([CLASSES, X]), "y": CLASSES, "penalty_factor": {"V1": 0}},
        ValueError,
        "the columns with a penalty_factor of 0 fit the data almost perfectly",
    ),
    ({**POISSON, "y": changed(CLASSES, 6, -1)}, ValueError, 'must not be negative for family="poisson", but row 6'),
    ({**POISSON, "y": np.zeros(40)}, ValueError, "y is constant (0)"),
    ({**POISSON, "y": CLASSES * 1e300}, ValueError, "y must be small enough"),
    ({**POISSON, "y": CLASSES, "offset": np.full(40, 5000)}, ValueError, "give log(exposure)"),
]


@pytest.mark.parametrize(("arguments", "error", "words"), BAD_MODELS, ids=[words for *_, words in BAD_MODELS])
def test_bad_responses_and_models(arguments, error, words):
    for function in (ncv.ncvreg, ncv.cv_ncvreg):
        with refused(error, words):
            call(function, **arguments)


BAD_SURVIVAL = [
    ({"y": SURVIVAL[:, 0]}, "y must have two columns, time and status, but it has 1"),
    ({"y": SURVIVAL[:, [0, 0, 1]]}, "y's three columns must be start, stop and status"),
    ({"y": SURVIVAL[:, ::-1]}, "The status in y (its second column) must be 0/1, False/True or 1/2, but row 0"),
    ({"y": changed(SURVIVAL, (3, 1), 2)}, "must be 0/1, False/True or 1/2, but row 3 is 2"),
    ({"y": changed(SURVIVAL, (3, 0), -1)}, "The time in y must not be negative, but row 3 is -1"),
    ({"y": changed(SURVIVAL, (3, 0), np.nan)}, "The time in y must have no missing or infinite values, but row 3"),
    ({"y": SURVIVAL * [1, 0]}, "y has no events"),
    ({"ties": "exact"}, "ties must be one of 'order', 'breslow', 'efron'"),
]


@pytest.mark.parametrize(("arguments", "words"), BAD_SURVIVAL, ids=[words for _, words in BAD_SURVIVAL])
def test_bad_survival_data(arguments, words):
    for function in (ncv.ncvsurv, ncv.cv_ncvsurv):
        with refused(ValueError, words):
            call(function, **arguments)


@pytest.mark.parametrize(
    "attempt",
    [
        lambda: ncv.ncvreg(X, 2 * X[:, 0], penalty_factor={"V1": 0}),
        lambda: ncv.ncvsurv(X, np.ones((40, 2)), ties="breslow"),
    ],
    ids=["an unpenalized column fits exactly", "every event is at one time"],
)
def test_no_path_is_made_of_rounding_error(attempt):
    with refused(ValueError, "there is no path"):
        attempt()


@pytest.mark.parametrize(
    ("function", "given", "ours"),
    [
        (ncv.ncvreg, "max.iter", "max_iter"),
        (ncv.ncvreg, "lambda", "lambda_"),
        (ncv.ncvreg, "lambda.min", "lambda_min"),
        (ncv.ncvreg, "lambda.min.ratio", "lambda_min"),
        (ncv.ncvreg, "returnX", "return_x"),
        (ncv.ncvreg, "sample_weight", "weights"),
        (ncv.ncvreg, "standardise", "standardize"),
        (ncv.ncvsurv, "penalty.factor", "penalty_factor"),
        (ncv.ncvfit, "max.iter", "max_iter"),
        (ncv.cv_ncvreg, "foldid", "fold"),
        (ncv.cv_ncvreg, "returnY", "return_y"),
        (ncv.cv_ncvreg, "max.iter", "max_iter"),
        (ncv.cv_ncvsurv, "type.measure", "measure"),
        (ncv.cv_ncvsurv, "trace", "progress"),
    ],
)
def test_other_packages_spellings_are_translated(function, given, ours):
    with refused(TypeError, f"{function.__name__}() has no argument {given!r}. Use {ours}=."):
        call(function, **{given: 1})


def test_spellings_in_methods_and_small_functions():
    cv = ncv.cv_ncvreg(X, Y, seed=1)
    for method, given, ours in [
        (cv.coef, "s", "lambda_"),
        (cv.predict, "newx", "X"),
        (cv.plot, "vertical.line", "vertical_line"),
        (cv.fit.coef, "lambda", "lambda_"),
        (cv.fit.plot, "log.l", "log_l"),
        (cv.fit.loglik, "REML", "reml"),
        (ncv.std, "Xnew", "X_new"),
        (ncv.assign_fold, "nfolds", "folds"),
    ]:
        with refused(TypeError, f"Use {ours}=."):
            method(**{given: 1})
    with refused(TypeError, "has no argument 'zzz'. Its arguments are: drop, lambda_, which."):
        cv.coef(zzz=1)


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"lambda_": 1e-9}, ValueError, "lambda_=1e-09 is outside the fitted path, which runs from"),
        ({"lambda_": -1}, ValueError, "lambda_ must not be negative"),
        ({"lambda_": "min"}, TypeError, "apply to a cross-validated fit"),
        ({"lambda_": 0.1, "which": 0}, ValueError, "either lambda_ or which"),
        ({"which": 10}, ValueError, "which=10 is out of range: positions run from 0 to 9"),
        ({"which": [0, -11]}, ValueError, "which=-11 is out of range"),
        ({"which": 0.1}, TypeError, "For a value of lambda, use lambda_"),
        ({"which": slice(0.2, 0.1)}, TypeError, "For a value of lambda, use lambda_"),
    ],
)
def test_bad_places_on_the_path(arguments, error, words):
    path = ncv.ncvreg(X, Y, nlambda=10)
    for method in (path.coef, path.residuals, lambda **arguments: path.predict(X, **arguments)):
        with refused(error, words):
            method(**arguments)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"X": X[:, :5]}, "X has 5 columns, but the model was fitted to 6"),
        ({"X": X, "type": "class"}, 'type="class" needs family="binomial", but this fit is gaussian'),
        ({"X": X, "type": "median"}, "type must be one of 'link', 'response'"),
        ({"type": "response"}, "type='response' needs X"),
    ],
)
def test_bad_predictions(arguments, words):
    with refused(ValueError, words):
        ncv.ncvreg(X, Y).predict(**arguments)


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"lambda_": -1}, ValueError, "lambda_ must be at least 0"),
        ({"lambda_": [0.2, 0.1]}, TypeError, "lambda_ must be a number"),
        ({"init": np.zeros(7)}, ValueError, "init has 7 values, but X has 6 columns"),
        ({"init": np.full(6, np.nan)}, ValueError, "init must have no missing or infinite values"),
        ({"r": Y[1:]}, ValueError, "r has 39 values, but X has 40 rows"),
        ({"r": Y, "init": np.ones(6)}, ValueError, "r must be y - X @ init"),
        ({"xtx": np.ones(6)}, ValueError, "xtx must be the mean square of each column of X"),
        ({"gamma": 0.5}, ValueError, "gamma for MCP must be greater than 1"),
    ],
)
def test_bad_arguments_of_ncvfit(arguments, error, words):
    with refused(error, words):
        call(ncv.ncvfit, **{"lambda_": 0.1, **arguments})


@pytest.mark.parametrize("family", FAMILIES)
def test_no_argument_is_changed(family):
    X, y = problem(family)
    vectors = {"weights": np.arange(80.0), "offset": X[:, 5] / 9, "penalty_factor": np.arange(6.0)}
    arguments = {"X": X, "y": y, "lambda_": np.array([0.1, 0.3, 0.2]), **vectors}
    for values in arguments.values():
        values.flags.writeable = False
    assert fit(family=family, **arguments).lambda_.tolist() == [0.3, 0.2, 0.1]


def test_option_values_in_any_case_and_whole_floats():
    path = ncv.ncvreg(X, Y, family="Gaussian", penalty="scad", solver="CD", nlambda=5.0, max_iter=1e5)
    assert (path.family, path.penalty, path.gamma, path.solver, len(path.lambda_)) == ("gaussian", "SCAD", 3.7, "cd", 5)


def test_survival_data_given_the_wrong_way():
    for scalar in ("time", 5, None):
        with refused(ValueError, "y must have two columns, time and status"):
            ncv.ncvsurv(X, scalar)
    with refused(ValueError, "Join two vectors with numpy.column_stack"):
        ncv.ncvsurv(X, tuple(SURVIVAL.T))
    with refused(ValueError, "Use mfdr on a fit from ncvsurv"):
        ncv.perm_ncvreg(X, SURVIVAL, family="cox")
