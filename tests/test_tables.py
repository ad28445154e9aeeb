"""Users' text stays text in every table that we return, and in whatever pandas derives from one."""

import pickle

import numpy as np
import openpyxl
import pandas as pd
import pytest

import pyncvreg as ncv
from tests.simulated import problem

NAMES = ["50% dose", "R&D", "=1+1", "\x1b[31m<b>|"]


@pytest.fixture(scope="module")
def tables():
    X, y = problem(n=60, p=4)
    X = pd.DataFrame(X, NAMES * 15, NAMES)
    y = y + X.to_numpy().sum(axis=1) * 3
    fit, study = ncv.ncvreg(X, y), ncv.selection_frequency(X, y, splits=2, seed=1)
    classes = ncv.ncvreg(X, np.resize(NAMES, 60), family="multinomial", penalty="lasso", nlambda=3, lambda_min=0.5)
    return {
        "terms": fit.table(0.05),
        "intervals": ncv.intervals(fit, 0.05),
        "local": ncv.local_mfdr(fit, 0.05),
        "summary": fit.summary(0.05).table,
        "pickled summary": pickle.loads(pickle.dumps(fit.summary(0.05))).table,
        "unpenalized": ncv.ncvreg(X.assign(z=y**2), y, penalty_factor=[0, 0, 0, 0, 1]).summary(which=9).unpen_table,
        "coef": fit.coef(0.05),
        "coefs": fit.coef([0.1, 0.05]),
        "classes": classes.coef(),
        "predictions": fit.predict(X[:4], lambda_=0.05, as_frame=True),
        "predicted classes": classes.predict(X[:4], type="class", as_frame=True),
        "norms": ncv.ncvreg(X, y, column_groups=NAMES).predict(type="norm", which=[5, 9]),
        "frequency": study.table,
        "counts": study.counts,
        "pickled counts": pickle.loads(pickle.dumps(study)).counts,
        "coefficients": study.coefficients,
        "adaptive": ncv.adaptive_lasso(X, y, seed=1).penalty_factor,
        "std": ncv.std(X[:4]),
        "k_sparse": ncv.k_sparse(X, y, k=2).coef(),
    }


DERIVED = {
    "as it is": lambda table: table,
    "reset": lambda table: table.reset_index(),
    "picked": lambda table: table.iloc[:, :1] if table.ndim == 2 else table.to_frame(),
    "one column": lambda table: table.iloc[:, 0] if table.ndim == 2 else table[::-1],
    "turned": lambda table: table.T,
    "joined": lambda table: pd.concat([table, table]),
}


@pytest.mark.parametrize("derive", DERIVED.values(), ids=DERIVED)
def test_text_stays_text(tables, derive, tmp_path):
    for name, table in tables.items():
        table = derive(table)
        latex, csv = table.to_latex(), table.to_csv()
        assert r"50\% dose" in latex, name
        assert r"R\&D" in latex, name
        assert csv.count("'=1+1") == csv.count("=1+1") > 0, name
        assert r"\<b\>\|" in table.to_markdown(), name
        pages = [table.to_html(), table._repr_html_()] if table.ndim == 2 else []
        assert not any("<b>" in page for page in pages), name
        assert not any("\x1b" in text for text in [repr(table), table.to_string(), latex, csv, *pages]), name
        table.to_excel(tmp_path / "table.xlsx")
        cells = [cell for row in openpyxl.load_workbook(tmp_path / "table.xlsx").active for cell in row]
        assert not any(cell.data_type == "f" for cell in cells), name


def test_exporting_changes_nothing_and_takes_pandas_options(tables, tmp_path):
    table = tables["intervals"]
    latex = table.to_latex(columns=["variable", "p_value"], formatters={"p_value": lambda value: "small"})
    assert r"50\% dose & 50\% dose & small \\" in latex
    assert "50% dose" in table.to_latex(escape=False)
    table.to_latex(tmp_path / "table.tex")
    assert (tmp_path / "table.tex").read_text(encoding="utf-8") == table.to_latex()
    assert list(table.index) == list(table.variable) == NAMES


@pytest.mark.parametrize("name", ["coef", "coefs", "summary", "frequency"])
def test_pandas_test_helpers_and_pickles_take_them_for_plain_ones(tables, name):
    ours, pickled = tables[name], pickle.dumps(tables[name])
    assert b"pyncvreg" not in pickled
    assert_equal = pd.testing.assert_frame_equal if ours.ndim == 2 else pd.testing.assert_series_equal
    assert_equal(ours, pickle.loads(pickled))
    assert_equal(pickle.loads(pickled), ours)
    with pytest.raises(AssertionError):
        assert_equal(ours[::-1], pickle.loads(pickled))


def test_numbers_that_are_held_as_text_or_objects_are_written_as_they_are(tables):
    table = tables["coefs"].iloc[:2, :0].assign(text=["-0.021", "+1e3"])
    table["long"] = np.array([12345678901234567, None], object)
    assert table.to_csv(index=False, header=False).split() == ["-0.021,12345678901234567", "+1e3,"]
