sweep:  # the keys of the paper's Fig. 10
  one_at_a_time:
    keys: [market.buy.gas.scale, market.buy.electricity.scale, co2_price.scale, lifetime_scale, demand.scale]
    by: [-50 %, -20 %, 10 %, 20 %, 50 %]
