"""The columns of `responses`, and how they follow from what is kept of a plan."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from heatsweep.tasks.energy.site import Site, capacity_unit
from heatsweep.tasks.kinds.pricing.regulation import Policy
from heatsweep.tasks.kinds.pricing.tariff import Contract
from heatsweep.tasks.solver.program import Floats

BUILT_KW = 1e-6
"""A smaller capacity is the solver's rounding."""


@dataclass(frozen=True)
class Line:
    """One rate of the tariff."""

    name: str
    commodity: str
    selling: bool
    levels: list[float]
    """Empty if it is not swept."""
    fixed: float | None
    """The price, if it is neither swept nor varies by the hour."""
    co2_t_per_kwh: float
    is_flat: bool
    """Whether a swept level adds the same to the price of every hour."""

    @property
    def is_shifted_by_tax(self) -> bool:
        """Whether a tax on it is the same as a higher level."""
        return self.is_flat and not self.selling

    @property
    def middle(self) -> float:
        return self.levels[(len(self.levels) - 1) // 2]


@dataclass(frozen=True)
class ResponseLayout:
    """All buildings of a study have the same. It is plain data, so that it can be stored with the run."""

    lines: list[Line]
    equipment: dict[str, str]
    """The unit of each technology's capacity."""
    choices: dict[str, list[str]]
    """The commodities of each demand that has several."""

    @classmethod
    def of(cls, site: Site, contract: Contract) -> "ResponseLayout":
        fixed = contract.tariff.fixed_prices()
        co2 = contract.co2_t_per_kwh
        lines = [
            Line(r.name, r.commodity, r.selling, list(r.levels), fixed.get(r.column), co2[r.commodity], r.is_flat_shape)
            for r in contract.tariff.rates
        ]
        equipment = {name: capacity_unit(item).lower() for name, item in site.equipment.items()}
        choices = {name: list(item.commodities) for name, item in site.demands.items() if len(item.commodities) > 1}
        return cls(lines, equipment, choices)

    @classmethod
    def from_json(cls, written: dict[str, Any]) -> "ResponseLayout":
        return cls([Line(**line) for line in written["lines"]], written["equipment"], written["choices"])

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @cached_property
    def swept(self) -> list[Line]:
        return [line for line in self.lines if line.levels]

    @cached_property
    def readings(self) -> list[str]:
        """The names of the yearly readings, in the order in which they are stored."""
        return [
            *(f"{what}:{line.name}" for line in self.lines for what in ("energy", "base", "shaped")),
            *(f"{what}:{name}" for name in self.equipment for what in ("capacity", "yearly", "subsidisable", "built")),
            *(f"served:{demand}:{commodity}" for demand, options in self.choices.items() for commodity in options),
        ]

    @cached_property
    def positions(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.readings)}

    def shifted(self, prices: Floats, policy: Policy) -> Floats:
        """The surface's swept parameters at these prices."""
        emissions = [line.co2_t_per_kwh * line.is_shifted_by_tax for line in self.swept]
        return prices + policy.tax_eur_per_t * np.array(emissions)

    def parameters(self, prices: Floats, policy: Policy) -> Floats:
        """All of the surface's parameters, for each row of swept prices."""
        return np.hstack([self.shifted(prices, policy), np.tile(policy.held, (len(prices), 1))])

    def price_columns(self, prices: Floats) -> dict[str, Floats]:
        swept = {f"price_{line.name}": prices[:, index] for index, line in enumerate(self.swept)}
        fixed = {f"price_{line.name}": line.fixed for line in self.lines if line.fixed is not None}
        return swept | {name: np.full(len(prices), price) for name, price in fixed.items()}

    def quantities(self, yearly: Floats, prices: Floats, policy: Policy) -> dict[str, Floats]:
        """The columns that add up over buildings.

        cost_eur = equipment_eur − subsidy_eur + purchases_eur − feed_in_eur + tax_eur.
        """
        if len(yearly) == 1:  # plain numbers are several times quicker than arrays of one
            found = self._quantities(yearly[0].tolist(), prices[0].tolist(), policy)
            return dict(zip(found, np.array(list(found.values()))[:, None], strict=True))
        return self._quantities(np.ascontiguousarray(yearly.T), prices.T, policy)

    def _quantities(self, readings: Any, prices: Any, policy: Policy) -> dict[str, Any]:
        read = dict(zip(self.readings, readings, strict=True))
        levels = dict(zip((line.name for line in self.swept), prices, strict=True))
        zero = 0 * abs(readings[0])
        energies = {}
        payments = {}
        sums = dict.fromkeys(("equipment_eur", "subsidy_eur", "purchases_eur", "feed_in_eur", "tax_eur", "co2_t"), zero)
        for line in self.lines:
            energy = abs(read[f"energy:{line.name}"])  # the solver may give −1e-12 for zero
            payment = read[f"base:{line.name}"] + levels.get(line.name, 0) * read[f"shaped:{line.name}"]
            verb = "sold" if line.selling else "bought"
            paid = "earned" if line.selling else "paid"
            total = "feed_in_eur" if line.selling else "purchases_eur"
            energies[f"{verb}_{line.commodity}_kwh"] = energy
            payments[f"{paid}_{line.commodity}_eur"] = payment
            sums[total] = sums[total] + payment
            if not line.selling:
                sums["co2_t"] = sums["co2_t"] + line.co2_t_per_kwh * energy
        sums["tax_eur"] = policy.tax_eur_per_t * sums["co2_t"]
        for name, unit in self.equipment.items():
            energies[f"capacity_{name}_{unit}"] = abs(read[f"capacity:{name}"])
            payments[f"cost_{name}_eur"] = read[f"yearly:{name}"]
            sums["equipment_eur"] = sums["equipment_eur"] + read[f"yearly:{name}"]
            sums["subsidy_eur"] = sums["subsidy_eur"] + policy.subsidy * read[f"subsidisable:{name}"]
        return energies | sums | payments

    def descriptions(self, yearly: Floats) -> dict[str, np.ndarray]:
        """`equipment` names what is built, and `<demand>_by` the commodity taken. Rows of NaN get None."""
        position = self.positions
        missing = np.isnan(yearly[:, 0])
        built = yearly[:, [position[f"capacity:{name}"] for name in self.equipment]] > BUILT_KW
        starts = np.append(True, (built[1:] != built[:-1]).any(axis=1))[: len(built)]
        names = [
            " + ".join(n for n, has in zip(self.equipment, row, strict=True) if has) for row in built[starts].tolist()
        ]
        columns = {"equipment": np.array([name or "none" for name in names], object)[starts.cumsum() - 1]}
        for demand, commodities in self.choices.items():
            taken = yearly[:, [position[f"served:{demand}:{commodity}"] for commodity in commodities]]
            columns[f"{demand}_by"] = np.array(commodities, object)[taken.argmax(axis=1)]
        for column in columns.values():
            column[missing] = None
        return columns

    def why_unbounded(self, prices: Floats) -> str:
        """For one row of swept prices."""
        known = {name.removeprefix("price_"): price[0] for name, price in self.price_columns(prices[None]).items()}
        where = ", ".join(f"{line.name} = {known[line.name]:g}" for line in self.swept)
        where = f" at {where} EUR/kWh" if where else ""
        for line in self.lines:
            if line.selling and known.get(line.name, -np.inf) > known.get(line.commodity, np.inf):
                return (
                    f"has no cheapest plan{where}: the feed-in price of {line.commodity} ({known[line.name]:g}) "
                    f"lies above its purchase price ({known[line.commodity]:g}), so reselling pays without limit"
                )
        return (
            f"has no cheapest plan{where}: reselling, or a technology without `max`, earns more than it costs "
            "at any size"
        )
