"""Labels that show a wrong pairing are never ignored, and ordinary calls hear nothing of them."""

import numpy as np
import pandas as pd
import pytest
import xarray
from sklearn.model_selection import GroupKFold, permutation_test_score

import pyncvreg as ncv
from pyncvreg.sklearn import NCVRegressor, NCVRegressorCV
from tests.simulated import assert_close, assert_same_path, problem

VALUES, Y = problem(n=60, p=3)
IDS = [f"s-{k}" for k in range(60)]
X = pd.DataFrame(VALUES, IDS, list("abc"))
SHUFFLE = np.random.default_rng(0).permutation(60)
PATH = ncv.ncvreg(X, Y)


def with_labels(of_x, of_y):
    return ncv.ncvreg(X.set_axis(of_x), pd.Series(Y, of_y))


@pytest.mark.parametrize(
    "attempt",
    [
        lambda wrong: ncv.ncvreg(X, wrong),
        lambda wrong: ncv.ncvreg(X, xarray.DataArray(wrong)),
        lambda wrong: ncv.ncvreg(X, Y, weights=wrong),
        lambda wrong: ncv.ncvreg(VALUES, pd.Series(Y, IDS), offset=wrong),
        lambda wrong: ncv.ncvsurv(X, pd.DataFrame({"time": wrong, "status": 1})),
        lambda wrong: ncv.cv_ncvreg(X, Y, fold=wrong),
        lambda wrong: ncv.cv_ncvreg(VALUES, pd.Series(Y, IDS), groups=wrong),
        lambda wrong: ncv.selection_frequency(X, Y, groups=wrong),
        lambda wrong: ncv.ncvfit(X, Y, lambda_=1, r=wrong),
        lambda wrong: ncv.ncvreg(X, Y, offset=Y / 2).predict(X, offset=wrong),
        lambda wrong: ncv.local_mfdr(PATH, 0.1, X=X, y=wrong),
        lambda wrong: NCVRegressor().fit(X, wrong),
        lambda wrong: NCVRegressor().fit(X, Y, sample_weight=wrong),
        lambda wrong: NCVRegressorCV().fit(X, Y, groups=wrong),
        lambda wrong: NCVRegressor().fit(X, Y).score(X, wrong),
    ],
)
def test_the_same_labels_in_another_order_are_refused(attempt):
    with pytest.raises(ValueError, match=r"has the row labels of [Xy] in another order"):
        attempt(pd.Series(1.0 + np.arange(60) % 20, IDS).iloc[SHUFFLE])


@pytest.mark.parametrize(
    ("of_x", "of_y"),
    [
        (np.arange(100, 160), (100 + SHUFFLE).astype(str)),
        (IDS, [f"S.{k}" for k in SHUFFLE]),
        (pd.MultiIndex.from_arrays([["site"] * 60, IDS]), np.array(IDS)[SHUFFLE]),
        (pd.date_range("2020", periods=60), pd.date_range("2020", periods=60)[::-1]),
        ([f"{k + 1:04d}" for k in range(60)], SHUFFLE + 1),
        (IDS, [IDS[k].encode() for k in SHUFFLE]),
        (
            pd.MultiIndex.from_arrays([["site"] * 60, IDS], names=["site", "id"]),
            pd.MultiIndex.from_arrays([np.array(IDS)[SHUFFLE], ["site"] * 60], names=["id", "site"]),
        ),
    ],
    ids=["numbers and text", "R's spelling", "a level", "dates", "leading zeros", "bytes", "swapped levels"],
)
def test_in_any_spelling(of_x, of_y):
    with pytest.raises(ValueError, match="in another order"):
        with_labels(of_x, of_y)


