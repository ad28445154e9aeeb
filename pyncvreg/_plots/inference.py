"""False discovery rates along a path, and intervals."""

from __future__ import annotations

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter

from .._arguments import checks
from .._arguments.text import digits_needed, printable, significant
from .axes import AS_TEXT, RoundValues, axes_or_new, colors_of, lambda_axis, size_axis

_INCHES_PER_ROW, _TALLEST_INCHES = 0.22, 40.0
_ROOM_FOR_A_TICK = 0.08  # of the axis


def plot_mfdr(
    table: pd.DataFrame, *, kind: str, log_l: bool, selected: bool, legend: bool, col: Any, ax: Axes | None
) -> Axes:
    kind = checks.choice("type", kind, ("mFDR", "EF"))
    log_l, selected = checks.flag("log_l", log_l), checks.flag("selected", selected)
    legend, colors = checks.flag("legend", legend), colors_of(col)
    table = table.set_index("lambda") if "lambda" in table else table
    if table.empty or table.index.name != "lambda":
        raise ValueError("The table has no values of lambda to plot against.")
    ax = axes_or_new(ax)
    table = table.sort_index(ascending=False)
    table = table[lambda_axis(ax, table.index.to_numpy(), log_l)]
    lambdas, marker = table.index.to_numpy(), "o" if len(table) == 1 else None
    if kind == "mFDR":
        ax.plot(lambdas, table["mFDR"], color=colors[0], marker=marker)
        ax.set_ylabel("Marginal false discovery rate")
    else:
        ax.plot(lambdas, table["S"], color=colors[0], marker=marker, label="Selected")
        ax.plot(lambdas, table["EF"], "--", color=colors[1 % len(colors)], marker=marker, label="Expected by chance")
        ax.set_ylabel("Number of features")
        if legend:
            ax.legend(frameon=False)
    if selected:
        size_axis(ax, lambdas, table["S"].to_numpy())
    return ax


def plot_intervals(table: pd.DataFrame, *, number: float, col: Any, ax: Axes | None) -> Axes:
    most, color = checks.limit("number", number), colors_of(col)[0]
    shown = table.iloc[np.sort(np.argsort(table["p_value"].to_numpy(), kind="stable")[:most])]
    if shown.empty:
        raise ValueError("There are no rows to plot.")
    ax = _axes_for_rows(ax, len(shown))
    surrounds_estimate = table.attrs.get("posterior") is False and "estimate" in table
    rows = np.arange(len(shown))
    values = shown[["lower", "estimate" if surrounds_estimate else "coef", "upper"]].to_numpy()
    finite = np.append(values[np.isfinite(values)], 0.0)
    margin = 0.05 * (np.ptp(finite) or 1.0)
    # An infinite interval runs from edge to edge.
    limits = finite.min() - margin, finite.max() + margin
    lower, coefficients, upper = np.clip(values, *limits).T
    selected = shown["coef"].to_numpy() != 0
    ax.axvline(0, color="0.6", linewidth=0.8)
    ax.hlines(rows, lower, upper, color=color)
    ax.plot(coefficients[selected], rows[selected], "o", color=color, markersize=5)
    ax.plot(coefficients[~selected], rows[~selected], "o", color=color, markersize=5, markerfacecolor="white")
    ax.set_yticks(rows, list(map(printable, shown["variable"])), **AS_TEXT)
    ax.set(xlim=limits, ylim=(len(shown) - 0.5, -0.5))
    what = "Debiased estimate" if surrounds_estimate else "Coefficient"
    ax.set_xlabel(f"{what}, with its {100 * shown['level'].iloc[0]:g}% interval")
    if len(shown) < len(table):
        ax.set_title(f"The {len(shown)} of {len(table):,} features with the least p-values", fontsize="medium")
    return ax


def plot_forest(table: pd.DataFrame, *, col: Any, ax: Axes | None) -> Axes:
    # Tables that were joined may not agree on what their ratio is called, or on their level.
    color, ratio = colors_of(col)[0], table.attrs.get("ratio") or ("ratio" if table["ratio"].notna().any() else None)
    level = f"{100 * table.attrs['level']:g}% " if "level" in table.attrs else ""
    if table.empty:
        raise ValueError("No term is selected, so there is nothing to plot.")
    ax, rows = _axes_for_rows(ax, len(table)), np.arange(len(table))
    points, lower, upper = table[["ratio" if ratio else "coef", "lower", "upper"]].to_numpy().T
    what = ratio or "coefficient"
    if "estimate" in table and table["estimate"].notna().any():
        points, what = np.where(table["estimate"].isna(), points, table["estimate"]), f"debiased {what}"
    if ratio:
        ax.set_xscale("log")
        ax.xaxis.set(major_locator=RoundValues(), major_formatter="{x:g}", minor_formatter=NullFormatter())
    ax.axvline(1 if ratio else 0, color="0.6", linewidth=0.8)
    ax.hlines(rows, lower, upper, color=color)
    ax.plot(points, rows, "s", color=color, markersize=5)
    ax.set_yticks(rows, list(map(printable, table.get("term", table.index))), **AS_TEXT)
    ax.set_ylim(len(table) - 0.5, -0.5)
    if ratio:
        _mark_no_effect(ax)
    figures = ax.secondary_yaxis("right")
    figures.set_yticks(rows, list(map(_figures, points, lower, upper)))
    figures.tick_params(length=0)
    if np.isfinite(lower).any():
        caveat = ", which ignores the selection" if table.attrs.get("is_selected") else ""
        what += f", with its {level}interval{caveat}"
    ax.set_xlabel(what.capitalize())
    return ax


def _mark_no_effect(ax: Axes) -> None:
    """Give a ratio of 1 a tick, in place of any that would crowd it."""
    (low, high), ticks = ax.get_xlim(), ax.get_xticks()
    apart = np.abs(np.log(ticks)) > _ROOM_FOR_A_TICK * np.log(high / low)
    ax.set_xticks(np.sort(np.append(ticks[apart & (ticks >= low) & (ticks <= high)], 1.0)))


def _figures(*values: float) -> str:
    digits = digits_needed(values)
    point, lower, upper = (significant(value, digits.get(value, 3)) for value in values)
    return point if np.isnan(values[1]) else f"{point} ({lower} to {upper})"


def _axes_for_rows(ax: Axes | None, rows: int) -> Axes:
    if ax is not None:
        return axes_or_new(ax)
    height = float(np.clip(1.2 + _INCHES_PER_ROW * rows, 3, _TALLEST_INCHES))
    return plt.subplots(figsize=(6.4, height), layout="constrained")[1]
