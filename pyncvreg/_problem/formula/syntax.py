"""A formula's text as a tree, by R's grammar."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterator
from typing import Any, NamedTuple, NoReturn

import numpy as np

from ..._arguments.text import R_RESERVED, as_r_writes

# How R writes and orders names, numbers and text.


NAME = r"(?:[^\W\d_]|\.(?!\d))[\w.]*"
_IS_NAME = re.compile(NAME).fullmatch
_RANKS = {character: rank for rank, character in enumerate("\t\n _-,;:!?.'\"()[]{}@*/\\&#%`^+<=>|~$")}
_LONGEST_SHOWN = 80


def write_name(name: str) -> str:
    return name if _IS_NAME(name) and not R_RESERVED.fullmatch(name) else write_text(name, "`")


def without_back_quotes(text: str) -> str:
    return re.sub(r"`((?:[^`\\]|\\.)+)`", lambda found: re.sub(r"\\([`\\])", r"\1", found[1]), text)


def write_text(text: str, quote: str = '"') -> str:
    escaped = text.replace("\\", "\\\\").replace(quote, "\\" + quote).replace("\n", "\\n").replace("\t", "\\t")
    return quote + escaped + quote


def write_level(value: object) -> str:
    if isinstance(value, bool | np.bool_):
        return str(value).upper()
    return as_r_writes(float(value)) if isinstance(value, float | np.floating) else str(value)


def dictionary_order(text: str) -> tuple[object, ...]:
    """The key by which R sorts text in an English locale: letters first, then their accents, then their case."""
    decomposed = unicodedata.normalize("NFD", text)
    folded = decomposed.casefold()
    letters = [_RANKS.get(each, len(_RANKS) + ord(each)) for each in folded if not unicodedata.combining(each)]
    return letters, folded, decomposed.swapcase()


def shown(text: str) -> str:
    """For a message."""
    return repr(text if len(text) <= _LONGEST_SHOWN else text[:_LONGEST_SHOWN] + "...")


# The tree and its parser.


_LONGEST = 2_000_000
_DEEPEST = 50
_TOKEN = re.compile(
    rf"""(?P<number>(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?L?(?![\w.]))
    |(?P<refused>(?:NA|NULL)(?![\w.])|&&|\|\|)
    |(?P<name>(?:(?:base|stats|splines|survival)::)?{NAME})
    |(?P<quoted>`(?:[^`\\]|\\.)++`)
    |(?P<text>"(?:[^"\\]|\\.)*+"|'(?:[^'\\]|\\.)*+')
    |(?P<mark>%in%|%/%|%%|\*\*|[<>=!]=|<(?!-)|:(?!:)|[-+*/^>!&|~(),=])
    |(?P<unknown>%\w*+%|<-|::|\w+|\S)""",
    re.VERBOSE,
)
COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")
_BINDING = {"~": 1, "|": 2, "&": 3, **dict.fromkeys(COMPARISONS, 5), "+": 6, "-": 6, "*": 7, "/": 7}
_BINDING |= {"%in%": 8, "%%": 8, "%/%": 8, ":": 9, "^": 11}
_PREFIX_BINDING = {"!": 4, "+": 10, "-": 10}
_UNSPACED = ("/", "%%", "%/%", ":", "^")
_CONSTANTS = {"TRUE": True, "FALSE": False, "Inf": math.inf}
_ESCAPES = {"n": "\n", "t": "\t", **{each: each for each in "\\`'\""}}
_ADVICE = {
    "=": "To compare, write ==.",
    "<-": "To compare with a negative number, write < -.",
    "&&": "Write &.",
    "||": "Write |.",
    "$": "Name the column alone.",
    "NA": "Missing values are not supported.",
    "NULL": "Leave the argument out.",
}
_QUOTING = "A column whose name is not a plain word goes in back quotes, as in `HLA-A`."


class Node(NamedTuple):
    kind: str
    """"name", "constant", "call", "group" (in parentheses), "prefix" or "chain"."""
    text: str
    """As R prints it, which is also what tells two nodes apart."""
    value: Any = None
    """The name, the constant, the function's name or the prefix."""
    parts: tuple[Node, ...] = ()
    marks: tuple[str, ...] = ()
    """A call's keywords, "" where there is none; or a chain's operators, which bind equally and from the left."""

    def calls(self, function: str) -> bool:
        return self.kind == "call" and self.value == function

    def names(self) -> Iterator[str]:
        if self.kind == "name":
            yield self.value
        for part in self.parts:
            yield from part.names()


