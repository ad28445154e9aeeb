"""Pairing the rows of two tables by the identifiers of their samples."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..._arguments import checks
from ..._arguments.text import R_RESERVED
from ..._arguments.warnings import warn_user
from ..._arrays import Bools, Ints
from ..dataset import Note
from .cells import fold
from .orientation import Key, counts_rows, find_keys, key_of, row_numbers
from .table import FileTable, warning

# The ways in which two files may spell one sample's identifier.


# Project, tissue source site and participant; then the sample's type, its vial, and the parts below it.
_BARCODE = re.compile(r"(TCGA-[A-Z\d]{2}-[A-Z\d]{4})(-\d\d[A-Z]?(-[A-Z\d]+)*)?")


def make_names(label: str) -> str:
    """As R's make.names spells it, and so read.csv a column's name."""
    prefix = "" if re.match(r"[^\W\d_]|\.(?!\d)", label) else "X"
    name = prefix + re.sub(r"[^\w.]", ".", label)
    return f"{name}." if R_RESERVED.fullmatch(name) else name


class Respellings:
    """Finds the labels that could be another spelling of a given one."""

    def __init__(self, labels: Sequence[str]) -> None:
        self._as_written: dict[str, list[int]] = {}
        self._as_in_r: dict[str, list[int]] = {}
        self._of_patient: dict[str, list[tuple[str, int]]] = {}
        for row, label in enumerate(labels):
            if label:
                self._as_written.setdefault(label, []).append(row)
                self._as_in_r.setdefault(make_names(label), []).append(row)
                if barcode := _barcode(label):
                    self._of_patient.setdefault(barcode[1], []).append((barcode[0], row))

    def find(self, label: str) -> tuple[list[int], str]:
        """Their positions, and how they differ from it: an empty string if they do not."""
        if not label or label in self._as_written:
            return self._as_written.get(label, []), ""
        if rows := self._as_in_r.get(label) or self._as_written.get(make_names(label)):
            return rows, "as R's make.names spells them"
        if barcode := _barcode(label):
            # A tumor's barcode extends its patient's, but not that of the patient's normal tissue.
            code, others = barcode[0], self._of_patient.get(barcode[1], [])
            rows = [row for other, row in others if code.startswith(other) or other.startswith(code)]
            return rows, "as TCGA barcodes of the same patient"
        return [], ""


def _barcode(label: str) -> re.Match[str] | None:
    return _BARCODE.fullmatch(label.upper().replace(".", "-"))


# Matching the identifiers.


class Match(NamedTuple):
    rows: Ints
    """For each row of the first table, its row in the second, or -1."""
    key: Key | None
    """The first table's identifiers that decided it, if any did."""
    notes: tuple[Note, ...]


class _Attempt(NamedTuple):
    """What comes of one identifier from each table."""

    ours: Key
    theirs: Key
    rows: Ints
    respelled: dict[int, str]
    """How, for each of our rows that found its partner under another spelling."""
    doubt: str
    """Why it is ambiguous, if it is."""

    def merit(self) -> tuple[int, bool, int]:
        return int((self.rows >= 0).sum()), not self.doubt, -len(self.respelled)


def match_rows(ours: FileTable, theirs: FileTable, title: str, wanted: Bools, *, same_file: bool) -> Match:
    """Find the `wanted` rows of one table in another, which messages call `title`.

    Objects in one file are expected to be in the same order, so there it takes an identifier to say otherwise.
    """
    match = _match(ours, theirs, title, wanted, same_file)
    doubts = check_shared_columns(ours, theirs, match.rows, title, by_identifier=match.key is not None)
    return match._replace(notes=(*match.notes, *doubts))


