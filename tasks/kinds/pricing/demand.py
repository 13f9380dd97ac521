"""Ψ summed over the district, hour by hour."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy import sparse

from heatsweep.tasks.kinds.pricing.layout import ResponseLayout
from heatsweep.tasks.kinds.pricing.regulation import Policy
from heatsweep.tasks.plan import Earlier
from heatsweep.tasks.solver.audit import STATUSES
from heatsweep.tasks.solver.program import Floats, Ints
from heatsweep.tasks.surface.problem import scale
from heatsweep.tasks.surface.tables import as_matrix


def summed_columns(layout: ResponseLayout) -> list[str]:
    energies = [f"{'sold' if line.selling else 'bought'}_{line.commodity}_kwh" for line in layout.lines]
    return ["cost_eur", "purchases_eur", "feed_in_eur", "tax_eur", "subsidy_eur", *energies]


@dataclass
class DistrictDemand:
    """One row for each set of prices. Where a building has no plan, its row is NaN."""

    hourly_kw: Floats = field(default_factory=lambda: np.zeros(()))
    """The trade under each rate at each step, rate by rate."""
    sums: dict[str, Floats] = field(default_factory=dict)
    """The `summed_columns`, and `slack_eur`: how far the consumers' cost may lie above the least."""
    statuses: Ints = field(default_factory=lambda: np.zeros((), np.intp))
    """The worst among the buildings."""

    def add(self, count: int, hourly_kw: Floats, columns: dict[str, Floats], gap: Floats, statuses: Ints) -> None:
        """Add `count` equal buildings."""
        hourly_kw = np.where(np.isnan(gap)[:, None], np.nan, np.maximum(hourly_kw, 0))
        columns = columns | {"slack_eur": gap * scale(columns["cost_eur"])}
        sums = {name: count * values for name, values in columns.items()}
        self.include(DistrictDemand(count * hourly_kw, sums, statuses))

    def include(self, other: "DistrictDemand") -> None:
        self.hourly_kw = self.hourly_kw + other.hourly_kw
        for name, values in other.sums.items():
            self.sums[name] = self.sums.get(name, 0) + values
        self.statuses = np.maximum(self.statuses, other.statuses)


def chosen_parts(responses: pa.Table, count: int) -> sparse.csr_array:
    lists = responses["parts"].combine_chunks()
    parts = lists.flatten().to_numpy()
    ends = lists.offsets.to_numpy()
    return sparse.csr_array((np.ones(len(parts)), parts, ends - ends[0]), shape=(len(lists), count))


def stored_responses(earlier: Earlier, key: str, policy: Policy, cells: Ints, columns: list[str]) -> pa.Table:
    """These rows of a consumer task, which holds the whole grid for each tax in turn."""
    responses = earlier.read(key, "responses", ["consumer_tax", "parts", *columns])
    return responses.take(pc.index(responses["consumer_tax"], policy.tax_eur_per_t).as_py() + cells)


def on_grid(
    earlier: Earlier, keys: Iterable[str], layout: ResponseLayout, policy: Policy, cells: Ints
) -> DistrictDemand:
    """The sum of the stored responses of these consumer tasks, in an order that does not depend on names."""
    demand = DistrictDemand()
    names = summed_columns(layout)
    for key, count in sorted(Counter(keys).items()):
        responses = stored_responses(earlier, key, policy, cells, ["gap", "status", *names])
        hourly = as_matrix(earlier.read(key, "parts", ["hourly"])["hourly"])
        chosen = chosen_parts(responses, len(hourly))
        used = np.unique(chosen.indices)
        statuses = pc.index_in(responses["status"], pa.array(STATUSES)).to_numpy()
        columns = {name: responses[name].to_numpy() for name in names}
        demand.add(count, chosen[:, used] @ hourly[used], columns, responses["gap"].to_numpy(), statuses)
    return demand
