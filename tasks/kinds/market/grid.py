"""The pipes, substations and control settings that the technical check runs on."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from heatsweep.storage.errors import suggest
from heatsweep.storage.readers import Table
from heatsweep.storage.yaml_text import Path
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.kinds.market import columns
from heatsweep.tasks.kinds.market.plants import Listed
from heatsweep.tasks.kinds.market.series import Year
from heatsweep.tasks.kinds.market.study import MarketStudy
from heatsweep.tasks.kinds.market.technical_keys import TechnicalCheck
from heatsweep.tasks.pipes.sizing import CATALOGUE
from heatsweep.tasks.schema import Column
from heatsweep.tasks.solver.program import Floats

LEAST_SPREAD_K = 10.0
"""Flows are worked out for at least this difference between supply and return."""

_CHECK = ("technical_check",)


@dataclass(frozen=True)
class Lines:
    nodes: dict[str, int]
    start: np.ndarray
    end: np.ndarray
    length_m: Floats
    diameter_m: Floats
    loss_w_m_k: Floats


@dataclass(frozen=True)
class Substations:
    names: list[str]
    node: np.ndarray
    share: Floats
    profile: np.ndarray
    """Each one's place in `profiles`."""
    profiles: tuple[Floats, ...]

    def weights(self) -> Floats:
        """Step × substation; demand is split in proportion to a step's row."""
        return np.column_stack(self.profiles)[:, self.profile] * self.share


@dataclass(frozen=True)
class TransmissionGrid:
    lines: Lines
    substations: Substations
    root: int
    plant_node: np.ndarray
    plant_max_c: Floats
    system_max_c: float
    curve_c: Floats
    limit_c: Floats
    soil_c: Floats
    return_c: float
    flushing: float
    pump_efficiency: float
    cell_m: float


def read_grid(
    inputs: Inputs, study: MarketStudy, year: Year, demand_mw: Floats, plants: Table | None, listed: list[Listed]
) -> TransmissionGrid | None:
    """None if there are faults, which are noted."""
    check = study.technical_check
    system = study.system_plant
    assert check is not None
    with inputs.faults.collecting():
        _check_keys(inputs, study, check, plants)
    soil = Column(column="soil") if study.weather and "soil" not in check.model_fields_set else check.soil
    outdoor_c = year.read((*_CHECK, "outdoor"), check.outdoor, "degC", -90, 60, "a temperature in °C")
    soil_c = year.read((*_CHECK, "soil"), soil, "degC", -90, 60, "a temperature in °C")
    lines = substations = plant_node = None
    with inputs.faults.collecting():
        lines = _read_lines(inputs, check)
    if lines:
        with inputs.faults.collecting():
            substations = _read_substations(inputs, check, year, demand_mw, lines.nodes)
        with inputs.faults.collecting():
            plant_node = columns.places(plants, "node", lines.nodes, "node") if plants else None
    if lines is None or substations is None or plant_node is None or system is None or inputs.faults.found:
        return None
    curve = check.supply
    day = 1440 // year.step_minutes
    last_day_c = np.convolve(np.pad(outdoor_c, (day - 1, 0), "edge"), np.ones(day) / day, "valid")
    return TransmissionGrid(
        lines=lines,
        substations=substations,
        root=lines.nodes[check.system_node],
        plant_node=plant_node,
        plant_max_c=np.array([plant.technology.max_temperature for plant in listed]),
        system_max_c=system.max_temperature,
        curve_c=np.interp(last_day_c, (curve.cold_outdoor, curve.warm_outdoor), (curve.highest, curve.lowest)).round(9),
        limit_c=np.where(np.isin(year.month, check.warm_months), check.limit_warm_season, check.limit_cold_season),
        soil_c=soil_c,
        return_c=check.return_temperature,
        flushing=check.flushing,
        pump_efficiency=check.pump_efficiency,
        cell_m=check.cell_length,
    )


