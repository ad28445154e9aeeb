"""Survival curves."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from .axes import AS_TEXT, as_label, axes_or_new, colors_of, opacity

if TYPE_CHECKING:
    from .._fit.curves import SurvivalCurves


def plot_curves(curves: SurvivalCurves, *, alpha: float, col: Any, ax: Axes | None) -> Axes:
    alpha, colors = opacity(alpha), colors_of(col)
    ax = axes_or_new(ax)
    steps = [np.empty((0, 2))] * len(curves)
    for subjects, time, _ in curves._by_stratum():
        times = np.append(0.0, time)
        for subject, values in zip(subjects, curves[subjects]._at(times), strict=True):
            # Each value holds from its own time to the next.
            steps[subject] = np.column_stack([np.repeat(times, 2)[1:], np.repeat(values, 2)[:-1]])
    few = len(steps) <= len(colors)
    ax.add_collection(
        LineCollection(
            steps, colors=colors if few or col is not None else colors[0], alpha=alpha, linewidths=2 if few else 0.7
        )
    )
    if few and len(steps) > 1:
        keys = [Line2D([], [], color=color, alpha=alpha) for color in colors[: len(steps)]]
        names = curves._names or [f"Subject {k}" for k in range(len(steps))]
        # Set afterward, since a legend drops a label that starts with an underscore.
        for text, name in zip(ax.legend(keys, ["-"] * len(keys), fontsize="small").get_texts(), names, strict=True):
            text.set(text=as_label(name), **AS_TEXT)
    ax.autoscale_view()
    ax.set_xlim(left=0)
    ax.set_ylim(0, 1.02 if curves.kind == "survival" else None)
    ax.set(xlabel="Time", ylabel="Survival probability" if curves.kind == "survival" else "Cumulative hazard")
    return ax
