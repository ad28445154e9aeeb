"""Solves a `LocalModel` by Newton steps, each of which ends where a coefficient passes to another piece of the penalty.

Once the nonzero coefficients are solved for, the column that most wants to leave zero is let go, and so on. Where the
current pieces have no stable solution, the steps lead away from the unstable one, as coordinate updates would.
"""

from __future__ import annotations

import math

from ...._arrays import State
from ...._compile.jit import compiled
from ...._matrix.vectors import add_scaled, copy
from .model import LocalModel

_LEAST_PIVOT = 1e-11  # beside the column's curvature; it settles duplicate columns
_UNSTABLE = -1e-9
_OVERSHOOT = 0.01  # in units of l1; going past a knot leaves no doubt about the new piece
_SPARE_STEPS = 30


@compiled
def solve_model(model: LocalModel, radius: float, slack: float, monitor: State) -> float:
    """Move no coefficient further than `radius`. Returns the integral of the residuals along the way.

    A column stays at zero if an update would move it by less than `slack`.
    """
    gain, solved = 0.0, False
    for _ in range(_SPARE_STEPS + 4 * model.state["size"]):
        if not _update_shifts(model) and solved and not _release(model, slack):
            break
        stable = _factor(model, monitor)
        if monitor["canceled"]:
            break
        slope, curvature = _find_step(model)
        wanted = 1.0 if stable else _escape_length(slope, curvature)
        length, at_radius = _limit_step(model, wanted, radius)
        _move(model, length)
        gain += abs(length * (slope - length * curvature / 2))
        solved = stable and length == wanted
        if at_radius:
            break
    return gain


@compiled
def _update_shifts(model: LocalModel) -> bool:
    """Says whether any has changed."""
    changed = False
    for slot in range(model.state["size"]):
        term = model.terms[slot]
        shift = model.penalty_slope(term, term["argument"])[1] if term["sign"] else math.nan
        changed |= term["sign"] != 0 and shift != term["shift"]
        term["shift"] = shift
    return changed


@compiled
def _release(model: LocalModel, slack: float) -> bool:
    """Let the column with the most excess of score leave zero, and say whether there was one."""
    chosen, largest = -1, 0.0
    for slot in range(model.state["size"]):
        term = model.terms[slot]
        excess = abs(term["model_score"]) - term["l1"] - slack * term["curvature"]
        # The tangent to an argument at a nonzero start says nothing of it near zero.
        if term["sign"] == 0 and term["start"] == 0 and excess > largest:
            chosen, largest = slot, excess
    if chosen >= 0:
        term = model.terms[chosen]
        term["sign"] = math.copysign(1.0, term["model_score"])
        term["shift"] = model.penalty_slope(term, 0.0)[1]
    return chosen >= 0


@compiled
def _factor(model: LocalModel, monitor: State) -> bool:
    """Bring the factors up to the current pieces, and say whether their solution is stable."""
    factors, terms, stable, missing = model.factors, model.terms, True, model.step
    _remove_outdated(model)
    copy(missing, 1.0, model.state["size"])
    for k in range(factors.state["size"]):
        missing[factors.labels[k]] = 0.0
    # Concave terms go last: they change most often, and any failure is theirs.
    for concave in (False, True):
        for slot in range(model.state["size"]):
            term = terms[slot]
            if missing[slot] and term["sign"] and (term["shift"] < 0) == concave and not monitor["canceled"]:
                for k in range(factors.state["size"]):
                    other = factors.labels[k]
                    factors.row[k], factors.column[k] = model.jacobian(slot, other), model.jacobian(other, slot)
                least = _LEAST_PIVOT * term["curvature"]
                pivot = factors.append(slot, model.jacobian(slot, slot), least)
                term["factored_shift"] = term["shift"] if pivot > least else math.nan
                stable &= pivot > _UNSTABLE * term["curvature"]
    return stable


@compiled
def _remove_outdated(model: LocalModel) -> None:
    """One by one, unless it is quicker to start again from the first."""
    factors = model.factors
    first, removal_cost = factors.state["size"], 0.0
    size = first
    for k in range(size - 1, -1, -1):
        term = model.terms[factors.labels[k]]
        if term["factored_shift"] != term["shift"]:
            first, removal_cost = k, removal_cost + (size - k) * (2.0 * size - k)
    if removal_cost > (float(size) ** 3 - float(first) ** 3) / 3:
        factors.state["size"] = first
    for k in range(factors.state["size"] - 1, first - 1, -1):
        term = model.terms[factors.labels[k]]
        if term["factored_shift"] != term["shift"]:
            factors.remove(k)


@compiled
def _find_step(model: LocalModel) -> tuple[float, float]:
    """Returns its product with the residuals, and the rate at which that falls along it."""
    factors, size, count = model.factors, model.state["size"], model.factors.state["size"]
    residuals, solution = factors.row, factors.column
    for k in range(count):
        term = model.terms[factors.labels[k]]
        residuals[k] = solution[k] = model.residual(term)
    factors.solve(solution)
    for vector in (model.step, model.score_drop, model.argument_rise):
        copy(vector, 0.0, size)
    for k in range(count):
        slot = factors.labels[k]
        model.step[slot] = solution[k]
        add_scaled(model.score_drop, solution[k], model.hessian[slot], size)
        add_scaled(model.argument_rise, solution[k], model.argument_slopes[slot], size)
    slope = curvature = 0.0
    for k in range(count):
        slot = factors.labels[k]
        slope += solution[k] * residuals[k]
        curvature += solution[k] * (model.score_drop[slot] + model.terms[slot]["shift"] * model.argument_rise[slot])
    return slope, curvature


@compiled
def _escape_length(slope: float, curvature: float) -> float:
    """Away from an unstable solution, a step goes on for as long as the residuals point its way."""
    if slope <= 0:
        return 1.0
    return slope / curvature if curvature > 0 else math.inf


@compiled
def _limit_step(model: LocalModel, length: float, radius: float) -> tuple[float, bool]:
    """The length at which the step first meets a zero, a knot or the radius, and whether it is the last of these."""
    shape, to_radius = model.shape, math.inf
    for slot in range(model.state["size"]):
        term, step = model.terms[slot], model.step[slot]
        if step == 0:
            continue
        to_radius = min(to_radius, (math.copysign(radius, step) + term["start"] - term["value"]) / step)
        if term["l1"] > 0 and step * term["sign"] < 0:
            length = min(length, -term["value"] / step)
        size, rise = term["argument"] * term["sign"], model.argument_rise[slot] * term["sign"]
        for knot in (shape.knee * term["l1"], shape.gamma * term["l1"]):
            if knot > 0 and shape.concavity > 0 and (knot - size) * rise > 0:
                length = min(length, (abs(knot - size) + _OVERSHOOT * term["l1"]) / abs(rise))
    return min(length, to_radius), to_radius < length


@compiled
def _move(model: LocalModel, length: float) -> None:
    for slot in range(model.state["size"]):
        term, step = model.terms[slot], model.step[slot]
        term["model_score"] -= length * model.score_drop[slot]
        if term["l1"] > 0 and step * term["sign"] < 0 and -term["value"] / step <= length * (1 + 1e-14):
            term["value"] = term["argument"] = term["sign"] = 0.0
        elif term["sign"]:
            term["value"] += length * step
            term["argument"] += length * model.argument_rise[slot]
