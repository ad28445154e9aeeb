"""One module for each family. A new one is a subclass of `Family` or `Glm`, listed here."""

from .base import Derivatives, Family, FamilyChoice, Form, Likelihood, Linearization, Losses, Response
from .binomial import Binomial
from .cox import Cox
from .gaussian import Gaussian
from .multinomial import Multinomial
from .poisson import Poisson
from .square_root import SquareRoot

FAMILIES: dict[str, type[Family]] = {
    family.name: family for family in (Gaussian, Binomial, Poisson, SquareRoot, Cox, Multinomial)
}

__all__ = [
    "FAMILIES",
    "Derivatives",
    "Family",
    "FamilyChoice",
    "Form",
    "Likelihood",
    "Linearization",
    "Losses",
    "Response",
]
