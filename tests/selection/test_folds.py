import re

import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import GroupKFold, KFold, StratifiedKFold

import pyncvreg as ncv
from tests.simulated import FAMILIES, cross_validate, problem

X, Y = problem(n=40)
ROWS = np.arange(40)
PAIRS = list(KFold(4).split(X))


def folds_of(**options):
    return ncv.cv_ncvreg(X, Y, nlambda=3, **options).fold.tolist()


def test_a_seed_gives_rs_sample_and_no_seed_a_fresh_one():
    assert ncv.assign_fold(np.arange(10), 10, seed=1).tolist() == [9, 4, 7, 1, 2, 5, 3, 10, 6, 8]
    assert folds_of(seed=3) == ncv.assign_fold(Y, seed=3).tolist()
    assert folds_of() != folds_of()


def test_two_classes_are_spread_evenly():
    y = np.array(["rare"] * 7 + ["common"] * 33)
    table = pd.crosstab(y, ncv.assign_fold(y, 5, seed=1))
    assert (table.max(axis=1) - table.min(axis=1)).max() == 1
    assert table.sum().tolist() == [8] * 5


@pytest.mark.parametrize(
    "fold",
    [
        ROWS // 10,
        (ROWS // 10 * 2.5 - 7).tolist(),
        list(np.repeat(list("abcd"), 10)),
        pd.Series(np.repeat(list("abcd"), 10), dtype="category"),
        KFold(4),
        PAIRS,
        tuple(map(list, PAIRS)),
        [(np.isin(ROWS, train), np.isin(ROWS, test)) for train, test in PAIRS],
    ],
    ids=["from zero", "floats", "text", "categorical", "splitter", "pairs", "lists", "masks"],
)
def test_every_form_of_given_folds(fold):
    assert folds_of(fold=fold) == (ROWS // 10 + 1).tolist()


def test_the_generator_that_a_splitter_returns():
    assert folds_of(fold=KFold(4).split(X)) == (ROWS // 10 + 1).tolist()


@pytest.mark.parametrize("family", ["binomial", "cox"])
def test_a_splitter_sees_the_outcome(family):
    X, y = problem(family)
    outcome = y[:, 1] if family == "cox" else y
    fold = cross_validate(X, y, family, fold=StratifiedKFold(4), nlambda=3).fold
    for number, (_, test) in enumerate(StratifiedKFold(4).split(X, outcome), start=1):
        assert np.flatnonzero(fold == number).tolist() == test.tolist()


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("options", [{"nfolds": 4, "seed": 1}, {"fold": GroupKFold(4)}], ids=["drawn", "splitter"])
def test_a_subjects_rows_stay_in_one_fold(family, options):
    groups = [f"subject {k % 20}" for k in range(80)]
    fold = cross_validate(*problem(family), family, groups=groups, nlambda=3, **options).fold
    assert (fold.reshape(4, 20) == fold[:20]).all()
    assert np.bincount(fold).tolist() == [0, 20, 20, 20, 20]


def test_subjects_of_one_class_each_are_stratified():
    y = ROWS < 8
    fold = ncv.cv_ncvreg(X, y, family="binomial", groups=ROWS // 2, nfolds=4, seed=1, lambda_min=0.5, nlambda=2).fold
    assert sorted(fold[:8:2]) == [1, 2, 3, 4]


def test_a_seed_beside_given_folds_warns():
    with pytest.warns(ncv.NcvregWarning, match="seed has no effect"):
        folds_of(fold=ROWS % 4, seed=1)


BAD_FOLDS = [
    ({"nfolds": 1}, ValueError, "nfolds must be at least 2, not 1"),
    ({"nfolds": 41}, ValueError, "nfolds=41 is more than the 40 rows"),
    ({"groups": ROWS % 3}, ValueError, "nfolds=10 is more than the 3 groups"),
    ({"groups": ROWS[1:]}, ValueError, "groups has 39 values, but X has 40 rows"),
    ({"groups": ["a", np.nan] * 20}, ValueError, "groups must have no missing values, but row 1"),
    ({"fold": [1, 2, 3]}, ValueError, "fold has 3 values, but X has 40 rows"),
    ({"fold": 5}, TypeError, "For a number of folds, use nfolds"),
    ({"fold": KFold}, TypeError, "fold must be a label for each row or a splitter"),
    ({"fold": np.ones(40)}, ValueError, "fold must have at least two different labels"),
    ({"fold": ["a", 1] * 20}, TypeError, "fold mixes labels"),
    ({"fold": ROWS % 4, "nfolds": 5}, ValueError, "nfolds=5, but fold has 4 different labels"),
    ({"fold": ROWS > 0}, ValueError, "Without fold 2, only 1 of the rows would be left"),
    ({"fold": ROWS % 4, "groups": ROWS // 2}, ValueError, "fold puts rows of one of the groups in different folds"),
    ({"fold": [(ROWS[:21], ROWS[20:])]}, ValueError, "Split 1 tests on row 20, and also trains on it"),
    ({"fold": [(ROWS, ROWS[:0])]}, ValueError, "The test set of split 1 is empty"),
    ({"fold": [(ROWS[:20], ROWS[20:] + 1)]}, ValueError, "split 1 must hold distinct positions from 0 to 39"),
    ({"seed": 1.5}, TypeError, "seed must be an integer or None"),
    ({"seed": 2**31}, ValueError, "seed must be one of R's integers"),
    ({"cluster": 4}, TypeError, "To choose the number of threads, use n_jobs"),
]


@pytest.mark.parametrize(("options", "error", "words"), BAD_FOLDS, ids=[words for *_, words in BAD_FOLDS])
def test_bad_folds(options, error, words):
    with pytest.raises(error, match=re.escape(words)):
        folds_of(**options)


def test_a_fold_that_takes_a_whole_class_is_named():
    with pytest.raises(ValueError, match="Without fold 3: y has only one class"):
        ncv.cv_ncvreg(X, ROWS % 4 == 2, family="binomial", fold=ROWS % 4)
