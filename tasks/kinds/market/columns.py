"""Columns that the tables of plants, pipes and substations must have."""

import numpy as np

from heatsweep.storage.errors import suggest
from heatsweep.storage.readers import Table
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.solver.program import Floats


def require_rows(table: Table, what: str) -> Table:
    if not len(table):
        raise table.error(f"this table lists no {what}")
    return table


def names(table: Table, column: str, *, unique: bool = False) -> list[str]:
    header = table.require(column)
    texts = table.texts(header)
    first: dict[str, int] = {}
    causes = {}
    for row, text in enumerate(texts):
        if not text:
            causes[row] = "a name is missing here"
        elif unique and first.setdefault(text, row) != row:
            causes[row] = f'"{text}" is listed twice (first on line {table.line(first[text])})'
    table.refuse(header, causes)
    return texts


def places(table: Table, column: str, known: dict[str, int], what: str, *, unique: bool = False) -> np.ndarray:
    """For each row, the number of the thing that it names."""
    texts = names(table, column, unique=unique)
    unknown = {row: text for row, text in enumerate(texts) if text not in known}
    causes = {row: f'there is no {what} "{text}"; {suggest(text, known)}' for row, text in unknown.items()}
    table.refuse(table.require(column), causes)
    return np.array([known[text] for text in texts])


def amounts(table: Table, column: str, unit: str) -> Floats:
    """In `unit`, and NaN where a cell is empty. Kilowatts pass for megawatts too easily, so a unit must be stated."""
    header = table.require(column)
    values, own_units = table.measured(header)
    if unit and not table.unit(header) and any(row not in own_units for row in np.flatnonzero(np.abs(values) > 0)):
        raise table.error(f'these numbers have no unit; give it in the header, as in "{column} [{unit}]"', header)
    return table.quantities(header, unit)


def sizes(table: Table, column: str, unit: str) -> Floats:
    """Amounts that every row has, above zero."""
    values = amounts(table, column, unit)
    table.refuse_where(~(values > 0), table.require(column), "this needs a number above zero")
    return values


def note_unused(inputs: Inputs, table: Table, used: list[str]) -> None:
    """Other columns are the user's own, unless one looks like a slip of the pen for one that is missing."""
    lacking = [column for column in used if not table.find(column)]
    for header in table.columns:
        if header not in map(table.find, used):
            hint = suggest(header.lower().split("[")[0].split("(")[0].strip(), lacking)
            if hint.startswith("did you mean"):
                inputs.faults.add(*table.error(f"unknown column; {hint}", header).faults)
            else:
                inputs.note(f'{table.name}: the column "{header}" is not used')
