# Labore in Kranj, Slovenia: a reconstruction of the case in Patel, Kök, Zwickl-Bernhard, Kranzl and Auer,
# "District heating supply optimization under positive energy district targets: A waste-heat dominated case study".
#
# Each value is marked: published (the paper states it), inferred (worked back from the paper's results) or assumed.
# The paper's hourly series are not public, so expect results like its own, not equal to them.
#
# profiles.csv
#   heat           published: 35 GWh, 80 % of it space heat, and a peak of 13.44 MW; assumed: standard load profiles
#   ambient, pv    assumed: the German Weather Service's test reference year 2010 for the foothills of the Alps,
#                  on roofs tilted by 30 degrees to the south (the paper takes 2024 in Kranj)
#   flow, return   assumed: a heating curve from 62 to 80 degrees
#   hydro_surplus  assumed: an invented river with floods in spring and autumn, less the district's own use
#   spot           assumed: an invented price with a mean of 91 EUR/MWh, dear at rush hours and cheap in the sun
#   pef_import     published: a static factor of 1.3; assumed: it rises and falls with the price
#   pef_export     published: it is that of marginal fossil plants, whose factor is 2.0; assumed: it follows the price
kind: supply
name: kranj
profiles: profiles.csv
interest: 4 %  # assumed: the rate that the paper gives for renovation
co2_price: 0 EUR/t  # assumed: the paper names none

commodities:
  heat: {}
  electricity:
    co2: 290 g/kWh  # inferred, roughly, from the baseline's emissions
    primary_energy: pef_import
    primary_energy_credit: pef_export
  gas:
    co2: 201 g/kWh  # assumed
    primary_energy: 1.7  # published; the paper counts 2.0 for gas burnt in CHP, which is not followed here
  pellets: {primary_energy: 0}  # published
  waste_26: {}
  waste_55: {}

demands:
  heat: heat

market:
  buy:
    electricity: spot
    gas: 75 EUR/MWh  # published
    pellets: 50 EUR/MWh  # published
  sell:
    electricity: spot
  fees:
    electricity: 5 EUR/MWh  # assumed

# Investments, running costs and lifetimes are published (Table A.5), as are the existing capacities and the sources of
# waste heat (Table 1). Efficiencies, COPs, ramping and starts are assumed.
technologies:
  gas_boilers:  # 7 and 10 MW with the same costs, so taken as one
    type: converter
    input: gas
    output: heat
    efficiency: 0.92
    existing: 17 MW
    opex_fixed: 2482 EUR/MW
    opex_variable: 1.31 EUR/MWh
  gas_chp:  # 1 and 3 MW, likewise
    type: converter
    input: gas
    output: heat
    efficiency: 0.46
    coproducts: {electricity: 0.42}
    existing: 4 MW
    opex_fixed: 12146 EUR/MW
    opex_variable: 6.66 EUR/MWh
    ramp_cost: 3 EUR/MW
    start_cost: 20 EUR/MW
    min_load: 40 %
  source_26: {type: generator, output: waste_26, existing: 4000 kW}
  source_55: {type: generator, output: waste_55, existing: 500 kW}
  waste_heat_26:
    type: heat_pump
    output: heat
    draws: waste_26
    cold: 26
    hot: flow
    returning: return
    linear_cop:
      nominal: 5.0
      cold: {at: 26, per_kelvin: 0.06}
      hot: {at: 65, per_kelvin: -0.05}
      returning: {at: 45, per_kelvin: -0.02}
    invest: 992610 EUR/MW
    lifetime: 25
    opex_fixed: 2612 EUR/MW
    opex_variable: 10 EUR/MWh
  waste_heat_55:
    type: heat_pump
    output: heat
    draws: waste_55
    cold: 30  # inferred: the stream of 55 degrees is cooled by 25 K
    hot: flow
    grade: 0.65
    max_cop: 9
    invest: 1488916 EUR/MW
    lifetime: 25
    opex_fixed: 2612 EUR/MW
    opex_variable: 15 EUR/MWh
  waste_heat_100:  # hot enough for a heat exchanger
    type: generator
    output: heat
    max: 700 kW
    invest: 491292 EUR/MW
    lifetime: 25
    opex_fixed: 2997 EUR/MW
    opex_variable: 20 EUR/MWh
  air_heat_pump:
    type: heat_pump
    output: heat
    cold: ambient
    hot: flow
    returning: return
    linear_cop:
      nominal: 3.7  # published as the seasonal mean
      cold: {at: 8, per_kelvin: 0.05}
      hot: {at: 65, per_kelvin: -0.03}
      returning: {at: 45, per_kelvin: -0.01}
    invest: 1123217 EUR/MW
    lifetime: 25
    opex_fixed: 2612 EUR/MW
    opex_variable: 3.28 EUR/MWh
  electric_boiler:
    type: converter
    input: electricity
    output: heat
    efficiency: 0.99
    invest: 182849 EUR/MW
    lifetime: 25
    opex_fixed: 1332 EUR/MW
    opex_variable: 1.31 EUR/MWh
  pellet_boiler:
    type: converter
    input: pellets
    output: heat
    efficiency: 0.9
    invest: 979550 EUR/MW
    lifetime: 25
    opex_fixed: 41141 EUR/MW
    opex_variable: 4.48 EUR/MWh
  pv:
    type: generator
    output: electricity
    availability: pv
    max: 6 MW
    invest: 900000 EUR/MW
    lifetime: 20
  hydro:  # assumed: what two run-of-river plants have left after the district's own use
    type: generator
    output: electricity
    availability: hydro_surplus
    existing: 500 kW  # inferred, roughly, from the baseline's primary energy balance
  heat_storage:  # assumed: a pit
    type: storage
    commodity: heat
    invest: 3 EUR/kWh
    lifetime: 25
    loss_per_hour: 0.01 %

renovation:
  space_heat_share: 80 %  # published
  interest: 4 %  # published
  lifetime: 40  # published
  blocks:  # published: seven of 10 %; assumed: their investments, for each MWh saved in a year
    - {saving: 10 %, invest: 1100 EUR/MWh}
    - {saving: 10 %, invest: 1400 EUR/MWh}
    - {saving: 10 %, invest: 1800 EUR/MWh}
    - {saving: 10 %, invest: 2300 EUR/MWh}
    - {saving: 10 %, invest: 3000 EUR/MWh}
    - {saving: 10 %, invest: 4000 EUR/MWh}
    - {saving: 10 %, invest: 5500 EUR/MWh}

sweep:  # published: the six scenarios of Table 2; add monthly for two more
  balance: [none, yearly, seasonal]
  renovation.allowed: [false, true]
