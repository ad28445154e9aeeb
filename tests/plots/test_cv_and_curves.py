import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.colors import to_rgba

from tests.simulated import assert_close, cross_validate, fit, problem


def seeded(family="gaussian", **options):
    return cross_validate(*problem(family), family, seed=1, nfolds=4, **options)


def test_the_curve_its_errors_the_chosen_lambdas_and_the_sizes():
    cv = seeded(nlambda=30)
    ax = cv.plot()
    points, *marks = ax.lines
    assert_close(points.get_data(), [cv.lambda_, cv.cve])
    assert_close(np.array(ax.collections[0].get_segments())[:, :, 1].T, [cv.cve - cv.cvse, cv.cve + cv.cvse])
    assert [mark.get_xdata()[0] for mark in marks] == [cv.lambda_min, cv.lambda_1se]
    assert [text.get_text() for text in ax.get_legend().texts] == ["lambda_min", "lambda_1se"]
    assert (ax.get_xscale(), ax.xaxis_inverted()) == ("log", True)
    [top] = ax.child_axes
    sizes = cv.predict(type="nvars", lambda_=top.get_xticks())
    assert [label.get_text() for label in top.get_xticklabels()] == list(map(str, sizes))


def test_the_extras_can_be_left_out():
    ax = seeded().plot(log_l=False, selected=False, vertical_line=False)
    assert (ax.get_xscale(), ax.xaxis_inverted(), len(ax.lines), ax.child_axes) == ("linear", True, 1, [])


@pytest.mark.parametrize(
    ("family", "measure", "last"),
    [("gaussian", "mae", ["sigma"]), ("binomial", "auc", ["pe"]), ("poisson", "mse", []), ("cox", "deviance", [])],
)
def test_all_draws_each_figure_of_the_summary(family, measure, last):
    cv = seeded(family, measure=measure, nlambda=10)
    panels, summary = cv.plot(type="all"), cv.summary()
    for panel, figure in zip(panels.flat, ["cve", "r_squared", "snr", *last], strict=True):
        assert_close(panel.lines[0].get_ydata(), getattr(summary, figure))


def test_a_curve_that_is_shorter_than_its_path():
    cv = cross_validate(*problem("binomial", 40, 8), "binomial", seed=1, nfolds=2, warn=False)
    assert len(cv.plot().lines[0].get_xdata()) == len(cv.lambda_) < len(cv.fit.lambda_)


def test_one_lambda_is_drawn_in_the_middle():
    ax = seeded(lambda_=0.1, via_path=True).plot()
    ax.figure.canvas.draw()
    assert ax.get_xlim() == ax.child_axes[0].get_xlim() == (0.2, 0.05)


def test_types_that_do_not_apply():
    with pytest.raises(ValueError, match="type='pred' does not apply to the gaussian family"):
        seeded().plot(type="pred")
    with pytest.raises(ValueError, match="takes no ax"):
        seeded().plot(type="all", ax=plt.subplots()[1])


@pytest.mark.parametrize(("kind", "label"), [("survival", "Survival probability"), ("hazard", "Cumulative hazard")])
def test_survival_curves_are_drawn_as_steps(kind, label):
    X, y = problem("cox")
    curves = fit(X, y, "cox").predict(X[:3], type=kind, lambda_=0.05)
    ax = curves.plot()
    assert ax.get_ylabel() == label
    assert_close([to_rgba(key.get_color()) for key in ax.get_legend().get_lines()], ax.collections[0].get_colors()[:3])
    for curve, corners in zip(curves, ax.collections[0].get_segments(), strict=True):
        assert (np.diff(corners, axis=0) == 0).any(axis=1).all()
        assert_close(corners[::2, 1], curve(corners[::2, 0]))
