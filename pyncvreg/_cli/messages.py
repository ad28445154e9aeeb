"""Errors and warnings, as single lines in the command line's own terms."""

from __future__ import annotations

import re
import sys
from contextlib import suppress

from .._arguments.text import printable
from .arguments import SETTINGS, flag

# A name in single quotes is the user's own, and is left alone.
_ARGUMENT = re.compile(
    r"""(?<!\w)'[^']*' | (?<![\w./\\-])(?P<name>\w+)
        (?P<value> ="(?P<word>[^"]*)" | =(?P<truth>True|False)\b | =(?=(?P<literal>[-\d'])?) | (?=[ ,]|\.(?!\w)) )""",
    re.VERBOSE,
)


def tell(message: str) -> None:
    # That no one is listening must not stop the work.
    with suppress(OSError):
        print(f"pyncvreg: {in_own_terms(message)}", file=sys.stderr)


def in_own_terms(message: str) -> str:
    message = message.replace("ask for coef(lambda_=...)", "use --at").replace(" See coef().", "")
    message = message.replace("with weights=1.", "with --no-weights.").replace("with entry=0.", "with --no-entry.")
    return printable(_ARGUMENT.sub(_as_option, message))


def _as_option(match: re.Match[str]) -> str:
    name, value, word, truth, literal = match.groups()
    # Without a value, only an underscore tells an argument's name from an ordinary word.
    if name not in SETTINGS or not (value or "_" in name):
        return match[0]
    if name == "header" and truth:
        return "--header 0"
    if name in ("transpose", "overdispersion") and truth == "False":
        return f"--no-{name}"
    if word == "":
        return f'{flag(name)} ""'
    return flag(name) + (f" {word.replace('_', '-')}" if word else " " if literal else "")
