"""The scripts' common arguments and output."""

import argparse
import contextlib
import time
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from r_compat.datasets import MissingData


def parser(description: str | None, *, writes_files: bool = False) -> argparse.ArgumentParser:
    result = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    result.add_argument("--quick", action="store_true", help="a small part of the study, in seconds")
    if writes_files:
        result.add_argument("--output", type=Path, default=Path("results"), help="folder to write to (results)")
    return result


def positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be at least 1, not {text}")
    return int(text)


@contextlib.contextmanager
def mistakes_in_one_line() -> Iterator[None]:
    try:
        yield
    except (MissingData, OSError, TypeError, ValueError) as error:
        raise SystemExit(f"error: {error}") from None


class Stopwatch:
    """Counts processor time, which other programs disturb less than they do the clock."""

    seconds = 0.0

    def __enter__(self) -> "Stopwatch":
        self._start = time.process_time()
        return self

    def __exit__(self, *_: object) -> None:
        self.seconds = time.process_time() - self._start


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Markdown, aligned so that it reads in a terminal too."""
    cells = [[_as_text(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    print(f"\n{title}\n")
    for row in cells:
        print("| " + " | ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)) + " |", flush=True)


def save_figure(figure: Any, folder: Path, name: str) -> None:
    import matplotlib.pyplot as plt

    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / name, dpi=90)
    plt.close(figure)
    print(f"\nWrote {folder / name}")


def _as_text(cell: object) -> str:
    """A gene's name comes from the user's file, and must not steer the terminal or break the table."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in str(cell)).replace("|", r"\|")
