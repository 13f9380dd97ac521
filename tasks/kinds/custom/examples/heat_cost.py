"""What a MWh of heat from a heat pump costs."""


def heat_cost(electricity: float, invest: float, interest: float, supply_c: float, hours: float) -> dict[str, float]:
    cop = 0.45 * (supply_c + 273.15) / (supply_c - 8)
    annuity = interest / (1 - (1 + interest) ** -20)
    return {"lcoh_eur_per_mwh": electricity / cop + 1000 * invest * annuity / hours, "cop": cop}
