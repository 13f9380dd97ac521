"""The table `district_demand`, which is derived from the stored plans when a query asks for it."""

import threading
from functools import lru_cache, partial

import numpy as np
import pyarrow as pa

from heatsweep.storage.sql import Function
from heatsweep.storage.stored_run import StoredRun
from heatsweep.tasks.kinds.pricing.demand import on_grid
from heatsweep.tasks.kinds.pricing.psi import Psi
from heatsweep.tasks.kinds.pricing.regulation import Policy
from heatsweep.tasks.solver.program import Floats


def demand_function(run: StoredRun) -> Function:
    """The rows of `district_demand` for each (point, regulation, cell). A stretch of cells is summed at once."""
    stretch = 2048
    lock = threading.Lock()
    psi = lru_cache(16)(partial(Psi, run))

    @lru_cache(8)
    def hourly_kw(point: int, policy: Policy, first: int) -> Floats:
        responses = psi(point)
        grid_size = int(np.prod([len(line.levels) for line in responses.layout.swept]))
        cells = np.arange(first, min(first + stretch, grid_size))
        return on_grid(run, responses.keys[policy.subsidy].values(), responses.layout, policy, cells).hourly_kw

    def derive(points: pa.ChunkedArray, regulations: pa.ChunkedArray, cells: pa.ChunkedArray) -> pa.Array:
        trades = []
        steps = []
        names = []
        with lock:
            for point, regulation, cell in zip(*(a.to_pylist() for a in (points, regulations, cells)), strict=True):
                responses = psi(point)
                count = responses.facts["steps"]
                lines = responses.layout.lines
                commodities = sorted({line.commodity for line in lines})
                by_rate = hourly_kw(point, responses.policies[regulation], cell - cell % stretch)[cell % stretch]
                trade = np.zeros((2, len(commodities), count)) * by_rate[0]
                for line, kw in zip(lines, by_rate.reshape(-1, count), strict=True):
                    trade[int(line.selling), commodities.index(line.commodity)] = kw
                trades.append(trade.reshape(2, -1))
                steps.append(np.tile(np.arange(count), len(commodities)))
                names.append(pa.array(commodities).take(np.repeat(np.arange(len(commodities)), count)))
        bought, sold = (pa.array(kw, from_pandas=True) for kw in np.hstack(trades))
        fields = [pa.array(np.concatenate(steps)), pa.concat_arrays(names), bought, sold]
        rows = pa.StructArray.from_arrays(fields, ["step", "commodity", "bought_kw", "sold_kw"])
        return pa.ListArray.from_arrays(np.cumsum([0, *map(len, steps)]).astype(np.int32), rows)

    returns = "STRUCT(step BIGINT, commodity VARCHAR, bought_kw DOUBLE, sold_kw DOUBLE)[]"
    return Function(derive, ["BIGINT", "BIGINT", "BIGINT"], returns)
