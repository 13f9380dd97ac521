# Rainau, after Steingrube et al., "A Method for Optimizing and Spatially Distributing Heating Systems by
# Coupling an Urban Energy Simulation Platform and an Energy System Model" (2021).
# A reconstruction: each value is marked as published, inferred or assumed.
kind: extent
name: rainau
description: A rural municipality. Its streets and buildings are generated, and match the real ones only in their totals.

streets: streets.geojson            # generated: about 498 segments (published) in five villages (assumed)
buildings:
  file: buildings.geojson           # generated: 1838 buildings that need 40 GWh a year (published)
  id: id
  type: type
  demand: heat_kwh
weather: weather.dat                # assumed: the German test reference year for the Swabian-Franconian uplands
interest: 7 %                       # published

grid:
  look_ahead: 2                     # published
  lifetime: 50                      # published
  invest_length: 214 EUR/m          # assumed: Persson and Werner's outer city, not checked against their paper
  invest_diameter: 1725 EUR/m²      # assumed: likewise

commodities:                        # emissions assumed
  heat:
  electricity: {co2: 300 g/kWh}
  bulk_electricity: {co2: 300 g/kWh}
  gas: {co2: 201 g/kWh}
  oil: {co2: 266 g/kWh}
  wood: {co2: 20 g/kWh}
demands:
  electricity: 12 GWh               # assumed
market:
  buy:
    electricity: 0.15 EUR/kWh       # published
    bulk_electricity: 0.12 EUR/kWh  # assumed: the paper says only that the central heat pump pays less
fuels:                              # published
  price: 0.08 EUR/kWh
  plus: {gas: 0, oil: 0.02 EUR/kWh, wood: 0.02 EUR/kWh}

central: [chp, central_heat_pump]   # published
technologies:                       # the list is published; every number is assumed, for 2030
  pv: {type: generator, output: electricity, availability: pv, invest: 900 EUR/kW, lifetime: 25, upkeep: 2 %, max: 12 MW}
  wind:
    {type: generator, output: electricity, availability: {file: wind.csv}, invest: 1400 EUR/kW, lifetime: 22,
     upkeep: 3 %, max: 6 MW}
  chp:
    {type: converter, input: gas, output: heat, efficiency: 0.48, coproducts: {electricity: 0.4}, invest: 700 EUR/kW,
     lifetime: 20, upkeep: 3 %}
  central_heat_pump:
    {type: heat_pump, input: bulk_electricity, output: heat, cold: ground, hot: 65, grade: 0.55, invest: 750 EUR/kW,
     lifetime: 25, upkeep: 1.5 %}
  gas_boiler: {type: converter, input: gas, output: heat, efficiency: 0.95, invest: 150 EUR/kW, lifetime: 20, upkeep: 2 %}
  oil_boiler: {type: converter, input: oil, output: heat, efficiency: 0.92, invest: 170 EUR/kW, lifetime: 20, upkeep: 2 %}
  wood_boiler: {type: converter, input: wood, output: heat, efficiency: 0.9, invest: 350 EUR/kW, lifetime: 20, upkeep: 3 %}
  ground_heat_pump:
    {type: heat_pump, output: heat, cold: ground, hot: 55, grade: 0.45, invest: 1300 EUR/kW, lifetime: 25, upkeep: 1 %}
  air_heat_pump:
    {type: heat_pump, output: heat, cold: ambient, hot: 55, grade: 0.42, invest: 850 EUR/kW, lifetime: 20, upkeep: 1.5 %}
  solar_heater:
    {type: generator, output: heat, availability: solar_heat, invest: 600 EUR/kW, lifetime: 25, upkeep: 1 %, max: 8 MW}
  tank: {type: storage, commodity: heat, loss_per_hour: 0.5 %, invest: 25 EUR/kWh, lifetime: 25, upkeep: 1 %}
  battery:
    {type: storage, commodity: electricity, charge_efficiency: 0.95, discharge_efficiency: 0.95, invest: 300 EUR/kWh,
     lifetime: 15, upkeep: 1 %}

sweep:                              # published
  without: [[central_heat_pump], []]
  fuels.price: [0.03 EUR/kWh, 0.05 EUR/kWh, 0.08 EUR/kWh, 0.11 EUR/kWh]
