"""The progress bar."""

from __future__ import annotations

import time
import warnings
from typing import Any

from .._compile.notice import in_notebook, on_terminal

_PATIENCE = 1.0  # seconds of work before a bar appears unasked
_LAYOUT = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}"


class ProgressBar:
    """Shown always (True), never (False), or once work has proved long and someone is watching (None)."""

    def __init__(self, label: str, wanted: bool | None) -> None:
        self._label = label
        self._wanted = wanted
        self._due = time.monotonic() + (0.0 if wanted else _PATIENCE)
        self._bar: Any = None

    def show(self, fraction: float) -> None:
        if self._bar is None and self._wanted is not False and time.monotonic() >= self._due:
            self._wanted = self._wanted or on_terminal() or in_notebook()
            self._bar = self._open() if self._wanted else None
        if self._bar is not None:
            self._bar.n = fraction
            self._bar.refresh()

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()

    def _open(self) -> Any:
        with warnings.catch_warnings():
            # Without ipywidgets tqdm warns and draws a text bar, which serves as well.
            warnings.filterwarnings("ignore", message="IProgress not found")
            from tqdm.auto import tqdm
        return tqdm(total=1.0, desc=self._label, bar_format=_LAYOUT, leave=False)
