"""CSV and its kin: finding the separator, and splitting the lines."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import islice

from heatsweep.storage.errors import Fault, InputError
from heatsweep.storage.readers.grid import CellGrid, TextRows, check_size
from heatsweep.storage.readers.numbers import is_number

_SEPARATORS = ("tab", ";", "|", ",")  # the comma comes last, since it may be the decimal mark
_SAMPLE_LINES = 120
_LONGEST_CELL_LINES = 20


def read_delimited(text: str, name: str, separator: str | None) -> CellGrid:
    check_size(name, max(text.count("\n"), text.count("\r")), 1)
    lines = text.replace("\r\n", "\n").replace("\r", "\n").split("\n") if "\r" in text else text.split("\n")
    if declared := re.fullmatch(r'"?sep=(.)"?[;,\s]*', lines[0], re.IGNORECASE):
        separator = separator or declared[1].replace("\t", "tab")
        lines[0] = ""
    lines = _unwrapped(lines)
    separator = separator or _find_separator(_sample(lines), name)
    check_size(name, 1, max(line.count(_character(separator)) for line in lines) if separator != "space" else 1)
    grid = CellGrid("csv", TextRows(), [], dialect={"separator": separator})
    widest = 0
    for number, row in _split(lines, separator, name):
        if any(map(str.strip, row)):
            grid.rows.append(row)
            grid.lines.append(number)
            widest = max(widest, len(row))
            check_size(name, len(grid.rows), widest)
    return grid


def _character(separator: str) -> str:
    return {"tab": "\t", "none": "\0"}.get(separator, separator)


def _sample(lines: list[str]) -> list[str]:
    return [line[:100_000] for line in islice(filter(str.strip, lines), _SAMPLE_LINES)]


def _fields(line: str, separator: str) -> list[str]:
    return next(csv.reader([line], delimiter=_character(separator), skipinitialspace=True))


def _unwrapped(lines: list[str]) -> list[str]:
    """A spreadsheet that opens a file with the wrong separator saves each line as one quoted field."""
    wrapped = re.compile(r'"((?:[^"]|"")*+)"[;,\t]*')
    inner = [match[1] for line in _sample(lines) if (match := wrapped.fullmatch(line))]
    shared = any(all(mark in line for line in inner) for mark in ",;\t")
    if len(inner) < max(2, 0.8 * len(_sample(lines))) or not shared or all(map(is_number, inner[1:])):
        return lines
    return [match[1].replace('""', '"') if (match := wrapped.fullmatch(line)) else line for line in lines]


def _find_separator(sample: list[str], name: str) -> str:
    if not all(is_number(line) or line.startswith("# ") for line in sample):  # else a comment may be the header
        sample = [line for line in sample if not line.startswith("# ")]
    body = sample[len(sample) // 2 :]
    if body and all(map(is_number, body)):
        above = [line for line in sample if not is_number(line)]
        if not above and all(re.fullmatch(r"\d+,-?\d+", line.strip()) for line in sample):
            cause = f'"{sample[0]}" may be one number or two; add a header, or set "separator" to "," or none'
            raise InputError(Fault(cause, name))
        if not above or len(_fields(above[-1], ",")) == 1 or not any("," in line for line in body):
            return "none"
    scores = {}
    for separator in _SEPARATORS:
        rows = [_fields(line.strip(" "), separator) for line in sample]
        split = [row for row in rows if len(row) > 1]
        share = len(split) / max(len(rows), 1)
        in_body = sum(len(row) > 1 for row in rows[len(rows) // 2 :])
        if split and (share >= 0.5 or in_body >= len(body) / 2):
            stray_quotes = sum(cell.count('"') % 2 for row in split for cell in row) >= len(split) / 2
            only_padding = all(sum(bool(cell.strip()) for cell in row) < 2 for row in split)
            numbered = [any(map(is_number, row)) for row in split]
            splits_header = len(split) > 1 and not all(numbered)
            scores[separator] = (not only_padding, not stray_quotes, splits_header, any(numbered), round(share * 2))
    if scores:
        return max(scores, key=scores.__getitem__)
    if body and all(sum(map(is_number, line.split())) > 1 for line in body):
        return "space"
    # Rows may leave out their empty cells, so that only the header shows the separator.
    return next((mark for mark in _SEPARATORS if sample and len(_fields(sample[0], mark)) > 1), "none")


def _split(lines: list[str], separator: str, name: str) -> Iterator[tuple[int, list[str]]]:
    if separator == "space":
        yield from enumerate(map(str.split, lines), 1)
        return
    if not any('"' in line for line in lines):
        yield from enumerate((line.split(_character(separator)) for line in lines), 1)
        return
    ended: Iterable[str] = (line + "\n" for line in (*lines, ""))
    reader = csv.reader(ended, delimiter=_character(separator), skipinitialspace=True)
    number = 1
    unclosed = "a quotation mark opens here and is not closed"
    try:
        for row in reader:
            if row and (reader.line_num > len(lines) or reader.line_num - number > _LONGEST_CELL_LINES):
                raise InputError(Fault(unclosed, name, number))
            yield number, row
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(Fault(f"a cell is too long, or {unclosed}", name, number)) from None
