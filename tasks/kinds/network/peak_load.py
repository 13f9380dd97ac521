"""A route at the peak load: the pump power and the heat loss of Table 1 in Vieth et al."""

import numpy as np
import pyarrow as pa

from heatsweep.tasks.kinds.network.district import SimulatedDistrict
from heatsweep.tasks.kinds.network.layout import RouteLayout
from heatsweep.tasks.pipes.steady import steady_state
from heatsweep.tasks.pipes.water import WATER
from heatsweep.tasks.plan import Earlier, Result

LOWEST_RETURN_C = 50.0


def measure_route(district: SimulatedDistrict, route: str, target_pa_per_m: float, earlier: Earlier) -> Result:
    """The pump just overcomes friction, and the supply is just so hot that no station returns less than 50 °C."""
    layout = RouteLayout.read(earlier, route, district)
    physics = district.physics
    pipes = layout.pipes(district, layout.sizes(district, target_pa_per_m))
    nodes = layout.building_nodes
    draw = layout.draw_kg_s
    soil_c = district.soil_c[district.outdoor_c.argmin()]
    spread_k = physics.pipes.design_spread
    # What is left of the excess over the soil does not depend on the temperature.
    left = steady_state(pipes, 0 * draw, draw, np.ones(len(draw)), 0.0)
    supply_c = soil_c + (LOWEST_RETURN_C + spread_k - soil_c) / max(left.node_c[nodes].min(), 1e-9)
    cold = steady_state(pipes, draw, left.feed_kg_s, soil_c + (supply_c - soil_c) * left.node_c - spread_k, soil_c)
    head_pa = (cold.pressure_pa - left.pressure_pa)[nodes].max()
    measures = {
        "pump_kw": draw.sum() / WATER.density_kg_m3 * head_pa / physics.pump.efficiency / 1000,
        "heat_loss_share": 1 - spread_k / (supply_c - cold.node_c[0]),
        "supply_c": supply_c,
    }
    (lengths,) = earlier.read(route, "lengths", ["length_m", "critical_m", "loops"]).to_pylist()
    return Result({"routes": pa.Table.from_pylist([lengths | measures])})
