technical_check:
  pipes: pipes.csv
  substations: substations.csv
  system_node: hub_00  # assumed: next to the largest town
  outdoor: outdoor
  soil: soil
  supply: {cold_outdoor: -10 °C, highest: 130 °C, warm_outdoor: 15 °C, lowest: 100 °C}  # assumed
  return_temperature: 55 °C  # assumed
  limit_cold_season: 90 °C  # published
  limit_warm_season: 80 °C  # published
