"""For the procedures that serve every family through one function, with family="cox" standing for `ncvsurv`."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from .._fit.api import fitter_for
from .._fit.fitting import Request
from .._running.tasks import Runner
from .cv import check_call


def check_any_family(
    caller: Callable[..., Any], arguments: Mapping[str, Any], refused: Mapping[str, str]
) -> tuple[Request, Runner]:
    """As `check_call`. `refused` gives the reason against each option of the fitter that does not apply."""
    fitter, options = fitter_for(arguments["fit_options"])
    for name in sorted(refused.keys() & options.keys()):
        raise TypeError(f"{caller.__name__}() takes no {name}: {refused[name]}.")
    return check_call(caller, fitter, {**arguments, "fit_options": options})