def name_node(name: str) -> Node:
    return Node("name", write_name(name), name)


def parse(text: str) -> Node:
    if len(text) > _LONGEST:
        raise ValueError(f"The formula has {len(text):,} characters, and the most is {_LONGEST:,}. Use . for the rest.")
    parser = _FormulaParser(text)
    node = parser.expression(0, 0)
    parser.expect("")
    return node


class _FormulaParser:
    """Precedence climbing. A sum of thousands of names is one flat chain, so only nesting needs a limit."""

    def __init__(self, text: str) -> None:
        self.text, self.tokens = text, _TOKEN.finditer(text)
        self.kind, self.token, self.start = "", "", 0
        self.advance()

    def advance(self) -> str:
        passed, found = self.token, next(self.tokens, None)
        if found is None:
            self.kind, self.token, self.start = "end", "", len(self.text)
        else:
            self.kind, self.start = str(found.lastgroup), found.start()
            self.token = "^" if found[0] == "**" else found[0]
        return passed

    def expect(self, token: str) -> None:
        if self.token != token:
            self.refuse()
        self.advance()

    def refuse(self) -> NoReturn:
        before = shown(self.text[max(self.start - 30, 0) : self.start].strip())
        if self.kind == "end":
            raise ValueError(f"The formula ends too soon, after {before}.")
        advice = _ADVICE.get(self.token, _QUOTING)
        raise ValueError(f"The formula cannot have {shown(self.token)} after {before}. {advice}")

    def expression(self, looser: int, depth: int) -> Node:
        """As much as binds more tightly than `looser`."""
        if depth > _DEEPEST:
            raise ValueError(f"The formula is nested more than {_DEEPEST} deep.")
        node = self.operand(depth + 1)
        while (binding := _BINDING.get(self.token, 0)) > looser:
            parts, depth = [node], depth + 1
            marks: list[str] = []
            while _BINDING.get(self.token) == binding:
                if marks and self.token in (*COMPARISONS, "~"):
                    raise ValueError(f"The formula has {self.token} right after {marks[0]} {shown(parts[1].text)}.")
                marks.append(self.advance())
                # Only a power binds from the right.
                parts.append(self.expression(binding - (marks[-1] == "^"), depth))
            spaced = [mark if mark in _UNSPACED else f" {mark} " for mark in marks]
            text = "".join(mark + part.text for mark, part in zip(["", *spaced], parts, strict=True))
            node = Node("chain", text, None, tuple(parts), tuple(marks))
        return node

    def operand(self, depth: int) -> Node:
        kind = self.kind
        if kind in ("end", "refused", "unknown") or (kind == "mark" and self.token not in ("(", *_PREFIX_BINDING)):
            self.refuse()
        token = self.advance()
        if token == "(":
            inner = self.expression(0, depth)
            self.expect(")")
            return Node("group", f"({inner.text})", None, (inner,))
        if kind == "mark":
            inner = self.expression(_PREFIX_BINDING[token], depth)
            return Node("prefix", token + inner.text, token, (inner,))
        if kind == "number":
            number = float(token.removesuffix("L"))
            return Node("constant", as_r_writes(number), number)
        if kind == "text":
            return Node("constant", write_text(text := _unquoted(token)), text)
        if kind == "name" and self.token == "(":
            return self.call(token, depth)
        if token in _CONSTANTS:
            return Node("constant", token, _CONSTANTS[token])
        return name_node(_unquoted(token) if kind == "quoted" else token)

    def call(self, function: str, depth: int) -> Node:
        parts: list[Node] = []
        keywords: list[str] = []
        self.expect("(")
        while self.token != ")":
            if parts:
                self.expect(",")
            part, keyword = self.expression(0, depth), ""
            if self.token == "=" and part.kind == "name":
                self.advance()
                part, keyword = self.expression(0, depth), part.value
            parts.append(part)
            keywords.append(keyword)
        self.advance()
        written = (f"{key} = {part.text}" if key else part.text for key, part in zip(keywords, parts, strict=True))
        text = f"{function}({', '.join(written)})"
        return Node("call", text, function.rpartition(":")[2], tuple(parts), tuple(keywords))


def _unquoted(token: str) -> str:
    try:
        return re.sub(r"\\(.)", lambda found: _ESCAPES[found[1]], token[1:-1])
    except KeyError:
        raise ValueError(f"The formula's {shown(token)} has an unknown escape. Write a backslash twice.") from None
