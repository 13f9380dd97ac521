"""Why a site has no feasible plan: what is short, when, and by how much."""

import numpy as np
from scipy import sparse

from heatsweep.tasks.energy.model import SiteModel
from heatsweep.tasks.energy.site import HOURS_PER_DAY, Link, Plant, capacity_unit, describe_step
from heatsweep.tasks.solver.audit import ABSOLUTE
from heatsweep.tasks.solver.highs import Solver, Status
from heatsweep.tasks.solver.program import Floats


def explain_shortfall(model: SiteModel, extra_kw: dict[str, Floats] | None = None) -> str:
    """Find the plan that leaves the least demand unserved. `extra_kw` is further net demand, by commodity."""
    site = model.site
    program = model.program
    rows = np.concatenate(list(model.balance.values()))
    extra = np.concatenate([(extra_kw or {}).get(commodity, np.zeros(site.steps)) for commodity in model.balance])
    demanded = extra.reshape(-1, site.steps).copy()
    for demand in site.demands.values():
        for commodity in demand.commodities:
            demanded[list(model.balance).index(commodity)] += demand.load_kw
    at = np.flatnonzero(demanded)
    signs = np.sign(demanded.ravel()[at])
    entries = sparse.csr_array((signs, (rows[at], np.arange(len(at)))), shape=(program.rows, len(at)))
    solver = Solver(program.holding(rows, program.row_lower[rows] + extra).with_columns(entries), gap=1e-4)
    # A tiny cost on all else keeps equipment that does not help from standing at its limit. Over a whole year it
    # would make this as hard as the study itself.
    others_cost = np.full(program.columns, 1e-7 if site.cycle_steps == HOURS_PER_DAY else 0.0)
    if not len(at) or solver.solve(np.append(others_cost, np.ones(len(at)))) != Status.OPTIMAL:
        return "its constraints contradict each other"
    x, missing = np.split(solver.x(), [program.columns])
    noise_kw = ABSOLUTE * model.limits.scale_kw
    if missing.max() <= noise_kw and len(program.exclusive):
        return "a surplus could be got rid of only by a storage that charges and discharges at once"
    if missing.max() <= 0:
        return "a demand that is tiny beside the others cannot be met"
    worst = int(missing.argmax())
    number, step = divmod(int(at[worst]), site.steps)
    commodity = list(model.balance)[number]
    hours = int(((missing > min(noise_kw, missing.max() / 2)) & (at // site.steps == number)).sum())
    when = describe_step(step, site.cycle_steps)
    amount = _rounded(missing[worst])
    others = f", the worst of {hours} such steps" if hours > 1 else ""
    if signs[worst] < 0:
        surplus = f"{amount} kW of {commodity} fed in on {when}"
        return f"{surplus} can be neither used nor sold{others}"
    uses = [name for name, demand in site.demands.items() if commodity in demand.commodities and demand.load_kw[step]]
    what = f"{commodity} for {' and '.join(uses)}" if uses and uses != [commodity] else commodity
    return f"{what} on {when} is {amount} kW short{others} ({_limits(model, commodity, x)})"


def _rounded(kw: float) -> str:
    return f"{kw:.3g}" if kw < 100 else f"{kw:,.0f}"


def _limits(model: SiteModel, commodity: str, x: Floats) -> str:
    sources = {
        name: item
        for name, item in model.site.equipment.items()
        if (isinstance(item, Link) and item.commodity == commodity)
        or (isinstance(item, Plant) and np.any(item.flows.get(commodity, 0) > 0))
    }
    reached = [
        f"{name}.{'existing' if item.sizing.existing and not item.sizing.most_added else 'max'} is "
        f"{item.sizing.max_capacity:g} {capacity_unit(item)}"
        for name, item in sources.items()
        if x[model.capacity[name]] >= item.sizing.most_added - 1e-6
    ]
    if reached:
        return ", ".join(reached)
    if sources:
        return f"{' and '.join(sources)} cannot run then, or lacks its input"
    return f"no technology makes {commodity}, and it cannot be bought"
