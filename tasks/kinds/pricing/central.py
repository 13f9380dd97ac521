"""The central planner's stage: the least cost of the whole district under one regulation, with a proven bound."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from heatsweep.tasks.decomposition.branch_and_price import BranchAndPrice, BranchAndPriceResult
from heatsweep.tasks.decomposition.master import Hub
from heatsweep.tasks.decomposition.recovery import audit_all
from heatsweep.tasks.decomposition.subproblem import Proposal
from heatsweep.tasks.energy.site import capacity_unit
from heatsweep.tasks.kinds.pricing.joint import Game, Joint
from heatsweep.tasks.kinds.pricing.responses import to_table
from heatsweep.tasks.plan import Earlier, Result
from heatsweep.tasks.solver.audit import UNSOLVED, Verdict, failed_audit, judge_gap
from heatsweep.tasks.solver.optimum import Optimum, Tolerance

_PROPOSALS = pa.schema(
    {
        "member": pa.int32(),
        "pattern": pa.list_(pa.int8()),
        "cost": pa.float64(),
        "demand": pa.list_(pa.float64()),
        "readings": pa.list_(pa.float64()),
    }
)
"""The stored table `offers`: the best plan's proposals, where `member` is the number of the subproblem."""


def plan_centrally(game: Game, gap: float, leader: str | None, earlier: Earlier) -> Result:
    """It starts from the game's plans, and from those of a `leader`: a planner with the same policy for consumers."""
    joint = Joint(game)
    rows = game.provider_rows(earlier).sort_by("system_cost_eur")
    starts = joint.proposals(earlier, rows["cell"][:1].to_pylist() or [0])
    for row in earlier.read(leader, "offers").to_pylist() if leader else []:
        proposal = Proposal(tuple(row["pattern"]), row["cost"], np.array(row["demand"]), np.array(row["readings"]))
        starts[row["member"]].append(proposal)
    hub = joint.hub()
    outcome = BranchAndPrice(hub, joint.subproblems, gap).run(starts)
    verdict = _judge(joint, hub, outcome, gap)
    if not verdict.has_plan:
        outcome = replace(outcome, incumbent=None)
    proposals = [
        {"member": number, **{name: getattr(proposal, name) for name in _PROPOSALS.names[1:]}}
        for number, proposal in enumerate(outcome.incumbent.proposals if outcome.incumbent else [])
    ]
    tables = {"central": _row(joint, outcome, verdict), "offers": pa.Table.from_pylist(proposals, _PROPOSALS)}
    return Result(tables, outcome.solves)


def _judge(joint: Joint, hub: Hub, outcome: BranchAndPriceResult, gap: float) -> Verdict:
    if outcome.incumbent is None:
        if outcome.bound == -np.inf:
            return Verdict("unbounded", cause="a technology without `max` pays at any size")
        if outcome.bound == np.inf:
            return Verdict("infeasible", cause="no plan serves every building")
        return Verdict("unsolved", cause=f"{UNSOLVED} that serves every building")
    if fault := audit_all(hub, joint.subproblems, outcome.incumbent):
        return Verdict("rejected", cause=failed_audit(fault))
    may_waste = any(model.limits.worth_wasting and model.charged for model in (*joint.models, joint.utility.model))
    found = Optimum(outcome.incumbent.cost, outcome.bound, outcome.incumbent.hub_x)
    return judge_gap(found, Tolerance(gap * (1 + 1e-9)), has_directions=may_waste)


def _row(joint: Joint, outcome: BranchAndPriceResult, verdict: Verdict) -> pa.Table:
    best = outcome.incumbent
    model = joint.utility.model
    layout = joint.game.layout
    x = best.hub_x if best else np.full(model.program.columns, np.nan)
    sizes = best.readings if best else np.full(len(layout.equipment), np.nan)
    numbers = {
        "cost_eur": best.cost if best else np.nan,
        "bound_eur": outcome.bound if np.isfinite(outcome.bound) else np.nan,
        "gap": verdict.gap,
        "co2_t": joint.utility.co2_t @ x,
        **{
            f"provider_{name}_{capacity_unit(item).lower()}": x[model.capacity[name]]
            for name, item in model.site.equipment.items()
        },
        **{f"consumer_{name}_{unit}": size for (name, unit), size in zip(layout.equipment.items(), sizes, strict=True)},
        **joint.game.regulation.levels(),
    }
    texts = {"status": np.array([verdict.status], object), "cause": np.array([verdict.cause], object)}
    return to_table({name: np.array([value], float) for name, value in numbers.items()} | texts)
