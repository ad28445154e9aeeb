"""Polynomials and splines, and the quantiles at which their knots go."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._arrays import Floats
from ..._running.memory import require_memory
from . import values
from .values import Call, Refusal, Value

_MOST_COLUMNS = 1000
_HIGHEST_DEGREE = 25


def poly(call: Call, x: Value, degree: Value = None, *, raw: Value = None) -> Floats:
    if degree is not None and values.has_rows(degree):
        raise Refusal("a polynomial in several variables is not supported. Cross one poly() with another")
    points = values.column("x", x)
    highest = 1 if degree is None else values.count("degree", degree, _HIGHEST_DEGREE)
    if values.flag("raw", raw):
        return points[:, None] ** np.arange(1, highest + 1)
    shifts, norms = call.numbers(lambda: _recurrence(points, highest)).reshape(2, highest + 1)
    basis = [np.zeros(len(points)), np.full(len(points), 1 / norms[0])]
    for k in range(highest):
        basis.append(((points - shifts[k]) * basis[-1] - norms[k] * basis[-2]) / norms[k + 1])
    return np.column_stack(basis[2:])


def _recurrence(points: Floats, degree: int) -> Floats:
    """The two rows of coefficients that generate the polynomials that are orthonormal on these points."""
    if degree >= (distinct := len(np.unique(points))):
        raise Refusal(f"degree must be less than the number of distinct values, which is {distinct}")
    center = points.mean()
    centered, basis, coefficients = points - center, np.empty((len(points), 0)), []
    polynomial = np.ones(len(points))
    for _ in range(degree + 1):
        for _ in range(2):
            polynomial = polynomial - basis @ (basis.T @ polynomial)
        norm = np.linalg.norm(polynomial)
        basis = np.column_stack([basis, polynomial / norm])
        polynomial = centered * basis[:, -1]
        coefficients.append((center + polynomial @ basis[:, -1], norm))
    return np.array(coefficients).T


def bs(
    call: Call,
    x: Value,
    df: Value = None,
    knots: Value = None,
    degree: Value = None,
    intercept: Value = None,
    boundary_knots: Value = None,
) -> Floats:
    points, keeps_first = values.column("x", x), values.flag("intercept", intercept)
    order = 3 if degree is None else values.count("degree", degree, _HIGHEST_DEGREE)
    breaks = _breaks(call, points, df, knots, boundary_knots, fewest=order + keeps_first)
    if ((points < breaks[0]) | (points > breaks[-1])).any():
        call.warn(
            f"some values are beyond the boundary knots, {breaks[0]:g} and {breaks[-1]:g}, which may cause "
            "ill-conditioned bases. The outer polynomials are extended to them"
        )
    return _b_splines(breaks, order)(points)[:, 1 - keeps_first :]


def ns(
    call: Call, x: Value, df: Value = None, knots: Value = None, intercept: Value = None, boundary_knots: Value = None
) -> Floats:
    points, first = values.column("x", x), 1 - values.flag("intercept", intercept)
    breaks = _breaks(call, points, df, knots, boundary_knots, fewest=2 - first)
    if breaks[-2] == breaks[-1]:
        raise Refusal(f"a knot falls on the upper boundary, {breaks[-1]:g}. Give knots, or a smaller df")
    splines, inside = _b_splines(breaks, 3), np.clip(points, breaks[0], breaks[-1])
    basis = splines(inside) + (points - inside)[:, None] * splines(inside, 1)
    # The combinations with no curvature at either boundary. The sign of a zero would turn a reflection from R's.
    rotation = np.linalg.qr(splines(breaks[[0, -1]], 2)[:, first:].T + 0.0, mode="complete").Q
    return basis[:, first:] @ rotation[:, 2:]


def _breaks(call: Call, points: Floats, df: Value, knots: Value, boundary: Value, fewest: int) -> Floats:
    """The knots between the two boundaries. `fewest` is the number of columns that there are without knots."""
    breaks = call.numbers(lambda: _choose_breaks(call, points, df, knots, boundary, fewest))
    if not 2 <= len(breaks) <= _MOST_COLUMNS + 2:
        raise Refusal(f"there can be at most {_MOST_COLUMNS} knots")
    if not (np.isfinite(breaks).all() and breaks[0] < breaks[-1]):
        raise Refusal("the boundary knots, by default the least and greatest x, must be finite and differ")
    if (np.diff(breaks) < 0).any():
        raise Refusal(f"the knots must be between the boundary knots, {breaks[0]:g} and {breaks[-1]:g}")
    require_memory(32.0 * len(points) * (len(breaks) + fewest), "The formula's spline", "Use fewer knots.")
    return breaks


def _choose_breaks(call: Call, points: Floats, df: Value, knots: Value, boundary: Value, fewest: int) -> Floats:
    if boundary is not None and len(values.constant("Boundary.knots", boundary)) != 2:
        raise Refusal("Boundary.knots must be two numbers")
    low, high = (points.min(), points.max()) if boundary is None else np.sort(values.floats(boundary))
    wanted = None if df is None else values.count("df", df, _MOST_COLUMNS)
    inner = np.empty(0) if knots is None else np.sort(values.floats(values.constant("knots", knots)))
    if knots is None and wanted is not None and wanted > fewest:
        if not len(within := points[(points >= low) & (points <= high)]):
            raise Refusal("no value is between the boundary knots")
        inner = quantiles(within, np.linspace(0, 1, wanted - fewest + 2)[1:-1])
        if low < high and (inner[0] == low or inner[-1] == high):
            inner = _off_boundary(_off_boundary(inner, float(low)), float(high))
            moved = "" if inner[0] in (low, high) else ", and as in R is moved an eighth of the way to the next"
            call.warn(f"so many values are tied that a knot falls on a boundary{moved}. Give knots, or a smaller df")
    if wanted not in (None, fewest + len(inner)):
        call.warn(f"df is {'too small' if knots is None else 'overruled by knots'}, and {fewest + len(inner)} is used")
    return np.concatenate([[low], inner, [high]])


def _off_boundary(knots: Floats, boundary: float) -> Floats:
    steps = knots[knots != boundary] - boundary
    return np.where(knots == boundary, boundary + min(steps, key=abs, default=0.0) / 8, knots)


def quantiles(points: Floats, shares: Floats) -> Floats:
    """Rounded as R's are, since that decides on which side of a break a value falls."""
    ordered, places = np.sort(points), 1 + (len(points) - 1) * shares
    below, above, part = ordered[np.floor(places).astype(int) - 1], ordered[np.ceil(places).astype(int) - 1], places % 1
    return np.where(below == above, below, (1 - part) * below + part * above)


def _b_splines(breaks: Floats, degree: int) -> Any:
    """A function of the points, and of the order of a derivative, with a column for each B-spline."""
    from scipy.interpolate import BSpline

    # A knot on a boundary adds a spline that is zero everywhere, and an empty interval from which SciPy would extend.
    low, high = breaks[0], breaks[-1]
    knots = np.concatenate([[low] * (degree + 1), breaks[(breaks > low) & (breaks < high)], [high] * (degree + 1)])
    selection = np.eye(len(knots) - degree - 1, len(breaks) + degree - 1, k=int(np.count_nonzero(breaks == low)) - 1)
    return BSpline(knots, selection, degree)
