"""All simulated designs at one set of prices: their costs, the cheapest, and the prices at which plants break even."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import pyarrow as pa

from heatsweep.tasks.kinds.network.break_even import find_crossings
from heatsweep.tasks.kinds.network.costing import Accounts, HourlyPrices, NetworkOperation
from heatsweep.tasks.kinds.network.economy import TECHNOLOGIES, Plant
from heatsweep.tasks.kinds.network.layout import RouteLayout
from heatsweep.tasks.kinds.network.plant_sizing import read_plant_bill
from heatsweep.tasks.kinds.network.space import BreakEven
from heatsweep.tasks.kinds.network.years import BY_SIZE, SUMMARY, Basis, read_year
from heatsweep.tasks.plan import Earlier, Result

_PRICE_LEVELS = 7

_PLANT_FIGURES = "heat_pump_kw chp_kw heat_pump_electricity_mwh chp_electricity_mwh gas_mwh gas_co2_t"
_TYPES = {field.name: field.type for field in SUMMARY}
_TYPES |= {"design": pa.int64(), "round": pa.int64(), "plant": pa.string(), "status": pa.string()}

_CURVES = pa.schema(
    {"hot_water": pa.bool_(), "price": pa.string(), "value": pa.float64(), "unit": pa.string()}
    | {"plant": pa.string(), "total_cost_eur": pa.float64()}
)
_CROSSINGS = pa.schema(
    [*list(_CURVES)[:4], ("cheaper_below", pa.string()), ("cheaper_above", pa.string()), ("decides", pa.bool_())]
)
_DISPATCH = pa.schema(
    {"design": pa.int64(), "hour": pa.int64()}
    | dict.fromkeys(("heat_pump_kw", "chp_kw", "heat_pump_electricity_kw", "electricity_eur_per_mwh"), pa.float64())
)


@dataclass(frozen=True)
class Comparison:
    accounts: Accounts
    rates: HourlyPrices
    plants: list[Plant]
    ranges: BreakEven
    taps: str
    simulations: list[tuple[str, int]]
    """Each one's key and its round of the search, 0 for the parameter study. A design's number is its place here."""
    sizings: list[str]
    """For each simulation, the key of the task that sizes the study's technologies; empty without those."""

    @property
    def paper_plants(self) -> list[Plant]:
        """Only these are costed at other prices, as the technologies would take a linear program for each."""
        return [plant for plant in self.plants if plant != TECHNOLOGIES]

    def __call__(self, earlier: Earlier) -> Result:
        hot_water_kw = earlier.read(self.taps, "all_taps")["kw"].to_numpy()
        found = enumerate(read_year(earlier, key) for key, _ in self.simulations)
        years = {number: year for number, year in found if year}
        sized = {number: read_plant_bill(earlier, self.sizings[number]) for number in years if self.sizings}
        rows = [
            self._row(number, year, plant, hot_water_kw, sized.get(number))
            for number, year in years.items()
            for plant in self.plants
        ]
        plants = self.paper_plants
        curves = []
        crossings = []
        dispatch = [_DISPATCH.empty_table()]
        for hot_water in (False, True):
            feasible = [
                row for row in rows if row["feasible"] and row["hot_water"] == hot_water and row["plant"] in plants
            ]
            if not feasible:
                continue
            for price in ("co2", "electricity"):
                lowest = self._lowest([years[row["design"]] for row in feasible[:: len(plants)]], price, hot_water_kw)
                unit, scale = ("EUR/t", 1) if price == "co2" else ("EUR/MWh", 1000)
                low, high = getattr(self.ranges, price)
                levels = np.linspace(low * scale, high * scale, _PRICE_LEVELS).tolist()
                what = {"hot_water": hot_water, "price": price, "unit": unit}
                curves += [
                    what | {"value": level, "plant": plant, "total_cost_eur": lowest(plant, level)}
                    for plant in plants
                    for level in levels
                ]
                crossings += [what | crossing for crossing in find_crossings(lowest, plants, levels)]
            if series := [row for row in feasible if row["plant"] == "series"]:
                number = min(series, key=lambda row: row["total_cost_eur"])["design"]
                dispatch.append(self._dispatch(number, years[number]))
        columns = {
            name: pa.array([row[name] for row in rows], _TYPES.get(name, pa.float64()), from_pandas=True)
            for name in rows[0]
        }
        tables = {
            "designs": pa.table(columns),
            "price_sensitivity": pa.Table.from_pylist(curves, _CURVES),
            "break_even": pa.Table.from_pylist(crossings, _CROSSINGS),
            "dispatch": pa.concat_tables(dispatch),
        }
        return Result(tables)

    def _row(
        self, number: int, year: NetworkOperation, plant: Plant, hot_water_kw: np.ndarray, sized: dict[str, Any] | None
    ) -> dict[str, Any]:
        """An infeasible design saves on heat that it fails to deliver, so it gets no total."""
        summary = {name: value for name, value in year.summary.items() if name not in BY_SIZE}
        summary |= {"status": None, "gap": None}
        if plant != TECHNOLOGIES:
            bill = self.accounts.bill(year, plant, self.rates)
        else:
            bill = self.accounts.bill_with(year, sized, self.rates)
            bill |= {name: bill.pop(name, np.nan) for name in _PLANT_FIGURES.split()}
            if sized:
                summary |= {"status": sized["status"], "gap": sized["gap"], "cause": sized["cause"] or ""}
                summary["feasible"] = sized["equipment_eur"] is not None
        boilers = 0.0 if summary["hot_water"] else self.accounts.boilers(hot_water_kw, self.rates)
        total = bill.pop("network_cost_eur") + boilers
        first = {name: summary.pop(name) for name in ("hot_water", "u0_c", "u1", "ys_pa_per_m", "yr_pa_per_m")}
        return (
            {"design": number, "round": self.simulations[number][1], **first, "plant": plant}
            | {"feasible": summary["feasible"], "total_cost_eur": total if summary["feasible"] else None}
            | {"boiler_cost_eur": boilers, **bill, **summary}
        )

    def _lowest(
        self, years: list[NetworkOperation], price: str, hot_water_kw: np.ndarray
    ) -> Callable[[Plant, float], float]:
        """The cost of a plant's cheapest design, when one price has another value."""

        @cache
        def lowest(plant: Plant, value: float) -> float:
            if price == "co2":
                rates = replace(self.rates, co2_eur_per_t=value)
            else:
                rates = self.rates.with_mean_electricity(value / 1000)
            boilers = 0.0 if years[0].summary["hot_water"] else self.accounts.boilers(hot_water_kw, rates)
            return boilers + min(self.accounts.total(year, plant, rates) for year in years)

        return lowest

    def _dispatch(self, number: int, year: NetworkOperation) -> pa.Table:
        hours = np.arange(len(year.heat_kw))
        powers = self.accounts.dispatch(year, "series", self.rates)
        return pa.table([np.full(len(hours), number), hours, *powers, self.rates.electricity * 1000], _DISPATCH.names)


def size_cheapest(basis: Basis, costs: str, earlier: Earlier) -> Result:
    """The pipes of the cheapest design; if none is feasible, those of the first."""
    design = earlier.read(costs, "designs").sort_by("total_cost_eur").slice(0, 1).to_pylist()[0]
    layout = RouteLayout.read(earlier, basis.route, basis.district)
    columns = {
        "design": np.full(len(layout.start), design["design"]),
        "design_flow_kg_s": layout.design_kg_s,
        "supply": layout.sizes(basis.district, design["ys_pa_per_m"]),
        "back": layout.sizes(basis.district, design["yr_pa_per_m"]),
    }
    return Result({"sized": pa.table(earlier.read(basis.route, "layout", ["pipe", "ways"]).to_pydict() | columns)})
