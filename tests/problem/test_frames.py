import numpy as np
import pandas as pd
import pytest

import pyncvreg as ncv
from tests.simulated import assert_close, assert_same_path, problem

NAMES = ["age", "siteeast", "sitenorth", "sitewest", "smokerTRUE", "armb", "stage.L", "stage.Q"]
# The first factor's indicators are complementary, so only a ridge term makes their coefficients unique.
RIDGE = {"alpha": 0.5, "penalty": "lasso", "nlambda": 10}


@pytest.fixture
def frame():
    rng = np.random.default_rng(0)
    columns = {
        "age": rng.integers(20, 80, 90),
        "site": rng.choice(["west", "east", "north"], 90),
        "smoker": rng.random(90) < 0.4,
        "arm": pd.Categorical(rng.choice(["a", "b"], 90), ["a", "b"]),
        "stage": pd.Categorical(rng.choice(["low", "mid", "high"], 90), ["low", "mid", "high"], ordered=True),
    }
    return pd.DataFrame(columns, index=np.arange(90)[::-1])


@pytest.fixture
def expanded(frame):
    stage = frame.stage.cat.codes.to_numpy()
    polynomials = np.array([-1, 0, 1])[stage] / np.sqrt(2), np.array([1, -2, 1])[stage] / np.sqrt(6)
    sites = [frame.site == site for site in ("east", "north", "west")]
    return np.column_stack([frame.age, *sites, frame.smoker, frame.arm == "b", *polynomials]).astype(float)


@pytest.fixture
def y(expanded):
    return expanded @ [0.05, 1, 0, -1, 1, 0.5, 1, 0.5] + np.random.default_rng(1).standard_normal(90)


@pytest.fixture
def path(frame, y):
    return ncv.ncvreg(frame, y, **RIDGE)


def test_columns_are_expanded_and_named_as_in_r(path, expanded, y):
    assert list(path.coef().index) == ["(Intercept)", *NAMES]
    assert_same_path(path, ncv.ncvreg(expanded, y, **RIDGE))


def test_new_rows_are_expanded_as_the_fitted_ones_were(path, frame, expanded):
    expected, west = path.predict(expanded), (frame.site == "west").to_numpy()
    assert_close(path.predict(frame[west]), expected[west])
    assert_close(path.predict(frame.astype({"arm": str, "stage": str, "site": "category"})), expected)
    assert_close(path.predict(frame.assign(arm=frame.arm.cat.reorder_categories(["b", "a"]))), expected)
    assert_close(path.predict(pd.DataFrame(expanded, columns=NAMES)), expected)


def test_columns_are_matched_by_name(path, frame):
    assert_close(path.predict(frame.iloc[:, ::-1].assign(note=None)), path.predict(frame))


def test_one_row_as_a_series_or_a_dict(path, frame):
    for row in (frame.iloc[4], frame.iloc[4].to_dict()):
        assert_close(path.predict(row), path.predict(frame)[[4]])


def test_new_data_that_does_not_match(path, frame):
    with pytest.raises(ValueError, match="X lacks columns that the model was fitted to: 'age', 'arm'"):
        path.predict(frame.drop(columns=["age", "arm"]))
    with pytest.raises(ValueError, match=r"'site' must hold the levels that were fitted \('east'.*row 0 is 'south'"):
        path.predict(frame.assign(site="south"))
    with pytest.raises(ValueError, match="not unique"):
        path.predict(pd.concat([frame, frame.age], axis=1))
    with pytest.raises(TypeError, match="'age' must be numeric, but row 0 holds 'old'"):
        path.predict(frame.assign(age="old"))


def test_nullable_types(path, frame, y):
    nullable = frame.convert_dtypes()
    assert_same_path(ncv.ncvreg(nullable, pd.Series(y, frame.index, "Float64"), **RIDGE), path)
    assert_close(path.predict(nullable), path.predict(frame))


def test_other_kinds_of_table(frame, y):
    plain = frame[["age", "site", "smoker"]].reset_index(drop=True)
    expected = ncv.ncvreg(plain, y, **RIDGE)
    for table in (plain.to_dict("list"), plain.to_records(index=False), pytest.importorskip("pyarrow").table(plain)):
        actual = ncv.ncvreg(table, y, **RIDGE)
        assert actual.feature_names == expected.feature_names
        assert_same_path(actual, expected)


def test_an_unused_level_gets_a_zero_coefficient(path, frame, y):
    coefficients = ncv.ncvreg(frame.assign(arm=frame.arm.cat.add_categories("c")), y, **RIDGE).coef()
    assert not coefficients.loc["armc"].any()
    assert_close(coefficients.drop("armc").to_numpy(), path.beta)


def test_penalty_factors_by_name(frame, y):
    expected = [1, 2, 3, 2, 0, 1, 1, 1]
    by_name = {"site": 2, "sitenorth": 3, "smoker": 0}
    for given in (by_name, pd.Series(by_name), pd.Series(expected, NAMES)[::-1]):
        assert ncv.ncvreg(frame, y, penalty_factor=given, **RIDGE).penalty_factor.tolist() == expected
    with pytest.raises(ValueError, match="5 values, but X has 8 columns once its text columns are expanded"):
        ncv.ncvreg(frame, y, penalty_factor=[1] * 5)


@pytest.mark.parametrize(("prefix", "looks"), [("", "numbers stored as text"), ("id", "an identifier")])
def test_text_that_was_probably_not_meant_as_a_factor(frame, y, prefix, looks):
    frame = frame.assign(code=[f"{prefix}{k}" for k in range(90)])
    with pytest.warns(ncv.NcvregWarning, match=f"column 'code' looks like {looks}"):
        warned = ncv.ncvreg(frame, y, **RIDGE)
    assert_same_path(ncv.ncvreg(frame, y, warn=False, **RIDGE), warned)
    assert_same_path(ncv.ncvreg(frame.astype({"code": "category"}), y, **RIDGE), warned)


def test_arrays_get_rs_names_and_a_series_keeps_its_own():
    X, y = problem(p=3)
    assert ncv.ncvreg(X, y).feature_names == ["V1", "V2", "V3"]
    assert ncv.ncvreg(pd.Series(X[:, 0], name="dose"), y).feature_names == ["dose"]


@pytest.mark.parametrize(
    ("labels", "wrap"),
    [
        ([False, True], np.array),
        ([-1, 1], list),
        ([1.5, 2.5], np.array),
        (["no", "yes"], list),
        (["no", "yes"], pd.Series),
        ([False, True], lambda values: pd.Series(values, dtype="boolean")),
        (["well", "ill"], lambda values: pd.Categorical(values, ["unused", "well", "ill"])),
        (["well", "ill"], lambda values: pd.DataFrame({"y": pd.Categorical(values, ["well", "ill"])})),
    ],
)
def test_two_classes_under_any_labels(labels, wrap):
    X, y = problem("binomial")
    expected, actual = (ncv.ncvreg(X, each, family="binomial") for each in (y, wrap([labels[int(k)] for k in y])))
    assert_same_path(actual, expected, 0)
    classes = actual.predict(X, type="class", which=-1).tolist()
    assert classes == [labels[int(eta > 0)] for eta in expected.predict(X, which=-1)]
    assert type(classes[0]) is type(labels[0])
