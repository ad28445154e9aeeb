"""The commands and their options. An option that is not given is left to the library's own default."""

from __future__ import annotations

import argparse
import re
from pathlib import Path
from typing import Any, NoReturn, TypeAlias

from .. import __version__

Arguments: TypeAlias = dict[str, Any]
Options: TypeAlias = dict[str, dict[str, Any]]
"""argparse's settings for each option, under the name of the library's argument."""

CRITERIA = ("aic", "bic", "ebic", "hbic", "vc")


class UsageError(ValueError):
    """The arguments are wrong, whatever the files hold."""


class _CommandParser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, argument_default=argparse.SUPPRESS, **settings)

    def error(self, message: str) -> NoReturn:
        if re.search(r"required: (FIT|FILE|OURS)", message):
            message += ". Files go before the options"
        elif message.startswith("unrecognized") and (of_cv := set(map(flag, FOLDS)) & set(re.split("[ =]", message))):
            message += f". Only pyncvreg cv takes {min(of_cv)}, as nothing else has folds"
        raise UsageError(f"{message}. See {self.prog} --help.")


class _Extend(argparse.Action):
    """Takes `a b` and `a,b` alike. A comma before a space is part of a name, as in "weight, kg"."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: Any = None) -> None:
        words = [word for value in values for word in re.split(r",(?! )", value)]
        setattr(namespace, self.dest, [*getattr(namespace, self.dest, []), *words])


def _value(metavar: str, help: str, type: Any = str) -> dict[str, Any]:
    return {"metavar": metavar, "help": help, "type": type}


def _list(metavar: str, help: str) -> dict[str, Any]:
    return {"metavar": metavar, "help": help, "nargs": "+", "action": _Extend}


def _switch(help: str, *, on: bool = True) -> dict[str, Any]:
    return {"help": help, "action": "store_true" if on else "store_false"}


def _file(help: str) -> dict[str, Any]:
    return _value("FILE", help, lambda name: Path(name).expanduser())


RESPONSE: Options = {
    "response": _list(
        "NAME", "the response; a time and status; or start, stop and status (default: y, or a Surv object)"
    ),
    "response_file": _file("a second file that holds the response, matched by sample identifier"),
    "covariates": _list("NAME", "further predictors, from that file or the file's sample annotations"),
    "columns": _list("NAME", "the only predictors to use"),
    "categorical": _list("NAME", "columns to read as categories"),
}
READING: Options = {
    "drop": _list("NAME", "columns or rows to leave out"),
    "row_names": _value("NAME", "the column that identifies the rows"),
    "transpose": {"action": argparse.BooleanOptionalAction, "help": "the file has a row for each variable"},
    "missing": _value("HOW", "error (default), drop-rows or drop-columns", lambda word: word.replace("-", "_")),
    "na_values": _list("WORD", "further words or numbers that mean a missing value"),
    "table": _value("NAME", "the sheet, the layer, or the R object"),
    "header": _value("LINE", "the line of the column names, from 1; 0 if there is none", int),
    "delimiter": _value(
        "CHAR", "the separator, or the word tab", lambda word: "\t" if word in ("tab", r"\t") else word
    ),
    "decimal": _value("CHAR", "the decimal mark"),
    "encoding": _value("NAME", "the character encoding, such as cp1252"),
}
MODEL: Options = {
    "family": _value(
        "NAME",
        "gaussian, binomial, multinomial, poisson, cox or sqrt (default: gaussian; cox for two responses)",
        str.lower,
    ),
    "penalty": _value("NAME", "MCP (default), SCAD or lasso; or slope, fused or clustered, which tie coefficients"),
    "q": _value("X", "for slope: the level of the Benjamini-Hochberg weights (default: 0.1)", float),
    "ratio": _value("X", "for fused and clustered: the weight of the differences (default: 0.5 and 0.05)", float),
    "gamma": _value("X", "the penalty's concavity (default: 3, or 3.7 for SCAD)", float),
    "alpha": _value("X", "the share of the penalty that is not ridge (default: 1)", float),
    "lambda_": _list("X", "the lambdas to fit, or pivotal"),
    "via_path": _switch("reach a single lambda by a path"),
    "lambda_min": _value("X", "the last lambda, as a fraction of the first", float),
    "nlambda": _value("N", "the number of lambdas (default: 100)", int),
    "dfmax": _value("N", "stop past this many nonzero coefficients", int),
    "penalty_factor": _list("NAME=X", "multiply a column's or a group's penalty; 0 keeps it in the model"),
    "column_groups": _list(
        "GROUPS", "select columns together: terms; pairs NAME=GROUP; a file of such pairs; or a label for each column"
    ),
    "lower": _list("NAME=X", "the least value of a coefficient; a number alone is for all"),
    "upper": _list("NAME=X", "the greatest value of a coefficient; a number alone is for all"),
    "contrasts": _value("NAME", "treatment leaves out every factor's first level (default: R's coding)"),
    "weights": _value("NAME", "the column of weights"),
    "offset": _value("NAME", "the column of offsets"),
    "strata": _value("NAME", "for cox: the column of strata"),
    "entry": _value("NAME", "for cox: the column of the times at which the rows come to be at risk"),
    "ties": _value(
        "NAME", "for cox: order (R's rule, the default), breslow or efron (the default with strata or entry)"
    ),
    "intercept": _switch("fit no intercept", on=False),
    "standardize": _switch("penalize the coefficients on their original scale", on=False),
    "convex": _switch("do not look for lambda*", on=False),
    "solver": _value("NAME", "cd (default), ssn or pmm; ppdna for sqrt and the penalties that tie"),
    "rescale": _value("NAME", "adaptive (default) or fixed"),
    "eps": _value("X", "the convergence threshold (default: 1e-4)", float),
    "max_iter": _value("N", "the iterations for the whole path (default: 10000)", float),
    "n_jobs": _value("N", "threads (default: all cores, if the work is large)", int),
    "progress": _switch("show no progress bar", on=False),
}
FOLDS: Options = {
    "seed": _value("N", "draw the folds as R does after set.seed(N)", int),
    "nfolds": _value("N", "the number of folds (default: 10)", int),
    "fold": _value("NAME", "the column that gives each row's fold"),
    "groups": _value("NAME", "a column whose equal rows stay in one fold"),
    "measure": _value("NAME", "deviance (default), misclassification, auc, mse, mae or concordance"),
    "se": _value("NAME", "for cox: quick (default) or bootstrap"),
}
_OVERDISPERSION: Options = {
    "overdispersion": {"action": argparse.BooleanOptionalAction, "help": "correct a Poisson model's inference for it"}
}
SUMMARY: Options = _OVERDISPERSION | {
    "number": _value("N", "list this many features", int),
    "cutoff": _value("X", "list the features with a local mfdr up to this", float),
}
_AT_HELP = (
    f"a lambda, min or 1se, or one of {', '.join(CRITERIA)} (default: min if cross-validated, else bic; hbic if p >= n)"
)
_AT: Options = {"at": _value("WHERE", _AT_HELP, str.lower)}
_JSON: Options = {"json": _switch("print JSON")}
_TABLES: Options = {
    "coefficients": _file("write every coefficient at the chosen lambda as CSV"),
    "path": _file("write the coefficients at every lambda as CSV"),
}
_RESULTS: Options = {
    "save": _file("save the fit as an .rds file, for R or the other commands"),
    "plot": _file("save the plot as .png, .pdf or .svg"),
}
_LIMIT: Options = {"max_bytes": _value("N", "the size past which a compressed file is refused", float)}
_SAVED: Options = {"name": _value("NAME", "which fit, if the file holds several"), **_LIMIT}
_PREDICTION: Options = {
    "type": _value("NAME", "link (default), response, class or median", str.lower),
    "offset": MODEL["offset"],
    "strata": MODEL["strata"],
    "output": _file("write the predictions here instead"),
}
_SCORE: Options = {
    "measure": _value("NAME", "as for cv (default: the fit's own, or deviance)"),
    **{name: MODEL[name] for name in ("weights", "offset", "strata", "entry")},
    "no_weights": _switch("count each row once, though the fit had weights"),
    "no_entry": _switch("take every row to be at risk from time 0, though the fit had entry times"),
}
_TERMS: Options = _OVERDISPERSION | {
    "level": _value("X", "of the intervals (default: 0.95)", float),
    "posterior": _switch("give classical limits about the debiased estimate", on=False),
    "output": _file("write the table here instead: as LaTeX if the name ends in .tex, else as CSV"),
    "note": _switch("put the table's note in a last column of the CSV"),
    "plot": _file("save a forest plot as .png, .pdf or .svg"),
}
_PLOT: Options = {
    "output": {**_file("the picture to write: .png, .pdf or .svg"), "required": True},
    "type": _value("NAME", "path; or, if cross-validated, cve (default), rsq, snr, scale, pred or all", str.lower),
    "log_l": {"action": argparse.BooleanOptionalAction, "help": "put lambda on the log scale"},
}
_FORMULA: Options = {"formula": _value("TEXT", "the response and the terms, as in R: 'y ~ a * site + bs(b, df=4)'")}
_FITTING = {
    "result": _AT | _JSON | _TABLES | _RESULTS,
    "data": RESPONSE | READING | _LIMIT,
    "model": _FORMULA | MODEL,
}
_NEW_DATA: Options = {"response_file": _file("a second file that holds the model's covariates"), **READING, **_SAVED}
_GENES: Options = {
    "family": _value(
        "NAME", "gaussian, binomial, poisson or cox (default: gaussian; cox for two responses)", str.lower
    ),
    "splits": _value("N", "random splits, three quarters for training (default: 50)", int),
    "seed": _value("N", "of the folds and the splits (default: 0)", int),
    **{name: MODEL[name] for name in ("penalty_factor", "ties", "max_iter", "n_jobs", "progress")},
    "output": {**_file("the folder to write to (default: results)"), "metavar": "FOLDER"},
}
_FILES = {
    "file": "an R, CSV, Excel, Parquet, .h5ad, GCT, GEO, cBioPortal or other data file",
    "fit": "a fit saved by --save, Python or R",
    "ours": "a fit saved by pyncvreg",
    "theirs": "the same fit saved by R (default: run it in a live R)",
}
_COMMANDS: dict[str, tuple[str, tuple[str, ...], dict[str, Options]]] = {
    "demo": ("cross-validate an MCP fit of the prostate cancer data", (), {"result": _JSON}),
    "fit": ("fit a path", ("file",), _FITTING),
    "cv": ("fit a path and cross-validate it", ("file",), {**_FITTING, "cross-validation": FOLDS}),
    "predict": (
        "predict from a saved fit",
        ("fit", "file"),
        {"result": _AT | _PREDICTION | _JSON, "data": _NEW_DATA},
    ),
    "score": (
        "score a saved fit on new data",
        ("fit", "file"),
        {"result": _AT | _SCORE | _JSON, "data": {"response": RESPONSE["response"], **_NEW_DATA}},
    ),
    "table": (
        "list a saved fit's selected terms, with their ratios, intervals and false discovery rates",
        ("fit",),
        {"result": _AT | _TERMS | _JSON, "data": _SAVED},
    ),
    "summary": ("summarize a saved fit", ("fit",), {"result": _AT | SUMMARY | _JSON | _TABLES, "data": _SAVED}),
    "plot": ("plot a saved fit", ("fit",), {"result": _PLOT, "data": _SAVED}),
    "genes": (
        "select genes by five methods, and count how often random splits agree (without a file, in bcTCGA)",
        ("file",),
        {"analysis": _GENES, "data": RESPONSE | READING | _LIMIT},
    ),
    "compare": (
        "compare a saved fit with R's, and exit with 1 if they differ",
        ("ours", "theirs"),
        {"result": {"tolerance": _value("X", "the largest difference that passes", float), "name": _SAVED["name"]}},
    ),
    "compile": (
        "compile every kind of model now, so that no first fit waits",
        (),
        {"result": {"progress": MODEL["progress"]}},
    ),
}
_OPTIONAL_FILE = {"genes": "file", "compare": "theirs"}
SETTINGS: Options = {
    name: settings for *_, groups in _COMMANDS.values() for group in groups.values() for name, settings in group.items()
}


def flag(name: str) -> str:
    """How an argument of the library is spelled here."""
    negation = "no-" if SETTINGS[name].get("action") == "store_false" else ""
    return f"--{negation}{name.rstrip('_').replace('_', '-')}"


def pick(arguments: Arguments, *names: str) -> Arguments:
    return {name: arguments[name] for name in names if name in arguments}


def build_parser() -> argparse.ArgumentParser:
    parser = _CommandParser(prog="pyncvreg", description="MCP, SCAD and lasso regression paths. Try: pyncvreg demo")
    parser.add_argument("--version", action="version", version=f"pyncvreg {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for command, (summary, files, groups) in _COMMANDS.items():
        optional = _OPTIONAL_FILE.get(command)
        usage = " ".join(
            ["%(prog)s", *(f"[{name.upper()}]" if name == optional else name.upper() for name in files), "[options]"]
        )
        subparser = commands.add_parser(
            command, help=summary, description=f"{summary[0].upper()}{summary[1:]}.", usage=usage
        )
        for name in files:
            left_out: dict[str, Any] = {"nargs": "?", "default": None} if name == optional else {}
            subparser.add_argument(name, **{**_file(_FILES[name]), "metavar": name.upper()}, **left_out)
        for title, options in groups.items():
            group = subparser.add_argument_group(title)
            for name, settings in options.items():
                # Where nothing is fitted, --lambda can only mean where to look.
                aliases = {"at": [] if "model" in groups else ["--lambda"], "output": ["-o"]}.get(name, [])
                group.add_argument(flag(name), *aliases, dest=name, **settings)
    return parser
