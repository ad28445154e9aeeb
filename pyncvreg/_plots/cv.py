"""The cross-validation curve."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from .._arguments import checks
from .._arrays import Floats
from .._fit.fitted import Fitted
from .._selection.cv_summary import signal_to_noise
from .._selection.measures import MEASURES, deviance_curve
from .axes import axes_or_new, colors_of, lambda_axis, size_axis

if TYPE_CHECKING:
    from .._selection.cv_result import CVFit

_LABELS = {"rsq": "R²", "snr": "Signal-to-noise ratio", "scale": "Scale (σ̂)", "pred": "Prediction error"}  # noqa: RUF001


def plot_cv(
    cv: CVFit, *, kind: str, log_l: bool, selected: bool, vertical_line: bool, col: Any, ax: Axes | None
) -> Any:
    kind = checks.choice("type", kind, ("cve", *_LABELS, "all"))
    style = checks.flag("log_l", log_l), checks.flag("selected", selected), checks.flag("vertical_line", vertical_line)
    color = colors_of(col)[0]
    kinds = (
        ["cve", "rsq", "snr"] + ["scale"] * Fitted.of(cv.fit).family.estimates_noise + ["pred"] * (cv.pe is not None)
    )
    if kind != "all":
        if kind not in kinds:
            raise ValueError(
                f"type={kind!r} does not apply to the {cv.fit.family} family, which has {checks.listing(kinds)}."
            )
        return _draw(cv, kind, axes_or_new(ax), color, *style)
    if ax is not None:
        raise ValueError('type="all" makes a figure of its own, and takes no ax.')
    rows, columns = (2, 2) if len(kinds) == 4 else (1, 3)
    panels = plt.subplots(rows, columns, figsize=(4.8 * columns, 3.6 * rows), layout="constrained")[1]
    for each, panel in zip(kinds, panels.flat, strict=True):
        _draw(cv, each, panel, color, *style)
    return panels


def _draw(cv: CVFit, kind: str, ax: Axes, color: Any, log_l: bool, selected: bool, vertical_line: bool) -> Axes:
    shown = lambda_axis(ax, cv.lambda_, log_l)
    lambdas = cv.lambda_[shown]
    estimate, one_end, other_end = (values[shown] for values in _band(cv, kind))
    ax.vlines(lambdas, one_end, other_end, color="0.75", linewidth=1)
    ax.plot(lambdas, estimate, "o", color=color, markersize=3)
    ax.set_ylabel(MEASURES[cv.measure].label if kind == "cve" else _LABELS[kind])
    if vertical_line:
        for label, lambda_, line in (("lambda_min", cv.lambda_min, "--"), ("lambda_1se", cv.lambda_1se, ":")):
            if lambda_ > 0 or not log_l:
                ax.axvline(lambda_, color="0.3", linestyle=line, linewidth=0.9, label=label)
        if ax.get_legend_handles_labels()[0]:
            ax.legend(fontsize="small", framealpha=0.9)
    if selected:
        size_axis(ax, lambdas, Fitted.of(cv.fit).sizes()[: len(shown)][shown])
    return ax


def _band(cv: CVFit, kind: str) -> list[Floats]:
    """The estimate, and the two ends of one standard error about it."""
    if kind == "cve":
        return [cv.cve, cv.cve - cv.cvse, cv.cve + cv.cvse]
    if kind == "pred" and cv.pe is not None:
        error = np.sqrt(cv.pe * (1 - cv.pe) / Fitted.of(cv.fit).family.observations())
        return [cv.pe, cv.pe - error, cv.pe + error]
    deviance, error, _ = deviance_curve(cv)
    band = [deviance, np.maximum(deviance - error, 0), deviance + error]
    if kind == "scale":
        return [np.sqrt(values) for values in band]
    explained = [Fitted.of(cv.fit).family.r_squared(values, cv.null_dev) for values in band]
    return explained if kind == "rsq" else [signal_to_noise(values) for values in explained]
