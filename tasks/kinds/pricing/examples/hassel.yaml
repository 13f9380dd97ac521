# Stadtteilpark Hassel, Gelsenkirchen: a reconstruction of the case in Hoffmann, Borggrefe, Stolten and Praktiknjo,
# "Efficient contract and regulation design for district energy systems using multi-agent modeling".
#
# Each value is marked: published (the paper states it), inferred (worked back from the paper's results) or assumed.
# The paper's hourly series are not public, so expect results like its own, not equal to them. The inferred values come
# from its Table 6 and from one switching price, so agreement with those is no independent check. Nothing else is fitted.
#
# buildings.csv
#   type                  published: locations 0-35 are houses, 37-51 apartment blocks
#   <demand>_kwh          inferred from the bills in Table 6; for information, as profiles.csv holds the demands
#   pv_<side>.max         inferred from the PV costs in Table 6, in kW; a house's two roof sides are assumed equal
#   ground_heat_pump.max  inferred: the large blocks in Table 6 all stop at 12.8 kW; assumed to hold for all buildings
#   other .max            assumed: the building's space heat peak plus its hot water peak, in kW
# profiles.csv
#   ambient               assumed: the German Weather Service's test reference year 2010 for Essen, in degrees Celsius
#                         (the paper takes 2015 in Gelsenkirchen)
#   pv_<side>, pv_ground  assumed: that year's radiation on roofs tilted by 35 degrees, and by 25 to the south
#   spot                  assumed: an invented price with a mean of 20 ct/kWh, grid fees included
#   <building>.<demand>   assumed: standard load profiles with random use on top, in kW, scaled to the inferred demands
kind: pricing
name: $name
profiles: profiles.csv
time:
  typical_days: 10  # published
tolerance: 1.0e-06  # assumed: the largest relative gap in a consumer's cost

commodities:
  electricity:
    co2: 390 g/kWh  # published
  lth: {}  # published: low-temperature heat at 35 degrees, without CO2
  hth:  # high-temperature heat
    co2: 190 g/kWh  # published
  cooling: {}  # published: without CO2

tariff:
  buy:
    electricity: {from: 20, to: 40, step: 0.5, unit: ct/kWh}  # published
    lth: {from: 0, to: 20, step: 0.5, unit: ct/kWh}  # published
    hth: 16.5 ct/kWh  # inferred: set to the price at which the paper's terraced houses leave low-temperature heat
    cooling: 10 ct/kWh  # assumed
  sell:
    electricity: 6.38 ct/kWh  # published

regulations:  # each for the consumers, the provider, both or neither: 16 regulations
  co2_tax: 100 EUR/t  # published
  subsidy: 25 %  # published

consumers:
  interest: 2 %  # published
  buildings: buildings.csv
  demands:
    electricity: electricity  # published
    hot_water: hth  # published
    space_heat: [lth, hth]  # published: floor heating or radiators
    cooling: cooling  # published
  technologies:
    pv_south_east:
      type: generator
      output: electricity
      availability: pv_south_east  # assumed
      invest: 769 EUR/kW  # published; the inverter (75 EUR/kW in Table 5) is left out
      lifetime: 20  # published
      upkeep: 1 %  # published
    pv_north_west:
      type: generator
      output: electricity
      availability: pv_north_west  # assumed
      invest: 769 EUR/kW  # published
      lifetime: 20  # published
      upkeep: 1 %  # published
    air_heat_pump:
      type: heat_pump
      output: lth
      cold: ambient  # published
      hot: 35  # published
      grade: 0.4  # published
      max_cop: 7  # published
      invest: 504.9 EUR/kW  # published
      invest_fixed: 4230 EUR  # published
      lifetime: 20  # published
      upkeep: 1.5 %  # published
    ground_heat_pump:
      type: heat_pump
      output: lth
      cold: 10  # assumed
      hot: 35  # published
      grade: 0.55  # published
      max_cop: 7  # published
      invest: 1801.27 EUR/kW  # published
      invest_fixed: 2201.11 EUR  # published
      lifetime: 20  # published
      upkeep: 1.5 %  # published
    booster_heat_pump:
      type: heat_pump
      output: hth
      draws: lth
      cold: 35  # published
      hot: 55  # published
      grade: 0.4  # published
      max_cop: 7  # published
      invest: 504.9 EUR/kW  # assumed: as the air heat pump, since Table 5 has no row for it
      invest_fixed: 4230 EUR  # assumed: as the air heat pump
      lifetime: 20  # assumed: as the air heat pump
      upkeep: 1.5 %  # assumed: as the air heat pump
    hth_connection:  # inferred to be priced by capacity: houses without a heat pump still buy a tank in Table 6
      type: connection
      commodity: hth
      subsidised: false  # assumed
      invest: 300 EUR/kW  # assumed
      invest_fixed: 500 EUR  # assumed
      lifetime: 40  # assumed
    battery:
      type: storage
      commodity: electricity
      charge_efficiency: 0.95  # assumed
      discharge_efficiency: 0.95  # assumed
      invest: 301 EUR/kWh  # published
      lifetime: 15  # published
    hot_water_tank:
      type: storage
      commodity: hth
      charge_efficiency: 0.99  # assumed
      discharge_efficiency: 0.99  # assumed
      loss_per_hour: 0.5 %  # assumed
      invest: 90 EUR/kWh  # published
      lifetime: 25  # published
      upkeep: 0.01 %  # published

provider:
  interest: 8.5 %  # published
  market:
    buy:
      electricity: {column: spot, unit: EUR/kWh}  # assumed
      hth: 12 ct/kWh  # assumed
    sell:
      electricity: 5 ct/kWh  # assumed
  technologies:
    pv_ground:
      type: generator
      output: electricity
      availability: pv_ground  # assumed
      invest: 769 EUR/kW  # assumed: as rooftop PV
      lifetime: 20  # assumed: as rooftop PV
      upkeep: 1 %  # assumed: as rooftop PV
      max: $pv_ground_kw kW  # assumed: 1 kW for each MWh of the district's yearly electricity demand
    air_heat_pump:
      type: heat_pump
      output: lth
      cold: ambient  # published
      hot: 35  # published
      grade: 0.4  # published
      max_cop: 7  # published
      invest: 504.9 EUR/kW  # published
      invest_fixed: 4230 EUR  # published
      lifetime: 20  # published
      upkeep: 1.5 %  # published
      max: $air_heat_pump_kw kW  # assumed: the most that all buildings together can draw
    ground_heat_pump:
      type: heat_pump
      output: lth
      cold: 10  # assumed
      hot: 35  # published
      grade: 0.55  # published
      max_cop: 7  # published
      invest: 1801.27 EUR/kW  # published
      invest_fixed: 2201.11 EUR  # published
      lifetime: 20  # published
      upkeep: 1.5 %  # published
      max: $ground_heat_pump_kw kW  # assumed: a quarter of the air heat pump's limit
    chiller:
      type: chiller
      output: cooling
      cold: 0  # published
      hot: ambient  # published
      grade: 0.4  # published
      max_cop: 7  # published
      invest: 504.9 EUR/kW  # published
      invest_fixed: 4230 EUR  # published
      lifetime: 20  # published
      upkeep: 1.5 %  # published
      max: $chiller_kw kW  # assumed: the sum of all buildings' cooling peaks
    battery:
      type: storage
      commodity: electricity
      charge_efficiency: 0.95  # assumed
      discharge_efficiency: 0.95  # assumed
      invest: 301 EUR/kWh  # published
      lifetime: 15  # published
      max: $battery_kwh kWh  # assumed: 2 kWh for each kW of the PV limit

