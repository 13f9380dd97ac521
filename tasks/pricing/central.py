"""The central planner's stage: the least cost of the whole district under one regulation, with a proven bound."""

import numpy as np
import pyarrow as pa

from heatsweep.tasks.decomposition.member import Offer
from heatsweep.tasks.decomposition.planner import Outcome, Planner
from heatsweep.tasks.energy.site import capacity_unit
from heatsweep.tasks.plan import Earlier, Result
from heatsweep.tasks.pricing.joint import Game, Joint
from heatsweep.tasks.pricing.responses import to_table

_OFFERS = pa.schema(
    {
        "member": pa.int32(),
        "pattern": pa.list_(pa.int8()),
        "cost": pa.float64(),
        "demand": pa.list_(pa.float64()),
        "readings": pa.list_(pa.float64()),
    }
)


def plan_centrally(game: Game, gap: float, leader: str | None, earlier: Earlier) -> Result:
    """It starts from the game's plans, and from those of a `leader`: a planner with the same policy for consumers."""
    joint, rows = Joint(game), game.provider_rows(earlier).sort_by("system_cost_eur")
    starts = joint.offers(earlier, rows["cell"][:1].to_pylist() or [0])
    for row in earlier.read(leader, "offers").to_pylist() if leader else []:
        offer = Offer(tuple(row["pattern"]), row["cost"], np.array(row["demand"]), np.array(row["readings"]))
        starts[row["member"]].append(offer)
    outcome = Planner(joint.hub(), joint.members, gap).run(starts)
    offers = [
        {
            "member": member,
            "pattern": next(iter(weights)).pattern,
            **{name: sum(w * getattr(offer, name) for offer, w in weights.items()) for name in _OFFERS.names[2:]},
        }
        for member, weights in enumerate(outcome.best.weights if outcome.best else [])
    ]
    return Result(
        {"central": _row(joint, outcome, gap), "offers": pa.Table.from_pylist(offers, _OFFERS)}, outcome.solves
    )


def _row(joint: Joint, outcome: Outcome, asked: float) -> pa.Table:
    best, model, layout = outcome.best, joint.utility.model, joint.game.layout
    cost = best.cost if best else np.nan
    gap = (cost - outcome.bound) / max(abs(cost), 1)
    x = best.hub_x if best else np.full(model.program.columns, np.nan)
    sizes = best.readings if best else np.full(len(layout.equipment), np.nan)
    if best:
        status, cause = (
            ("optimal", None) if gap <= asked * (1 + 1e-9) else ("feasible", "the search ended at its limit")
        )
    elif outcome.bound == -np.inf:
        status, cause = "unbounded", "a technology without `max` pays at any size"
    else:
        status, cause = "infeasible", "no plan was found that serves every building"
    numbers = {
        "cost_eur": cost,
        "bound_eur": outcome.bound if np.isfinite(outcome.bound) else np.nan,
        "gap": gap,
        "co2_t": joint.utility.co2_t @ x,
        **{
            f"provider_{name}_{capacity_unit(item).lower()}": x[model.capacity[name]]
            for name, item in model.site.equipment.items()
        },
        **{f"consumer_{name}_{unit}": size for (name, unit), size in zip(layout.equipment.items(), sizes, strict=True)},
        **joint.game.regulation.levels(),
    }
    texts = {"status": np.array([status], object), "cause": np.array([cause], object)}
    return to_table({name: np.array([value], float) for name, value in numbers.items()} | texts)
