"""Streets and buildings, for the kinds that work on a map.

study keys (`settings`) → files (`formats`, `layers`) → metres (`projection`) → `Town` (`town`), with its street graph
(`streets`) and yearly demands (`demand`, `estimate`). Only `settings` can be imported without the extra `geo`.
"""
