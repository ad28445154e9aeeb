"""The baseline of a Cox model's curves, by the method of Kalbfleisch and Prentice (2002, section 4.3)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...._arrays import Floats, Ints
from .family import Cox
from .risk_sets import changes

_BISECTIONS = 60


class Baseline(NamedTuple):
    time: Floats
    """The distinct times."""
    cumulative: Floats
    """At those times, for a relative risk of 1: minus the log of survival, or the cumulative hazard."""


def baselines(family: Cox, risks: Floats, kind: str, strata: Ints) -> list[Baseline]:
    """From the fitted rows' relative risks. `strata` are positions among the strata of those rows."""
    jumps, edges, result = _jumps(family, risks, kind), family.sets.edges, []
    for rows in map(slice, edges[strata], edges[strata + 1]):
        last_at_time = np.roll(changes(family.time[rows]), -1)
        result.append(Baseline(family.time[rows][last_at_time], np.cumsum(jumps[rows])[last_at_time]))
    return result


def _jumps(family: Cox, risks: Floats, kind: str) -> Floats:
    sets, hazards = family.sets, family.weights * risks
    index, group_of = sets.tied_groups()
    first, survivors = sets.first[index], sets.survivors(hazards)[index]
    event_risks, event_hazards = risks[sets.row], hazards[sets.row]

    # The drop h in log survival at a time solves sum(hazards / expm1(h * risks)) = survivors, over its events.
    # It has a closed form if their risks are equal, so their least and greatest risks bracket it.
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        scaled = np.log1p(np.bincount(group_of, event_hazards) / survivors)
        low, high = (scaled / extreme.reduceat(event_risks, index) for extreme in (np.maximum, np.minimum))
        for _ in range(_BISECTIONS * (len(first) < len(group_of))):
            middle = np.sqrt(low * high)
            too_low = np.bincount(group_of, event_hazards / np.expm1(middle[group_of] * event_risks)) > survivors
            low, high = np.where(too_low, middle, low), np.where(too_low, high, middle)

    jumps = np.zeros(len(risks))
    jumps[first] = high if kind == "survival" else -np.expm1(-high)
    return jumps
