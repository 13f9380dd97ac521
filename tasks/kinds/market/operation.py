"""A year of the network under the market's dispatch, step by step on the shared pipes.

Substations set the flow. Plants feed in what the market gave them, and the system plant makes up the rest, which over
time is the loss. Where that rest is negative or beyond it, all running plants turn their flow down or up alike.
Controllers see the temperatures of the step before.
"""

from typing import NamedTuple

import numpy as np

from heatsweep.tasks.kinds.market.grid import LEAST_SPREAD_K
from heatsweep.tasks.pipes.compiling import compiled
from heatsweep.tasks.pipes.heat import carry_heat
from heatsweep.tasks.pipes.hydraulics import solve_flows, solve_pressures
from heatsweep.tasks.pipes.layout import Pipes, PipeState

MODE_B, MODE_C = 1, 2  # mode A is 0

_UNDERCOOLING_K = 10.0  # how far below its set point a substation's return may fall before it lacks heat


class Dispatch(NamedTuple):
    """Powers are in W, by step; those of plants and substations are step × plant and step × substation."""

    step_s: float
    curve_c: np.ndarray
    limit_c: np.ndarray
    soil_c: np.ndarray
    return_c: float
    plant_node: np.ndarray
    plant_max_c: np.ndarray
    dispatched_w: np.ndarray
    offered_w: np.ndarray
    system_max_c: float
    system_w: np.ndarray
    station_node: np.ndarray
    load_w: np.ndarray
    flushing_kg_s: np.ndarray


class OperationRecord(NamedTuple):
    """By step; `station_c` and `mode` are step × substation."""

    station_c: np.ndarray
    mode: np.ndarray
    hottest_feed_c: np.ndarray
    plants_w: np.ndarray
    system_w: np.ndarray
    delivered_w: np.ndarray
    loss_w: np.ndarray
    friction_w: np.ndarray


@compiled
def operate(pipes: Pipes, hot: PipeState, cold: PipeState, plan: Dispatch, record: OperationRecord) -> None:
    """Fill in the record, which starts as zeros. Supply and return have the same pipes."""
    nodes = len(hot.node_c)
    root = pipes.outwards[0]
    heat_j_kg_k = pipes.water.heat_j_kg_k
    feed_kg_s = np.zeros(nodes)
    draw_kg_s = np.zeros(nodes)
    feed_c = np.zeros(nodes)
    cooled_c = np.zeros(nodes)
    plant_kg_s = np.zeros(len(plan.plant_node) + 1)
    plant_c = np.zeros(len(plan.plant_node) + 1)
    for step in range(len(plan.curve_c)):
        drawn_kg_s = _control_stations(plan, step, hot.node_c, heat_j_kg_k, draw_kg_s, record.mode)
        _control_plants(plan, step, cold.node_c, root, heat_j_kg_k, drawn_kg_s, plant_kg_s, plant_c)
        for node in range(nodes):
            feed_kg_s[node] = 0.0
            feed_c[node] = cold.node_c[node]
        for plant in range(len(plant_kg_s)):
            if plant_kg_s[plant] > 0:
                node = plan.plant_node[plant] if plant < len(plan.plant_node) else root
                feed_kg_s[node] += plant_kg_s[plant]
                feed_c[node] += (plant_c[plant] - feed_c[node]) * plant_kg_s[plant] / feed_kg_s[node]
                record.hottest_feed_c[step] = max(record.hottest_feed_c[step], plant_c[plant])

        solve_flows(pipes, hot, feed_kg_s, draw_kg_s)
        solve_pressures(pipes, hot)
        lost_j = carry_heat(pipes, hot, feed_c, plan.soil_c[step], plan.step_s)
        for station in range(len(plan.station_node)):
            node = plan.station_node[station]
            arriving_c = hot.node_c[node]
            capacity_w_k = draw_kg_s[node] * heat_j_kg_k
            fall_k = plan.load_w[step, station] / capacity_w_k if capacity_w_k else 0.0
            fall_k = min(fall_k, max(arriving_c - plan.return_c + _UNDERCOOLING_K, 0.0))
            cooled_c[node] = arriving_c - fall_k
            record.station_c[step, station] = arriving_c
            record.delivered_w[step] += capacity_w_k * fall_k
        solve_flows(pipes, cold, draw_kg_s, feed_kg_s)
        lost_j += carry_heat(pipes, cold, cooled_c, plan.soil_c[step], plan.step_s)

        record.loss_w[step] = lost_j / plan.step_s
        for plant in range(len(plan.plant_node)):
            rise_k = plant_c[plant] - cold.node_c[plan.plant_node[plant]]
            record.plants_w[step] += plant_kg_s[plant] * heat_j_kg_k * rise_k
        record.system_w[step] = plant_kg_s[-1] * heat_j_kg_k * (plant_c[-1] - cold.node_c[root])
        for node in range(nodes):
            volume_m3_s = (feed_kg_s[node] - draw_kg_s[node]) / pipes.water.density_kg_m3
            record.friction_w[step] += 2 * volume_m3_s * hot.pressure_pa[node]


@compiled
def _control_stations(
    plan: Dispatch, step: int, supply_c: np.ndarray, heat_j_kg_k: float, draw_kg_s: np.ndarray, mode: np.ndarray
) -> float:
    """Mode A draws ṁ = Q ÷ (c Δθ) (Eq. 2-7). Below the limit, B draws more, and C flushes without demand."""
    total = 0.0
    for station in range(len(plan.station_node)):
        node = plan.station_node[station]
        load_w = plan.load_w[step, station]
        flow = load_w / (heat_j_kg_k * max(supply_c[node] - plan.return_c, LEAST_SPREAD_K))
        if supply_c[node] < plan.limit_c[step]:
            mode[step, station] = MODE_B if load_w > 0 else MODE_C
            flow += plan.flushing_kg_s[station]
        draw_kg_s[node] = flow
        total += flow
    return total


@compiled
def _control_plants(
    plan: Dispatch,
    step: int,
    back_c: np.ndarray,
    root: int,
    heat_j_kg_k: float,
    drawn_kg_s: float,
    flow_kg_s: np.ndarray,
    feed_c: np.ndarray,
) -> None:
    """Each plant's flow and temperature, with the system plant last. One that lacks the power feeds in cooler."""
    plants = len(plan.plant_node)
    scheduled = 0.0
    for plant in range(plants):
        feed_c[plant] = min(plan.curve_c[step], plan.plant_max_c[plant])
        spread_k = max(feed_c[plant] - back_c[plan.plant_node[plant]], LEAST_SPREAD_K)
        flow_kg_s[plant] = plan.dispatched_w[step, plant] / (heat_j_kg_k * spread_k)
        scheduled += flow_kg_s[plant]
    feed_c[plants] = min(plan.curve_c[step], plan.system_max_c)
    most = plan.system_w[step] / (heat_j_kg_k * max(feed_c[plants] - back_c[root], LEAST_SPREAD_K))
    flow_kg_s[plants] = min(max(drawn_kg_s - scheduled, 0.0), most) if scheduled else drawn_kg_s
    for plant in range(plants + 1):
        if plant < plants and scheduled:
            flow_kg_s[plant] *= (drawn_kg_s - flow_kg_s[plants]) / scheduled
        if flow_kg_s[plant] > 0:
            inlet_c = back_c[plan.plant_node[plant] if plant < plants else root]
            most_w = plan.offered_w[step, plant] if plant < plants else plan.system_w[step]
            feed_c[plant] = min(max(feed_c[plant], inlet_c), inlet_c + most_w / (heat_j_kg_k * flow_kg_s[plant]))
