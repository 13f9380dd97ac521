# After Vieth, Westphal and Speerforck, "District heating network topology optimization and optimal co-planning using
# dynamic simulations". Each value is [published] there, [inferred] from its results, or [assumed].
kind: network
name: hamburg
description: 80 buildings on generated streets, in the weather of Hamburg.

streets: streets.geojson                # [assumed] generated, about as far-flung as the paper's district
buildings:
  file: buildings.geojson               # [published] 80 buildings; [assumed] their places and sizes
  id: id
  type: type
  demand: heat_kwh                      # [inferred] 17 GWh of space heat in all, from the plants' running costs
  hot_water: hot_water_kwh              # [published] 1288 MWh in all
  floor_area: floor (m2)                # [assumed]
plant: {x: 10.0205, y: 53.5803}         # [assumed]
weather: weather.dat                    # [assumed] test reference year 2010, region 3, of Deutscher Wetterdienst

routing:
  method: constrained_steiner
  beta: 1.5                             # [inferred] from the cost of the paper's pipes
  compare: [kou, mehlhorn, shortest_paths, constrained_steiner]
  compare_beta: [1, 1.1, 1.25, 1.5, inf]
  compare_loss: 150 Pa/m                # [published]

designs:                                # [published] ranges, in fewer steps
  u0: [70, 90, 110]
  u1: [-3, -1, 0]
  ys: [400 Pa/m, 1000 Pa/m, 2000 Pa/m]
  yr: [200 Pa/m, 1000 Pa/m]
  hot_water: [false, true]
  plant: [heat_pump, chp, series]

search:                                 # [published] ranges and steps
  u0: {from: 70, to: 100, step: 0.5}
  u1: {from: -5, to: 0, step: 0.05}
  ys: {from: 200, to: 2000, step: 100, unit: Pa/m}
  yr: {from: 200, to: 2000, step: 100, unit: Pa/m}
  rounds: 8

commodities:
  electricity: {}
  gas: {co2: 201 g/kWh}                 # [published]
market:
  buy:                                  # the CHP sells at the same price
    electricity: {file: prices.csv}     # [published] mean of 44.487 EUR/MWh; [assumed] its course
    gas: 19.4 EUR/MWh                   # [published]
co2_price: 107.55 EUR/t                 # [inferred] the one of its four prices that fits its running costs
interest: 4 %                           # [published]

costs:                                  # [published] all that is not named here, from Appendix C
  trench: {invest: 3000 EUR/m}          # [published] 1500 EUR/m; [inferred] for each of the two pipes

pipes:                                  # [published] sizes from Table C.2
  design_spread: 30 K                   # [published]
  junction_volume: 1 m^3                # [published]
supply_temperature: {min: 60, max: 120} # [assumed]
heating:                                # [published] all that is not named here, from Appendix B
  heating_limit: 16                     # [published] the rooms then take a little more than the demand
  radiator_return: [[-12, 45], [20, 25]] # [assumed]
  valve_spread: 15 K                    # [assumed]
  response_time: 2 h                    # [assumed]
tanks:                                  # [published] 40 to 60 °C
  storage: 12 h                         # [assumed]
  cooling_time: 250 h                   # [assumed]
  approach: 5 K                         # [assumed]
limits: {comfort: 20, comfort_hours: 20, coldest: 15} # [published]; [assumed] that its 20 steps are hours
simulation: {step: 30 min}              # [assumed]
