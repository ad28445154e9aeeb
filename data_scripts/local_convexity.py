"""Figure 2 of Breheny and Huang (2011): MCP paths with n = 20 and p = 50 are smooth only where locally convex.

The paper gives neither its coefficients nor its gamma. Here four coefficients are +-1, the noise is 1 and gamma is 3.
The table puts a number on the paper's claim: the largest move of any coefficient between neighboring lambdas.
"""

from collections.abc import Sequence

import matplotlib.pyplot as plt
import numpy as np

import pyncvreg as ncv

from ._report import parser, print_table, save_figure

PANELS = 4
JUMP = 0.25


def simulated_path(seed: int) -> ncv.Fit:
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((20, 50))
    y = X[:, :4] @ [1, 1, -1, -1] + rng.standard_normal(20)
    return ncv.ncvreg(X, y, nlambda=500, max_iter=1_000_000)


def moves(fit: ncv.Fit) -> tuple[np.ndarray, np.ndarray]:
    """The largest change at each step along the path: in the convex region, and beyond it."""
    steps = np.abs(np.diff(fit.beta[1:])).max(axis=0)
    convex_steps = len(steps) if fit.convex_min is None else fit.convex_min
    return steps[:convex_steps], steps[convex_steps:]


def main(argv: Sequence[str] | None = None) -> None:
    given = parser(__doc__, writes_files=True).parse_args(argv)
    fits = [simulated_path(seed) for seed in range(10 if given.quick else 200)]

    rows = []
    regions = [("Locally convex", "continuous"), ("Not locally convex", "discontinuous")]
    for (region, claim), by_path in zip(regions, zip(*map(moves, fits), strict=True), strict=True):
        steps, jumped = np.concatenate(by_path), sum((each > JUMP).any() for each in by_path)
        rows.append([region, len(steps), f"{steps.max():.3f}", f"{jumped} of {len(fits)}", claim])
    header = ["Region", "Steps", "Largest move", f"Paths with a move over {JUMP}", "Published"]
    print_table(f"Figure 2, {len(fits)} paths of 500 lambdas", header, rows)

    figure, panels = plt.subplots(2, PANELS // 2, figsize=(8, 5), layout="constrained")
    for fit, panel in zip(fits, panels.flat, strict=False):
        fit.plot(labels=0, ax=panel)
    save_figure(figure, given.output, "local-convexity.png")


if __name__ == "__main__":
    main()
