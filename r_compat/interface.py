"""The functions and methods of R's ncvreg, with their arguments."""

from . import bridge
from .case import RECORDED

FILE = RECORDED / "interface.json"
_CODE = """
    space <- asNamespace("ncvreg")
    functions <- sort(c(getNamespaceExports(space), getNamespaceInfo(space, "S3methods")[, 3]), method = "radix")
    sapply(functions, function(name) names(formals(get(name, space))), simplify = FALSE)"""


def live():
    return {name: arguments.tolist() for name, arguments in bridge.evaluate(_CODE, {}, ["ncvreg"]).items()}
