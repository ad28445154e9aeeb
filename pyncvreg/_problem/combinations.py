"""Options that are each valid, but cannot be used together or have no effect together."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .._arguments.warnings import warn_user
from .._model.families import Form
from .solvable import check_bounded, check_grouped

if TYPE_CHECKING:
    from .options import Options


def check_combination(options: Options) -> None:
    forms, penalty = options.family_class.forms, options.penalty_class
    if options.is_grouped:
        check_grouped(options.grouping, options.family_class, penalty, options.solver, bounded=options.is_bounded)
    elif options.is_bounded:
        check_bounded(options.family_class, penalty, options.solver)
    if options.tying:
        options.tying._check_options(options.penalty_factor, pivotal=options.pivotal)
    if options.column_groups is not None and not options.standardize:
        raise ValueError(
            "column_groups needs standardize=True: each group is orthonormalized, so the units of X have no part."
        )
    if options.via_path and not options.is_single:
        raise ValueError("via_path=True needs a single value of lambda_, to which the path leads.")
    if options.ssn_steps is not None and not (options.solver == "ssn" and Form.LEAST_SQUARES in forms):
        raise ValueError('ssn_steps needs solver="ssn" and family="gaussian", the case that Shi et al. publish.')
    if Form.RESIDUAL_NORM in forms and options.rescale != "adaptive":
        raise ValueError(
            f'rescale has no meaning for family="{options.family}", whose penalty never follows the curvature.'
        )
    if options.pivotal and not options.standardize:
        raise ValueError('lambda_="pivotal" needs standardize=True: otherwise a good lambda depends on the units of X.')
    if options.pivotal and options.alpha < 1:
        raise ValueError('lambda_="pivotal" needs alpha=1: a smaller alpha lowers the bar that keeps noise out.')
    if not options.warn:
        return
    if not penalty.has_gamma and options.gamma != penalty.default_gamma:
        warn_user(f'gamma has no effect with penalty="{penalty.name}".')
    if not options.is_automatic and (options.lambda_min is not None or options.nlambda != type(options).nlambda):
        warn_user("lambda_min and nlambda have no effect when lambda_ is given.")
