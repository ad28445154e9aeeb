"""The path loop: one for every solver, run as compiled code or as Python to suit it."""

from __future__ import annotations

import importlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats, Ints, State, new_state
from .._compile.jit import compiled, kernel
from .._problem.coefficients import Coefficients
from .._problem.options import Options
from .._problem.problem import Problem
from .._problem.solvable import rows_for
from .._running.tasks import checkpoint, current_monitor
from .._solvers.shared.protocol import (
    CONVERGED,
    DIVERGED,
    EFFORT,
    NEEDS_CAPACITY,
    SATURATED,
    UNFINISHED,
    Growing,
    Solver,
)
from .rounding import without_rounding

_COMPLETED, _OUT_OF_ITERATIONS, _TOO_MANY_NONZEROS, _NEEDS_ROOM = range(10, 14)
_ENDINGS = {
    _COMPLETED: "completed",
    _OUT_OF_ITERATIONS: "max_iter",
    _TOO_MANY_NONZEROS: "dfmax",
    SATURATED: "saturated",
    DIVERGED: "diverged",
}
_STEP = np.dtype(
    [
        ("intercept", "f8"),
        ("loss", "f8"),
        ("nonzeros", "i8"),
        ("iterations", "i8"),
        ("newton_steps", "i8"),
        ("sweeps", "i8"),
        ("converged", "?"),
    ],
    align=True,
)
_CURSOR = np.dtype([("position", "i8"), ("stored", "i8"), ("previous", "f8"), ("dfmax", "i8"), ("skip_first", "i8")])


class Grid(NamedTuple):
    lambdas: Floats
    starts_at_null: bool = False
    """Whether the first solution is known to be the null model."""
    find_lambda_max: Callable[[], float] | None = None

    def starts_at_top(self) -> bool:
        """Whether no penalized column belongs in the model at the first lambda. Finding out can take a pass over X."""
        return self.find_lambda_max is not None and self.lambdas[0] >= self.find_lambda_max() * (1 - 1e-9)


@dataclass(frozen=True)
class Path:
    lambdas: Floats
    coefficients: Coefficients
    """On the standardized scale."""
    steps: NDArray[Any]
    """A record for each lambda, with the fields of _STEP."""
    ending: str
    """"completed", "max_iter", "dfmax", "saturated" or "diverged"."""
    unreached: Floats

    def last_only(self) -> Path:
        """The last solution, charged with the work of the whole path."""
        steps = self.steps[-1:].copy()
        for count in ("iterations", "newton_steps", "sweeps"):
            steps[count] = self.steps[count].sum()
        last = slice(-1, None)
        return replace(self, lambdas=self.lambdas[last], coefficients=self.coefficients.take(last), steps=steps)


class _PathRecord(NamedTuple):
    lambdas: Floats
    steps: NDArray[Any]
    columns: Ints
    """With `values`, the nonzero coefficients, one lambda after another."""
    values: Floats
    cursor: State


def trace_path(
    problem: Problem, options: Options, grid: Grid, solver: Solver | None = None, *, as_solved: bool = False
) -> Path:
    """`as_solved` keeps the coefficients that `without_rounding` would move or drop."""
    solver = solver or build_solver(problem, options)
    p, outputs = problem.design.p, problem.family.outputs
    # Several outputs are stored as so many coefficients of each column, and their intercepts as those of one more.
    slots = p if outputs == 1 else (p + 1) * outputs
    most = p if options.dfmax is None else options.dfmax
    effort, cursor = new_state(EFFORT), new_state(_CURSOR)
    effort["budget"] = options.max_iter
    cursor["previous"] = np.abs(problem.null.scores).max()
    cursor["dfmax"] = most if outputs == 1 else (most + 1) * outputs
    # R's lambda_max for a GLM is right to five digits, which is not enough for the exact solvers to rely on.
    cursor["skip_first"] = grid.starts_at_null and options.solver == "cd"
    room = slots + outputs + min(slots, 256) * min(len(grid.lambdas), 256)
    steps = np.zeros(len(grid.lambdas), _STEP)
    record = _PathRecord(grid.lambdas, steps, np.empty(room, np.int64), np.empty(room), cursor)

    follow = _follow_compiled if isinstance(solver, tuple) else _follow
    while True:
        ending = follow(solver, record, effort, current_monitor())
        checkpoint()
        if ending == NEEDS_CAPACITY:
            solver = cast(Growing, solver).enlarged()
        elif ending != _NEEDS_ROOM:
            coefficients = _collect(record, p) if outputs == 1 else _by_output(_collect(record, slots), outputs)
            if not as_solved:
                coefficients = without_rounding(problem, options, coefficients, grid.starts_at_top)
            # The loop counts every nonzero, so it can take rounding for a model past dfmax.
            if ending != _TOO_MANY_NONZEROS or coefficients.sizes()[-1] > most:
                break
        if cursor["stored"] + slots + outputs > room:
            room *= 2
            record = record._replace(columns=np.resize(record.columns, room), values=np.resize(record.values, room))
    reached = int(cursor["position"])
    steps = steps[:reached]
    for position in np.isnan(steps["loss"]).nonzero()[0].tolist():
        checkpoint()
        steps["loss"][position] = problem.family.linearize(problem.predictor_at(coefficients, position))[1]
    return Path(grid.lambdas[:reached], coefficients, steps, _ENDINGS[ending], grid.lambdas[reached:])