def _match(ours: FileTable, theirs: FileTable, title: str, wanted: Bools, same_file: bool) -> Match:
    our_keys, their_keys = find_keys(ours), find_keys(theirs)
    if ours.row_names_are == "given" and not ours.row_names:
        our_keys = _confirmed_numbers(ours, theirs, their_keys, title) or our_keys
    elif theirs.row_names_are == "given" and not theirs.row_names:
        their_keys = _confirmed_numbers(theirs, ours, our_keys, title) or their_keys
    for is_usable in (lambda key: not key.numbers, _could_identify):
        named = list(filter(is_usable, our_keys))
        also_named = list(filter(is_usable, their_keys)) or _numbered_alike(theirs, named)
        pairings = [_pair(key, other, wanted) for key in named for other in also_named]
        if any((pairing.rows >= 0).any() for pairing in pairings):
            return _accept(_best(pairings, title), title, wanted)
    if pairings and (not same_file or all(map(_is_plainly_an_identifier, (named[0], also_named[0])))):
        is_turned = also_named[0].labels[0] in ours.names
        hint = " They are the predictors' own names, so transpose= may be the wrong way round." if is_turned else ""
        problem = (
            f"The identifiers in {title} ({checks.listing(also_named[0].labels, 3)}) match none of the predictors' "
            f"({checks.listing(named[0].labels, 3)})"
        )
        if not same_file or ours.height != theirs.height:
            raise ValueError(f"{problem}.{hint}")
        return Match(np.arange(ours.height), None, (warning(f"{problem}, so rows are paired by position."),))
    if (by_number := _by_row_numbers(ours, theirs, our_keys, their_keys, wanted)) and not same_file:
        return _accept_row_numbers(by_number, ours, theirs, title, wanted)
    rows = _by_position(ours, theirs, title, wanted, same_file)
    text = f"The rows of {title} are paired with the predictors' by position"
    if same_file and not by_number:
        return Match(rows, None, (Note(f"{text}."),))
    reason = "though their row numbers differ" if by_number else "as they share no identifier"
    return Match(rows, None, (warning(f"{text}, {reason}.", "If a column identifies them, name it in row_names=."),))


def _could_identify(key: Key) -> bool:
    """Row names such as 1001, 1002, ... are patients' numbers rather than row numbers, if nothing better matches."""
    return not key.numbers or min(map(int, key.labels)) > len(key.labels)


def _is_plainly_an_identifier(key: Key) -> bool:
    return not key.numbers and len(set(key.labels)) == len(key.labels)


def _numbered_alike(table: FileTable, known: Sequence[Key]) -> list[Key]:
    """Numbers under a name such as "animal", if they are the other table's identifiers.

    In the first column most of them must be, and elsewhere all.
    """
    if table.is_sparse or table.row_names_are == "given":
        return []

    def is_alike(column: int, key: Key) -> bool:
        shared = max((len({*key.labels} & {*other.labels}) for other in known), default=0)
        return not key.numbers and (shared == table.height if column else 2 * shared > table.height)

    keys = (key_of(table, column) for column in range(min(table.width, MOST_COMPARED)))
    return [key for column, key in enumerate(keys) if is_alike(column, key)][:1]


def _pair(ours: Key, theirs: Key, wanted: Bools) -> _Attempt:
    rows, respelled, doubt = np.full(len(wanted), -1), {}, ""
    if list(ours.labels) == list(theirs.labels):
        # Even identifiers that recur, as over visits, leave no doubt then.
        return _Attempt(ours, theirs, np.where(wanted, np.arange(len(wanted)), -1), {}, "")
    spellings = Respellings(theirs.labels)
    claimed: dict[int, str] = {}
    for row in np.flatnonzero(wanted).tolist():
        label = ours.labels[row]
        found, how = spellings.find(label)
        if not found:
            continue
        rows[row] = found[0]
        if how:
            respelled[row] = how
        if doubt:
            continue
        if len(found) > 1:
            others = checks.listing(theirs.labels[each] for each in found)
            doubt = f"{label!r} could be any of {others}" if how else f"it has repeated row names, such as {label!r}"
        elif claimed.get(found[0]) == label:
            doubt = f"the predictors have repeated row names, such as {label!r}"
        elif found[0] in claimed:
            doubt = (
                f"{claimed[found[0]]!r} and {label!r} both match {theirs.labels[found[0]]!r}. "
                "Keep one sample for each, and name the others in drop="
            )
        claimed[found[0]] = label
    return _Attempt(ours, theirs, rows, respelled, doubt)


def _best(pairings: Sequence[_Attempt], title: str) -> _Attempt:
    best = max(pairings, key=_Attempt.merit)
    if best.doubt:
        raise ValueError(f"The rows of {title} cannot be matched: {best.doubt}.")
    for other in pairings:
        both = (other.rows >= 0) & (best.rows >= 0)
        rivals = not other.doubt and other.merit()[0] == best.merit()[0]
        if rivals and (other.rows != best.rows)[both].any():
            raise ValueError(
                f"The rows of {title} match in two ways that disagree: by {_describe(best)}, and by "
                f"{_describe(other)}. Choose the identifier with row_names=."
            )
    return best


