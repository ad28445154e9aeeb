"""False discovery rates, summaries and intervals."""

import itertools

import numpy as np

import pyncvreg as ncv

from ..case import Case, r_arguments
from ..datasets import FAMILIES
from .paths import WITHOUT_NOISE, fit, r_call

FACTORS = {"penalty_factor": [0, 0.5, 1, 2, 0, 1, 1, 1, 3, 1, 1, 1], "alpha": 0.8}
INTERVAL_COLUMNS = ("coef", "estimate", "SE", "t", "lower", "upper", "p_value", "p_adjust", "lambda", "gamma", "sigma")
R_INTERVAL_COLUMNS = f"c({', '.join(repr(name.replace('_', '.')) for name in INTERVAL_COLUMNS)})"
# ncvreg passes no arguments on to density(), so its default is changed until the case ends.
OLD_GRID = """
        own <- other <- stats::density.default
        formals(other)$old.coords <- TRUE
        use <- function(method) registerS3method("density", "default", method, asNamespace("stats"))
        use(other); on.exit(use(own))"""


def mfdr_case(name, data, family, **options):
    cleaned = WITHOUT_NOISE * (family == "cox" and "penalty_factor" in options)
    r = f"fit <- {r_call('', family, options)}{cleaned}; as.list(mfdr(fit))"
    return Case(f"mfdr-{name}", data, r, lambda X, y, **_: dict(ncv.mfdr(fit(X, y, family, **options)).items()))


def local_case(name, data, family, lambda_, sigma=None, old_coords=False, **options):
    given = {} if sigma is None else {"sigma": sigma}
    r = f"""{OLD_GRID if old_coords else ""}
        fit <- {r_call("", family, options)}
        table <- local_mfdr(fit, {lambda_}, method = "kernel"{r_arguments(given)})
        unpenalized <- if (!is.data.frame(table)) as.matrix(table$unpen.vars)
        if (!is.data.frame(table)) table <- table$pen.vars
        c(as.list(table), list(names = rownames(table), unpenalized = unpenalized))"""

    def python(X, y, **_):
        table = ncv.local_mfdr(fit(X, y, family, **options), lambda_, **given, old_coords=old_coords)
        return {**dict(table.items()), "names": table.index, "unpenalized": table.unpen_vars}

    return Case(f"local-{name}", data, r, python, tolerance=1e-8)


def printed(text):
    """With R's spelling of the two column names that have a dot."""
    return text.replace("std_error", "std.error").replace("p_value", "p.value").splitlines()


def summary_case(name, data, family, calls, old_coords=False, **options):
    prints = ", ".join(f"capture.output(summary(fit{r_arguments(call)}))" for call in calls)
    # R prints one column too few for a Cox model.
    r = f"""{OLD_GRID if old_coords else ""}
        fit <- {r_call("", family, options)}
        lines <- c({prints}, capture.output(print(summary(fit{r_arguments(calls[0])}), digits = 6)))
        list(lines = sub("p=[0-9]+$", paste0("p=", ncol(X)), lines))"""

    def python(X, y, **_):
        path = fit(X, y, family, **options)
        summaries = [path.summary(**call, old_coords=old_coords) for call in calls]
        return {"lines": printed("\n".join([*map(repr, summaries), summaries[0].to_string(digits=6)]))}

    return Case(f"summary-{name}", data, r, python)


def cv_summary_case(family, **options):
    r = f"""
        set.seed(1)
        cv <- {r_call("cv.", family, options)}
        list(lines = c(capture.output(summary(cv, include_fit = TRUE)),
                       capture.output(summary(cv, include_fit = TRUE, number = 2)),
                       capture.output(print(summary(cv), digits = c(3, 5, 1, 4, 6)))))"""

    def python(X, y, **_):
        cv = ncv.cv_ncvreg(X, y, family=family, seed=1, **options)
        texts = [repr(cv.summary(include_fit=True, **more)) for more in ({}, {"number": 2})]
        return {"lines": printed("\n".join([*texts, cv.summary().to_string(digits=[3, 5, 1, 4, 6])]))}

    return Case(f"summary-cv-{family}", f"{family}-tall", r, python)


def intervals_case(name, data, family, calls, **options):
    tables = ", ".join(f"head(intervals(fit{r_arguments(call)}), 12)[{R_INTERVAL_COLUMNS}]" for call in calls)
    tables = tables.replace("adjust.projection", "adjust_projection")
    r = f"fit <- {r_call('', family, options)}; set.seed(1); list(table = as.matrix(rbind({tables})))"

    def python(X, y, **_):
        path = fit(X, y, family, **options)
        tables = [ncv.intervals(path, **call, seed=None if "lambda_" in call else 1) for call in calls]
        return {"table": np.vstack([table[list(INTERVAL_COLUMNS)].head(12) for table in tables])}

    return Case(f"intervals-{name}", data, r, python)


