"""An R object as inert data."""

from __future__ import annotations

import copy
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
    def refusal(self) -> str | None:
        """Why this object of a sound file cannot be read, if it cannot."""
        return None

    @property
    def is_usable(self) -> bool:
        return self.refusal is None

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
        """A list's elements by name. One without a name of its own goes by its position, counted from 1 as in R."""
        if self.kind != "list":
            return dict(self.data) if self.kind == "environment" else {}
        items: dict[str, RValue] = {}
        for k, (name, item) in enumerate(zip(self.names or [""] * self.length, self.data, strict=True), 1):
            items[name if name and name not in items else str(k)] = item
        return items


class Deferred(RValue):
    """An object whose data are made on first use. If they cannot be, that is an error only for whoever needs them."""

    _make: Callable[[], Any]
    _length: int | None

    def __init__(self, kind: str, make: Callable[[], Any], attributes: dict[str, RValue], length: int | None) -> None:
        vars(self).update(kind=kind, attributes=attributes, _make=make, _length=length)

    @cached_property
    def data(self) -> Any:
        return self._make()

    @property
    def length(self) -> int:
        return len(self.data) if self._length is None else self._length

    def with_attributes(self, attributes: dict[str, RValue]) -> RValue:
        other = copy.copy(self)
        vars(other)["attributes"] = attributes
        return other


class Unusable(Deferred):
    _reason: str

    def __init__(self, kind: str, reason: str, attributes: dict[str, RValue]) -> None:
        super().__init__(kind, self._refuse, attributes, None)
        vars(self)["_reason"] = reason

    @property
    def refusal(self) -> str:
        return self._reason

    def _refuse(self) -> None:
        raise ValueError(self._reason)


NULL = RValue("NULL")
OTHER = RValue("other")
