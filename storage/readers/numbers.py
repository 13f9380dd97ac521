"""Numbers as people write them. A column is handled as one text, with a line for each cell."""

import re
from functools import cache

import numpy as np
from numpy.typing import NDArray

from heatsweep.storage.readers.grid import TYPED

Floats = NDArray[np.float64]

MISSING = frozenset(
    {"", "-", "--", "–", "—", "n/a", "n/e", "n.a.", "na", "nan", "null", "none", "#n/a", "#nv", "k.a.", "<na>"}
)
MARK_NAMES = {".": "point", ",": "comma"}

_SIGN = r"(?:[-+−–] ?)?"
_UNIT = r"(?: ?(?:[^\W\d_]|[%€°℃]).*)?"
_START = rf"^(?:€ ?)?{_SIGN}(?:€ ?)?"
_EITHER = r"[1-9]\d{0,2}[.,]\d{3}(?![\d.,]|[eE][-+]?\d)"
_AMBIGUOUS = re.compile(rf"{_START}{_EITHER}{_UNIT}$", re.MULTILINE)
_PLAIN = b"0123456789.-+eE\n"


def _digits(mark: str) -> str:
    other = "," if mark == "." else "."
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{other} '’]\d{{3}})+|\d+)"
    return rf"(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?"


@cache
def _number(mark: str) -> re.Pattern[str]:
    return re.compile(rf"(€ ?)?({_SIGN})(€ ?)?({_digits(mark)})({_UNIT})")


@cache
def _proof(mark: str) -> re.Pattern[str]:
    """A cell that is a number with this decimal mark, and none with the other."""
    other = "," if mark == "." else "."
    shows_it = rf"(?=[\d '’{other}]*[{mark}]\d|\d+[{other}]\d{{3}}[{other}])"
    return re.compile(rf"{_START}(?!{_EITHER}){shows_it}{_digits(mark)}{_UNIT}$", re.MULTILINE)


def parse(cell: str, mark: str) -> tuple[float, str] | None:
    """The number and what follows it."""
    if cell.startswith(TYPED):
        return float(cell[1:].removesuffix("%")), "%" if cell.endswith("%") else ""
    if not (match := _number(mark).fullmatch(cell)):
        return None
    digits = re.sub(rf"[^\d{mark}eE+-]", "", match[4]).replace(",", ".")
    unit = ("€" if match[1] or match[3] else "") + match[5].strip()
    return float(digits) * (1 if match[2].strip() in ("", "+") else -1), unit


def is_number(cell: str) -> bool:
    return any((parsed := parse(cell.strip(), mark)) and not parsed[1] for mark in ".,")


def proofs(column: str) -> dict[str, int]:
    """The decimal marks that cells prove, each with the first row that does."""
    found = {mark: _proof(mark).search(column) for mark in ".," if mark in column or _groups_twice(column, mark)}
    return {mark: column.count("\n", 0, match.start()) for mark, match in found.items() if match}


def _groups_twice(column: str, mark: str) -> bool:
    other = "," if mark == "." else "."
    return other in column and re.search(rf"[{other}]\d\d\d[{other}]", column) is not None


def first_ambiguous(column: str) -> tuple[int, str] | None:
    """The row and text of the first cell like 1.234, whose value depends on the decimal mark."""
    match = _AMBIGUOUS.search(column) if "." in column or "," in column else None
    return (column.count("\n", 0, match.start()), match[0]) if match else None


def plain(column: str, mark: str) -> Floats | None:
    """The shortcut for a column of nothing but bare numbers; None for any other."""
    import pyarrow as pa
    from pyarrow import csv

    if mark == ",":
        if "." in column:
            return None
        column = column.replace(",", ".")
    if not (data := column.replace(TYPED, "").encode(errors="replace")) or data.translate(None, _PLAIN):
        return None
    try:
        parsed = csv.read_csv(
            pa.py_buffer(data + b"\n"),
            csv.ReadOptions(column_names=["value"], use_threads=False, block_size=len(data) + 2),
            csv.ParseOptions(ignore_empty_lines=False),
            csv.ConvertOptions(column_types={"value": pa.float64()}, null_values=[]),
        )
    except pa.ArrowInvalid:
        return None
    return np.concatenate([np.from_dlpack(chunk) for chunk in parsed["value"].chunks])
