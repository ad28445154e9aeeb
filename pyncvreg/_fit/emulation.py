"""`emulate_r=True`: the defects of R's Cox cross-validation and curves, for reproducing results that R gave.

All of this was found by running R. Its sums are taken as plainly as R takes them, so that they overflow where R's do.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from .._arrays import Floats, Ints, blocks
from .._model.families import Form
from .._problem.inputs import Rows
from .._problem.options import Options
from .._random.stream import RRandom

_NOTICE = "emulate_r=True: as R's ncvreg computes it, which is right only for {}"
OF_CV = _NOTICE.format("centered columns and rows sorted by time")
OF_CURVES = _NOTICE.format("centered columns")
_REPLICATES = 100
_EXTENDED = np.longdouble  # in which R accumulates


def foreign_options(rows: Rows, options: Options) -> list[str]:
    """Those of a fit's options that make it a model which R's ncvreg does not have."""
    family = options.family_class
    tied = options.ties is not None and len(np.unique(rows.as_tied(options).y[:, 0])) < len(rows)
    used = {
        "weights": rows.weights is not None and (rows.weights != 1).any(),
        "offset": rows.offset is not None,
        "strata": rows.strata is not None,
        "entry": rows.entry is not None,
        "bounds": options.is_bounded,
        **dict.fromkeys(options.structure.foreign_to_r(), True),
        "intercept=False": family.can_have_intercept and not options.intercept,
        "standardize=False": not options.standardize,
        f'ties="{options.ties}"': tied and options.ties != "order",
        f'family="{family.name}"': family.r_family not in (None, family.name),
        'rescale="fixed"': options.rescale == "fixed" and Form.REWEIGHTED in family.forms,
    }
    return [name for name, is_used in used.items() if is_used]


def require_known_to_r(rows: Rows, options: Options, others: Iterable[str] = ()) -> None:
    solver = [] if options.solver == "cd" else [f'solver="{options.solver}"']
    if foreign := [*foreign_options(rows, options), *solver, *others]:
        raise ValueError(f"emulate_r=True has nothing to emulate: R's ncvreg has no {' or '.join(foreign)}.")


def scrambled(fold: Ints, y: Floats) -> Ints:
    """R puts the folds in order of time, and then applies them to rows that it has not sorted."""
    return fold[_by_time(y)]


def deviance(y: Floats, eta: Floats, bootstrap: RRandom | None) -> tuple[Floats, Floats]:
    """And its standard error. `eta` is of columns that are not centered, so each fold's has a level of its own."""
    events = y[:, 1].sum()
    with np.errstate(all="ignore"):
        losses = _losses(y, eta)
        if bootstrap is None:
            losses = losses[y[_by_time(y), 1] == 1]
            return losses.mean(axis=0), losses.std(axis=0, ddof=1) / np.sqrt(events)
        draws = (bootstrap.resample(len(y)) for _ in range(_REPLICATES))
        totals = [_losses(y[drawn], eta[drawn]).sum(axis=0) for drawn in draws]
        return losses.sum(axis=0) / events, np.std(totals, axis=0, ddof=1) / events


def baseline(y: Floats, risks: Floats, kind: str) -> tuple[Floats, Floats]:
    """The distinct times of rows that are in order of time, and the survival or cumulative hazard there.

    It is that of a subject at the means, which R takes for one whose columns are all 0.
    """
    time, status = y.T
    with np.errstate(all="ignore"):
        surviving = np.where(status == 1, (1 - risks / _at_risk(risks)) ** (1 / risks), 1.0)
    values = np.cumprod(surviving, dtype=_EXTENDED) if kind == "survival" else np.cumsum(1 - surviving)
    last_at_time = np.append(time[1:] > time[:-1], True)
    return time[last_at_time], values[last_at_time].astype(np.float64)


def curves(values: Floats, risks: Floats, kind: str) -> Floats:
    """A row for each subject, from values of the baseline."""
    with np.errstate(all="ignore"):
        return values ** risks[:, None] if kind == "survival" else values * risks[:, None]


def medians(time: Floats, survival: Floats, risks: Floats) -> Floats:
    """Rounding decides a survival of exactly one half."""
    result = np.empty(len(risks))
    for part in blocks(len(risks), len(time)):
        below = curves(survival, risks[part], "survival") < 0.5
        result[part] = np.where(below.any(axis=1), time[below.argmax(axis=1)], np.nan)
    return result


def _by_time(y: Floats) -> Ints:
    return np.argsort(y[:, 0], kind="stable")


def _at_risk(risks: Floats) -> Floats:
    return np.cumsum(risks[::-1], axis=0, dtype=_EXTENDED)[::-1].astype(np.float64)


def _losses(y: Floats, eta: Floats) -> Floats:
    """Of each row, in order of time."""
    order = _by_time(y)
    return -2 * y[order, 1:] * (eta[order] - np.log(_at_risk(np.exp(eta[order]))))
