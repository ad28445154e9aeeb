"""The only functions that a formula can call."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from . import bases, factors, values
from .spelling import shown
from .values import LONGEST_CONSTANT, Call, Refusal, Value, floats, is_factor, is_text, labels

Function = Callable[..., Value]


def _identity(call: Call, x: Value) -> Value:
    return x


def _elementwise(function: Any) -> Function:
    return lambda call, x: function(floats(x))


def _log(call: Call, x: Value, base: Value = None) -> Value:
    if base is None:
        return np.log(floats(x))
    exact: Any = {2.0: np.log2, 10.0: np.log10}.get(radix := values.number("base", base))
    return exact(floats(x)) if exact else np.log(floats(x)) / np.log(radix)


def _as_numeric(call: Call, x: Value) -> Value:
    return x.codes[:, None] + 1.0 if is_factor(x) else floats(x)


def _parallel(function: Any) -> Function:
    def reduce(call: Call, x: Value, *others: Value) -> Value:
        values.require_alignable(x, *others)
        return functools.reduce(function, map(floats, others), floats(x))

    return reduce


def _ifelse(call: Call, test: Value, yes: Value, no: Value) -> Value:
    values.require_alignable(values.by_row("test", test), yes, no)
    if is_factor(yes) or is_factor(no):
        raise Refusal("a factor cannot be chosen from, since R would take its codes and not its levels")
    if is_text(yes) != is_text(no):
        raise Refusal("yes and no must both be text, or both be numbers")
    return np.where(values.column("test", test)[:, None] != 0, yes, no)


def _combine(call: Call, first: Value, *others: Value) -> Value:
    parts = [values.constant("each value", part) for part in (first, *others)]
    if sum(map(len, parts)) > LONGEST_CONSTANT:
        raise Refusal(f"there can be at most {LONGEST_CONSTANT:,} values")
    return np.concatenate(list(map(labels, parts)) if any(map(is_text, parts)) else parts)


def _summary(function: Any) -> Function:
    def summarize(call: Call, x: Value, *, na_rm: Value = None) -> Value:
        # Missing values are refused, so there are none to remove.
        values.flag("na.rm", na_rm)
        return call.numbers(lambda: function(values.column("x", x)))

    return summarize


def _quantile(call: Call, x: Value, probs: Value = None, na_rm: Value = None) -> Value:
    shares = np.linspace(0, 1, 5) if probs is None else floats(values.constant("probs", probs))
    if ((shares < 0) | (shares > 1)).any():
        raise Refusal("probs must be from 0 to 1")
    return _summary(lambda points: bases.quantiles(points, shares))(call, x, na_rm=na_rm)


def _scale(call: Call, x: Value, center: Value = None, scale: Value = None) -> Value:
    points = values.column("x", x)

    def chosen(name: str, given: Value, estimate: float, neutral: float) -> float:
        if given is None or given.dtype == bool:
            return estimate if values.flag(name, given, True) else neutral
        return values.number(name, given)

    def learn() -> tuple[float, float]:
        middle = chosen("center", center, float(points.mean()), 0.0)
        return middle, chosen("scale", scale, np.sqrt(np.sum((points - middle) ** 2) / (len(points) - 1)), 1.0)

    middle, spread = call.numbers(learn)
    return (points[:, None] - middle) / spread


ELEMENTWISE = ("log2", "log10", "log1p", "exp", "sqrt", "abs", "floor", "sin", "cos")
FUNCTIONS: dict[str, Function] = {
    "I": _identity,
    "log": _log,
    **{name: _elementwise(getattr(np, name)) for name in ELEMENTWISE},
    "pmin": _parallel(np.minimum),
    "pmax": _parallel(np.maximum),
    "ifelse": _ifelse,
    "as.numeric": _as_numeric,
    "factor": factors.factor,
    "as.factor": factors.as_factor,
    "ordered": factors.ordered,
    "relevel": factors.relevel,
    "cut": factors.cut,
    "poly": bases.poly,
    "bs": bases.bs,
    "ns": bases.ns,
    "scale": _scale,
    **{name: _summary(getattr(np, name)) for name in ("mean", "median", "min", "max")},
    "sd": _summary(functools.partial(np.std, ddof=1)),
    "quantile": _quantile,
    "c": _combine,
}
_ADVICE = {
    "Surv": "Surv() can only be the whole response",
    "offset": "offset() can only be a term of its own",
    "strata": "strata() can only be a term, or part of an interaction",
    "cluster": "cluster() can only be a term of its own",
    "cbind": "cbind() is not supported. For successes and failures, write s / (s + f) ~ and give the trials as weights",
    "tt": (
        "tt() is not supported. For an effect that changes with time, cut each subject's follow-up into rows, as R's "
        "survSplit does, compute the term for each row, and write Surv(start, stop, status) ~ ... + cluster(id)"
    ),
    **dict.fromkeys(
        ("frailty", "frailty.gamma", "frailty.gaussian", "frailty.t"),
        "random effects are not supported. Use strata() for a baseline hazard in each group, or cluster() to keep each "
        "group in one fold",
    ),
    **dict.fromkeys(
        ("pspline", "rcs"),
        'this spline is not supported. Use ns() or bs(), with column_groups="terms" to select a spline as a whole',
    ),
    "ridge": "ridge() is not supported. Write its variables as terms; alpha below 1 adds a ridge penalty to every term",
    "C": "C() is not supported. Use factor(), and relevel() for another reference level",
}


def find_function(name: str) -> Function:
    if name not in FUNCTIONS:
        known = f"Compute it as a column of the table, or use {', '.join(FUNCTIONS)}, offset, strata, cluster or Surv"
        raise Refusal(_ADVICE.get(name, f"the function {shown(name)} is not supported. {known}"))
    return FUNCTIONS[name]


def invoke(function: Function, call: Call, arguments: Sequence[Any], keywords: Sequence[str]) -> Value:
    """As R matches arguments: by name or the start of one, and then the rest in order."""
    parameters = list(inspect.signature(function).parameters.values())[1:]
    if any(each.kind == each.VAR_POSITIONAL for each in parameters):
        if any(keywords) or not arguments:
            raise Refusal("there must be one or more arguments, without names")
        return function(call, *arguments)
    names, given = [each.name for each in parameters], {}
    expected = "The arguments are " + ", ".join(names).replace("_", ".").replace("boundary", "Boundary")
    for keyword, argument in zip(keywords, arguments, strict=True):
        if keyword:
            spelled = keyword.replace(".", "_").lower()
            meant = [spelled] if spelled in names else [name for name in names if name.startswith(spelled)]
            if len(meant) != 1 or meant[0] in given:
                raise Refusal(f"the argument {shown(keyword)} is unknown or repeated. {expected}")
            given[meant[0]] = argument
    free = [each.name for each in parameters if each.name not in given and each.kind != each.KEYWORD_ONLY]
    unnamed = [argument for keyword, argument in zip(keywords, arguments, strict=True) if not keyword]
    if len(unnamed) > len(free):
        raise Refusal(f"there are too many arguments without names. {expected}")
    given.update(zip(free, unnamed, strict=False))
    if absent := [each.name for each in parameters if each.default is each.empty and each.name not in given]:
        raise Refusal(f"the argument {absent[0]} is missing")
    return function(call, **given)
