"""The README's chart."""

import numpy as np
from matplotlib.figure import Figure

from benchmarks.timing import ratios

_STYLES = {
    "ncvreg": ("R's ncvreg", "o", "#0b5394"),
    "skglm": ("skglm", "s", "#999999"),
    "pycasso": ("pycasso (looser, may stop early)", "D", "#e69f00"),
    "glmnet": ("glmnet (lasso)", "^", "#009e73"),
    "adelie": ("adelie (lasso)", "v", "#cc79a7"),
}


def draw(seconds, peers, file):
    """A mark at each median, and a line over the range of the draws."""
    figure = Figure(figsize=(8, 1.2 + 0.3 * len(seconds)), layout="constrained")
    axes, names = figure.subplots(), list(seconds)
    for peer in filter(peers.__contains__, _STYLES):
        label, marker, color = _STYLES[peer]
        rows = [row for row, name in enumerate(names) if peer in seconds[name][0]]
        draws = [ratios(seconds[names[row]], peer) for row in rows]
        medians = [*map(np.median, draws)]
        axes.hlines(rows, [*map(min, draws)], [*map(max, draws)], color, linewidth=1)
        is_r = peer == "ncvreg"
        axes.scatter(medians, rows, 70 if is_r else 24, color, marker=marker, label=label, zorder=3 + is_r)
        for value, row in zip(medians, rows, strict=True) if is_r else ():
            axes.annotate(f"{value:.0f}x", (value, row), (0, 6), textcoords="offset points", ha="center", color=color)
    axes.axvline(1, color="black", linewidth=1)
    axes.set(
        xscale="log", ylim=(len(names) - 0.5, -0.9), xlabel="Time for a path, as a multiple of pyncvreg's (one thread)"
    )
    axes.set_yticks(range(len(names)), names)
    axes.xaxis.set_major_formatter("{x:g}x")
    axes.grid(color="#eeeeee")
    axes.spines[["top", "right"]].set_visible(False)
    if peers:
        figure.legend(loc="outside upper center", ncols=5, frameon=False, handletextpad=0, columnspacing=0.8)
    figure.savefig(file, dpi=110)
