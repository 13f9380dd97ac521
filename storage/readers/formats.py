"""Tells a file's format by its content, and reads it to a table."""

import hashlib
import os
import re

from heatsweep.storage.errors import Fault, InputError
from heatsweep.storage.readers import source, weather_files
from heatsweep.storage.readers.delimited import read_delimited
from heatsweep.storage.readers.entsoe import read_entsoe
from heatsweep.storage.readers.grid import CellGrid
from heatsweep.storage.readers.options import ReadOptions
from heatsweep.storage.readers.records import read_json, read_parquet
from heatsweep.storage.readers.table import Table
from heatsweep.storage.readers.workbook import read_workbook


def read_table(url: str | os.PathLike[str], options: ReadOptions | None = None, *, name: str | None = None) -> Table:
    """Read the table at any fsspec URL. `name` is what messages call the file."""
    options = options or ReadOptions()
    name = name or os.fspath(url)
    return parse_table(source.fetch(os.fspath(url), name), options, name)


def parse_table(data: bytes, options: ReadOptions, name: str) -> Table:
    return Table(_grid(source.unpack(data, name), name, options), options, name, hashlib.sha256(data).hexdigest())


def _grid(data: bytes, name: str, options: ReadOptions) -> CellGrid:
    if data.startswith(b"PK\x03\x04"):
        return read_workbook(data, name, options.sheet)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(Fault("this is an old (xls) or encrypted workbook; save it as xlsx without a password", name))
    if data.startswith(b"PAR1") and b"\0" in data:
        return read_parquet(data, name)
    text, encoding = source.decode(data, name, options.encoding)
    if re.match(r"\s*<[?!A-Za-z]", text):
        grid = read_entsoe(text, name, options.step)
    elif re.match(r'\s*(//.*\s*)?(\{\s*["}]|\[\s*[{\[\]\d-])', text):
        grid = read_json(text, name)
    elif weather_files.is_epw(text):
        grid = weather_files.read_epw(text, name)
    elif weather_files.is_reference_year(text):
        grid = weather_files.read_reference_year(text, name)
    else:
        grid = read_delimited(text, name, options.separator)
        if encoding == "cp1252" and not options.encoding:
            grid.notes.append(
                'the text is not Unicode and is read as Windows-1252; if names look wrong, set "encoding"'
            )
    grid.dialect["encoding"] = encoding
    return grid
