# The least that an extent study needs. Every number is assumed.
kind: extent
name: village
description: A village with generated streets and buildings.

streets: streets.geojson
buildings:
  file: buildings.geojson
  id: id
  type: type
  estimate: {storeys: storeys, built: built}
weather: weather.dat
interest: 5 %

commodities: {heat: , gas: {co2: 201 g/kWh}, wood_chips: }
market:
  buy: {wood_chips: 4 ct/kWh}
fuels: {price: 8 ct/kWh, plus: {gas: 0}}

central: chip_boiler
technologies:
  chip_boiler: {type: converter, input: wood_chips, output: heat, efficiency: 0.85, invest: 700 EUR/kW, lifetime: 20}
  gas_boiler: {type: converter, input: gas, output: heat, efficiency: 0.95, invest: 200 EUR/kW, lifetime: 20}

sweep:
  fuels.price: [7 ct/kWh, 9 ct/kWh]
