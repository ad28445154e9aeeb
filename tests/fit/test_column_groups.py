"""`column_groups`, from its labels to the results."""

import math
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import pyncvreg as ncv
from pyncvreg._fit.fitted import Fitted
from pyncvreg._problem.by_column import factors_by_column
from pyncvreg.sklearn import NCVCox, NCVRegressor
from tests.simulated import FAMILIES, TIGHT, assert_close, assert_same_path, cross_validate, fit, problem

GROUPS = ["a", "b", "a", "c", "b", "a"]


@pytest.fixture
def study():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"age": rng.normal(50, 9, 120), "site": rng.choice(list("pqr"), 120), "dose": rng.random(120)})
    return table, np.sin(table.age / 5) + (table.site == "q") + rng.standard_normal(120) / 2


def test_labels_can_be_given_in_every_form(study):
    table, y = study
    expected = ncv.ncvreg(table, y, column_groups=[7, 0, 0, 0, 1])
    assert expected.column_groups == [7, 0, 0, 0, 1]
    by_name = {"site": "x", "dose": 2.5, "age": 1}
    for given in ("terms", "Terms", [1, "x", 2.5], by_name, pd.Series(by_name), pd.Categorical(list("uvvvw"))):
        assert_same_path(ncv.ncvreg(table, y, column_groups=given), expected)


def test_a_formulas_terms_enter_whole_whatever_their_coding(study):
    table = study[0].assign(y=study[1])
    formula = "y ~ bs(age, df=4) + site * dose"
    path = ncv.ncvreg(formula, table, column_groups="terms", **TIGHT)
    assert list(dict.fromkeys(path.column_groups)) == ["bs(age, df = 4)", "site", "dose", "site:dose"]
    shares = (path.coef().iloc[1:] != 0).groupby(np.array(path.column_groups)).mean()
    assert shares.isin([0, 1]).all(axis=None)
    assert set(path.predict(type="ngroups")) >= {0, 1, 2, 4}
    kept = ncv.ncvreg(formula, table, column_groups="terms", penalty_factor={"bs(age,df=4)": 0})
    assert kept.predict(type="groups", which=0) == ["bs(age, df = 4)"]

    codings = [ncv.ncvreg(*study, column_groups="terms", contrasts=each, **TIGHT) for each in (None, "treatment")]
    assert_close(codings[0].linear_predictors, codings[1].linear_predictors, 1e-8)
    assert (codings[0].df == codings[1].df).all()


def test_two_columns_of_one_name_are_two_terms():
    X, y = problem(p=3)
    assert ncv.ncvreg(pd.DataFrame(X, columns=list("aab")), y, column_groups="terms").predict(type="ngroups")[-1] == 3


def test_penalty_factor_names_groups_or_columns():
    X, y = problem()
    expected = ncv.ncvreg(X, y, column_groups=GROUPS, penalty_factor=[2, 0, 2, 1, 0, np.inf])
    for given in ({"a": 2, "b": 0, "V6": np.inf}, {"V6": np.inf, "V2": 0, "V5": 0, "a": 2}):
        assert_same_path(ncv.ncvreg(X, y, column_groups=GROUPS, penalty_factor=given), expected)
    without = ncv.ncvreg(X[:, :5], y, column_groups=GROUPS[:5], penalty_factor=pd.Series({"b": 0, "a": 2}))
    assert_close(without.beta, expected.beta[:-1], 1e-8)


def test_as_many_groups_as_columns_can_be_named_by_a_series():
    X, y = problem(p=3)
    path = ncv.ncvreg(X, y, column_groups=list("xyz"), penalty_factor=pd.Series({"z": 0, "x": 2, "y": 1}))
    assert path.penalty_factor.tolist() == [2, 1, 0]


