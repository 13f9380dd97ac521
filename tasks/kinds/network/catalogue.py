"""A user's table of pipe sizes."""

import numpy as np

from heatsweep.storage.errors import Faults
from heatsweep.storage.readers import Table
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.pipes.sizing import CATALOGUE, Catalogue
from heatsweep.tasks.schema import File

_COLUMNS = {"diameter": ("mm", 5, 3000), "loss": ("W/m/K", 0, 20), "cost": ("EUR/m", 0, 1e6)}


def read_catalogue(inputs: Inputs, file: File | None) -> tuple[Catalogue, np.ndarray]:
    """The sizes by rising diameter, and what a metre of each costs."""
    if file is None:
        return CATALOGUE, np.zeros(len(CATALOGUE.names))
    table = inputs.table(("pipes", "catalogue"), file.file, file)
    faults = Faults()
    if not len(table):
        raise table.error("there is no pipe in this table")
    values = {"cost": np.zeros(len(table))}
    with faults.collecting():
        names = table.texts("name")
    for column in _COLUMNS:
        with faults.collecting():
            if column != "cost" or table.find(column):
                values[column] = _numbers(table, column)
    faults.raise_any()
    if unused := [header for header in table.columns if header not in map(table.find, ("name", *_COLUMNS))]:
        inputs.note(f"{table.name}: only name, diameter, loss and cost are read, and not {', '.join(unused)}")
    order = np.argsort(values["diameter"], kind="stable")
    if (twice := order[1:][np.diff(values["diameter"][order]) == 0]).size:
        raise table.error("this diameter stands twice; keep one pipe of each size", "diameter", int(twice[0]))
    catalogue = Catalogue(tuple(names[row] for row in order), values["diameter"][order] / 1000, values["loss"][order])
    return catalogue, values["cost"][order]


def _numbers(table: Table, column: str) -> np.ndarray:
    unit, low, high = _COLUMNS[column]
    values = table.quantities(column, unit)
    if (wrong := np.flatnonzero(~((low <= values) & (values <= high)))).size:
        cause = f'found "{table.texts(column)[wrong[0]]}", but this must lie between {low:g} and {high:g} {unit}'
        raise table.error(cause, table.require(column), int(wrong[0]))
    return values
