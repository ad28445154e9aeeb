"""MCP, SCAD and lasso regression paths: an independent Python port of R's ncvreg.

Start with `ncvreg` and `cv_ncvreg`.
"""

import lazy_loader

from ._old_pickles import register_old_modules

__version__ = "0.4.0"

# The public names are listed in __init__.pyi. Each loads on first use, so that importing the package, and the
# command line's help, do not wait for NumPy.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


register_old_modules()
