import pickle

import numpy as np
import pandas as pd
import pytest

import pyncvreg as ncv
from tests.simulated import assert_close, problem, standardized

X = np.insert(problem()[0], 2, 7.0, axis=1)
VARYING = [0, 1, 3, 4, 5, 6]


@pytest.mark.parametrize("store", [np.array, pd.DataFrame])
def test_a_constant_column_is_left_out_of_old_and_new_rows(store):
    result = ncv.std(store(X))
    assert_close(np.asarray(result), standardized(X[:, VARYING]))
    assert_close([result.center, result.scale], [X.mean(axis=0), X.std(axis=0)])
    assert result.nonsingular.tolist() == VARYING
    assert_close(np.asarray(ncv.std(result, store(X[:3]))), np.asarray(result)[:3])


def test_a_frame_keeps_its_labels_and_new_columns_are_matched_by_name():
    frame = pd.DataFrame(X, np.arange(80) + 100, list("abcdefg"))
    new = ncv.std(ncv.std(frame), frame.iloc[5:8, ::-1])
    assert (list(new.index), list(new.columns)) == ([105, 106, 107], list("abdefg"))
    assert_close(new.to_numpy(), standardized(X[:, VARYING])[5:8])


@pytest.mark.parametrize("store", [np.array, pd.DataFrame])
@pytest.mark.parametrize("protocol", [4, 5])
def test_a_pickled_result_still_standardizes_new_rows(store, protocol):
    result = pickle.loads(pickle.dumps(ncv.std(store(X)), protocol))
    assert_close(np.asarray(ncv.std(result, store(X[:3]))), np.asarray(result)[:3])


def test_what_is_computed_from_the_result_is_plain():
    result = ncv.std(X)
    assert type(result.max()) is np.float64
    assert type(result.T @ result) is type(result.mean(axis=0)) is np.ndarray


def test_new_rows_need_a_whole_result():
    for derived in (X, ncv.std(X)[:5], ncv.std(pd.DataFrame(X)).head()):
        with pytest.raises(TypeError, match=r"X must be a result of std\(\)"):
            ncv.std(derived, X)
    with pytest.raises(ValueError, match="X has no rows"):
        ncv.std(X[:0])
