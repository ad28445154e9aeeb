"""Libraries that only some formats need."""

from __future__ import annotations

import importlib
from typing import Any


def import_extra(module: str, extra: str, files: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0].replace("_", "-")
        raise ImportError(
            f"Reading {files} files needs {package} (the extra {extra!r}): pip install {package}"
        ) from error
