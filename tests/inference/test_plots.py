import io
from xml.etree import ElementTree

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pyncvreg as ncv
from r_compat.datasets import load
from tests.simulated import problem


def test_mfdr_plots_draw_the_table(fit_of):
    table = ncv.mfdr(fit_of("gaussian"))
    ax = table.plot()
    assert_allclose(ax.lines[0].get_xydata(), np.column_stack([table.index, table.mFDR]))
    assert (ax.xaxis_inverted(), ax.get_xscale(), len(ax.child_axes)) == (True, "linear", 1)
    ax = table.plot(type="ef", log_l=True, selected=False)
    assert_allclose([line.get_ydata() for line in ax.lines], [table.S, table.EF])
    assert (ax.get_xscale(), len(ax.child_axes), len(ax.get_legend().texts)) == ("log", 0, 2)
    assert table.plot(type="EF", legend=False).get_legend() is None
    with pytest.raises(ValueError, match="type must be one of"):
        table.plot(type="line")


def test_permutations_have_the_same_plot():
    data = load("gaussian-tall")
    rates = ncv.perm_ncvreg(data["X"], data["y"], n=2, seed=1, nlambda=8)
    assert_allclose(rates.plot().lines[0].get_ydata(), rates.mfdr)


def test_the_interval_plot_shows_the_least_p_values(fit_of):
    table = ncv.intervals(fit_of("gaussian"), 0.1, level=0.9)
    ax, best = table.plot(number=4), table[table.p_value.rank() <= 4]
    assert [label.get_text() for label in ax.get_yticklabels()] == list(best.index)
    assert_allclose([segment[:, 0] for segment in ax.collections[0].get_segments()], best[["lower", "upper"]])
    assert "4 of 12" in ax.get_title()
    assert "90%" in ax.get_xlabel()


def test_an_infinite_interval_spans_the_plot(fit_of):
    table = ncv.intervals(fit_of("gaussian"), 0.1)
    table.loc["V1", ["lower", "upper"]] = -np.inf, np.inf
    ax = table.plot()
    assert_allclose(ax.collections[0].get_segments()[0][:, 0], ax.get_xlim())


def test_chosen_rows_keep_the_plot_and_chosen_columns_are_plain(fit_of):
    fit = fit_of("gaussian")
    table, rates = ncv.intervals(fit, 0.1), ncv.mfdr(fit)
    assert len(table.sort_values("t").head(3).plot().get_yticklabels()) == 3
    assert len(rates[rates.S > 3].plot().lines) == 1
    assert_allclose(rates.reset_index().plot().lines[0].get_xdata(), fit.lambda_)
    with pytest.raises(ValueError, match="no values of lambda"):
        rates.reset_index(drop=True).plot()
    for plain in (table[["lower", "upper"]], table.T, rates[["EF", "S"]]):
        assert isinstance(plain.plot, pd.plotting.PlotAccessor)


def test_a_control_character_in_a_name_leaves_valid_svg():
    X, y = problem(p=2)
    ax, file = ncv.intervals(ncv.ncvreg(pd.DataFrame(X, columns=["a\x01b", "$c$"]), y), 0.1).plot(), io.BytesIO()
    ax.figure.savefig(file, format="svg")
    plt.close(ax.figure)
    assert ElementTree.fromstring(file.getvalue()).tag.endswith("svg")
    assert [label.get_text() for label in ax.get_yticklabels()] == ["a\\x01b", "$c$"]
