"""One file for each family. A new family is a subclass of `Family`, listed here."""

from .base import Family, Likelihood, Linearization, Response
from .binomial import Binomial
from .cox import Cox
from .gaussian import Gaussian
from .poisson import Poisson
from .square_root import SquareRoot

FAMILIES: dict[str, type[Family]] = {family.name: family for family in (Gaussian, Binomial, Poisson, SquareRoot, Cox)}

__all__ = [
    "FAMILIES",
    "Binomial",
    "Cox",
    "Family",
    "Gaussian",
    "Likelihood",
    "Linearization",
    "Poisson",
    "Response",
    "SquareRoot",
]
