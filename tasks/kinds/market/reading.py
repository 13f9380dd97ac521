"""From a market study and its files to numbers."""

from dataclasses import dataclass

import numpy as np

from heatsweep.storage.yaml_text import Path
from heatsweep.tasks.energy.assets import annuity
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.kinds.market import columns
from heatsweep.tasks.kinds.market.grid import TransmissionGrid, read_grid
from heatsweep.tasks.kinds.market.model import Bidder, HeatMarket, Price
from heatsweep.tasks.kinds.market.plants import Listed, fuel_fault, read_plants
from heatsweep.tasks.kinds.market.series import Year
from heatsweep.tasks.kinds.market.study import ELECTRICITY, MarketStudy, Technology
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
    _check_keys(inputs, study)
    year, table, listed, grid = None, None, [], None
    with inputs.faults.collecting():
        table = columns.require_rows(inputs.table(("plants",), study.plants.file, study.plants), "plant")
        listed = read_plants(inputs, study, table)
    with inputs.faults.collecting():
        if not inputs.is_faulty(("profiles",)):
            year = Year(inputs, study)
    if year is None:
        inputs.faults.raise_any()
    assert year is not None
    market = _Numbers(inputs, study, year).market(listed)
    if study.technical_check:
        grid = read_grid(inputs, study, year, market.demand_mw, table, listed)
    inputs.faults.raise_any()
    return Region(study, year, listed, market, grid)


def _check_keys(inputs: Inputs, study: MarketStudy) -> None:
    if ELECTRICITY in study.fuels:
        inputs.fault(("fuels", ELECTRICITY), 'electricity has a section of its own, beside "fuels"')
    for key in sorted({"subsidy", "interest"} & (study.system_plant.model_fields_set if study.system_plant else set())):
        inputs.note(f"system_plant.{key} has no effect, as the standing cost counts neither interest nor subsidy")
    technologies: dict[Path, Technology | None] = {("types", name): own for name, own in study.types.items()}
    for path, technology in (technologies | {("system_plant",): study.system_plant}).items():
        if technology is None or inputs.is_faulty(("fuels", technology.fuel or "")) or inputs.is_faulty((ELECTRICITY,)):
            continue
        if cause := fuel_fault(study, technology):
            inputs.fault((*path, "fuel"), cause)


class _Numbers:
    def __init__(self, inputs: Inputs, study: MarketStudy, year: Year) -> None:
        self.inputs, self.study, self.year = inputs, study, year
        self.electricity = year.price((ELECTRICITY,), study.electricity) if study.electricity else year.free()
        self.fuels: dict[str | None, Price] = {
            None: year.free(),
            **{name: year.price(("fuels", name), fuel).plus(fuel.fee) for name, fuel in sorted(study.fuels.items())},
            ELECTRICITY: self.electricity.plus(study.electricity.fee if study.electricity else 0),
        }
        self.profiles: dict[Column | None, Floats] = {None: np.ones(len(year.month))}

    def market(self, listed: list[Listed]) -> HeatMarket:
        study, system = self.study, None
        plants = tuple(self._plant(p.name, p.type, p.capacity_mw, p.technology, p.availability_at) for p in listed)
        if own := study.system_plant:
            system = self._plant("system", "system", own.capacity, own, ("system_plant", "availability"))
        return HeatMarket(
            step_h=self.year.step_minutes / 60,
            quarter=self.year.quarter,
            demand_mw=self._demand_mw(),
            plants=plants,
            system=system,
            fuels=tuple(self.fuels.values()),
            electricity=self.electricity,
            co2=self.year.carbon_price(study.co2),
            profiles=tuple(self.profiles.values()),
        )

    def _demand_mw(self) -> Floats:
        demand, load_mw = self.study.demand, self.year.load_mw
        if not (yearly_mwh := load_mw.sum() * self.year.step_minutes / 60):
            self.inputs.fault(("demand", "load"), "the load is zero all year")
            return load_mw
        return load_mw * demand.scale * (demand.yearly / yearly_mwh if demand.yearly else 1)

    def _plant(self, name: str, kind: str, capacity_mw: float, technology: Technology, availability_at: Path) -> Bidder:
        study, available = self.study, technology.availability
        profile, share = (available, 1.0) if isinstance(available, Column) else (None, available)
        if profile not in self.profiles:
            self.profiles[profile] = self.year.read(availability_at, available, "", 0, 1, "a share from 0 to 1")
        interest = study.interest if technology.interest is None else technology.interest
        fuel = study.fuels.get(technology.fuel or "")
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
            co2_t_per_mwh=fuel.co2 if fuel else 0.0,
            profile=list(self.profiles).index(profile),
            share=share,
        )
