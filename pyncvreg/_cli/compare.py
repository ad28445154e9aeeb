"""`pyncvreg compare`."""

from __future__ import annotations

from .._compare import api
from .._files.loading import load
from .arguments import Arguments, pick
from .output import print_text


def compare(arguments: Arguments) -> int:
    """Print the report, and return 0 if the fits match and 1 if not. Without THEIRS, a live R runs the same call."""
    report = api.compare(load(arguments["ours"]), arguments.get("theirs"), **pick(arguments, "tolerance", "name"))
    print_text(str(report))
    return int(not report)
