kind: custom
name: custom-pyomo
description: At which prices does a heat pump pay? The objective is in EUR a year. All figures are made up.
model: model.py:build
units: {gas: EUR/MWh, electricity: EUR/MWh}  # as the model takes them
outputs: [has_pump, pump_mw, gas_mwh, electricity_mwh]
sweep:
  parameters.gas: {from: 20, to: 120, count: 41, unit: EUR/MWh}
  parameters.electricity: {from: 50, to: 250, count: 41, unit: EUR/MWh}
