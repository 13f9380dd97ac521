# A supra-regional heat network in Styria: a reconstruction of the case in Steinegger, Stering and Kienberger,
# "Economic feasibility of supra-regional district heating networks: Addressing technical and economic considerations".
#
# Each value is marked: published (the paper states it), inferred (worked back from the paper) or assumed. The paper's
# series, single plants and map are not public, so expect results like its own, not equal to them. Nothing is fitted.
#
# plants.csv        published: the number of plants of each type, and their capacity and investment together (Table 2)
#                   assumed: each plant's size, place, efficiency and working hours
# pipes.csv         published: 266 km in all; assumed: a generated tree, sized for 100 Pa/m
# substations.csv   assumed: 30 towns, and three works that take heat only in their shifts
# profiles.csv      assumed: the German Weather Service's test reference year for the Alpine foreland, standard load
#                   profiles on it, 12 % steady losses of the local networks, and a collector field in its sun
# electricity.csv,  assumed: generated prices that rise and fall roughly as those of 2022 did, and futures as they
# fuels.csv         might have stood three quarters earlier
kind: market
name: $name
profiles: profiles.csv
time:
  step: 15 min  # published

demand:
  load: demand
  yearly: 1596 GWh  # inferred: 6.0 MWh for each metre of 266 km
  scale: 100 %

commodities:
  gas: {co2: 201 g/kWh}  # assumed
  wood: {}
  electricity: {}
market:
  buy:  # cogeneration sells at the same price
    gas: {file: fuels.csv, column: gas, scale: 100 %}
    wood: {file: fuels.csv, column: wood}
    electricity: {file: electricity.csv, column: spot, scale: 100 %}
  fees: {gas: 2 EUR/MWh, electricity: 20 EUR/MWh}  # assumed
co2_price: {file: fuels.csv, column: co2, scale: 100 %}
references:
  gas: {price: {file: fuels.csv, column: gas_future}}
  wood: {price: 22 EUR/MWh}  # assumed: the last quarter of the year before
  electricity: {price: {file: fuels.csv, column: electricity_future}}
co2_reference: {file: fuels.csv, column: co2_last_year}

interest: 6.5 %  # published
lifetime_scale: 100 %
plants: plants.csv
# Published: invest (Table 2's investment over its capacity), subsidy, lifetime, upkeep, and the efficiencies of gas
# cogeneration. All else is assumed.
types:
  waste_heat:
    {invest: 298.370 EUR/kW, subsidy: 30 %, lifetime: 10, upkeep: 2.75 %, max_temperature: 120 °C,
     hours_without_network: 2000}
  waste_heat_pump:
    {invest: 665.130 EUR/kW, subsidy: 30 %, lifetime: 10, upkeep: 2.75 %, fuel: electricity, efficiency: 4,
     max_temperature: 95 °C, hours_without_network: 2000}
  biomass:
    {invest: 601.499 EUR/kW, subsidy: 25 %, lifetime: 20, upkeep: 2.75 %, fuel: wood, efficiency: 85 %,
     max_temperature: 110 °C, hours_without_network: 1800}
  biomass_chp:
    {invest: 926.472 EUR/kW, subsidy: 35 %, lifetime: 15, upkeep: 2.75 %, fuel: wood, efficiency: 65 %,
     electric_efficiency: 18 %, max_temperature: 110 °C, hours_without_network: 6000}
  solar:
    {invest: 444.644 EUR/kW, subsidy: 45 %, lifetime: 20, upkeep: 2.75 %, availability: sun, max_temperature: 95 °C,
     hours_without_network: 600}
  geothermal:
    {invest: 2027.273 EUR/kW, subsidy: 30 %, lifetime: 30, upkeep: 2.75 %, max_temperature: 95 °C,
     hours_without_network: 4000}
  incineration:
    {invest: 551.200 EUR/kW, subsidy: 30 %, lifetime: 10, upkeep: 2.75 %, max_temperature: 130 °C,
     hours_without_network: 4000}
  gas_chp:
    {invest: 1324.230 EUR/kW, lifetime: 20, upkeep: 2.75 %, fuel: gas, efficiency: 30 %, electric_efficiency: 30 %,
     max_temperature: 130 °C, hours_without_network: 1500}
system_plant:  # published, but for its fuel, efficiency and temperature
  {capacity: 40 MW, invest: 338.7 EUR/kW, lifetime: 20, upkeep: 2.75 %, fuel: wood, efficiency: 85 %,
   max_temperature: 130 °C}

markup: 10 %  # published
network:
  length: 266 km  # published
  invest: 617.834e6 EUR  # published
  lifetime: 30  # published
  upkeep: 2 %  # published
  connected_load: 682 MW  # inferred: the demand over the household's 2340 full-load hours
household:
  connected_load: 5 kW  # published
  consumption: 11.7 MWh  # published
  local_standing_cost: 200 EUR  # assumed
local_prices: {lowest: 70 EUR/MWh, highest: 180 EUR/MWh}  # assumed

