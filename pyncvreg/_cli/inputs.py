"""From arguments to the data and options that the library takes."""

from __future__ import annotations

from collections.abc import Collection
from functools import partial
from typing import Any

import numpy as np

from .._model.penalties import TYINGS
from .._problem.features import Features
from .._problem.formula.evaluation import CONSTANTS
from .._problem.formula.model import Formula
from .._problem.formula.syntax import Node
from .._problem.formula.terms import parse_formula
from .._reading.api import read_data
from .._reading.dataset import Dataset
from .._reading.tables.table import NameFinder
from .._selection.score import WAIVERS
from .arguments import FOLDS, MODEL, READING, RESPONSE, Arguments, UsageError, flag, pick
from .column_groups import column_groups_from
from .messages import tell

# Which columns of a file a formula needs, so that whatever else the file holds does not matter.


class GivenFormula:
    """That of --formula, before there is a table to expand it on."""

    def __init__(self, arguments: Arguments) -> None:
        try:
            self._response, terms = parse_formula(arguments["formula"])
        except ValueError as error:
            raise UsageError(str(error)) from None
        self.is_survival = self._response.calls("Surv")
        self._has_dot = "." in terms.names()
        self.names = _columns_in(self._response, terms)
        self._clusters = _columns_in(*_calls("cluster", terms))
        if "response" in arguments:
            raise UsageError("--formula names the response, so --response cannot be given too.")
        if not self._has_dot and (idle := list(pick(arguments, "columns", "covariates"))):
            raise UsageError(f"{flag(idle[0])} has no use beside a --formula that has no dot and names every column.")

    def columns_to_read(self, arguments: Arguments) -> Arguments:
        choice: Arguments = pick(arguments, "response_file", "columns", "covariates", "categorical") | {
            "response": False
        }
        if "columns" in choice or not self._has_dot:
            named = [name for name in self.names if name not in choice.get("covariates", ())]
            return choice | {"columns": [*choice.get("columns", ()), *named]}
        # They are identifiers, which would otherwise be left out.
        choice["categorical"] = [*choice.get("categorical", ()), *self._clusters]
        if "response_file" in choice:
            choice["covariates"] = list(dict.fromkeys([*choice.get("covariates", ()), *_columns_in(self._response)]))
        return choice


def text_columns(formula: Formula, names: list[str]) -> list[str]:
    """Those to read as they are written, since a level such as 01 is not the number 1."""
    return [name for name in names if formula.memory.kinds.get(formula.spelled(name)) in ("text", "factor", "ordered")]


def _calls(function: str, node: Node) -> list[Node]:
    return [node] if node.calls(function) else [call for part in node.parts for call in _calls(function, part)]


def _columns_in(*nodes: Node) -> list[str]:
    names = dict.fromkeys(name for node in nodes for name in node.names())
    return [name for name in names if name != "." and name not in CONSTANTS]


# The data and the options.


_NUMERIC_ROLES = ("weights", "offset", "entry")
_LABEL_ROLES = ("fold", "groups", "strata")


def fit_options(arguments: Arguments) -> Arguments:
    """Those that need no data."""
    options = pick(arguments, *MODEL, *FOLDS)
    if "lambda_" in options:
        words = options["lambda_"]
        pivotal = [word.lower() for word in words] == ["pivotal"]
        options["lambda_"] = "pivotal" if pivotal else [_number("lambda_", word) for word in words]
    for name in pick(options, "penalty_factor", "lower", "upper"):
        options[name] = _by_name(name, options[name])
    if "column_groups" in options:
        options["column_groups"] = column_groups_from(options["column_groups"])
    return _with_tying(options)


def _with_tying(options: Arguments) -> Arguments:
    """A penalty that ties coefficients is an object, which takes its own setting."""
    kind = {name.lower(): kind for name, kind in TYINGS.items()}.get(options.get("penalty", "").lower())
    settings = {name: options.pop(name) for name in ("q", "ratio") if name in options}
    for name in settings:
        if kind is None or not hasattr(kind, name):
            able = " or ".join(penalty.lower() for penalty, each in TYINGS.items() if hasattr(each, name))
            raise UsageError(f"{flag(name)} needs --penalty {able}.")
    return options if kind is None else options | {"penalty": kind(**settings)}


def read_model(arguments: Arguments, family: str | None) -> tuple[Any, Any, str, Arguments]:
    """The first two arguments of the fit, its family, and its arguments that are columns."""
    if "formula" not in arguments:
        data, roles = read_training(arguments)
        return data.X, data.y, choose_family(data, family), roles
    formula = GivenFormula(arguments)
    if family is not None and (family == "cox") != formula.is_survival:
        raise UsageError("--family cox goes with a response of Surv(time, status), and no other family does.")
    data, roles = _read(arguments, formula.columns_to_read(arguments), keep=formula.names)
    return arguments["formula"], data.X, family or ("cox" if formula.is_survival else "gaussian"), roles


def read_training(arguments: Arguments, *, tell_notes: bool = True) -> tuple[Dataset, Arguments]:
    """The data, and the values of the columns that serve as weights, offset, strata and the like."""
    data, roles = _read(arguments, pick(arguments, *RESPONSE), tell_notes=tell_notes)
    if data.y is None:
        raise UsageError(f"{data.name} has no response called y; name one with --response.")
    return data, roles


