"""From a market study and its files to numbers."""

from dataclasses import dataclass, replace

import numpy as np

from heatsweep.storage.yaml_text import Path
from heatsweep.tasks.energy.assets import annuity
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.kinds.market import columns
from heatsweep.tasks.kinds.market.grid import TransmissionGrid, read_grid
from heatsweep.tasks.kinds.market.model import Bidder, HeatMarket, Price
from heatsweep.tasks.kinds.market.plant_types import type_names
from heatsweep.tasks.kinds.market.plants import Listed, read_plants
from heatsweep.tasks.kinds.market.prices import Quotes, fuel_fault, lacks_electricity, read_quotes
from heatsweep.tasks.kinds.market.series import Year
from heatsweep.tasks.kinds.market.study import ELECTRICITY, HeatSource, MarketStudy
from heatsweep.tasks.schema import Column
from heatsweep.tasks.solver.program import Floats


@dataclass(frozen=True)
class Region:
    study: MarketStudy
    year: Year
    listed: list[Listed]
    market: HeatMarket
    grid: TransmissionGrid | None


def read_region(inputs: Inputs) -> Region:
    """Raises one `InputError` with every fault."""
    study = inputs.settings(MarketStudy)
    quotes = read_quotes(inputs, study)
    _check_keys(inputs, study, quotes)
    year = None
    table = None
    grid = None
    listed: list[Listed] = []
    with inputs.faults.collecting():
        table = columns.require_rows(inputs.table(("plants",), study.plants.file, study.plants), "plant")
        listed = read_plants(inputs, study, quotes, table) if type_names(inputs) else []
    with inputs.faults.collecting():
        if not inputs.is_faulty(("profiles",)) and not inputs.is_faulty(("weather",)):
            year = Year(inputs, study, quotes)
    if year is None:
        inputs.faults.raise_any()
    assert year is not None
    market = _Numbers(inputs, study, quotes, year).market(listed)
    if study.technical_check:
        grid = read_grid(inputs, study, year, market.demand_mw, table, listed)
    inputs.faults.raise_any()
    return Region(study, year, listed, market, grid)


def _check_keys(inputs: Inputs, study: MarketStudy, quotes: Quotes) -> None:
    if not type_names(inputs) and not inputs.is_faulty(("technologies",)):
        inputs.fault(("types",), 'the plants need "technologies" or "types" to name as their type')
    if study.technical_check and lacks_electricity(inputs, quotes):
        inputs.fault(("technical_check",), 'the technical check needs "market.buy.electricity", to price the pumping')
    sources: dict[Path, HeatSource] = {("types", name): keys for name, keys in study.types.items()}
    if system := study.system_plant:
        sources["system_plant",] = system
        for key in sorted({"subsidy", "interest"} & system.model_fields_set):
            inputs.note(f"system_plant.{key} has no effect, as the standing cost counts neither interest nor subsidy")
    for path, source in sources.items():
        if cause := fuel_fault(inputs, quotes, source):
            inputs.fault((*path, "fuel"), cause)


class _Numbers:
    def __init__(self, inputs: Inputs, study: MarketStudy, quotes: Quotes, year: Year) -> None:
        self.inputs = inputs
        self.study = study
        self.quotes = quotes
        self.year = year
        self.co2 = year.carbon_price(quotes.co2)
        self.fuels: dict[str | None, Price] = {None: year.free()}
        for name, quote in sorted(quotes.bought.items()):
            if name != ELECTRICITY:
                self.fuels[name] = year.price(quote).plus(quote.fee_eur_per_mwh)
        power = quotes.bought.get(ELECTRICITY)
        self.electricity_co2 = power.co2_t_per_mwh if power else 0.0
        self.electricity = year.price(power) if power else year.free()
        self.fuels[ELECTRICITY] = self.electricity.plus(power.fee_eur_per_mwh if power else 0)
        if quotes.sold:
            paid = self.fuels[ELECTRICITY].steps + self.co2.steps * self.electricity_co2
            self.electricity = year.price(quotes.sold, at_most=paid if power else None)
        self.profiles: dict[Column | None, Floats] = {None: np.ones(len(year.month))}

    def market(self, listed: list[Listed]) -> HeatMarket:
        plants = tuple(self._bidder(plant) for plant in listed)
        system = None
        if keys := self.study.system_plant:
            system = self._plant("system", "system", keys.capacity, keys, ("system_plant", "availability"))
        sells = any(plant.power_to_heat for plant in (*plants, system) if plant)
        if sells and not self.quotes.sold and ELECTRICITY in self.study.market.buy:
            self.inputs.note("market.sell has no electricity, so cogeneration sells at the buying price, without fees")
        return HeatMarket(
            step_h=self.year.step_minutes / 60,
            quarter=self.year.quarter,
            demand_mw=self._demand_mw(),
            plants=plants,
            system=system,
            fuels=tuple(self.fuels.values()),
            electricity=self.electricity,
            co2=self.co2,
            profiles=tuple(self.profiles.values()),
            electricity_co2_t_per_mwh=self.electricity_co2,
        )

    def _bidder(self, plant: Listed) -> Bidder:
        bidder = self._plant(plant.name, plant.type, plant.capacity_mw, plant.technology, plant.availability_at)
        return replace(bidder, opex_eur_per_mw=plant.opex_eur_per_mw, opex_eur_per_mwh=plant.opex_eur_per_mwh)

    def _demand_mw(self) -> Floats:
        demand = self.study.demand
        load_mw = self.year.load_mw
        if not (yearly_mwh := load_mw.sum() * self.year.step_minutes / 60):
            self.inputs.fault(("demand", "load"), "the load is zero all year")
            return load_mw
        return load_mw * demand.scale * (demand.yearly / yearly_mwh if demand.yearly else 1)

    def _plant(self, name: str, kind: str, capacity_mw: float, technology: HeatSource, availability_at: Path) -> Bidder:
        study = self.study
        available = technology.availability
        profile, share = (available, 1.0) if isinstance(available, Column) else (None, available)
        if profile not in self.profiles:
            self.profiles[profile] = self.year.read(availability_at, available, "", 0, 1, "a share from 0 to 1")
        interest = study.interest if technology.interest is None else technology.interest
        fuel = self.quotes.bought.get(technology.fuel or "")
        return Bidder(
            name=name,
            type=kind,
            capacity_mw=capacity_mw,
            invest_eur_per_mw=technology.invest,
            annuity=annuity(interest, technology.lifetime * study.lifetime_scale),
            subsidy=technology.subsidy,
            upkeep=technology.upkeep,
            fuel=list(self.fuels).index(technology.fuel) if technology.fuel in self.fuels else 0,
            efficiency=technology.efficiency,
            power_to_heat=technology.electric_efficiency / technology.efficiency,
            co2_t_per_mwh=fuel.co2_t_per_mwh if fuel else 0.0,
            profile=list(self.profiles).index(profile),
            share=share,
        )