@pytest.mark.parametrize(
    ("of_x", "of_y"),
    [
        (IDS, ["typo", *np.array(IDS)[SHUFFLE][1:]]),
        (range(60), [999, *SHUFFLE[1:]]),
        (IDS, [*IDS[:30], "other", *IDS[31:]]),
        (IDS, [*IDS[1:], "s-60"]),
        (IDS, [f"t{k}" for k in range(60)]),
        (np.arange(60) // 2, SHUFFLE // 2),
        (range(100, 160), range(130, 190)),
    ],
    ids=["a typo", "a typo in numbers", "one other", "lagged", "none shared", "repeated", "half shared"],
)
def test_lesser_evidence_is_told(of_x, of_y):
    with pytest.warns(ncv.NcvregWarning, match="row labels of y differ from those of X.*y.to_numpy") as caught:
        assert_same_path(with_labels(of_x, of_y), PATH)
    assert len(caught) == 1
    with pytest.warns(ncv.NcvregWarning, match="row labels of y differ"):
        NCVRegressor(warn=False).fit(X.set_axis(of_x), pd.Series(Y, of_y))


@pytest.mark.parametrize(
    ("of_x", "of_y"),
    [
        (IDS, range(60)),
        (range(60), np.random.default_rng(0).permutation(70)[:60]),
        (np.delete(np.arange(61), 5), range(60)),
        (range(1, 61), range(60)),
        (IDS, range(1, 61)),
        (np.arange(60).astype(str), IDS),
        (IDS, [name.replace("-", ".") for name in IDS]),
        (np.arange(60) // 2, np.arange(60) // 2),
        ([np.nan, *range(59)], [np.nan, *range(59)]),
    ],
    ids=["plain", "a split", "filtered", "from 1", "R's numbers", "AnnData's", "respelled", "repeated", "missing"],
)
def test_what_shows_nothing_pairs_by_position_in_silence(of_x, of_y):
    assert_same_path(with_labels(of_x, of_y), PATH)


def test_an_estimator_lets_a_new_index_meet_a_shuffled_one_with_a_warning():
    with pytest.warns(ncv.NcvregWarning, match="paired by position"):
        model = NCVRegressor().fit(X.reset_index(drop=True), pd.Series(Y, SHUFFLE))
    assert_close(model.coef_, NCVRegressor().fit(X, Y).coef_)


def test_one_row_as_a_series():
    row = X.iloc[4]
    assert_close(PATH.predict(row[::-1]), PATH.predict(X)[[4]])
    assert_close(PATH.predict(row.reset_index(drop=True)), PATH.predict(X)[[4]])
    with pytest.raises(ValueError, match="lacks columns that the model was fitted to: 'b'"):
        PATH.predict(row[::-1].rename({"b": "B2"}))
    for labels in (["a", "B2", "c"], ["x", "y", "z"]):
        with pytest.warns(ncv.NcvregWarning, match="column labels of X differ"):
            assert_close(PATH.predict(row.set_axis(labels)), PATH.predict(X)[[4]])


def test_one_column_as_a_series():
    path = ncv.ncvreg(X.a, Y)
    assert_close(path.predict(X.a), path.predict(X))
    with pytest.warns(ncv.NcvregWarning, match="X is called 'b', but the model was fitted to 'a'"):
        path.predict(X.b)


def test_new_columns_beside_a_fit_without_names():
    path = ncv.ncvreg(VALUES, Y)
    assert_close(path.predict(X), PATH.predict(X))
    assert_close(path.predict(X.set_axis(path.feature_names, axis=1).iloc[:, ::-1]), PATH.predict(X))
    with pytest.warns(ncv.NcvregWarning, match="column labels of X differ"):
        path.predict(pd.DataFrame(VALUES).iloc[:, ::-1])


def test_columns_that_are_called_by_numbers():
    genes, factors = X.set_axis([101, 205, 307], axis=1), pd.Series({307: 0, 101: 1, 205: 2})
    for given in (factors, factors.to_frame(), xarray.DataArray(factors), factors.to_dict()):
        assert ncv.ncvreg(genes, Y, penalty_factor=given).penalty_factor.tolist() == [1, 2, 0]
    assert ncv.ncvreg(genes, Y, penalty_factor=pd.Series([0, 1, 2])).penalty_factor.tolist() == [0, 1, 2]
    with pytest.warns(ncv.NcvregWarning, match="column labels of penalty_factor differ"):
        ncv.ncvreg(genes, Y, penalty_factor=factors.rename({205: 206}))
    model = NCVRegressor(penalty_factor=factors).fit(genes, Y)
    assert model.fit_.penalty_factor.tolist() == [1, 2, 0]
    assert_close(model.predict(genes.iloc[:, ::-1]), model.predict(VALUES))
    start = pd.Series({307: 0.5, 101: 1.0, 205: -1.0})
    by_name, by_position = (ncv.ncvfit(genes, Y, lambda_=0.1, init=each) for each in (start, [1, -1, 0.5]))
    assert (by_name.iter, by_name.beta.tolist()) == (by_position.iter, by_position.beta.tolist())


def test_a_column_that_is_named_twice_or_not_at_all():
    with pytest.raises(ValueError, match="penalty_factor names some columns more than once: 'a'"):
        ncv.ncvreg(X, Y, penalty_factor=pd.Series([0, 1, 1], list("aba")))
    with pytest.raises(ValueError, match="init has no value for the columns 'c'"):
        ncv.ncvfit(X, Y, lambda_=0.1, init={"a": 0, "b": 0})


def test_an_xarrays_coordinates_label_it_without_being_its_index():
    table = xarray.DataArray(VALUES, {"id": ("row", IDS), "gene": ("column", list("abc"))}, ("row", "column"))
    assert list(ncv.ncvreg(table, pd.Series(Y, IDS)).feature_names) == list("abc")
    with pytest.raises(ValueError, match="in another order"):
        ncv.ncvreg(table, pd.Series(Y, IDS).iloc[SHUFFLE])


def test_the_columns_of_a_dict_in_different_orders_are_told():
    with pytest.warns(ncv.NcvregWarning, match="columns 'a' and 'b' have different row labels"):
        ncv.ncvreg({"a": X.a, "b": X.b.iloc[SHUFFLE], "c": VALUES[:, 2]}, Y)


def test_rows_in_a_list_keep_their_labels():
    backwards, expected = X.iloc[:2, ::-1], PATH.predict(X[:2])
    tuples = list(backwards.itertuples(index=False))
    assert_close(PATH.predict(tuples), expected)
    assert_close(PATH.predict(tuples[0]), expected[:1])
    assert_close(PATH.predict(list(xarray.DataArray(backwards))), expected)
    numbered = X.set_axis([101, 205, 307], axis=1)
    assert_close(ncv.ncvreg(numbered, Y).predict([numbered.iloc[0, ::-1], numbered.iloc[1]]), expected)


@pytest.mark.parametrize("options", [{"cv": 2}, {"cv": GroupKFold(2), "groups": np.arange(60) // 30}])
def test_a_permutation_test_may_shuffle_y(options):
    labeled, bare = (
        permutation_test_score(NCVRegressor(0.1), X, y, n_permutations=2, **options)[1] for y in (pd.Series(Y, IDS), Y)
    )
    assert_close(labeled, bare)