def choose_family(data: Dataset, given: str | None) -> str:
    survival = data.y.ndim == 2
    if given is None and not survival and data.y.dtype.kind != "f":
        raise UsageError(
            f"The response {data.y.name!r} is not numeric. For two classes, use --family binomial, and for more, "
            "--family multinomial."
        )
    if given is not None and (given == "cox") != survival:
        raise UsageError("--family cox goes with two response columns, a time and a status; the others take one.")
    return given or ("cox" if survival else "gaussian")


def read_scored(arguments: Arguments, features: Features) -> tuple[Dataset, Arguments]:
    """The new rows with their outcomes. If a formula's fit knows the column of its weights, the file may have it."""
    waivers = {name: value for name, value in WAIVERS.items() if f"no_{name}" in arguments}
    if both := list(pick(arguments, *waivers)):
        raise UsageError(f"{flag(both[0])} and {flag(f'no_{both[0]}')} cannot both be given.")
    read = partial(read_new, features=features, with_response=True, with_strata=True)
    column = None if features.formula is None or "weights" in waivers else features.formula.roles.get("weights")
    try:
        data, roles = read(arguments if column is None else {"weights": column} | arguments)
    except ValueError as error:
        if "weights" in arguments or f"no column {column!r}" not in str(error):
            raise
        data, roles = read(arguments)
    return data, roles | waivers


def read_new(
    arguments: Arguments, features: Features, *, with_response: bool = False, with_strata: bool = False
) -> tuple[Dataset, Arguments]:
    """The model's own columns only, so that whatever else the file holds does not matter."""
    outcome = pick(arguments, "response", "response_file")
    if (formula := features.formula) is not None:
        by_formula = not with_response or "response" not in arguments
        names = formula.needs(strata=with_strata and "strata" not in arguments, response=with_response and by_formula)
        if "entry" in arguments or "no_entry" in arguments:
            names = [name for name in names if name != formula.roles.get("entry") or name in formula.needs()]
        choice = {"response": False} if by_formula else {}
        return _read_columns(arguments, choice | outcome, names, text_columns(formula, names))
    if features.labels is None:
        if "response_file" in arguments and not with_response:
            raise UsageError("--response-file has no use: this fit does not know its columns' names.")
        data, roles = _read(arguments, outcome)
        # A LIBSVM file does not show the zeros in its last columns.
        unnamed = not hasattr(data.X, "columns") or list(data.X) == features.names[: data.X.shape[1]]
        if data.X.shape[1] >= features.count or not unnamed:
            return data, roles
    labels = features.names if features.labels is None else list(map(str, features.labels))
    text = [labels[j] for j, factor in features.factors.items() if all(isinstance(each, str) for each in factor.levels)]
    return _read_columns(arguments, outcome if with_response else {"response": False} | outcome, labels, text)


def _read_columns(
    arguments: Arguments, choice: Arguments, labels: list[str], text: list[str]
) -> tuple[Dataset, Arguments]:
    data, roles = _read(arguments, choice | {"columns": labels, "categorical": text}, keep=labels)
    if hasattr(data.X, "columns"):
        if data.X.shape[1] < len(labels):
            raise ValueError("Columns that the model needs have missing values. Use --missing drop-rows.")
        # The file may spell them in another letter case.
        data.X.columns = labels
    return data, roles


def _read(
    arguments: Arguments, choice: Arguments, *, keep: Collection[str] = (), tell_notes: bool = True
) -> tuple[Dataset, Arguments]:
    """A column that serves as weights, groups or the like is taken out of X, unless it is one to `keep`."""
    options = pick(arguments, *READING, "max_bytes", "progress") | choice
    if options.get("missing") == "keep":
        raise UsageError("--missing keep is for imputing in Python, as nothing here can use missing values.")
    if options.get("header") == 0:
        options["header"] = False
    roles = pick(arguments, *_NUMERIC_ROLES, *_LABEL_ROLES)
    by_index = [role for role, name in roles.items() if name == options.get("row_names")]
    by_column = {role: name for role, name in roles.items() if role not in by_index}
    labels = [name for name in pick(by_column, *_LABEL_ROLES).values() if name not in keep]
    options["categorical"] = [*options.get("categorical", ()), *labels]
    if "columns" in options:
        options["columns"] = list(dict.fromkeys([*options["columns"], *by_column.values()]))
    data = read_data(arguments["file"], **options)
    for note in data._notes if tell_notes else ():
        if not note.warned:
            tell(f"note: {note.text}")
    if not roles:
        return data, {}
    if not hasattr(data.X, "columns"):
        raise ValueError(f"{flag(next(iter(roles)))} names a column, but {data.name} has no column names.")
    finder = NameFinder(list(data.X.columns))
    names = {role: data.X.columns[finder.require(role, name)] for role, name in by_column.items()}
    values: dict[str, Any] = {role: np.asarray(data.X[name]) for role, name in names.items()}
    values |= dict.fromkeys(by_index, np.asarray(data.X.index))
    return Dataset(
        data.X.drop(columns=[name for role, name in names.items() if by_column[role] not in keep]), data.y, data.name
    ), values


def _by_name(option: str, words: list[str]) -> dict[str, float] | float:
    pairs = [word.rpartition("=") for word in words]
    if all(name for name, _, _ in pairs):
        return {name: _number(option, value) for name, _, value in pairs}
    if option == "penalty_factor" or len(words) > 1:
        otherwise = "" if option == "penalty_factor" else ", or one number"
        raise UsageError(f"{flag(option)} takes pairs such as age=0{otherwise}.")
    return _number(option, words[0])


def _number(option: str, word: str) -> float:
    try:
        return float(word)
    except ValueError:
        raise UsageError(f"{flag(option)} takes numbers, not {word!r}.") from None
