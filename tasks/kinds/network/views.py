"""The tables of a network run."""

from heatsweep.tasks.energy.timeline import TIME
from heatsweep.tasks.plan import per_point

VIEWS = per_point("designs", "price_sensitivity", "break_even") | {
    "dispatch": f"""
        SELECT point, d.* EXCLUDE (task), hour AS step, {TIME}
        FROM stored.dispatch d JOIN plan.tasks USING (task) JOIN plan.calendar USING (point)""",
    "best": """
        SELECT point, hot_water, plant, design, u0_c, u1, ys_pa_per_m, yr_pa_per_m, total_cost_eur, capital_cost_eur,
            operation_cost_eur, boiler_cost_eur, heat_loss_share, pump_mwh, peak_pump_bar
        FROM every.designs WHERE feasible
        QUALIFY row_number() OVER (PARTITION BY point, hot_water, plant ORDER BY total_cost_eur, design) = 1
        ORDER BY point, total_cost_eur""",
    "hours": f"""
        SELECT point, design, h.* EXCLUDE (task), hour AS step, {TIME}
        FROM stored.hours h JOIN plan.simulations USING (task) JOIN plan.calendar USING (point)""",
    "routes": """
        SELECT point, route, method, beta, local_search, chosen, m.* EXCLUDE (task)
        FROM plan.routes r JOIN stored.routes m ON m.task = r.measured ORDER BY point, route""",
    "route_pipes": """
        SELECT point, route, pipe, way, w.length_m, geometry
        FROM plan.routes r JOIN (SELECT task, pipe, unnest(ways) AS way FROM stored.layout) l ON l.task = r.routed
        JOIN plan.ways w USING (point, way) ORDER BY point, route, pipe, way""",
    "pipes": """
        SELECT point, design, pipe, way, w.length_m, design_flow_kg_s, s.name AS supply_size, r.name AS return_size,
            s.diameter_mm AS supply_diameter_mm, r.diameter_mm AS return_diameter_mm, role, existing_m,
            (w.length_m - existing_m) * if(role = 'house', s.house_eur_per_m + r.house_eur_per_m,
                s.street_eur_per_m + r.street_eur_per_m) AS invest_eur, geometry
        FROM (SELECT * EXCLUDE (ways), unnest(ways) AS way FROM stored.sized) p JOIN plan.tasks USING (task)
        JOIN plan.ways w USING (point, way)
        JOIN (SELECT *, size AS supply FROM plan.sizes) s USING (point, supply)
        JOIN (SELECT *, size AS back FROM plan.sizes) r USING (point, back) ORDER BY point, pipe, way""",
    "buildings": "FROM plan.buildings",
    "plant": "FROM plan.plant",
}

TECHNOLOGY_VIEWS = {
    "technologies": """
        SELECT point, design, t.* EXCLUDE (task) FROM stored.plant_sizes t JOIN plan.sizings USING (task)
        ORDER BY point, design, technology""",
    "technology_hours": f"""
        SELECT point, design, technology, hour AS step, {TIME}, heat_kw
        FROM stored.plant_hours JOIN plan.sizings USING (task) JOIN plan.calendar USING (point)""",
}

SEARCH = """
    SELECT point, hot_water, round, proposed, ending FROM stored.rounds JOIN plan.tasks USING (task)
    QUALIFY round = 1 OR lag(ending) OVER (PARTITION BY point, hot_water ORDER BY round) = ''
    ORDER BY point, hot_water, round"""
