sweep:  # the keys of the paper's Fig. 10
  one_at_a_time:
    keys: [fuels.gas.scale, electricity.scale, co2.scale, lifetime_scale, demand.scale]
    by: [-50 %, -20 %, 10 %, 20 %, 50 %]
