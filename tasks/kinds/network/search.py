"""The surrogate search, as a fixed chain of tasks: propose a batch, simulate it, propose the next.

Once the stopping rule holds, the rest of the chain proposes and simulates nothing.
"""

from dataclasses import astuple, dataclass, fields

import numpy as np
import pyarrow as pa

from heatsweep.tasks.kinds.network.costing import Accounts, HourlyPrices
from heatsweep.tasks.kinds.network.economy import TECHNOLOGIES, Plant
from heatsweep.tasks.kinds.network.plant_sizing import read_plant_bill
from heatsweep.tasks.kinds.network.space import Design, SurrogateSearch
from heatsweep.tasks.kinds.network.years import Basis, design_of, read_year, simulate_design
from heatsweep.tasks.plan import Earlier, Result

_VARIABLES = [field.name for field in fields(Design)[1:]]


@dataclass(frozen=True)
class Round:
    number: int
    """From 1."""
    is_beyond: bool
    """Whether it follows the last round, and only says why the search ended."""
    hot_water: bool
    before: str | None
    """The key of the round before."""
    simulated: tuple[str, ...]
    """The keys of the simulations since then."""
    sizings: tuple[str, ...] = ()
    """For each of them, the key of the task that sizes the study's technologies."""


def propose_round(
    settings: SurrogateSearch,
    plants: list[Plant],
    accounts: Accounts,
    rates: HourlyPrices,
    this: Round,
    earlier: Earlier,
) -> Result:
    """`known` has a row for each design so far: its round, its variables and its cost with each plant.

    The cost of electric boilers is the same for all of them, and is left out.
    """
    from heatsweep.tasks.kinds.network.surrogate import propose

    names = ["round", *_VARIABLES, *plants]
    rows = [list(row.values()) for row in earlier.read(this.before, "known", names).to_pylist()] if this.before else []
    ending = earlier.read(this.before, "rounds")["ending"][0].as_py() if this.before else ""
    chosen = np.zeros((0, len(_VARIABLES)))
    if not ending:
        for place, key in enumerate(this.simulated):
            if (year := read_year(earlier, key)) is None:
                continue
            costs = [accounts.total(year, plant, rates) for plant in plants if plant != TECHNOLOGIES]
            if this.sizings:  # They are the last of the plants.
                sized = read_plant_bill(earlier, this.sizings[place])
                costs.append(accounts.bill_with(year, sized, rates)["network_cost_eur"])
            rows.append([this.number - 1, *astuple(design_of(year.summary))[1:], *costs])
    known = np.array(rows, float)
    ending = ending or _ending(settings, this, known[:, 0], known[:, 5:])
    if not ending:
        turns = [((this.number - 1) * settings.batch + place) % len(plants) for place in range(settings.batch)]
        axes = [np.array(axis) for axis in (settings.u0, settings.u1, settings.ys, settings.yr)]
        chosen = propose(axes, known[:, 1:5], known[:, 5:], turns, [settings.seed, this.number, this.hot_water])
        ending = "" if len(chosen) else "every design is tried"
    state = {"hot_water": this.hot_water, "round": this.number, "proposed": len(chosen), "ending": ending}
    return Result(
        {
            "known": pa.table(dict(zip(names, known.T, strict=True))),
            "proposals": pa.table(dict(zip(_VARIABLES, chosen.T, strict=True))),
            "rounds": pa.Table.from_pylist([state]),
        }
    )


def _ending(settings: SurrogateSearch, this: Round, rounds: np.ndarray, costs: np.ndarray) -> str:
    if this.number > settings.patience:
        costs = np.nan_to_num(costs, nan=np.inf)
        then, now = costs[rounds < this.number - settings.patience].min(axis=0), costs.min(axis=0)
        if np.isfinite(then).all() and (then - now <= settings.tolerance * abs(then)).all():
            return (
                f"no cost fell by over {settings.tolerance * 100:g} % since round {this.number - 1 - settings.patience}"
            )
    return "search.rounds is reached" if this.is_beyond else ""


def simulate_proposal(basis: Basis, proposals: str, place: int, hot_water: bool, earlier: Earlier) -> Result:
    rows = earlier.read(proposals, "proposals").slice(place, 1).to_pylist()
    return simulate_design(basis, design_of(rows[0] | {"hot_water": hot_water}) if rows else None, earlier)