def _describe(pairing: _Attempt) -> str:
    ours, theirs = (f"column {key.name!r}" if key.name else "row names" for key in (pairing.ours, pairing.theirs))
    return ours if ours == theirs else f"its {theirs} and the predictors' {ours}"


def _accept(pairing: _Attempt, title: str, wanted: Bools) -> Match:
    ours, theirs, rows = pairing.ours.labels, pairing.theirs.labels, pairing.rows
    notes = [Note(f"The rows of {title} are matched by {_describe(pairing)}.")]
    for how, count in Counter(pairing.respelled.values()).items():
        row = next(row for row, each in pairing.respelled.items() if each == how)
        example = f"{ours[row]!r} with {theirs[rows[row]]!r}"
        notes.append(warning(f"{count} of the identifiers in {title} are matched {how}, such as {example}."))
    if absent := [ours[row] for row in np.flatnonzero(wanted & (rows < 0)).tolist()]:
        notes.append(Note(f"{len(absent)} of the predictors' rows are not in {title}: {checks.listing(absent)}."))
    accounted_for = set(rows.tolist())
    if not wanted.all():
        spellings = Respellings(theirs)
        accounted_for.update(each for row in np.flatnonzero(~wanted).tolist() for each in spellings.find(ours[row])[0])
    if spare := [label for row, label in enumerate(theirs) if row not in accounted_for]:
        notes.append(
            warning(
                f"{len(spare)} of the rows of {title} have no predictors and are left out: {checks.listing(spare)}."
            )
        )
    return Match(rows, pairing.ours, tuple(notes))


def _by_row_numbers(
    ours: FileTable, theirs: FileTable, our_keys: list[Key], their_keys: list[Key], wanted: Bools
) -> _Attempt | None:
    """The pairing that row numbers suggest, where it is not the one by position."""
    pairings = [
        _pair(key, other, wanted)
        for key in our_keys or _counted(ours, theirs, their_keys)
        for other in their_keys or _counted(theirs, ours, our_keys)
    ]
    best = max(pairings, key=_Attempt.merit, default=None)
    if best is None or best.doubt or not (best.rows >= 0).any():
        return None
    in_order = ours.height == theirs.height and (best.rows == np.arange(ours.height))[wanted].all()
    return None if in_order else best


def _counted(table: FileTable, other: FileTable, keys: list[Key]) -> list[Key]:
    """A table without row names has the rows 1, 2, ... or 0, 1, ..., where the `keys` of another refer to them so."""
    for key in keys:
        if fitting := _fitting_starts(table, key):
            known = _start(table, other, key)
            return [Key("", row_numbers(table, fitting[0] if known is None else known), numbers=True)]
    return []


def _fitting_starts(table: FileTable, key: Key) -> list[int]:
    return [first for first in (1, 0) if set(key.labels) <= set(row_numbers(table, first))]


def _start(table: FileTable, other: FileTable, key: Key) -> int | None:
    """What the other's `key` calls the first row of a table without row names, if there is no doubt of it."""
    fitting = _fitting_starts(table, key)
    if fitting and len(set(key.labels)) == table.height:
        return fitting[0]
    known = {table.first_number, _first_number(other, key)} - {None} or set(fitting)
    return known.pop() if len(known) == 1 else None


def _first_number(table: FileTable, key: Key) -> int | None:
    """Of the row numbers that are the table's `key`. A column with a name need not be its writer's own."""
    return 0 if "0" in key.labels else None if key.name else table.first_number


def _confirmed_numbers(table: FileTable, other: FileTable, keys: list[Key], title: str) -> list[Key]:
    """Those of a table without row names, under row_names="". In doubt, they are the ones that its file has."""
    if not keys or not _fitting_starts(table, keys[0]):
        return []
    first = _start(table, other, keys[0])
    if first is None and table.first_number is None:
        warn_user(
            f"The rows of {title} are matched by row numbers that are taken to count from 1, as R's do. If pandas "
            "wrote them, they count from 0, and every row has the wrong partner. Write both files with their numbers."
        )
    return [] if first is None else [Key("", row_numbers(table, first))]


def _could_be_one_off(pairing: _Attempt, ours: FileTable, theirs: FileTable) -> bool:
    if not find_keys(ours):
        return _start(ours, theirs, pairing.theirs) is None
    if not find_keys(theirs):
        return _start(theirs, ours, pairing.ours) is None
    return {_first_number(ours, pairing.ours), _first_number(theirs, pairing.theirs)} == {0, 1}


