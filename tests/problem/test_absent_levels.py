"""A level that a category declares, and that no fitted row has."""

import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import KFold, cross_val_score

import pyncvreg as ncv
from pyncvreg.sklearn import NCVRegressor

rng = np.random.default_rng(1)
TABLE = pd.DataFrame(
    {"g": pd.Categorical(["rare", *["b", "c"] * 20], ["b", "c", "rare"]), "x": rng.normal(size=41)}
).assign(y=lambda table: table.x + rng.normal(size=41))
TOLD = "has levels that no fitted row had: 'rare'"


def as_polars(table):
    pl = pytest.importorskip("polars")
    return pl.DataFrame({**table, "g": pl.Series(list(table.g), dtype=pl.Enum(list(table.g.cat.categories)))})


def as_arrow(table):
    return pytest.importorskip("pyarrow").Table.from_pandas(table, preserve_index=False)


@pytest.mark.parametrize("convert", [pd.DataFrame, as_polars, as_arrow])
@pytest.mark.parametrize("levels", [["b", "c", "rare"], ["rare", "b", "c"]])
@pytest.mark.parametrize("formula", [None, "y ~ g + x", "y ~ g:x"])
def test_predicting_it_is_told(convert, levels, formula, tmp_path):
    table = TABLE.assign(g=TABLE.g.cat.reorder_categories(levels))
    rest = table[1:]
    fit = ncv.ncvreg(formula, convert(rest)) if formula else ncv.ncvreg(convert(rest[["g", "x"]]), rest.y.to_numpy())
    fit.save(tmp_path / "fit.rds")
    for copy in (fit, ncv.load(tmp_path / "fit.rds"), pickle.loads(pickle.dumps(fit))):
        copy.predict(convert(rest))
        with pytest.warns(ncv.NcvregWarning, match=TOLD):
            copy.predict(convert(table))


def test_so_is_an_interval_that_was_empty():
    fit = ncv.ncvreg("y ~ cut(x, c(-9, 0, 9, 99))", TABLE)
    with pytest.warns(ncv.NcvregWarning, match=r"no fitted row had: '\(9,99\]'"):
        fit.predict({"x": [1, 50]})


def test_folds_with_a_rare_level_keep_working():
    assert np.isfinite(ncv.cv_ncvreg("y ~ g + x", TABLE, seed=1).cve).all()
    with pytest.warns(ncv.NcvregWarning, match=TOLD):
        scores = cross_val_score(NCVRegressor(), TABLE[["g", "x"]], TABLE.y, cv=KFold(3), error_score="raise")
    assert np.isfinite(scores).all()
