"""An R object as inert data."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

ATOMIC = ("logical", "integer", "double", "character")


@dataclass(frozen=True, eq=False)
class RValue:
    kind: str
    """One of ATOMIC, "complex", "raw", "list", "environment", "symbol", "NULL", "S4", or "other" for code."""
    data: Any = ()
    """A flat array in R's column order, a list of RValue, or an environment's dict of them.

    NA is NaN, or None among strings. An integer64 holds int64, whose least value is NA.
    """
    attributes: dict[str, RValue] = field(default_factory=dict)

    def attribute(self, name: str) -> RValue:
        return self.attributes.get(name, NULL)

    def strings(self) -> list[str]:
        """The elements of a character vector; nothing for any other kind."""
        return ["NA" if text is None else text for text in self.data] if self.kind == "character" else []

    @property
    def classes(self) -> list[str]:
        return self.attribute("class").strings()

    @property
    def names(self) -> list[str]:
        return self.attribute("names").strings()

    @property
    def length(self) -> int:
        return len(self.data)

    @property
    def is_usable(self) -> bool:
        """False if asking for its data is sure to raise an error."""
        return True

    @property
    def shape(self) -> tuple[int, ...]:
        dim = self.attribute("dim")
        return tuple(map(int, dim.data)) if dim.kind == "integer" else (self.length,)

    def array(self) -> Any:
        return self.data.reshape(self.shape, order="F")

    def dimnames(self, axis: int) -> list[str]:
        names = self.attribute("Dimnames" if self.kind == "S4" else "dimnames")
        return names.data[axis].strings() if names.kind == "list" and axis < len(names.data) else []

    def items(self) -> dict[str, RValue]:
        """A list's elements by name. One without a name goes by its position, counted from 1 as in R."""
        if self.kind != "list":
            return dict(self.data) if self.kind == "environment" else {}
        names = self.names or [""] * len(self.data)
        return {name or str(k): item for k, (name, item) in enumerate(zip(names, self.data, strict=True), 1)}


class Deferred(RValue):
    """An object whose data are made on first use. If they cannot be, that is an error only for whoever needs them."""

    _make: Callable[[], Any]
    _length: int | None

    def __init__(self, kind: str, make: Callable[[], Any], attributes: dict[str, RValue], length: int | None) -> None:
        """The length is None if it is not known."""
        vars(self).update(kind=kind, attributes=attributes, _make=make, _length=length)

    @cached_property
    def data(self) -> Any:  # type: ignore[override]
        return self._make()

    @property
    def length(self) -> int:
        return len(self.data) if self._length is None else self._length

    @property
    def is_usable(self) -> bool:
        return self._length is not None or self.kind == "environment"

    def with_attributes(self, attributes: dict[str, RValue]) -> RValue:
        return Deferred(self.kind, self._make, attributes, self._length)


def unusable(kind: str, reason: str, attributes: dict[str, RValue]) -> RValue:
    """An object of a sound file that cannot be read."""

    def refuse() -> None:
        raise ValueError(reason)

    return Deferred(kind, refuse, attributes, None)


NULL = RValue("NULL")
OTHER = RValue("other")
