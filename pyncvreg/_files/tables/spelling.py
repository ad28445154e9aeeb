"""The ways in which two files may spell one sample's identifier."""

from __future__ import annotations

import re
from collections.abc import Sequence

_RESERVED_IN_R = re.compile(
    "if|else|repeat|while|function|for|in|next|break|TRUE|FALSE|NULL|Inf|NaN|NA(_(integer|real|character|complex)_)?"
)
# Project, tissue source site and participant; then the sample's type, its vial, and the parts below it.
_BARCODE = re.compile(r"(TCGA-[A-Z\d]{2}-[A-Z\d]{4})(-\d\d[A-Z]?(-[A-Z\d]+)*)?")


def make_names(label: str) -> str:
    """As R's make.names spells it, and so read.csv a column's name."""
    prefix = "" if re.match(r"[^\W\d_]|\.(?!\d)", label) else "X"
    name = prefix + re.sub(r"[^\w.]", ".", label)
    return f"{name}." if _RESERVED_IN_R.fullmatch(name) else name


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