def interval_calls(lambda_, *more):
    return [{"lambda_": lambda_, **call} for call in ({}, {"posterior": False, "level": 0.8}, {"relaxed": True}, *more)]


ADJUSTED = {"adjust_projection": True}, {"adjust_projection": True, "relaxed": True}
LAMBDAS = {"gaussian": 0.08, "binomial": 0.03, "poisson": 0.08, "cox": 0.08}
ROWS = [
    {"number": 3},
    {"number": np.inf},
    {"cutoff": 0.5},
    {"number": 6, "cutoff": 0.1},
    {"number": 3, "sort": False},
    {"sort": False},
]

CASES = [
    # R's mfdr fails for the Poisson family.
    *(mfdr_case(family, f"{family}-tall", family, nlambda=30) for family in ("gaussian", "binomial", "cox")),
    *(
        mfdr_case(f"{family}-factors", f"{family}-tall", family, nlambda=30, **FACTORS)
        for family in ("gaussian", "binomial", "cox")
    ),
    *(
        mfdr_case(f"{family}-wide", f"{family}-wide", family, penalty="lasso", lambda_min=0.3, nlambda=30)
        for family in ("gaussian", "binomial", "cox")
    ),
    # Its linear predictors pass 10.
    mfdr_case("binomial-certain", "separable", "binomial", penalty="lasso", nlambda=30),
    mfdr_case("beer", "beer", "cox", penalty="lasso", nlambda=20, lambda_min=0.5),
    mfdr_case("Lung", "Lung", "cox", nlambda=30),
    *(local_case(family, f"{family}-tall", family, LAMBDAS[family]) for family in FAMILIES),
    *(local_case(f"{family}-factors", f"{family}-tall", family, LAMBDAS[family], **FACTORS) for family in FAMILIES),
    *(
        local_case(f"{family}-old-grid", f"{family}-tall", family, LAMBDAS[family], old_coords=True)
        for family in FAMILIES
    ),
    summary_case("old-grid", "gaussian-wide", "gaussian", [{"lambda_": 0.2}], old_coords=True),
    local_case("gaussian-wide", "gaussian-wide", "gaussian", 0.4, penalty="SCAD"),
    local_case("gaussian-sigma", "gaussian-tall", "gaussian", 0.2, sigma=1.5),
    local_case("Lung", "Lung", "cox", 0.1, penalty_factor=[0, 0] + [1] * 7),
    *(
        summary_case(family, f"{family}-tall", family, [{"lambda_": LAMBDAS[family], **row} for row in [{}, *ROWS]])
        for family in FAMILIES
    ),
    *(
        summary_case(f"{family}-factors", f"{family}-tall", family, [{"lambda_": LAMBDAS[family]}], **FACTORS)
        for family in FAMILIES
    ),
    summary_case("gaussian-wide", "gaussian-wide", "gaussian", [{"lambda_": 0.2, "sigma": 1}], penalty="lasso"),
    summary_case("Heart", "Heart", "binomial", [{"lambda_": 0.02}]),
    summary_case("rat", "rat", "gaussian", [{"lambda_": 0.04}], penalty="lasso", lambda_min=0.3, nlambda=20),
    cv_summary_case("gaussian"),
    cv_summary_case("binomial", **FACTORS),
    *(
        intervals_case(
            f"{family}-{penalty}-{alpha}",
            f"{family}-tall",
            family,
            # Elsewhere R's adjusted projection depends on which column comes first.
            interval_calls(LAMBDAS[family], *(ADJUSTED if (family, penalty) == ("gaussian", "lasso") else ())),
            penalty=penalty,
            alpha=alpha,
        )
        for family, penalty, alpha in itertools.product(FAMILIES[:3], ("MCP", "SCAD", "lasso"), (1, 0.6))
    ),
    intervals_case("Heart", "Heart", "binomial", interval_calls(0.02)),
    intervals_case("wide", "gaussian-wide", "gaussian", interval_calls(0.3, {"sigma": 2}, *ADJUSTED), penalty="lasso"),
    intervals_case("default-lambda", "gaussian-tall", "gaussian", [{}], penalty="SCAD", gamma=5, alpha=0.9),
    intervals_case("default-lambda-binomial", "binomial-tall", "binomial", [{}], penalty="lasso"),
]
