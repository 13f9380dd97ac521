"""The buildings that must, or must not, connect."""

import numpy as np

from heatsweep.storage.errors import InputError, suggest
from heatsweep.storage.readers.headers import normal
from heatsweep.storage.yaml_text import Path
from heatsweep.tasks.geo.town import Town
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.pipework.keys import NetworkChoiceKeys
from heatsweep.tasks.solver.program import Flags

UNREACHED = "cannot be reached from the plant by any street"


def required_and_barred(
    inputs: Inputs, path: Path, keys: NetworkChoiceKeys, town: Town, query: str | None = None
) -> tuple[Flags, Flags]:
    """`query` names the query on a run that the buildings come from. It may well have left some out already."""
    required = _selected(inputs, (*path, "must_connect"), keys.must_connect, town, query)
    barred = _selected(inputs, (*path, "must_not_connect"), keys.must_not_connect, town, query)
    refuse_required(inputs, path, town, required & barred, "is under must_not_connect too")
    return required, barred


def refuse_required(inputs: Inputs, path: Path, town: Town, wrong: Flags, cause: str) -> None:
    if (rows := np.flatnonzero(wrong)).size:
        others = f" (and {rows.size - 1} more)" if rows.size > 1 else ""
        building = f"building {town.demands.ids[rows[0]]}{others}"
        raise InputError(inputs.document.fault((*path, "must_connect"), f"{building} {cause}"))


def _selected(inputs: Inputs, path: Path, selection: dict[str, list[str]], town: Town, query: str | None) -> Flags:
    """The heated buildings that have any of the values."""
    found = np.zeros(len(town.buildings), bool)
    for column, values in selection.items():
        is_renamed = query and column and town.buildings.table.find(f"source_{column}")
        texts = town.buildings.texts(f"source_{column}" if is_renamed else column) if column else town.demands.ids
        plain = np.array([normal(text) for text in texts] if column else texts)
        for value in values:
            matches = plain == (normal(value) if column else value)
            found |= matches
            if matches.any():
                continue
            cause = f'no building has "{value}" in {column}' if column else f'no building has the id "{value}"'
            if not query:
                raise InputError(inputs.document.fault(path, f"{cause}; {suggest(value, set(texts))}"))
            inputs.note(f"{'.'.join(map(str, path))}: {cause} in {query}")
    return found & (town.demands.heat_kwh > 0)
