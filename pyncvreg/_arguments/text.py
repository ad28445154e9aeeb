"""Users' text, made safe to show. The command line needs it before NumPy is imported."""

import unicodedata


def printable(value: object) -> str:
    """With control characters spelled out, so that a column's name cannot command the terminal."""
    text = str(value)
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def as_cell(value: object) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe, which keeps it text."""
    text = printable(value)
    return f"'{text}" if unicodedata.normalize("NFKC", text).lstrip().startswith(("=", "+", "-", "@")) else text


_LATEX = str.maketrans(
    {mark: "\\" + mark for mark in "&%$#_{}"}
    # After the end of a row, LaTeX would read these two as its options.
    | {mark: f"{{{mark}}}" for mark in "[*"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
)


def as_latex(value: object) -> object:
    """Unlike pandas' escaping, this covers <, > and |, which LaTeX's default font prints as other characters."""
    return value.translate(_LATEX) if isinstance(value, str) else value


def three_digits(value: float) -> str:
    """As a paper prints a ratio: 0.550, 742 and 1690."""
    return f"{float(f'{value:.3g}'):.0f}" if 99.95 <= abs(value) < 1e6 else f"{value:#.3g}"
