"""A finer search for the provider's best prices, between the grid points and through Ψ: no building is solved."""

import itertools
from functools import partial

import numpy as np
import pyarrow as pa
from scipy.ndimage import maximum_filter

from heatsweep.tasks.kinds.pricing.demand import DistrictDemand, summed_columns
from heatsweep.tasks.kinds.pricing.joint import Game
from heatsweep.tasks.kinds.pricing.provider import ProviderProblem
from heatsweep.tasks.kinds.pricing.utility import model_for
from heatsweep.tasks.plan import Earlier, Result
from heatsweep.tasks.solver.program import Floats
from heatsweep.tasks.surface.lookup import Lookup
from heatsweep.tasks.surface.tables import from_tables


def refine(game: Game, step: float, count: int, earlier: Earlier) -> Result:
    """Around each of the best local optima, search a small grid, move to its best point, shrink it, and repeat."""
    tariff = game.contract.tariff
    rows = game.provider_rows(earlier)
    low, high = (np.array([rate.levels[end] for rate in tariff.swept]) for end in (0, -1))
    reach = 4 if len(low) <= 2 else 2 if len(low) == 3 else 1
    offsets = np.array(list(itertools.product(range(-reach, reach + 1), repeat=len(low))))
    cells = _peaks(rows, tariff.shape)[:count]
    centres = tariff.grid(cells)
    widths = np.array([np.diff(rate.levels).max(initial=0) for rate in tariff.swept])
    tables = []
    profits: dict[tuple[float, ...], float] = {}
    steps = np.ceil(widths / step - 1e-9)
    solves = 0
    while True:
        steps = np.ceil(steps / max(reach, 2))
        around = [np.clip(centre + offsets * steps * step, low, high).round(12) for centre in centres]
        candidates = dict.fromkeys(tuple(row) for nearby in around for row in nearby.tolist())
        new = [at for at in candidates if at not in profits]
        prices = np.array(new).reshape(len(new), len(low))
        demand = _demand(game, earlier, prices)
        model = model_for(game.utility, tariff, demand.hourly_kw)
        provider = ProviderProblem(model, game.layout, game.regulation, game.tolerance)
        tables.append(provider.serve(demand, prices))
        solves += provider.demands.solves
        profits |= zip(new, np.nan_to_num(tables[-1]["profit_eur"].to_numpy(), nan=-np.inf), strict=True)
        centres = np.array([max(nearby.tolist(), key=lambda at: profits[tuple(at)]) for nearby in around])
        if steps.max() <= 1:
            break
    table = pa.concat_tables(tables)
    return Result({"refined": table.append_column("visit", pa.array(np.arange(len(table))))}, solves)


def _peaks(rows: pa.Table, shape: tuple[int, ...]) -> np.ndarray:
    """The cells that no neighbour beats, the best first."""
    profit = np.full(int(np.prod(shape)), -np.inf)
    profit[rows["cell"].to_numpy()] = rows["profit_eur"].to_numpy()
    around = maximum_filter(profit.reshape(shape), size=3, mode="nearest").ravel()
    peaks = np.flatnonzero(profit >= around)
    return peaks[np.argsort(-profit[peaks], kind="stable")]


def _demand(game: Game, earlier: Earlier, prices: Floats) -> DistrictDemand:
    """One building at a time, so that a large district needs no more memory than a small one."""
    demand = DistrictDemand()
    layout = game.layout
    policy = game.regulation.consumers
    for key, _ in game.buildings:
        surface = from_tables(partial(earlier.read, key), ["yearly", "hourly"])
        answers = Lookup([surface], np.array(policy.held))(layout.shifted(prices, policy))
        used = np.unique(answers.chosen.indices)
        yearly, hourly = (answers.chosen[:, used] @ surface.plans.readings[n][used] for n in ("yearly", "hourly"))
        yearly[~np.isfinite(answers.cost)] = np.nan
        columns = layout.quantities(yearly, prices, policy) | {"cost_eur": answers.cost + 0 * yearly[:, 0]}
        demand.add(1, hourly, {name: columns[name] for name in summed_columns(layout)}, answers.gap, answers.status)
    return demand
