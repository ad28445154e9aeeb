"""R's random numbers."""

# Older pickles look for it here.
from .stream import RRandom

__all__ = ["RRandom"]
