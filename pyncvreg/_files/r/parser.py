"""rdata's parser, with limits on what a file can make it do."""

from __future__ import annotations

from typing import Any

from rdata.parser import DEFAULT_ALTREP_MAP, RData, RObject, RObjectType
from rdata.parser._ascii import ParserASCII
from rdata.parser._binary import ParserBinary
from rdata.parser._parser import Parser, get_altrep_name, parse_r_object_info
from rdata.parser._xdr import ParserXDR

from ..source import require_size

MOST_NESTING = 200
MOST_OBJECTS = 5_000_000

# Types that rdata does not know, and known ones with the same layout. They occur only in a workspace's
# functions: the base namespace and the unbound value read as NULL, and a package as a namespace.
_STAND_INS = {250: RObjectType.NILVALUE.value, 252: RObjectType.NILVALUE.value, 248: RObjectType.NAMESPACE.value}
_TYPE_BITS = 0xFF


class RefusedError(ValueError):
    """The file may be sound, but it is not one that we read."""


def too_deep() -> RefusedError:
    return RefusedError(f"Its R objects are nested more than {MOST_NESTING} deep.")


class _Limited(Parser):
    def limit(self, file_size: int, max_bytes: int) -> None:
        self._file_size, self._max_bytes = file_size, max_bytes
        self._depth = self._objects = self._expanded_bytes = 0
        self._unread: int | None = None

    def parse_int(self) -> int:
        value, self._unread = self._unread, None
        return super().parse_int() if value is None else value

    def parse_R_object(
        self, reference_list: Any = None, bytecode_rep_list: Any = None, info_int: Any = None
    ) -> RObject:
        context = ([] if reference_list is None else reference_list, bytecode_rep_list)
        self._count(1)
        self._depth += 1
        try:
            if self._depth > MOST_NESTING:
                raise too_deep()
            if info_int is None:
                flags = self.parse_int()
                if flags & _TYPE_BITS == RObjectType.LIST.value:
                    return self._parse_pairlist(flags, context)
                if flags & _TYPE_BITS == RObjectType.RAW.value:
                    return self._skip_raw(flags, context)
                self._unread = _STAND_INS.get(flags, flags)
            return super().parse_R_object(*context, info_int)
        finally:
            self._depth -= 1

    def _parse_pairlist(self, flags: int, context: tuple[Any, Any]) -> RObject:
        """In a loop: by recursion, a workspace's length would count as its depth."""
        cells = []
        while flags & _TYPE_BITS == RObjectType.LIST.value:
            info = parse_r_object_info(flags)
            attributes = self.parse_R_object(*context) if info.attributes else None
            tag = self.parse_R_object(*context) if info.tag else None
            cells.append((info, self.parse_R_object(*context), attributes, tag))
            flags = self.parse_int()
        self._unread = flags
        rest = self.parse_R_object(*context)
        for info, item, attributes, tag in reversed(cells):
            rest = RObject(info, (item, rest), attributes, tag)
        return rest

    def _skip_raw(self, flags: int, context: tuple[Any, Any]) -> RObject:
        info = parse_r_object_info(flags)
        self._skip_bytes(self._length())
        return RObject(info, None, self.parse_R_object(*context) if info.attributes else None)

    def _skip_bytes(self, count: int) -> None:
        self.parse_string(count)

    def _parse_array(self, dtype: Any) -> Any:
        length = self._length()
        values = self._parse_array_values(dtype, length)
        if len(values) < length:
            raise EOFError
        return values

    def _parse_vector_value(self, reference_list: Any, bytecode_rep_list: Any = None) -> list[RObject]:
        length = self._unread = self._length()
        self._require_room(length)
        return super()._parse_vector_value(reference_list, bytecode_rep_list)

    def _parse_bytecode(self, reference_list: Any, bytecode_rep_list: Any = None) -> Any:
        if bytecode_rep_list is None:
            self._unread = self._length()
            self._count(self._unread)
        return super()._parse_bytecode(reference_list, bytecode_rep_list)

    def expand_altrep_to_object(self, info: RObject, state: RObject) -> Any:
        """A few bytes can stand for 1:2e9, so the size is checked before the vector is made."""
        name = get_altrep_name(info)
        if name not in self.altrep_constructor_dict:
            raise RefusedError(f"It holds a vector of the special class {name.decode('latin-1')!r}, which needs R.")
        if name.startswith(b"compact_"):
            self._expanded_bytes += 8 * abs(int(state.value[0]))
            try:
                require_size(self._expanded_bytes, self._max_bytes)
            except ValueError as error:
                raise RefusedError(error) from None
        elif name == b"deferred_string":
            self._count(len(state.value[0].value))
        return super().expand_altrep_to_object(info, state)

    def _length(self) -> int:
        length = self.parse_int()
        if not 0 <= length <= self._file_size:
            raise EOFError
        return length

    def _require_room(self, objects: int) -> None:
        if self._objects + objects > MOST_OBJECTS:
            raise RefusedError(f"It holds more than {MOST_OBJECTS:,} R objects and strings.")

    def _count(self, objects: int) -> None:
        self._require_room(objects)
        self._objects += objects


class _XDR(_Limited, ParserXDR):
    pass


class _Native(_Limited, ParserBinary):
    pass


class _ASCII(_Limited, ParserASCII):
    def _skip_bytes(self, count: int) -> None:
        for _ in range(count):
            self._readline()


_PARSERS: dict[bytes, Any] = {b"X": _XDR, b"B": _Native, b"A": _ASCII}
_ALTREPS = {**DEFAULT_ALTREP_MAP, b"wrap_list": DEFAULT_ALTREP_MAP[b"wrap_real"]}


def parse(layout: bytes, body: memoryview, max_bytes: int) -> RData:
    parser = _PARSERS[layout](body, expand_altrep=True, altrep_constructor_dict=_ALTREPS)
    parser.limit(len(body), max_bytes)
    parsed = parser.parse_all()
    parser.check_complete()
    return parsed
