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
