"""How R writes and orders names, numbers and text."""

from __future__ import annotations

import math
import re
import unicodedata

import numpy as np

NAME = r"(?:[^\W\d_]|\.(?!\d))[\w.]*"
_IS_NAME = re.compile(NAME).fullmatch
_RESERVED = re.compile(
    r"if|else|repeat|while|function|for|in|next|break|TRUE|FALSE|NULL|Inf|NaN|NA(_(integer|real|character|complex)_)?"
)
_RANKS = {character: rank for rank, character in enumerate("\t\n _-,;:!?.'\"()[]{}@*/\\&#%`^+<=>|~$")}
_LONGEST_SHOWN = 80


def write_name(name: str) -> str:
    return name if _IS_NAME(name) and not _RESERVED.fullmatch(name) else write_text(name, "`")


def without_back_quotes(text: str) -> str:
    return re.sub(r"`((?:[^`\\]|\\.)+)`", lambda found: re.sub(r"\\([`\\])", r"\1", found[1]), text)


def write_text(text: str, quote: str = '"') -> str:
    escaped = text.replace("\\", "\\\\").replace(quote, "\\" + quote).replace("\n", "\\n").replace("\t", "\\t")
    return quote + escaped + quote


def write_number(number: float) -> str:
    """With up to 15 digits, and in scientific notation only where that is shorter."""
    if not math.isfinite(number):
        return str(number).replace("inf", "Inf")
    mantissa, exponent = f"{number + 0.0:.14e}".split("e")
    mantissa = mantissa.rstrip("0")
    decimals = len(mantissa.partition(".")[2]) - int(exponent)
    return min(f"{number + 0.0:.{max(decimals, 0)}f}", f"{mantissa.rstrip('.')}e{exponent}", key=len)


def write_level(value: object) -> str:
    if isinstance(value, bool | np.bool_):
        return str(value).upper()
    return write_number(float(value)) if isinstance(value, float | np.floating) else str(value)


def dictionary_order(text: str) -> tuple[object, ...]:
    """The key by which R sorts text in an English locale: letters first, then their accents, then their case."""
    decomposed = unicodedata.normalize("NFD", text)
    folded = decomposed.casefold()
    letters = [_RANKS.get(each, len(_RANKS) + ord(each)) for each in folded if not unicodedata.combining(each)]
    return letters, folded, decomposed.swapcase()


def shown(text: str) -> str:
    """For a message."""
    return repr(text if len(text) <= _LONGEST_SHOWN else text[:_LONGEST_SHOWN] + "...")
