"""The sums stage: a large district's demand, added up in groups so that no task reads every building."""

from collections.abc import Iterable

import numpy as np
import pyarrow as pa

from heatsweep.tasks.kinds.pricing.demand import DistrictDemand, on_grid
from heatsweep.tasks.kinds.pricing.layout import ResponseLayout
from heatsweep.tasks.kinds.pricing.regulation import Policy
from heatsweep.tasks.plan import Earlier, Result
from heatsweep.tasks.solver.program import Ints
from heatsweep.tasks.surface.tables import as_lists, as_matrix

GROUP = 100
"""A district of up to this many different buildings needs no sums. A larger one gets groups of about this size."""


def groups(keys: tuple[str, ...]) -> list[tuple[str, ...]]:
    """By the keys' own digits, so that a building that is changed, added or removed leaves the other groups alone."""
    fewest = -(-len(set(keys)) // GROUP)
    count = 2 ** (fewest - 1).bit_length()
    found: dict[int, list[str]] = {}
    for key in keys:
        found.setdefault(int(key[-8:], 16) % count, []).append(key)
    return [tuple(found[number]) for number in sorted(found)]


def sum_buildings(
    layout: ResponseLayout, policy: Policy, keys: tuple[str, ...], span: tuple[int, int], earlier: Earlier
) -> Result:
    cells = np.arange(*span)
    return _stored(on_grid(earlier, keys, layout, policy, cells), cells)


def sum_groups(keys: tuple[str, ...], span: tuple[int, int], earlier: Earlier) -> Result:
    cells = np.arange(*span)
    return _stored(from_sums(earlier, keys, cells), cells)


def from_sums(earlier: Earlier, keys: Iterable[str], cells: Ints) -> DistrictDemand:
    demand = DistrictDemand()
    for key in keys:
        table = earlier.read(key, "sums")
        table = table.take(cells - table["cell"][0].as_py())
        sums = {name: table[name].to_numpy() for name in table.column_names if name.endswith(("_eur", "_kwh"))}
        demand.include(DistrictDemand(as_matrix(table["hourly_kw"]), sums, table["status"].to_numpy()))
    return demand


def _stored(demand: DistrictDemand, cells: Ints) -> Result:
    columns = {"cell": cells, "status": demand.statuses, "hourly_kw": as_lists(demand.hourly_kw), **demand.sums}
    return Result({"sums": pa.table(columns)})
