"""Selection counts and test errors over repeated splits."""

from __future__ import annotations

from typing import TYPE_CHECKING

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from .._arguments import checks
from .._selection.measures import MEASURES
from .axes import AS_TEXT, as_label, axes_or_new, colors_of

if TYPE_CHECKING:
    from .._selection.frequency import SelectionFrequency

_INCHES_PER_BAR = 0.2
_MOST_BARS = 500


def plot_frequency(result: SelectionFrequency, *, kind: str, top: int, ax: Axes | None) -> Axes:
    top = checks.whole_number("top", top, at_least=1)
    if checks.choice("type", kind, ("frequency", "error")) == "error":
        return _draw_errors(result, axes_or_new(ax))
    table = result.table.head(top)
    if not len(table):
        raise ValueError("No variable was selected in any split, so there is nothing to plot.")
    if len(table) > _MOST_BARS:
        raise ValueError(f"top={top} would draw {len(table)} bars, and at most {_MOST_BARS} can be read. See table.")
    if ax is None:
        ax = plt.subplots(figsize=(6.4, 1.4 + _INCHES_PER_BAR * max(len(table), 5)), layout="constrained")[1]
    ax = axes_or_new(ax)

    places, positive, colors = np.arange(len(table)), table["positive"].to_numpy(), colors_of(None) * 2
    ax.barh(places, positive, color=colors[0], label="Positive")
    bars = ax.barh(places, table["count"].to_numpy() - positive, left=positive, color=colors[1], label="Negative")
    ax.bar_label(bars, [str(count) for count in table["count"]], padding=2, fontsize="small")
    ax.set_yticks(places, [as_label(name) for name in table.index], fontsize="small", **AS_TEXT)
    ax.set_ylim(len(table) - 0.4, -0.6)
    ax.set_xlim(0, 1.07 * len(result.splits))
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    ax.set_xlabel(f"Times selected in {len(result.splits)} splits")
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, fontsize="small", borderaxespad=0)
    return ax


def _draw_errors(result: SelectionFrequency, ax: Axes) -> Axes:
    splits = result.splits
    ax.plot(splits["size"], splits["error"], "o", alpha=0.6, label="A split")
    ax.axhline(splits["null_error"].mean(), color="0.3", linestyle="--", linewidth=0.9, label="No predictors, mean")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.set_xlabel("Variables selected")
    ax.set_ylabel(f"{'Deviance' if result.measure == 'deviance' else MEASURES[result.measure].label} on the test rows")
    ax.legend(fontsize="small")
    return ax
