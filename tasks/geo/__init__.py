"""Streets and buildings, for the kinds that work on a map.

study keys (`settings`) → files (`formats`, `city`, `layers`) → metres (`projection`) → `Town` (`town`), with its street
graph (`streets`) and yearly demands (`demand`, `uses`, `overlaps`, `estimate`, `metered`). Only `settings`,
`inspection` and `city.tiles` can be imported without the extra `geo`.
"""
