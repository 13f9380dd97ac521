"""The run's tables: what the tasks stored, joined with the terms that no task depends on."""

from heatsweep.tasks.kinds.market.clearing import TIE_EUR_PER_MWH
from heatsweep.tasks.plan import per_point

_TIME = "first_step + to_minutes(step * step_minutes) AS time"

_CLEARING = f"""
    SELECT point, step, {_TIME}, quarter, price_eur_per_mwh, marginal_cost_price_eur_per_mwh, demand_mw,
        demand_mw - system_mw - unserved_mw AS market_mw, system_mw, unserved_mw,
        CASE WHEN unserved_mw > 0 THEN 'unserved' WHEN system_mw > 0 THEN 'last resort'
            WHEN demand_mw = 0 THEN 'no demand' ELSE 'cleared' END AS status
    FROM stored.steps JOIN plan.tasks USING (task) JOIN plan.terms USING (point)"""

# The same arithmetic as `make_bids` and `clear`.
_BIDS = f"""
    SELECT point, step, unit, type, bid AS bid_eur_per_mwh, floor_eur_per_mwh, cap_eur_per_mwh, offered_mw,
        offered_mw * CASE WHEN bid < price_eur_per_mwh - {TIE_EUR_PER_MWH} THEN 1
            WHEN bid <= price_eur_per_mwh + {TIE_EUR_PER_MWH} THEN marginal_share ELSE 0 END AS dispatched_mw,
        running AS marginal_cost_eur_per_mwh
    FROM (
        SELECT *, capacity_mw * share * profiles[profile + 1] AS offered_mw,
            (fuels_eur_per_mwh[fuel + 1] + co2_eur_per_t * co2_t_per_mwh) / efficiency
                - electricity_eur_per_mwh * power_to_heat + opex_eur_per_mwh AS running,
            least(greatest(running + fixed_eur_per_mwh, floor_eur_per_mwh), cap_eur_per_mwh) AS bid
        FROM stored.steps
        JOIN (FROM stored.offers JOIN plan.tasks USING (task) JOIN plan.units USING (point, unit))
        USING (task, quarter))"""

_LIMITS = """
    SELECT DISTINCT point, type, quarter, floor_eur_per_mwh, cap_eur_per_mwh
    FROM stored.offers JOIN plan.tasks USING (task) ORDER BY ALL"""


def _npv(revenue: str, running: str, electricity: str) -> str:
    """Eq. 2-8 with the same cash flow in each year. The running cost is net of what electricity earns."""
    return f"({revenue} - {running} - if(npv_counts_electricity, 0, {electricity}) - fixed_cost_eur) / annuity"


def _npv_without_network(price: str) -> str:
    heat = "capacity_mw * hours_without_network"
    costs = f"{heat} * mean_running_eur_per_mwh", f"{heat} * mean_electricity_eur_per_mwh"
    return _npv(f"{heat} * {price}", *costs)


_PLANTS = f"""
    SELECT point, unit, type, capacity_mw, assumed_hours, full_load_hours, capacity_mw * full_load_hours AS heat_mwh,
        capped_share, revenue_eur, electricity_eur,
        running_eur + electricity_eur - heat_mwh * opex_eur_per_mwh AS fuel_and_co2_eur, fixed_cost_eur,
        heat_mwh * co2_t_per_mwh AS co2_t, {_npv("revenue_eur", "running_eur", "electricity_eur")} AS npv_eur,
        {_npv_without_network("lowest_local_eur_per_mwh")} AS npv_without_low_eur,
        {_npv_without_network("highest_local_eur_per_mwh")} AS npv_without_high_eur,
        heat_mwh * opex_eur_per_mwh AS opex_variable_eur, marginal_full_load_hours AS marginal_cost_hours,
        {_npv("marginal_revenue_eur", "marginal_running_eur", "marginal_electricity_eur")} AS marginal_cost_npv_eur
    FROM stored.plants JOIN plan.tasks USING (task) JOIN plan.terms USING (point) JOIN plan.units USING (point, unit)
    ORDER BY point, position"""

# Eqs. 2-1 and 2-2.
_BILLS = """
    SELECT point, scenario, unit_cost_eur, local_standing_eur, standing_eur, operating_eur,
        unit_cost_eur + local_standing_eur + standing_eur + operating_eur AS total_eur
    FROM (
        SELECT point, local_standing_eur, scenario, position, household_mwh * eur_per_mwh AS unit_cost_eur,
            if(position < 3, household_mw * standing_eur_per_mw, 0) AS standing_eur,
            if(position < 3, household_mwh * operating_cost_eur / nullif(served_mwh, 0), 0) AS operating_eur
        FROM every._year, LATERAL (VALUES
            (1, 'market', (1 + markup) * paid_eur / nullif(served_mwh, 0)),
            (2, 'marginal-cost bids', (1 + markup) * marginal_paid_eur / nullif(served_mwh, 0)),
            (3, 'cheapest local network', lowest_local_eur_per_mwh),
            (4, 'dearest local network', highest_local_eur_per_mwh)) price(position, scenario, eur_per_mwh))
    WHERE unit_cost_eur IS NOT NULL ORDER BY point, position"""

_KPIS = """
    SELECT point, (1 + markup) * paid_eur / nullif(served_mwh, 0) AS unit_cost_eur_per_mwh,
        paid_eur / nullif(served_mwh - last_resort_mwh, 0) AS mean_price_eur_per_mwh,
        marginal_paid_eur / nullif(served_mwh - last_resort_mwh, 0) AS marginal_cost_price_eur_per_mwh,
        demand_mwh, last_resort_mwh, unserved_mwh, standing_eur_per_mw * connected_mw AS standing_cost_eur,
        operating_cost_eur, total_eur AS household_bill_eur, served_mwh / length_m AS heat_density_mwh_per_m, settled
    FROM every._year LEFT JOIN (SELECT point, total_eur FROM every.bills WHERE scenario = 'market') USING (point)
    ORDER BY point"""


def views(*, checked: bool) -> dict[str, str]:
    year = "every._market JOIN plan.terms USING (point)"
    operating = "last_resort_eur"
    technical = {}
    if checked:
        year = f"{year} LEFT JOIN every.technical USING (point)"
        operating = "system_cost_eur + pump_cost_eur"
        technical = per_point("technical", "substations") | {
            "operation": f"""
                SELECT point, step, {_TIME}, t.* EXCLUDE (task, step)
                FROM stored.operation t JOIN plan.tasks USING (task) JOIN plan.terms USING (point)""",
        }
    return {
        "_market": per_point("year")["year"],
        "_year": f"SELECT *, {operating} AS operating_cost_eur FROM {year}",
        "kpis": _KPIS,
        "clearing": _CLEARING,
        "bids": _BIDS,
        "limits": _LIMITS,
        "plants": _PLANTS,
        "bills": _BILLS,
        "loop": "SELECT point, settled, rounds, residual_h FROM every._market ORDER BY point",
        **per_point("rounds"),
        **technical,
    }
