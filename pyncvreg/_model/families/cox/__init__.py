"""Cox regression."""

from .family import Cox

__all__ = ["Cox"]
