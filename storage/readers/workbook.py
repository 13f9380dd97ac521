"""Excel workbooks."""

import io
import re
import warnings
import zipfile
from functools import partial
from typing import Any

from heatsweep.storage.errors import Fault, InputError, suggest
from heatsweep.storage.readers.grid import TYPED, CellGrid, TextRows, cell, check_bytes, check_size
from heatsweep.storage.readers.markup import refuse_entities
from heatsweep.storage.readers.numbers import is_number

_UNCOMPUTED = re.compile(rb'<c r="([A-Z]+)(\d+)"(?![^>]*t="str")[^>]*><f[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>')


def read_workbook(data: bytes, name: str, sheet: str | None) -> CellGrid:
    import openpyxl

    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        check_bytes(name, sum(member.file_size for member in archive.infolist()))
        for member in archive.infolist():
            with archive.open(member) as part:
                refuse_entities(iter(partial(part.read, 4096), b""), name)
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which hold no values
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            chosen = _choose(book.worksheets, name, sheet)
            if formula := _UNCOMPUTED.search(archive.read(chosen._worksheet_path)):
                cause = "this formula has no stored result; open the workbook in a spreadsheet and save it"
                raise InputError(Fault(cause, name, int(formula[2]), f"column {formula[1].decode()}"))
            return _cells(chosen, name)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever a damaged part raises
        raise InputError(
            Fault(f"this is not a readable xlsx workbook ({error}); save it as xlsx or CSV", name)
        ) from None


def _choose(sheets: list[Any], name: str, wanted: str | None) -> Any:
    for sheet in sheets:
        sheet.reset_dimensions()  # some programs state them wrongly
    if wanted is not None:
        if found := [sheet for sheet in sheets if sheet.title.strip().lower() == wanted.strip().lower()]:
            return found[0]
        raise InputError(Fault(f'there is no sheet "{wanted}"; {suggest(wanted, (s.title for s in sheets))}', name))
    contents = {sheet: _content(sheet) for sheet in sheets if sheet.sheet_state == "visible"}
    best = [sheet for sheet, content in contents.items() if content and content == max(contents.values())]
    if len(best) > 1:
        titles = ", ".join(sheet.title for sheet in best)
        raise InputError(Fault(f'the workbook has several sheets ({titles}); set "sheet" to one of them', name))
    return (best or sheets)[0]


def _content(sheet: Any) -> int:
    """0 for an empty sheet, 1 for notes, and 2 for one with numbers or with several rows of several cells."""
    rows = [[value for value in row if value is not None] for row in sheet.iter_rows(max_row=200, values_only=True)]
    has_numbers = any(isinstance(value, int | float) or is_number(str(value)) for row in rows for value in row)
    return 2 if has_numbers or sum(len(row) > 1 for row in rows) > 1 else int(any(rows))


def _cells(sheet: Any, name: str) -> CellGrid:
    grid = CellGrid("xlsx", TextRows(), [], dialect={"sheet": sheet.title})
    widest = 0
    seen = 0
    for number, entries in enumerate(sheet.iter_rows(), 1):
        row = [_cell(entry) for entry in entries]
        while row and not row[-1]:
            row.pop()
        if any(map(str.strip, row)):
            grid.rows.append(row)
            grid.lines.append(number)
            widest = max(widest, len(row))
        seen += len(entries)
        check_size(name, len(grid.rows), widest)
        check_size(name, number, seen // number)
    return grid


def _cell(entry: Any) -> str:
    text = cell(entry.value)
    if not text.startswith(TYPED):
        return text
    if "%" in entry.number_format and "%" in re.sub(r'"[^"]*"|\\.', "", entry.number_format):
        return f"{TYPED}{entry.value * 100:.15g}%"  # as shown: under a header in %, 0.3 would pass for 0.3 %
    return text
