import io
import itertools

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import pyncvreg as ncv
from r_compat.datasets import load
from tests.simulated import assert_close, fit, problem

X, Y = problem(p=20, correlation=0.7)


def overlap(boxes):
    return any(first.overlaps(second) for first, second in itertools.combinations(boxes, 2))


def test_a_line_for_each_penalized_column_with_lambda_falling():
    path = fit(X, Y, penalty_factor={"V1": 0})
    ax = path.plot()
    lines = np.array(sorted(ax.collections[0].get_segments(), key=lambda line: line[-1, 1]))
    assert_close(lines[0, :, 0], path.lambda_)
    assert_close(lines[:, :, 1], path.beta[2:][np.argsort(path.beta[2:, -1])])
    assert ax.get_xlim() == (path.lambda_[0], path.lambda_[-1])


def test_the_nonconvex_region_is_shaded():
    path = fit(X, Y)
    ax = path.plot()
    [region] = ax.patches
    ends = ax.transData.inverted().transform(region.get_verts())[:, 0]
    assert_close([ends.max(), ends.min()], [path.lambda_star, path.lambda_[-1]])
    assert not path.plot(shade=False).patches
    assert not fit(X, Y, penalty="lasso").plot().patches


def test_the_leading_coefficients_are_named_without_overlap():
    path = fit(X, Y)
    ax = path.plot(labels=15)
    ax.figure.canvas.draw()
    names, largest = (
        {text.get_text() for text in ax.texts},
        (path.coef()[1:].abs().max(axis=1) * X.std(axis=0)).nlargest(7),
    )
    assert len(names) == 15
    assert names >= {*largest.index, *path.predict(type="vars", which=10)}
    assert not overlap([plt.Text.get_window_extent(text) for text in ax.texts])
    assert not path.plot(labels=0).texts


def test_no_other_path_has_the_color_of_a_named_one():
    colors = list(map(tuple, fit(X, Y).plot().collections[0].get_colors()[::-1]))
    assert [colors.count(color) for color in colors[:11]] == [1] * 10 + [10]


def test_names_are_drawn_as_they_are_written():
    names = ["cost $ in $US", "a_b^c", r"$\notlatex{$", "_hidden", "two\nlines", "x" * 100]
    X, y = problem()
    ax, file = ncv.ncvreg(pd.DataFrame(X, columns=names), y).plot(), io.StringIO()
    with plt.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(file, format="svg")
    for drawn in [*names[:4], r"two\nlines", "x" * 23 + "…"]:
        assert f">{drawn}</text>" in file.getvalue()


@pytest.mark.parametrize("width", [3.2, 6.4])
@pytest.mark.parametrize("unit", [1e-4, 1, 1e4])
@pytest.mark.parametrize("ratio", [0.9, 0.3, 0.15, 0.05, 0.01, 1e-3, 1e-9])
def test_a_log_axis_has_several_labels_that_do_not_overlap(ratio, unit, width):
    ax = plt.subplots(figsize=(width, 2))[1]
    fit(X, unit * Y, nlambda=3, lambda_min=ratio).plot(log_l=True, labels=0, ax=ax)
    high, low = ax.get_xlim()
    placed = {label.get_position()[0]: label for label in ax.get_xticklabels(which="both") if label.get_text()}
    shown = {place: label for place, label in placed.items() if low <= place <= high}
    assert len(shown) >= 2
    assert not overlap([label.get_window_extent() for label in shown.values()])
    values = [float(label.get_text().replace("\N{MINUS SIGN}", "-")) for label in shown.values()]
    assert values == pytest.approx(list(shown), rel=1e-6, abs=0)


@pytest.mark.parametrize("nlambda", [2, 10])
def test_lambda_zero_is_left_off_a_log_axis_with_a_warning(nlambda):
    with pytest.warns(ncv.NcvregWarning, match="lambda=0 is left out"):
        ax = fit(X, Y, lambda_min=0, nlambda=nlambda).plot(log_l=True)
    assert 0 < ax.get_xlim()[1] < ax.get_xlim()[0]


def test_a_path_of_null_models():
    ax = fit(X, Y, lambda_=[20, 10]).plot()
    assert (ax.get_xlim(), len(ax.texts)) == ((20, 10), 0)


def test_the_users_axes_and_colors():
    ax = plt.subplots()[1]
    assert fit(X, Y).plot(ax=ax, col=["red", "blue"], alpha=0.5) is ax
    assert set(map(tuple, ax.collections[0].get_colors())) == {(1, 0, 0, 0.5), (0, 0, 1, 0.5)}
    assert len(plt.get_fignums()) == 1


@pytest.mark.parametrize(
    ("options", "error"),
    [({"col": "nope"}, ValueError), ({"alpha": 2}, ValueError), ({"ax": 1}, TypeError), ({"log_l": "x"}, TypeError)],
)
def test_bad_arguments_are_named_and_leave_no_figure(options, error):
    with pytest.raises(error, match=f"{next(iter(options))} must be"):
        fit(X, Y).plot(**options)
    assert not plt.get_fignums()


def test_one_lambda_is_no_path():
    with pytest.raises(ValueError, match="single lambda"):
        fit(X, Y, lambda_=0.1, via_path=True).plot()


def test_labels_go_by_entry_and_standardized_size():
    X, y = problem(n=200, p=30)
    X[:, 0] *= 1000
    X[:, 20:] /= 1000
    assert {text.get_text() for text in ncv.ncvreg(X, y).plot(labels=3).texts} == {"V1", "V2", "V3"}


def test_the_leading_gene_is_named_though_it_leaves_the_model():
    path = ncv.ncvreg(*load("rat").values())
    assert path.predict(type="vars", which=1)[0] in [text.get_text() for text in path.plot().texts]
