"""The only functions that a formula can call."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..._arguments import checks
from ..._arrays import Floats
from . import bases, values
from .syntax import dictionary_order, shown
from .values import LONGEST_CONSTANT, Call, Refusal, Value, floats, is_factor, is_text, labels

# The functions that make factors.


def with_levels(x: Value, levels: list[str], *, is_ordered: bool, labels: list[str] | None = None) -> Value:
    """Levels that get the same label are merged."""
    codes = values.match(x, levels)
    if (codes < 0).any():
        values.require(values.labels(x), codes >= 0, "the values", f"must be among the levels {checks.listing(levels)}")
    return _from_codes(codes, levels if labels is None else labels, is_ordered=is_ordered)


def levels_of(x: Value) -> list[str]:
    """Those that occur."""
    if is_factor(x):
        return x.remove_unused_categories().categories.tolist()
    if is_text(x):
        return sorted(set(x.ravel()), key=dictionary_order)
    return list(dict.fromkeys(values.labels(np.unique(x))))


def factor(call: Call, x: Value, levels: Value = None, labels: Value = None, *, ordered: Value = None) -> Value:
    values.by_row("x", x)
    known = call.levels(lambda: levels_of(x)) if levels is None else _texts("levels", levels)
    if len(set(known)) < len(known):
        raise Refusal("the levels must differ")
    is_ordered = values.flag("ordered", ordered, is_factor(x) and bool(x.ordered))
    return with_levels(x, known, is_ordered=is_ordered, labels=_labels(labels, len(known)))


def ordered(call: Call, x: Value, levels: Value = None, labels: Value = None) -> Value:
    return factor(call, x, levels, labels, ordered=np.array([True]))


def as_factor(call: Call, x: Value) -> Value:
    return x if is_factor(x) else factor(call, x)


def relevel(call: Call, x: Value, ref: Value) -> Value:
    """As in R, a number is a level's position, from 1. Text is taken too, since that is how tables hold factors."""
    if not is_text(x) or (is_factor(x) and x.ordered):
        raise Refusal("x must be text or an unordered factor, such as factor(x)")
    levels = as_factor(call, x).categories.tolist()
    if is_text(values.constant("ref", ref)):
        if len(ref) != 1 or ref[0] not in levels:
            raise Refusal(f"ref must be one of the levels {checks.listing(levels)}")
        first = levels.index(ref[0])
    else:
        first = values.count("ref", ref, len(levels)) - 1
    return with_levels(x, [levels.pop(first), *levels], is_ordered=False)


def cut(
    call: Call, x: Value, breaks: Value, labels: Value = None, include_lowest: Value = None, right: Value = None
) -> Value:
    points = values.column("x", x)
    if len(values.constant("breaks", breaks)) == 1:
        edges = call.numbers(lambda: _even_edges(points, values.count("breaks", breaks, LONGEST_CONSTANT, least=2)))
    else:
        edges = np.sort(values.floats(breaks))
    if len(edges) < 2 or not (np.diff(edges) > 0).all():
        raise Refusal("the breaks must differ")
    closes_right, closes_end = values.flag("right", right, True), values.flag("include.lowest", include_lowest)
    codes = np.searchsorted(edges, points, side="left" if closes_right else "right") - 1
    names = _interval_names(edges, "(]" if closes_right else "[)")
    if closes_end and closes_right:
        codes[points == edges[0]], names[0] = 0, "[" + names[0][1:]
    elif closes_end:
        codes[points == edges[-1]], names[-1] = len(names) - 1, names[-1][:-1] + "]"
    values.require(points, (codes >= 0) & (codes < len(names)), "x", f"must be in one of {checks.listing(names)}")
    return _from_codes(codes, _labels(labels, len(names)) or names, is_ordered=False)


def _even_edges(points: Floats, count: int) -> Floats:
    edges = np.linspace(points.min(), points.max(), count + 1)
    edges[[0, -1]] += np.array([-1, 1]) * np.ptp(points) / 1000
    return edges


def _interval_names(edges: Floats, brackets: str) -> list[str]:
    for digits in range(3, 18):
        ends = [f"{edge + 0.0:.{digits}g}".replace("inf", "Inf") for edge in edges]
        if len(set(ends)) == len(ends):
            break
    if (ends[0], ends[-1]) == ("-Inf", "Inf"):
        # R gives the two the same width.
        ends[-1] = " Inf"
    return [f"{brackets[0]}{ends[k]},{ends[k + 1]}{brackets[1]}" for k in range(len(ends) - 1)]


def _from_codes(codes: Any, labels: list[str], *, is_ordered: bool) -> Value:
    merged, distinct = pd.factorize(np.array(labels, dtype=object))
    return pd.Categorical.from_codes(merged[codes], pd.Index(distinct, dtype=object), ordered=is_ordered)


def _texts(name: str, value: Value) -> list[str]:
    return values.labels(values.constant(name, value)).tolist()


def _labels(given: Value, count: int) -> list[str] | None:
    if given is not None and len(values.constant("labels", given)) != count:
        raise Refusal(f"labels must have one value for each of the {count} levels")
    return None if given is None else _texts("labels", given)


# The other functions, and the table of them all.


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
    "factor": factor,
    "as.factor": as_factor,
    "ordered": ordered,
    "relevel": relevel,
    "cut": cut,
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
