"""A heating plant chooses between a gas boiler and a heat pump."""

import pyomo.environ as pyo

HOURS = {"peak": 300, "winter": 2700, "mild": 3000, "summer": 2760}
LOAD_MW = {"peak": 10, "winter": 6, "mild": 3, "summer": 1}
COP = {"peak": 2.2, "winter": 2.6, "mild": 3.2, "summer": 3.8}


def build() -> pyo.ConcreteModel:
    m = pyo.ConcreteModel()
    m.gas = pyo.Param(mutable=True)
    m.electricity = pyo.Param(mutable=True)
    m.has_pump = pyo.Var(domain=pyo.Binary)
    m.pump_mw = pyo.Var(bounds=(0, 10))
    m.pumped_mw = pyo.Var(list(HOURS), bounds=lambda m, t: (0, LOAD_MW[t]))
    m.built = pyo.Constraint(expr=m.pump_mw <= 10 * m.has_pump)
    m.capacity = pyo.Constraint(list(HOURS), rule=lambda m, t: m.pumped_mw[t] <= m.pump_mw)
    m.gas_mwh = pyo.Expression(expr=sum(HOURS[t] * (LOAD_MW[t] - m.pumped_mw[t]) / 0.92 for t in HOURS))
    m.electricity_mwh = pyo.Expression(expr=sum(HOURS[t] * m.pumped_mw[t] / COP[t] for t in HOURS))
    plant_eur = 40_000 * m.has_pump + 65_000 * m.pump_mw
    m.cost_eur = pyo.Objective(expr=plant_eur + m.gas * m.gas_mwh + m.electricity * m.electricity_mwh)
    return m