def build_solver(problem: Problem, options: Options) -> Solver:
    row = rows_for(options.family_class, options.penalty_class, options.solver, grouped=options.is_grouped)[0]
    return importlib.import_module(f".._solvers.{row.module}", __package__).build(problem, options)


def _follow(solver: Solver, record: _PathRecord, effort: State, monitor: State) -> int:
    cursor, count = record.cursor, len(record.lambdas)
    while cursor["position"] < count:
        position, budget = cursor["position"], effort["budget"]
        lambda_, step = record.lambdas[position], record.steps[position]
        effort["newton_steps"] = effort["sweeps"] = 0
        outcome = CONVERGED
        if position > 0 or not cursor["skip_first"]:
            outcome = solver.solve(lambda_, cursor["previous"], effort, monitor)
        step["iterations"] += budget - effort["budget"]
        step["newton_steps"] += effort["newton_steps"]
        step["sweeps"] += effort["sweeps"]
        if outcome >= SATURATED:
            return outcome

        coefficients, candidates, step["intercept"], step["loss"] = solver.solution()
        step["nonzeros"] = _store(record, coefficients, candidates)
        step["converged"] = outcome == CONVERGED
        cursor["position"], cursor["previous"] = position + 1, lambda_
        monitor["fraction"] = (position + 1) / count

        if effort["budget"] <= 0 and (outcome == UNFINISHED or position + 1 < count):
            return _OUT_OF_ITERATIONS
        if step["nonzeros"] > cursor["dfmax"] and position + 1 < count:
            return _TOO_MANY_NONZEROS
        if cursor["stored"] + len(coefficients) > len(record.values):
            return _NEEDS_ROOM
    return _COMPLETED


_follow_compiled = kernel(_follow)


@compiled
def _store(record: _PathRecord, coefficients: Floats, candidates: Ints) -> int:
    start = end = record.cursor["stored"]
    for j in candidates:
        if coefficients[j] != 0:
            record.columns[end], record.values[end] = j, coefficients[j]
            end += 1
    record.cursor["stored"] = end
    return end - start


def _collect(record: _PathRecord, p: int) -> Coefficients:
    steps, used = record.steps[: record.cursor["position"]], np.zeros(p, bool)
    used[record.columns[: record.cursor["stored"]]] = True
    columns = used.nonzero()[0]
    values = np.zeros((len(columns), len(steps)))
    _scatter(record, columns, np.empty(p, np.int64), values)
    return Coefficients(p, columns, values, steps["intercept"].copy())


@kernel
def _scatter(record: _PathRecord, columns: Ints, rows: Ints, values: Floats) -> None:
    for row in range(len(columns)):
        rows[columns[row]] = row
    end = 0
    for position in range(values.shape[1]):
        start, end = end, end + record.steps[position]["nonzeros"]
        for k in range(start, end):
            values[rows[record.columns[k]], position] = record.values[k]


def _by_output(stacked: Coefficients, outputs: int) -> Coefficients:
    p = stacked.p // outputs - 1
    columns, rows = np.unique(np.append(stacked.columns // outputs, p), return_inverse=True)
    values = np.zeros((len(columns), outputs, len(stacked)))
    values[rows[:-1], stacked.columns % outputs] = stacked.values
    return Coefficients(p, columns[:-1], values[:-1], values[-1])
