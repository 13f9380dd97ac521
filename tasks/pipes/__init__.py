"""Water in a network of pipes: sizes, flows, pressures and temperatures. The kinds that simulate a network share it.

Supply and return are two `Pipes`, each with its `State`. One time step, from Python or from a `compiled` function:

    solve_flows(supply, hot, plants_kg_s, stations_kg_s)
    lost_j = carry_heat(supply, hot, plants_c, soil_c, step_s)     # hot.node_c is what reaches each station
    solve_flows(back, cold, stations_kg_s, plants_kg_s)
    lost_j += carry_heat(back, cold, stations_c, soil_c, step_s)   # cold.node_c is what reaches each plant

`hydraulics` and `heat` import numba; the other modules do not.
"""
