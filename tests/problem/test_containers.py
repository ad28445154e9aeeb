"""One data set gives one answer, whatever holds it and whichever way it comes in."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pyncvreg as ncv
from pyncvreg.sklearn import NCVClassifier, NCVRegressor, NCVRegressorCV
from tests.problem.containers import NUMERIC_TABLES, NUMERIC_VECTORS, TABLES, UNNAMED, VECTORS, WITH_ROW_LABELS
from tests.simulated import assert_close, assert_same_path, problem

# scikit-learn remarks on a y that is a column.
pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.DataConversionWarning")
NAMED, ANY_VECTOR = TABLES | NUMERIC_TABLES, VECTORS | NUMERIC_VECTORS
ROWS, GRID = [f"s{k}" for k in range(40)], {"lambda_": [0.4, 0.2, 0.1], "penalty": "lasso", "eps": 1e-10}


def study(seed=0):
    X, y = problem(n=40, p=4, seed=seed)
    k = np.arange(40.0)
    by_row = {"y": y, "weights": 1 + k % 3, "offset": np.sin(k), "fold": k % 4, "groups": k % 8}
    return pd.DataFrame(X, ROWS, list("abcd")), pd.DataFrame(by_row, ROWS)


def answers(X, vector, rows):
    y, weights, offset, fold, groups = (vector(column) for _, column in rows.items())
    path = ncv.ncvreg(X, y, weights=weights, offset=offset, return_x=False, **GRID)
    times = np.column_stack([np.exp(-rows.y), np.arange(40) % 5 > 0])
    model = NCVRegressor(0.1, tol=1e-10).fit(X, y, sample_weight=weights)
    return [
        path.beta,
        path.predict(X, offset=offset),
        ncv.local_mfdr(path, 0.2, X=X, y=y)["z"],
        ncv.intervals(path, 0.2, X=X)["SE"],
        ncv.cv_ncvreg(X, y, fold=fold, groups=groups, **GRID).cve,
        ncv.cv_ncvsurv(X, times, weights=weights, fold=fold, **GRID).cve,
        ncv.ncvfit(X, y, lambda_=0.1, eps=1e-10).beta,
        np.asarray(ncv.std(X)),
        ncv.assign_fold(y, 3, seed=1),
        model.predict(X),
        model.score(X, y, sample_weight=1),
        NCVRegressorCV(lambdas=[0.4, 0.1], cv=3, random_state=1, tol=1e-10).fit(X, y, groups=groups).cv_.cve,
    ]


@pytest.mark.parametrize("table", [*NAMED, *UNNAMED])
@settings(max_examples=3)
@given(seed=st.integers(0, 1000), vector=st.sampled_from(list(ANY_VECTOR)))
def test_every_table_through_every_entry(table, seed, vector):
    X, rows = study(seed)
    found = answers((NAMED | UNNAMED)[table](X), ANY_VECTOR[vector], rows)
    for actual, expected in zip(found, answers(X.to_numpy(), np.asarray, rows), strict=True):
        assert_close(actual, expected, 1e-7)


@pytest.mark.parametrize("vector", ANY_VECTOR)
def test_every_vector_through_every_entry(vector):
    X, rows = study()
    for actual, expected in zip(answers(X, ANY_VECTOR[vector], rows), answers(X, np.asarray, rows), strict=True):
        assert_close(actual, expected, 1e-12)


@pytest.mark.parametrize("table", NAMED)
def test_columns_keep_their_names_and_are_matched_by_them(table):
    X, rows = study()
    path = ncv.ncvreg(NAMED[table](X), rows.y, **GRID)
    assert path.feature_names == list("abcd")
    assert_close(path.predict(NAMED[table](X.iloc[:, ::-1])), path.predict(X.to_numpy()))
    with pytest.raises(ValueError, match="lacks columns that the model was fitted to: 'a'"):
        path.predict(NAMED[table](X.rename(columns={"a": "z"})))


@pytest.mark.parametrize("table", WITH_ROW_LABELS)
def test_rows_keep_their_labels(table):
    X, rows = study()
    for fit in (ncv.ncvreg, NCVRegressor().fit):
        with pytest.raises(ValueError, match="y has the row labels of X in another order"):
            fit(NAMED[table](X), rows.y[::-1])


@pytest.mark.parametrize("table", NAMED)
def test_a_missing_value_is_found(table):
    X, rows = study()
    X.iloc[3, 2] = np.nan
    if table == "patsy":
        with pytest.raises(ValueError, match="y has 40 values, but X has 39 rows"):
            ncv.ncvreg(NAMED[table](X), rows.y)
        return
    with pytest.raises(ValueError, match="row 3 of column 'c' is nan"):
        ncv.ncvreg(NAMED[table](X), rows.y)


def test_a_masked_value_or_a_null_is_never_read_as_a_number():
    X, rows = study()
    masked = np.ma.masked_equal(X.to_numpy(), X.iloc[3, 2])
    records = np.ma.array(np.array(X.to_records(index=False)))
    records["c"][3] = np.ma.masked
    model = NCVRegressor().fit(X.to_numpy(), rows.y)
    for bad in (masked, list(masked), records):
        for read in (lambda X: ncv.ncvreg(X, rows.y), lambda X: NCVRegressor().fit(X, rows.y), model.predict):
            with pytest.raises(ValueError, match=r"masked value at position \[3"):
                read(bad)
    with pytest.raises(ValueError, match="y has a masked value"):
        NCVRegressor().fit(X, masked[:, 2])
    for nulls in ([1, None] * 20, [True, None] * 20, ["u", None] * 20):
        with pytest.raises(ValueError, match="row 1"):
            ncv.ncvreg(pl.DataFrame({"a": X.a.to_numpy(), "b": nulls}), rows.y, contrasts="treatment")


@pytest.mark.parametrize("contrasts", [None, "treatment"])
@pytest.mark.parametrize("table", TABLES)
def test_factors_keep_the_order_of_their_levels(table, contrasts):
    X, rows = study()
    stage = pd.Categorical.from_codes(np.arange(40) % 3, ["low", "mid", "high"], ordered=True)
    X = X.assign(site=list("vu") * 20, stage=stage, sick=X.a > X.a.median())
    expected, actual = (ncv.ncvreg(each, rows.y, contrasts=contrasts, **GRID) for each in (X, TABLES[table](X)))
    assert actual.feature_names == expected.feature_names
    assert_same_path(actual, expected)
    assert_close(actual.predict(TABLES[table](X)), expected.predict(X))
    model = NCVRegressor(0.1, penalty="lasso", contrasts=contrasts, tol=1e-10).fit(TABLES[table](X), rows.y)
    assert_close(model.predict(TABLES[table](X)), expected.predict(X, lambda_=0.1), 1e-7)


@pytest.mark.parametrize("vector", VECTORS)
def test_classes_keep_the_order_of_their_levels(vector):
    X, rows = study()
    is_case = (rows.y > rows.y.median()).to_numpy()
    y = pd.Series(pd.Categorical.from_codes(is_case.astype(int), ["control", "case"]), ROWS, name="y")
    path = ncv.ncvreg(X, VECTORS[vector](y), family="binomial", **GRID)
    assert path.classes == ["control", "case"]
    assert_same_path(path, ncv.ncvreg(X, is_case, family="binomial", **GRID))


@pytest.mark.parametrize("table", NAMED)
def test_survival_times_are_found_by_name(table):
    X, rows = study()
    y = pd.DataFrame({"status": np.arange(40.0) % 5 > 0, "time": np.exp(-rows.y)}).astype(float)
    assert_same_path(ncv.ncvsurv(X, NAMED[table](y), **GRID), ncv.ncvsurv(X, y.to_numpy()[:, ::-1], **GRID))


@pytest.mark.parametrize("kind", ["float32", "Float32", "float32[pyarrow]"])
def test_a_narrow_column_that_is_constant_up_to_its_rounding(kind):
    X, rows = study()
    shares = np.random.default_rng(0).dirichlet(np.ones(7), 40).astype(np.float32)
    total = shares.sum(axis=1)
    assert np.ptp(total) > 0
    frame = X.assign(total=pd.array(total, kind))
    assert not ncv.ncvreg(frame, rows.y).coef().loc["total"].any()
    assert NCVRegressor(1e-4).fit(frame, rows.y).coef_[-1] == 0


def test_an_estimator_takes_booleans_and_coded_categories_as_scikit_learn_does():
    X, rows = study()
    X = X.assign(sick=X.a > X.a.median(), ward=pd.Categorical(np.arange(40) % 3))
    with pytest.warns(ncv.NcvregWarning, match="'ward' are taken as numbers.*contrasts=.treatment"):
        model = NCVClassifier().fit(X, rows.y > 2)
    assert_close(model.decision_function(X), NCVClassifier().fit(X.astype(float), rows.y > 2).decision_function(X))
    assert NCVRegressor(contrasts="treatment").fit(X, rows.y).fit_.feature_names[4:] == ["sickTRUE", "ward1", "ward2"]


def test_a_masked_row_is_found_anywhere_in_a_list():
    X, y = problem(n=40, p=4)
    with pytest.raises(ValueError, match=r"X has a masked value at position \[39, 1\]"):
        ncv.ncvreg([*X[:-1].tolist(), np.ma.array(X[-1], mask=[0, 1, 0, 0])], y)


def test_an_estimator_knows_a_float32_constant_among_unnamed_columns():
    X, y = problem(n=40, p=4)
    frame = pd.DataFrame(X)
    frame[4] = np.random.default_rng(0).dirichlet(np.ones(5), 40).astype(np.float32).sum(axis=1)
    assert frame[4].nunique() > 1
    assert NCVRegressor(1e-4).fit(frame, y).coef_[4] == 0


def test_a_one_column_frame_that_arrow_backs_keeps_its_level_order():
    X, y = problem(n=40, p=4)
    labels = pd.Categorical(np.where(y > np.median(y), "case", "control"), ["control", "case"])
    frame = pa.table({"y": pa.array(labels)}).to_pandas(types_mapper=pd.ArrowDtype)
    assert list(ncv.ncvreg(X, frame, family="binomial", nlambda=3, lambda_min=0.5).classes) == ["control", "case"]


def test_integers_of_128_bits_stay_exact():
    pl = pytest.importorskip("polars")
    counts = np.arange(20) % 5
    wide = pl.Series("count", counts, dtype=pl.Int128)
    cv = ncv.cv_ncvreg(
        wide.to_frame(), wide * wide, groups=wide + pl.Series([2**100], dtype=pl.Int128), nfolds=5, seed=1
    )
    np.testing.assert_array_equal(cv.cve, ncv.cv_ncvreg(counts, counts**2, groups=counts, nfolds=5, seed=1).cve)
