"""The coefficient paths."""

from __future__ import annotations

import itertools
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import same_color

from .._arguments import checks
from .._arrays import Floats, Ints
from .._fit.fitted import Fitted
from .._model.penalties.norms import nearest_decreasing
from .axes import AS_TEXT, as_label, axes_or_new, colors_of, lambda_axis, opacity, panels_or_new

_LABEL_POINTS = 9
_UNNAMED = "0.62"


class _Lines(NamedTuple):
    names: list[str]
    paths: Floats
    """A row for each line, and a last axis for the lambdas. Any classes are in between."""
    sizes: Floats
    """On the standardized scale, and over all classes."""


def plot_path(
    fitted: Fitted, *, alpha: float, log_l: bool, shade: bool, col: Any, labels: int, norm: bool | None, ax: Any
) -> Any:
    alpha, palette, labels = opacity(alpha), colors_of(col), checks.whole_number("labels", labels, at_least=0)
    shade, log_l = checks.flag("shade", shade), checks.flag("log_l", log_l)
    norm = fitted.options.structure.draws_norms if norm is None else checks.flag("norm", norm)
    if norm and not fitted.options.structure.has_norms:
        raise ValueError('norm=True needs a fit with column_groups or family="multinomial".')
    if len(fitted.lambdas) < 2:
        raise ValueError("This fit has a single lambda, so there is no path to plot. See coef().")
    names, paths, sizes = _lines(fitted, norm=norm)
    by_class = paths.ndim == 3
    panels = panels_or_new(ax, paths.shape[1], "classes", label_room=bool(labels)) if by_class else [axes_or_new(ax)]
    shown = [lambda_axis(panel, fitted.lambdas, log_l) for panel in panels][-1]
    # The leading ones come first, so that they get distinct colors.
    order, lambdas = _by_importance(sizes[:, shown]), fitted.lambdas[shown]
    names, paths = [names[k] for k in order[:labels]], paths[order][..., shown]
    colors = list(itertools.islice(itertools.cycle(palette), len(paths)))
    if col is None and labels:
        # Otherwise the colors would repeat, and a name could be taken for that of another path.
        named_colors = ["black" if same_color(color, "tab:gray") else color for color in colors[:labels]]
        colors = named_colors + [_UNNAMED] * len(colors[labels:])

    for k, panel in enumerate(panels):
        own = paths[:, k] if by_class else paths
        _draw(panel, lambdas, own, colors, alpha, (float(paths.min(initial=0)), float(paths.max(initial=0))))
        panel.set_ylabel("Norm of the coefficients" if norm else "Coefficient")
        if by_class:
            panel.set_title(as_label(np.asarray(fitted.rows.classes).tolist()[k]), **AS_TEXT)
        if shade and fitted.trace.lambda_star is not None and fitted.trace.lambda_star > lambdas[-1]:
            start = min(fitted.trace.lambda_star, lambdas[0])
            panel.axvspan(start, lambdas[-1], color="0.88", linewidth=0, zorder=0, label="Not locally convex")
        named = np.flatnonzero(own[:labels].any(axis=1))
        _label_ends(panel, [names[k] for k in named], own[named, -1], colors)
    return panels if by_class else panels[0]


def _lines(fitted: Fitted, *, norm: bool) -> _Lines:
    """As in R, unpenalized columns are left out."""
    path = fitted.coefficients
    penalized = fitted.options.penalty_factor[path.columns] > 0
    path = replace(path, columns=path.columns[penalized], values=path.values[penalized])
    standardized, names = fitted.standardized(path), fitted.features.names
    if not norm:
        return _Lines([names[j] for j in path.columns], path.values, standardized.magnitudes())
    (groups, norms), labels = fitted.group_norms(path), fitted.options.group_labels or names
    return _Lines([str(labels[k]) for k in groups], norms, fitted.group_norms(standardized)[1])


def _draw(
    ax: Axes, lambdas: Floats, paths: Floats, colors: list[Any], alpha: float, extent: tuple[float, float]
) -> None:
    """Panels that are given one extent have one scale."""
    ax.axhline(0, color="0.3", linewidth=0.8)
    width = float(np.clip(8 / np.sqrt(len(paths) + 1), 0.7, 2.0))
    lines = [np.column_stack([lambdas, path]) for path in paths]
    ax.add_collection(LineCollection(lines[::-1], colors=colors[::-1], alpha=alpha, linewidths=width), autolim=False)
    # Before version 3.10, matplotlib mistakes a collection's limits on a log axis.
    ax.update_datalim(np.column_stack([(lambdas.min(), lambdas.max()), extent]))
    ax.autoscale_view()
    if lambdas[0] > lambdas[-1]:
        ax.set_xlim(lambdas[0], lambdas[-1])


def _by_importance(standardized: Floats) -> Ints:
    """The first to enter and the largest take turns. Sizes are standardized, so a column's units do not count."""
    sizes = standardized.max(axis=1, initial=0.0)
    entries = np.where(sizes > 0, (standardized != 0).argmax(axis=1), standardized.shape[1])
    by_entry, by_size = np.lexsort((-sizes, entries)), np.argsort(-sizes, kind="stable")
    return np.argsort(np.minimum(2 * np.argsort(by_entry), 2 * np.argsort(by_size) + 1))


def _label_ends(ax: Axes, names: list[str], ends: Floats, colors: list[Any]) -> None:
    low, high = ax.get_ylim()
    points_high = ax.bbox.height * 72 / ax.figure.dpi
    heights = (ends - low) / (high - low)
    places = _spread(heights, min(1.25 * _LABEL_POINTS / points_high, 1 / max(len(names), 1)))
    for name, height, place, color in zip(map(as_label, names), heights, places, colors, strict=False):
        ax.annotate(
            name,
            xy=(1, height),
            xytext=(1.03, place),
            xycoords="axes fraction",
            arrowprops={"arrowstyle": "-", "color": color, "linewidth": 0.6, "relpos": (0, 0.5), "shrinkB": 0},
            color=color,
            fontsize=_LABEL_POINTS,
            va="center",
            **AS_TEXT,
        )


def _spread(heights: Floats, gap: float) -> Floats:
    """The nearest places within (0, 1) that keep the order and are `gap` apart."""
    if not len(heights):
        return heights
    order, steps = np.argsort(heights), gap * np.arange(len(heights))
    places = np.empty(len(heights))
    places[order] = np.clip(-nearest_decreasing(steps - heights[order]), 0, 1 - steps[-1]) + steps
    return places
