"""`pyncvreg compare`."""

from __future__ import annotations

from .._compare import api
from .._compare.reference import read_reference
from .arguments import Arguments, pick
from .output import print_text


def compare(arguments: Arguments) -> int:
    """Print the report, and return 0 if the fits match and 1 if not. Without THEIRS, a live R runs the same call."""
    ours = read_reference(arguments["ours"])
    report = api.compare(ours, arguments.get("theirs"), **pick(arguments, "tolerance", "name"))
    print_text(str(report))
    return int(not report)