def test_group_zero_is_penalized_and_the_fit_says_so():
    X, y = problem()
    path = ncv.ncvreg(X, y, column_groups=np.arange(6) // 2)
    assert not path.beta[1:, 0].any()
    assert "group MCP-penalized linear" in repr(path)
    assert "3 groups; group 0 is penalized too" in repr(path)
    assert "too" not in repr(ncv.ncvreg(X, y, column_groups=np.arange(6) // 2, penalty_factor={0: 0}))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"column_groups": [1, 2]}, "column_groups has 2 values, but X has 6 columns"),
        ({"column_groups": [1, 2, None, 1, 1, 1]}, "column_groups must have no missing values, but position 2"),
        ({"column_groups": [1, 2, np.nan, "a", 1, 1]}, "column_groups must have no missing values"),
        ({"column_groups": [1, "1", 1, 1, 1, 1]}, "differ only in their type"),
        ({"column_groups": "pathways"}, "column_groups must be .*'terms'"),
        ({"column_groups": 3}, "column_groups must be a vector"),
        ({"column_groups": {"V1": "a"}}, "column_groups has no value for the columns 'V2'"),
        ({"column_groups": {"a": ["V1", "V2"]}}, "not a list of columns for each group"),
        ({"column_groups": [[0, 1, 2], [3, 4, 5]]}, "not a list of columns for each group"),
        ({"penalty_factor": [1, 1, 2, 1, 1, 1]}, "the group 'a' has 1.0, 2.0"),
        ({"penalty_factor": {"V1": 0}}, "the group 'a' has 0.0, 1.0"),
        ({"penalty_factor": [1, 2, 3]}, "for each of the 3 groups"),
        ({"penalty_factor": {"d": 1}}, "'d', which is neither a column nor one of the groups"),
        ({"column_groups": ["V1"] * 6, "penalty_factor": {"V1": 2}}, "both a column and a group"),
        ({"penalty_factor": [np.inf] * 6, "lambda_": [1, 0]}, "keeps every column out"),
        ({"solver": "ssn"}, "column_groups does not support solver='ssn'"),
        ({"family": "sqrt"}, "column_groups does not support family='sqrt'"),
        ({"penalty": ncv.Slope()}, "column_groups does not support penalty='SLOPE'"),
        ({"lower": 0}, "column_groups does not support lower and upper"),
        ({"standardize": False}, "column_groups needs standardize=True"),
    ],
)
def test_what_cannot_work_is_refused_by_name(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        ncv.ncvreg(*problem(), **{"column_groups": GROUPS, **options})


def test_inference_is_refused_by_name():
    X, y = problem()
    path = ncv.ncvreg(X, y, column_groups=GROUPS)
    calls = {
        "summary": lambda: path.summary(0.1),
        "mfdr": lambda: ncv.mfdr(path),
        "local_mfdr": lambda: ncv.local_mfdr(path, 0.1),
        "intervals": lambda: ncv.intervals(path, 0.1),
        "permres": lambda: ncv.permres(path, 0.1),
        "perm_ncvreg": lambda: ncv.perm_ncvreg(X, y, column_groups=GROUPS),
        "adaptive_lasso": lambda: ncv.adaptive_lasso(X, y, column_groups=GROUPS),
        "compare": lambda: ncv.compare(path),
    }
    for name, call in calls.items():
        with pytest.raises(ValueError, match=f"^{name} is not defined for .*column_groups"):
            call()
    with pytest.warns(ncv.NcvregWarning, match="intervals is not defined for a fit with column_groups"):
        assert path.table(0.1)[["lower", "upper", "mfdr"]].isna().all(axis=None)


def test_groups_are_listed_counted_and_measured():
    X, y = problem()
    path = ncv.ncvreg(X, y, column_groups=GROUPS)
    norms = np.sqrt((path.coef().iloc[1:] ** 2).groupby(np.array(GROUPS)).sum())
    assert_close(path.predict(type="norm"), norms)
    assert path.predict(type="groups") == [norms.index[column > 0].tolist() for column in norms.to_numpy().T]
    assert path.predict(type="norm", lambda_=100.0).tolist() == [0, 0, 0]
    with pytest.raises(ValueError, match="type='groups' needs a fit that was made with column_groups"):
        ncv.ncvreg(X, y).predict(type="groups")


def test_the_criteria_count_ranks_and_choose_among_groups():
    X, y = problem()
    X[:, 5] = X[:, 0] + X[:, 2]
    path = ncv.ncvreg(X, y, column_groups=GROUPS)
    is_in = path.predict(type="norm").to_numpy() > 0
    assert (path.df == [2, 2, 1] @ is_in + 2).all()
    ebic = path.bic() + [2 * math.log(math.comb(3, count)) for count in is_in.sum(axis=0)]
    assert path.select("ebic") == ebic.argmin()
    assert_close(path.hbic(), np.log(path.loss / 80) + (path.df - 2) * np.log(np.log(80)) * np.log(6) / 80)


@pytest.mark.parametrize("criterion", ["hbic", "vc", "ebic"])
@pytest.mark.parametrize(("size", "true"), [(20, [0]), (5, [0, 1])])
def test_on_wide_data_the_criteria_find_the_true_groups_whatever_their_size(criterion, size, true):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((100, 1000))
    y = X[:, : size * len(true)].sum(axis=1) + rng.standard_normal(100)
    path = ncv.ncvreg(X, y, column_groups=np.arange(1000) // size)
    assert path.predict(type="groups", lambda_=criterion) == true
    with pytest.raises(ValueError, match="the first groups on this path are too large"):
        ncv.ncvreg(X, y, column_groups=np.arange(1000) // 60, nlambda=5).select(criterion)


@pytest.mark.parametrize("family", FAMILIES)
def test_each_fold_is_orthonormalized_on_its_own_rows(family):
    X, y = problem(family)
    options, fold = {"column_groups": GROUPS, "penalty": "lasso", **TIGHT}, np.arange(80) % 4
    cv = cross_validate(X, y, family, fold=fold, return_y=True, nlambda=6, **options)
    part = fit(X[fold > 0], y[fold > 0], family, lambda_=cv.lambda_, **options)
    expected = part.predict((X - X.mean(axis=0))[::4]) if family == "cox" else part.predict(X[::4], type="response")
    assert_close(cv.Y[::4], expected, 1e-7)
    assert cv.score(X, y) < cv.score(X, y, which=0)


def test_gamma_and_selection_frequencies_follow_the_groups():
    X, y = problem(n=150)
    assert ncv.tune_gamma(X, y, column_groups=GROUPS, gammas=[3, 20], seed=1).cv.fit.column_groups == GROUPS
    counts = ncv.selection_frequency(X, y, column_groups=GROUPS, splits=4, seed=1).counts
    assert counts.groupby(np.array(GROUPS)).nunique().max() == 1
    assert counts["V1"] == 4


@pytest.mark.parametrize("family", ["gaussian", "cox"])
def test_a_saved_fit_keeps_its_groups(tmp_path, family):
    X, y = problem(family)
    cv = cross_validate(X, y, family, column_groups=[1, "b", 1, 2.5, "b", 1], penalty_factor={"b": 0}, seed=1)
    with pytest.warns(ncv.NcvregWarning, match="R's ncvreg has no column_groups"):
        cv.save(tmp_path / "cv.rds")
    for back in (ncv.load(tmp_path / "cv.rds"), pickle.loads(pickle.dumps(cv))):
        assert repr(back) == repr(cv)
        assert back.fit.column_groups == cv.fit.column_groups
        assert_close(back.fit.bic(), cv.fit.bic())
        assert_close(back.fit.kkt(), cv.fit.kkt(), 1e-8)


def test_the_plot_has_a_line_for_each_penalized_groups_norm():
    X, y = problem()
    path = ncv.ncvreg(X, y, column_groups=["$a$", "b", "$a$", "c", "b", "$a$"], penalty_factor={"c": 0})
    ax = path.plot()
    drawn = sorted(line[-1, 1] for line in ax.collections[0].get_segments())
    assert_close(drawn, sorted(path.predict(type="norm", which=-1)[["$a$", "b"]]))
    assert {text.get_text() for text in ax.texts} == {"$a$", "b"}
    assert not any(text.get_parse_math() for text in ax.texts)
    assert len(path.plot(norm=False).collections[0].get_segments()) == 5
    with pytest.raises(ValueError, match="norm=True needs"):
        ncv.ncvreg(X, y).plot(norm=True)
    plt.close("all")


def test_estimators_take_groups(study):
    expected = ncv.ncvreg(*study, column_groups="terms", lambda_=0.1, via_path=True)
    assert_close(NCVRegressor(0.1, column_groups="terms").fit(*study).predict(study[0]), expected.predict(study[0]))
    X, y = problem("cox")
    assert (NCVCox(0.2, column_groups=GROUPS).fit(X, y).coef_[[0, 2, 5]] != 0).all()


def test_the_labels_in_a_vector_can_be_tuples():
    X, y = problem()
    labels = [(label, 1) for label in GROUPS]
    by_name = pd.Series(labels, [f"V{j}" for j in range(1, 7)]).iloc[::-1]
    expected = ncv.ncvreg(X, y, column_groups=GROUPS, penalty_factor={"b": 2})
    for given in (pd.Series(labels), pd.MultiIndex.from_tuples(labels), by_name):
        path = ncv.ncvreg(X, y, column_groups=given, penalty_factor={("b", 1): 2})
        assert path.column_groups == labels
        assert path.predict(type="norm", which=-1).index.tolist() == [("a", 1), ("b", 1), ("c", 1)]
        assert_same_path(path, expected)
    for unhashable in (pd.Series([[1]] * 6), [{}] * 6, pd.Series([("a", [1])] * 6)):
        with pytest.raises(TypeError, match="column_groups takes one label for each column"):
            ncv.ncvreg(X, y, column_groups=unhashable)


def test_a_dict_of_factors_costs_no_pass_over_the_columns_for_each_group():
    class Codes(np.ndarray):
        uses = 0

        def __array_ufunc__(self, function, method, *inputs):
            Codes.uses += 1
            return getattr(function, method)(*map(np.asarray, inputs))

    features, codes = Fitted.of(ncv.ncvreg(*problem(p=200), nlambda=2)).features, np.arange(200) // 2
    factors = factors_by_column({k: k for k in range(100)}, features, codes.view(Codes), list(range(100)))
    assert factors == dict(zip(features.names, codes, strict=True))
    assert Codes.uses < 5
