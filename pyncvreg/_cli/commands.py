"""One function for each command."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from .._arguments import checks
from .._arguments.keywords import defaults_of
from .._fit.api import fitter_for, ncvreg
from .._fit.fitted import Fitted
from .._fit.result import Fit
from .._model.families import FAMILIES
from .._model.penalties import Lasso
from .._problem.solvable import SOLVERS, solvers_for
from .._reading.datasets import load_dataset
from .._selection.cv import cv_ncvreg, cv_ncvsurv
from .._selection.cv_result import CVFit
from . import report
from .arguments import SUMMARY, Arguments, UsageError, flag, pick
from .inputs import fit_options, read_model, read_new, read_scored
from .messages import tell
from .output import as_csv, as_json, check_destinations, print_text, write_plot, write_text
from .report import Choice, as_written, check_at, choose, class_names, path_of

_PREDICTIONS = ("link", "response", "class", "median")


def demo(arguments: Arguments) -> None:
    data = load_dataset("Prostate")
    cv = cv_ncvreg(data.X, data.y, seed=1)
    _print_result(cv, choose(cv, None), arguments)


def fit(arguments: Arguments) -> None:
    cross_validated = arguments["command"] == "cv"
    check_at(arguments.get("at"), cross_validated=cross_validated)
    check_destinations(arguments)
    options = fit_options(arguments)
    if "plot" in arguments and not cross_validated and len(arguments.get("lambda_", ())) == 1:
        raise UsageError("--plot draws a path, and a single --lambda has none.")
    X, y, family, roles = read_model(arguments, options.pop("family", None))
    single, options = fitter_for(options | {"family": family})
    validated = cv_ncvreg if single is ncvreg else cv_ncvsurv
    if unused := sorted(options.keys() - defaults_of(single).keys() - defaults_of(validated).keys()):
        raise UsageError(f"{flag(unused[0])} does not apply to the {family} family.")
    if isinstance(options.get("penalty", ""), str):
        _check_solver(options.get("solver", "").lower(), family)
    result = (validated if cross_validated else single)(X, y, **options | roles)
    # First, so that no later mistake loses the fit.
    if "save" in arguments:
        result.save(arguments["save"])
    choice = choose(result, arguments.get("at"))
    _write_tables(path_of(result), choice, arguments)
    if "plot" in arguments:
        write_plot(arguments["plot"], result)
    _print_result(result, choice, arguments)


def predict(arguments: Arguments) -> None:
    kind = checks.choice("--type", arguments.get("type", "link"), _PREDICTIONS)
    result = _load(arguments)
    path, choice = path_of(result), choose(result, arguments.get("at"))
    data, roles = read_new(arguments, Fitted.of(path).features, with_strata=kind == "median")
    roles = _with_fitted_strata(roles, path)
    values = path.predict(data.X, type=kind, lambda_=choice.lambda_, **roles)
    if kind == "class":
        values = list(map(as_written, values.tolist()))
    index = getattr(data.X, "index", range(len(values)))
    rows = [row if isinstance(row, str) else row + 1 for row in index]
    classes = {"classes": class_names(path)} if np.ndim(values) == 2 else {}
    if "json" in arguments:
        text = as_json({"lambda": choice.lambda_, "type": kind, **classes, "row": rows, "prediction": values})
    elif classes:
        text = as_csv(["row", *class_names(path)], ((row, *each) for row, each in zip(rows, values, strict=True)))
    else:
        text = as_csv(["row", kind], zip(rows, values, strict=True))
    if "at" not in arguments and choice.rule not in (None, "min"):
        tell(f"predicting at {choice}; --at chooses another")
    if "output" in arguments:
        write_text(arguments["output"], text)
    else:
        print(text, end="")


def score(arguments: Arguments) -> None:
    result = _load(arguments)
    path, choice = path_of(result), choose(result, arguments.get("at"))
    features = Fitted.of(path).features
    data, roles = read_scored(arguments, features)
    if data.y is None and features.formula is None:
        raise UsageError(f"{data.name} has no response called y; name one with --response.")
    measure = arguments.get("measure", getattr(result, "measure", "deviance"))
    value = path.score(data.X, data.y, measure=measure, lambda_=choice.lambda_, **_with_fitted_strata(roles, path))
    if "json" in arguments:
        print(as_json({"lambda": choice.lambda_, "measure": measure, "n": data.X.shape[0], "score": value}), end="")
    else:
        print_text(f"{measure} on {data.X.shape[0]} rows at {choice}: {value:.6g}")


def table(arguments: Arguments) -> None:
    if "note" in arguments and "output" not in arguments:
        raise UsageError("--note needs --output. A printed table always has its note.")
    result = _load(arguments)
    choice = choose(result, arguments.get("at"))
    terms = path_of(result).table(choice.lambda_, **pick(arguments, "level", "posterior", "overdispersion"))
    if "plot" in arguments:
        write_plot(arguments["plot"], terms)
    if "output" in arguments:
        _write_terms(terms, arguments["output"], with_note="note" in arguments)
    elif "json" in arguments:
        print(as_json({**terms.attrs, "terms": terms.reset_index().to_dict("records")}), end="")
    else:
        shown = terms.to_string(float_format="{:.4g}".format, na_rep="")
        print_text(shown if len(terms) else "\n".join(["No term is selected.", *terms._notes()]))


def _write_terms(terms: Any, file: Path, *, with_note: bool) -> None:
    if file.suffix.lower() == ".tex":
        return write_text(file, terms.to_latex(), for_excel=False)
    # Programs read this CSV as numbers alone, so it has the note only if that is asked for.
    shown = terms.assign(note=terms._note_column()) if with_note else terms
    write_text(file, as_csv(["term", *shown.columns], shown.itertuples(name=None)))
    for note in [] if with_note else terms._notes():
        tell(f"note: {note}")
    return None


def compile_ahead(arguments: Arguments) -> None:
    from .precompile import precompile

    print_text(f"The compiled code is in {precompile(**pick(arguments, 'progress'))}.")


def summary(arguments: Arguments) -> None:
    result = _load(arguments)
    path, choice = path_of(result), choose(result, arguments.get("at"))
    _write_tables(path, choice, arguments)
    try:
        inference = path.summary(lambda_=choice.lambda_, **pick(arguments, *SUMMARY))
    except ValueError as error:
        # A fit that was saved without X, say, still has its coefficients to show.
        if pick(arguments, *SUMMARY):
            raise
        tell(f"warning: Local false discovery rates are left out. {error}")
        return _print_result(result, choice, arguments)
    if "json" in arguments:
        tables = {"features": inference.table, "unpenalized": inference.unpen_table}
        found: dict[str, Any] = {
            name: [] if table is None else table.rename_axis("name").reset_index().to_dict("records")
            for name, table in tables.items()
        }
        return print(as_json(report.facts(result, choice) | found), end="")
    return print_text(*report.paragraphs(result, choice), repr(inference))


def plot(arguments: Arguments) -> None:
    result = _load(arguments)
    options = pick(arguments, "type", "log_l")
    if options.get("type") == "path":
        del options["type"]
        result = path_of(result)
    if "type" in options and not isinstance(result, CVFit):
        raise UsageError(f"--type {options['type']} needs a cross-validated fit; this one has only its path.")
    write_plot(arguments["output"], result, **options)


def genes(arguments: Arguments) -> None:
    from .genes import genes

    genes(arguments)


def compare(arguments: Arguments) -> int:
    """Print the report, and return 0 if the fits match and 1 if not. Without THEIRS, a live R runs the same call."""
    from .._compare import api
    from .._compare.reference import read_reference

    ours = read_reference(arguments["ours"])
    verdict = api.compare(ours, arguments.get("theirs"), **pick(arguments, "tolerance", "name"))
    print_text(str(verdict))
    return int(not verdict)


COMMANDS: dict[str, Callable[[Arguments], int | None]] = {
    "demo": demo,
    "fit": fit,
    "cv": fit,
    "predict": predict,
    "score": score,
    "table": table,
    "compile": compile_ahead,
    "summary": summary,
    "plot": plot,
    "genes": genes,
    "compare": compare,
}


def _check_solver(solver: str, family: str) -> None:
    """Names that the library does not know are left for it to refuse."""
    if solver in SOLVERS and family in FAMILIES and solver not in (able := solvers_for(FAMILIES[family], Lasso)):
        raise UsageError(f"This --solver does not apply to the {family} family, which takes {' or '.join(able)}.")


def _with_fitted_strata(roles: Arguments, path: Fit) -> Arguments:
    """A file's labels are text, and those of a fit that was made in Python may be numbers."""
    by_text = {str(label): label for label in Fitted.of(path).rows.stratum_labels or ()}
    return (
        roles | {"strata": [by_text.get(str(label), label) for label in roles["strata"]]}
        if "strata" in roles
        else roles
    )


def _load(arguments: Arguments) -> Fit | CVFit:
    from .._files.loading import load

    check_destinations(arguments)
    return load(arguments["fit"], **pick(arguments, "name", "max_bytes"))


def _print_result(result: Fit | CVFit, choice: Choice, arguments: Arguments) -> None:
    if "json" in arguments:
        print(as_json(report.facts(result, choice)), end="")
    else:
        print_text(*report.paragraphs(result, choice))


def _write_tables(path: Fit, choice: Choice, arguments: Arguments) -> None:
    table: Any
    classes = class_names(path)
    if "coefficients" in arguments:
        table, header = path.coef(choice.lambda_, drop=False), classes or ["coefficient"]
        write_text(arguments["coefficients"], as_csv(["variable", *header], table.itertuples(name=None)))
    if "path" in arguments:
        axes = {"variable": path.coef(which=0).index} | ({"class": classes} if classes else {})
        labels = list(itertools.product(*axes.values()))
        rows = ((*label, *values) for label, values in zip(labels, path.beta.reshape(len(labels), -1), strict=True))
        write_text(arguments["path"], as_csv([*axes, *path.lambda_], rows))
