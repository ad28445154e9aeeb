"""Users' text, made safe to show, and numbers as text. The command line needs it before NumPy is imported."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

_SIGNED_NUMBER = re.compile(r" *[-+]([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
R_RESERVED = re.compile(
    r"if|else|repeat|while|function|for|in|next|break|TRUE|FALSE|NULL|Inf|NaN|NA(_(integer|real|character|complex)_)?"
)


def printable(value: object) -> str:
    """With control characters spelled out, so that a column's name cannot command the terminal."""
    text = str(value)
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def as_cell(value: object) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe, which keeps it text."""
    text = printable(value)
    could_run = unicodedata.normalize("NFKC", text).lstrip().startswith(("=", "+", "-", "@"))
    return f"'{text}" if could_run and not _SIGNED_NUMBER.fullmatch(text) else text


_LATEX = str.maketrans(
    {mark: "\\" + mark for mark in "&%$#_{}"}
    # After the end of a row, LaTeX would read these two as its options.
    | {mark: f"{{{mark}}}" for mark in "[*"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
)


def as_latex(text: str) -> str:
    """Unlike pandas' escaping, this covers <, > and |, which LaTeX's default font prints as other characters."""
    return printable(text).translate(_LATEX)


def as_markdown(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|$~&]", r"\\\g<0>", printable(text))


def digits_needed(values: Iterable[float]) -> dict[float, int]:
    """Three, or more for those that would look like each other or like 1, as an odds ratio for each dollar does."""
    values = [value for value in values if math.isfinite(value)]
    distinct = {float(f"{value:.12g}") for value in [*values, 1.0]}
    most = next(k for k in range(3, 13) if len({f"{value:.{k}g}" for value in distinct}) == len(distinct))
    alike = Counter(f"{value:.3g}" for value in distinct)
    return {value: most if alike[f"{value:.3g}"] > 1 else 3 for value in values}


def significant(value: float, digits: int) -> str:
    """As a paper prints a ratio: 0.550, 742 and 1690."""
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:.0f}" if 10 ** (digits - 1) <= abs(rounded) < 1e6 else f"{value:#.{digits}g}"


def rounded_up(value: float, digits: int) -> float:
    """So that a limit which is printed can be given back."""
    unit = 10.0 ** (math.floor(math.log10(value)) + 1 - digits)
    return math.ceil(value / unit) * unit


def as_r_writes(number: float, scipen: float = 0) -> str:
    """Up to 15 digits, in fixed notation unless that is wider than scientific by more than R's option `scipen`."""
    if not math.isfinite(number):
        return str(number).replace("inf", "Inf").replace("nan", "NaN")
    mantissa, exponent = f"{number + 0.0:.14e}".split("e")
    mantissa = mantissa.rstrip("0").rstrip(".")
    decimals = len(mantissa.partition(".")[2]) - int(exponent)
    fixed, scientific = f"{number + 0.0:.{max(decimals, 0)}f}", f"{mantissa}e{exponent}"
    return fixed if len(fixed) <= len(scientific) + scipen else scientific
