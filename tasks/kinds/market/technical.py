"""The task of the technical check, and the tables that it stores."""

import numpy as np
import pyarrow as pa

from heatsweep.tasks.kinds.market.bidding import set_limits
from heatsweep.tasks.kinds.market.grid import TransmissionGrid
from heatsweep.tasks.kinds.market.loop import clear_at
from heatsweep.tasks.kinds.market.model import HeatMarket
from heatsweep.tasks.pipes.layout import fill, lay_pipes, stored_j
from heatsweep.tasks.pipes.water import WATER
from heatsweep.tasks.plan import Earlier, Result
from heatsweep.tasks.solver.program import Floats

_W_PER_MW = 1e6
_J_PER_MWH = 3.6e9


def check_network(market: HeatMarket, grid: TransmissionGrid, market_key: str, earlier: Earlier) -> Result:
    from heatsweep.tasks.kinds.market.operation import MODE_B, MODE_C, Dispatch, OperationRecord, operate

    assert market.system is not None
    hours = earlier.read(market_key, "plants", ["assumed_hours"])["assumed_hours"].to_numpy()
    dispatched_mw = clear_at(market, set_limits(market), hours).dispatched_mw
    load_w = _loads_mw(market, grid) * _W_PER_MW
    peak_kg_s = load_w.max(axis=0) / (WATER.heat_j_kg_k * (grid.curve_c.max() - grid.return_c))
    schedule = Dispatch(
        step_s=3600 * market.step_h,
        curve_c=np.array(grid.curve_c),  # copies, since numba compiles anew for arrays that are read-only
        limit_c=np.array(grid.limit_c),
        soil_c=np.array(grid.soil_c),
        return_c=grid.return_c,
        plant_node=np.array(grid.plant_node),
        plant_max_c=np.array(grid.plant_max_c),
        dispatched_w=dispatched_mw * _W_PER_MW,
        offered_w=market.offered * _W_PER_MW,
        system_max_c=grid.system_max_c,
        system_w=market.available_mw(market.system) * _W_PER_MW,
        station_node=np.array(grid.substations.node),
        load_w=load_w,
        flushing_kg_s=grid.flushing * peak_kg_s,
    )
    lines = grid.lines
    sizes = lines.length_m, lines.diameter_m, lines.loss_w_m_k
    pipes = lay_pipes(lines.start, lines.end, *sizes, root=grid.root, cell_m=grid.cell_m)
    states = fill(pipes, min(grid.curve_c[0], grid.system_max_c)), fill(pipes, grid.return_c)
    record = OperationRecord(np.zeros(load_w.shape), np.zeros(load_w.shape, np.int8), *np.zeros((6, len(load_w))))
    before_j = sum(stored_j(pipes, state) for state in states)
    operate(pipes, *states, schedule, record)
    stored_mwh = (sum(stored_j(pipes, state) for state in states) - before_j) / _J_PER_MWH

    names = np.array(grid.substations.names)
    below = record.mode > 0
    steps = {
        "step": np.arange(len(load_w), dtype=np.int32),
        "supply_curve_c": grid.curve_c,
        "hottest_feed_c": np.where(record.hottest_feed_c > 0, record.hottest_feed_c, np.nan),
        "lowest_substation_c": record.station_c.min(axis=1),
        "limit_c": grid.limit_c,
        "substations_in_b": (record.mode == MODE_B).sum(axis=1),
        "substations_in_c": (record.mode == MODE_C).sum(axis=1),
        "plants_mw": record.plants_w / _W_PER_MW,
        "off_schedule_mw": record.plants_w / _W_PER_MW - dispatched_mw.sum(axis=1),
        "system_mw": record.system_w / _W_PER_MW,
        "delivered_mw": record.delivered_w / _W_PER_MW,
        "undelivered_mw": (np.maximum(load_w.sum(axis=1) - record.delivered_w, 0) / _W_PER_MW).round(9),
        "loss_mw": record.loss_w / _W_PER_MW,
        "pump_mw": record.friction_w / grid.pump_efficiency / _W_PER_MW,
    }
    substations = {
        "node": names,
        "heat_mwh": load_w.sum(axis=0) * market.step_h / _W_PER_MW,
        "lowest_c": record.station_c.min(axis=0),
        "mode_b_hours": (record.mode == MODE_B).sum(axis=0) * market.step_h,
        "mode_c_hours": (record.mode == MODE_C).sum(axis=0) * market.step_h,
    }
    year = {
        "lowest_substation_c": record.station_c.min(),
        "coldest_substation": names[record.station_c.min(axis=0).argmin()].item(),
        "hours_below_limit": below.any(axis=1).sum() * market.step_h,
        "deepest_below_limit_k": max((grid.limit_c - steps["lowest_substation_c"]).max(), 0.0),
    }
    tables = {
        "operation": pa.table({name: pa.array(values, from_pandas=True) for name, values in steps.items()}),
        "substations": pa.table(substations),
        "technical": pa.Table.from_pylist([year | _sums(market, steps, stored_mwh)]),
    }
    return Result(tables)


def _loads_mw(market: HeatMarket, grid: TransmissionGrid) -> Floats:
    """Step × substation. Unserved heat is cut from all of them alike."""
    weights = grid.substations.weights()
    total = weights.sum(axis=1)
    return np.ascontiguousarray(weights * (market.served_mw / np.where(total > 0, total, 1))[:, None])


def _sums(market: HeatMarket, steps: dict[str, Floats], stored_mwh: float) -> dict[str, float]:
    """What plants feed in beyond their schedule, or short of it, is settled at the system plant's running cost."""
    assert market.system is not None
    mwh = {name: values.sum() * market.step_h for name, values in steps.items() if name.endswith("_mw")}
    fed_mwh = mwh["plants_mw"] + mwh["system_mw"]
    balancing_mw = steps["system_mw"] + steps["off_schedule_mw"]
    return {
        "undelivered_mwh": mwh["undelivered_mw"],
        "loss_mwh": mwh["loss_mw"],
        "heat_loss_share": mwh["loss_mw"] / fed_mwh if fed_mwh else 0.0,
        "system_mwh": mwh["system_mw"],
        "off_schedule_mwh": mwh["off_schedule_mw"],
        "pump_mwh": mwh["pump_mw"],
        "system_cost_eur": balancing_mw @ market.running_eur_per_mwh(market.system) * market.step_h,
        "pump_cost_eur": steps["pump_mw"] @ market.pumping_eur_per_mwh * market.step_h,
        "energy_balance_error": abs(fed_mwh - mwh["delivered_mw"] - mwh["loss_mw"] - stored_mwh) / (fed_mwh or 1),
    }