def _check_keys(inputs: Inputs, study: MarketStudy, check: TechnicalCheck, plants: Table | None) -> None:
    if study.system_plant is None and not inputs.is_faulty(("system_plant",)):
        inputs.fault(_CHECK, 'the technical check needs "system_plant", which covers the losses')
    lowest_c = check.return_temperature + LEAST_SPREAD_K
    supplies: dict[Path, float] = {(*_CHECK, "supply", "lowest"): check.supply.lowest}
    supplies |= {("types", name, "max_temperature"): keys.max_temperature for name, keys in study.types.items()}
    if study.system_plant:
        supplies["system_plant", "max_temperature"] = study.system_plant.max_temperature
    for path, supply_c in supplies.items():
        if supply_c < lowest_c:
            inputs.fault(path, _too_cold(supply_c))
    if plants and plants.find("max_temperature"):
        plant_c = plants.quantities("max_temperature", "degC")
        causes = {int(row): _too_cold(plant_c[row]) for row in np.flatnonzero(plant_c < lowest_c)}
        plants.refuse("max_temperature", causes)


def _too_cold(supply_c: float) -> str:
    return f"{supply_c:g} °C is less than {LEAST_SPREAD_K:g} K above the return temperature"


def _read_lines(inputs: Inputs, check: TechnicalCheck) -> Lines | None:
    table = columns.require_rows(inputs.table((*_CHECK, "pipes"), check.pipes.file, check.pipes), "pipe")
    columns.note_unused(inputs, table, ["id", "from", "to", "length", "diameter", "loss"])
    length_m = diameter_m = loss = np.full(len(table), np.nan)
    with inputs.faults.collecting():
        length_m = columns.sizes(table, "length", "m")
    with inputs.faults.collecting():
        diameter_m = columns.sizes(table, "diameter", "m")
        table.refuse_where(diameter_m > 3, "diameter", "this is wider than 3 m; check the unit")
    with inputs.faults.collecting():
        loss = table.quantities("loss", "W/m/K") if table.find("loss") else loss
        table.refuse_where(loss < 0, "loss", "this cannot be negative")
    ends = columns.names(table, "from"), columns.names(table, "to")
    nodes = {name: at for at, name in enumerate(dict.fromkeys([*ends[0], *ends[1]]))}
    start, end = (np.array([nodes[name] for name in side]) for side in ends)
    table.refuse_where(start == end, "to", "this pipe ends where it starts")
    if check.system_node not in nodes:
        cause = f'{table.name} has no node "{check.system_node}"; {suggest(check.system_node, nodes)}'
        inputs.fault((*_CHECK, "system_node"), cause)
        return None
    _, part = connected_components(coo_array((np.ones(len(start)), (start, end)), (len(nodes),) * 2), directed=False)
    if (apart := np.flatnonzero(part[start] != part[nodes[check.system_node]])).size:
        cause = f'no pipes lead from the system plant at "{check.system_node}" to this one'
        raise table.error(cause + (f" (and {len(apart) - 1} more)" if len(apart) > 1 else ""), row=int(apart[0]))
    listed_loss = np.interp(diameter_m, CATALOGUE.diameter_m, CATALOGUE.loss_w_m_k)
    return Lines(nodes, start, end, length_m, diameter_m, np.where(np.isnan(loss), listed_loss, loss))


def _read_substations(
    inputs: Inputs, check: TechnicalCheck, year: Year, demand_mw: Floats, nodes: dict[str, int]
) -> Substations:
    path = (*_CHECK, "substations")
    table = columns.require_rows(inputs.table(path, check.substations.file, check.substations), "substation")
    columns.note_unused(inputs, table, ["node", "share", "profile"])
    share = np.ones(len(table))
    with inputs.faults.collecting():
        share = columns.sizes(table, "share", "")
        if abs(share.sum() - 1) > 0.01:
            inputs.note(f"{table.name}: the shares add up to {share.sum():.4g}, and are scaled to the whole demand")
    named = table.texts("profile") if table.find("profile") else [""] * len(table)
    profiles = {
        name: year.read(path, Column(column=name) if name else 1.0, "", low=0, what="a weight of zero or more")
        for name in dict.fromkeys(named)
    }
    if (nowhere := np.flatnonzero((demand_mw > 0) & (sum(profiles.values()) == 0))).size:
        when = year.describe(int(nowhere[0]))
        raise table.error(f"on {when} there is demand, but every substation's profile is zero", "profile")
    node = columns.places(table, "node", nodes, "node", unique=True)
    profile = np.array([list(profiles).index(name) for name in named])
    return Substations(table.texts("node"), node, share, profile, tuple(profiles.values()))