def _accept_row_numbers(pairing: _Attempt, ours: FileTable, theirs: FileTable, title: str, wanted: Bools) -> Match:
    """Two tables that were each sorted share all their row numbers by accident. A subset may well mean its own."""
    remedy = 'Add a column that identifies the samples to both files, or pass row_names="" if these numbers do.'
    if pairing.ours.numbers and pairing.theirs.numbers and set(pairing.ours.labels) == set(pairing.theirs.labels):
        raise ValueError(
            f"The rows of {title} and of the predictors share only what look like R's or pandas' row numbers, "
            f"in different orders. {remedy}"
        )
    if _could_be_one_off(pairing, ours, theirs):
        raise ValueError(
            f"The rows of {title} and of the predictors share only what look like row numbers, which could be one "
            "off, as R counts from 1 and pandas from 0. Add a column that identifies the samples to both files, or "
            'pass row_names="" if equal numbers are the same sample, and a file without them counts from 1.'
        )
    note = warning(f"The rows of {title} are matched by what may be only R's or pandas' row numbers.", remedy)
    return Match(pairing.rows, None, (note, *_accept(pairing, title, wanted).notes[1:]))


def _by_position(ours: FileTable, theirs: FileTable, title: str, wanted: Bools, same_file: bool) -> Ints:
    if theirs.height == ours.height:
        return np.arange(ours.height)
    if theirs.height == wanted.sum():
        return np.where(wanted, np.cumsum(wanted) - 1, -1)
    hint = " If the variables are in rows, pass transpose=True." if theirs.height == ours.width else ""
    if same_file:
        raise ValueError(
            f"The R object {title} has {theirs.height} values, but the table has {ours.height} rows.{hint}"
        )
    raise ValueError(
        f"It has {theirs.height} rows and the predictors have {ours.height}, without row names in both to match "
        f"them by.{hint or ' Name the column that identifies the rows with row_names=.'}"
    )


# Checking a pairing of rows against the columns that both tables have.


MOST_COMPARED = 50
_NEARLY_ALL = 0.8


def check_shared_columns(
    ours: FileTable, theirs: FileTable, rows: Ints, title: str, *, by_identifier: bool
) -> Iterator[Note]:
    """A column with the same values in both tables, but not in the rows that were paired, shows the pairing wrong.

    Whatever it is called, it may be the true identifier. `rows` has the partner of each of our rows, or -1.
    """
    if "given" in (ours.row_names_are, theirs.row_names_are):
        return
    for key, other in _namesakes(ours, theirs):
        pairs = [(key.labels[k], other.labels[row]) for k, row in enumerate(rows.tolist()) if row >= 0]
        present = set(other.labels) - {""}
        misplaced = [(own, found) for own, found in pairs if own != found and own in present and found]
        counts = key.numbers or (by_identifier and counts_rows(key.labels) and counts_rows(other.labels))
        if counts or len(misplaced) < 2 or not _hold_the_same(key.labels, other.labels):
            continue
        problem = (
            f"The predictors and {title} both have the column {key.name!r}, but {len(misplaced)} rows are paired "
            f"against it, such as {misplaced[0][0]!r} with {misplaced[0][1]!r}."
        )
        if len(set(key.labels)) < len(key.labels):
            yield warning(problem, "Give both tables one column that identifies each row, and name it in row_names=.")
        elif by_identifier or not set(key.labels) <= present:
            yield warning(problem, "Name the column that identifies the rows in row_names=.")
        else:
            raise ValueError(f"{problem} Match them by it with row_names={key.name!r}.")
        return


def _namesakes(ours: FileTable, theirs: FileTable) -> Iterator[tuple[Key, Key]]:
    own, others = _places(ours), _places(theirs)
    for name in [name for name in own if name in others][:MOST_COMPARED]:
        yield key_of(*own[name]), key_of(*others[name])


def _places(table: FileTable) -> dict[str, tuple[FileTable, int]]:
    parts = [table] if table.samples is None else [table.samples, table]
    return {fold(name): (part, column) for part in parts for column, name in enumerate(part.names)}


def _hold_the_same(labels: Sequence[str], others: Sequence[str]) -> bool:
    """Columns of a few levels share most of their values by chance, so those must share all."""
    shared = {*labels} & {*others}
    return Counter(labels) == Counter(others) or len(shared) >= _NEARLY_ALL * min(len(labels), len(others))
