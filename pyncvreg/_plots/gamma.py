"""Paths and cross-validation curves at several gammas, after Figure 5 of Breheny and Huang (2011)."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from .._arguments import checks
from .._fit.fitted import Fitted
from .._selection.measures import MEASURES
from .axes import axes_or_new, lambda_axis, panels_or_new

if TYPE_CHECKING:
    from .._selection.gamma import GammaTuning

_MARGIN = 0.03
_GAMMA = "\N{GREEK SMALL LETTER GAMMA}"


def plot_tuning(tuning: GammaTuning, *, kind: str, gammas: Any, log_l: bool, ax: Any) -> Any:
    kind, log_l = checks.choice("type", kind, ("paths", "cv")), checks.flag("log_l", log_l)
    available = list(tuning.fits if kind == "paths" else tuning.cvs)
    shown = available if gammas is None else checks.finite_vector("gammas", np.atleast_1d(gammas), "position").tolist()
    if not shown or set(shown) - set(available):
        done = "tried" if kind == "paths" else "cross-validated"
        raise ValueError(f"gammas must be among those that were {done}: {checks.listing(available, most=20)}.")
    if kind == "cv":
        return _draw_curves(tuning, shown, log_l, axes_or_new(ax))
    panels = panels_or_new(ax, len(shown), "gammas")
    for gamma, panel in zip(shown, panels, strict=True):
        fit = tuning.fits[gamma]
        fit.plot(log_l=log_l, labels=0, norm=Fitted.of(fit).options.structure.has_norms, ax=panel)
        choice = tuning.table["lambda"].to_dict()[gamma]
        panel.axvline(choice, color="black", linestyle="--", linewidth=1, label=tuning.criterion.upper())
        _tidy_lambda_axis(panel, log_l)
        panel.set_title(_name(tuning, gamma), fontweight="bold" if gamma == tuning.gamma else "normal")
    if ax is None:
        handles = {
            label: handle for panel in panels for handle, label in zip(*panel.get_legend_handles_labels(), strict=True)
        }
        panels[0].figure.legend(handles.values(), handles.keys(), loc="outside lower center", ncols=2, frameon=False)
    return panels


def _tidy_lambda_axis(ax: Axes, log_l: bool) -> None:
    """Leave room to see a choice at the path's end, and use labels short enough for a narrow panel."""
    first, last = ax.get_xlim()
    ax.set_xlim(first, last * (last / first) ** _MARGIN if log_l else last + (last - first) * _MARGIN)
    if log_l:
        decades = math.log10(first / last)
        ax.xaxis.set_major_locator(
            MaxNLocator(4) if decades < 1 else LogLocator(subs=(1, 2, 5) if decades < 2 else (1,))
        )
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_formatter(NullFormatter())


def _draw_curves(tuning: GammaTuning, gammas: list[float], log_l: bool, ax: Axes) -> Axes:
    colors = plt.colormaps["viridis"](np.linspace(0, 0.9, len(gammas)))
    for gamma, color in zip(gammas, colors, strict=True):
        cv = tuning.cvs[gamma]
        shown = lambda_axis(ax, cv.lambda_, log_l)
        width = 2.5 if gamma == tuning.gamma else 1.0
        ax.plot(cv.lambda_[shown], cv.cve[shown], color=color, linewidth=width, label=_name(tuning, gamma))
        if shown[cv.min]:
            ax.plot(cv.lambda_min, cv.cve[cv.min], "o", color=color, markersize=5)
    ax.set_ylabel(MEASURES[tuning.cv.measure].label)
    ax.legend(fontsize="small")
    return ax


def _name(tuning: GammaTuning, gamma: float) -> str:
    return f"{_GAMMA} = {gamma:g}" + (" (chosen)" if gamma == tuning.gamma else "")
