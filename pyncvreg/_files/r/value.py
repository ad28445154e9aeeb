"""An R object as inert data."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

ATOMIC = ("logical", "integer", "double", "character")


@dataclass(frozen=True, eq=False)
class RValue:
    kind: str
    """One of ATOMIC, "list", "NULL", "S4", or "other" for functions, environments and the like."""
    data: Any = ()
    """A flat array in R's column order, or a list of RValue. NA is NaN, or None among strings."""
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
    def shape(self) -> tuple[int, ...]:
        dim = self.attribute("dim")
        return tuple(map(int, dim.data)) if dim.kind == "integer" else (len(self.data),)

    def array(self) -> Any:
        return self.data.reshape(self.shape, order="F")

    def dimnames(self, axis: int) -> list[str]:
        names = self.attribute("Dimnames" if self.kind == "S4" else "dimnames")
        return names.data[axis].strings() if names.kind == "list" and axis < len(names.data) else []

    def items(self) -> dict[str, RValue]:
        """A list's elements by name. One without a name goes by its position, counted from 1 as in R."""
        if self.kind != "list":
            return {}
        names = self.names or [""] * len(self.data)
        return {name or str(k): item for k, (name, item) in enumerate(zip(names, self.data, strict=True), 1)}


NULL = RValue("NULL")
