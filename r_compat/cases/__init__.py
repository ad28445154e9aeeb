"""The table of cases. Every module in this folder adds its `CASES`; a name's first word is its group."""

import importlib
import pkgutil

CASES = [
    case
    for module in pkgutil.iter_modules(__path__)
    for case in importlib.import_module(f"{__name__}.{module.name}").CASES
]
