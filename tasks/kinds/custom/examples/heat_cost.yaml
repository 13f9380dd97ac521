kind: custom
name: custom-function
description: Which assumption moves a heat pump's cost of heat the most? All figures are made up.
function: model.py:heat_cost
parameters:
  electricity: 22 ct/kWh
  invest: 900 EUR/kW
  interest: 4 %
  supply_c: 60
  hours: 3000
units: {electricity: EUR/MWh, invest: EUR/kW}  # as the function takes them
sweep:
  one_at_a_time:
    keys: [parameters.electricity, parameters.invest, parameters.interest, parameters.supply_c, parameters.hours]
    by: [-20 %, 20 %]
