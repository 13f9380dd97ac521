"""How far the provider's profit depends on which of their equally cheap schedules the consumers take."""

from dataclasses import replace

import numpy as np

from heatsweep.tasks.decomposition.branch_and_price import BranchAndPrice
from heatsweep.tasks.decomposition.subproblem import Proposal, Subproblem
from heatsweep.tasks.kinds.pricing.consumer_problem import costs
from heatsweep.tasks.kinds.pricing.joint import Game, Joint
from heatsweep.tasks.kinds.pricing.responses import to_table
from heatsweep.tasks.plan import Earlier, Result
from heatsweep.tasks.solver.audit import overlaps
from heatsweep.tasks.solver.diving import keeping_directions
from heatsweep.tasks.solver.highs import Solver, SolverError, Status
from heatsweep.tasks.solver.optimise import optimise
from heatsweep.tasks.solver.program import Floats, Program
from heatsweep.tasks.solver.right_hand_sides import RightHandSides

GAP = 1e-4
"""Of the system cost: how near the best profit found is to the best there is."""

_SAME_EUR = 1e-7
_CLIMBS = 8


def weigh_ties(game: Game, earlier: Earlier) -> Result:
    """At the Stackelberg and the welfare optimum. There, profit = the consumers' fixed cost − system cost."""
    joint = Joint(game)
    rows = game.provider_rows(earlier)
    scores = {"stackelberg": -rows["profit_eur"].to_numpy(), "welfare": rows["system_cost_eur"].to_numpy()}
    chosen = np.array([score.round(2).argmin() for score in scores.values() if len(score)], int)
    optima = rows.take(chosen)
    solves = 0
    ends: dict[int, tuple[float, float]] = {}
    for row in optima.to_pylist():
        if row["cell"] not in ends:
            least, most, spent = _system_costs(joint, row["cell"], earlier)
            paid = row["consumer_cost_eur"]
            ends[row["cell"]] = min(paid - most, row["profit_eur"]), max(paid - least, row["profit_eur"])
            solves += spent
    worst, best = np.array([ends[cell] for cell in optima["cell"].to_pylist()]).reshape(-1, 2).T
    columns = {
        "objective": np.array(list(scores)[: len(optima)], object),
        **{name: optima[name] for name in optima.column_names if name.startswith("price_")},
        "worst_profit_eur": worst,
        "profit_eur": optima["profit_eur"],
        "best_profit_eur": best,
        **{name: optima[name] for name in game.regulation.levels()},
    }
    return Result({"ties": to_table(columns)}, solves)


def _system_costs(joint: Joint, cell: int, earlier: Earlier) -> tuple[float, float, int]:
    """The least and the most found among the schedules that tie, and the number of solves."""
    game = joint.game
    hub = joint.hub()
    point = np.append(1, game.layout.parameters(game.contract.tariff.grid(np.array([cell])), game.regulation.consumers))
    subproblems = []
    plans = [proposals[0] for proposals in joint.proposals(earlier, [cell])]
    for model, subproblem, plan in zip(joint.models, joint.subproblems, plans, strict=True):
        program = subproblem.program.fixing(dict(zip(subproblem.integers.tolist(), plan.pattern, strict=True)))
        face = _optimal_face(program, point @ costs(model, game.contract))
        subproblems.append(Subproblem(face, subproblem.cost, subproblem.demand, subproblem.readings))
    # The stored plans are within the tolerance of the optimum, so not quite on its face.
    plans = _answers(subproblems, plans, np.zeros(len(hub.rows)))
    outcome = BranchAndPrice(hub, subproblems, GAP).run([[plan] for plan in plans])
    provider = RightHandSides(hub.program, hub.cost, hub.rows, game.tolerance)
    hostile = [Subproblem(tied.program, -tied.cost, tied.demand, tied.readings) for tied in subproblems]
    most = -np.inf
    # The provider's cost is convex in the demand, so stepping along its slope never lowers it: a local maximum.
    for _ in range(_CLIMBS):
        served = next(provider.solve(sum(plan.demand for plan in plans)[None]))  # type: ignore[index]
        cost = served.cost + sum(plan.cost for plan in plans)
        if served.x is None or cost <= most + 0.01:
            break
        most = cost
        plans = [replace(plan, cost=-plan.cost) for plan in _answers(hostile, plans, -provider.duals, sign=-1)]
    solves = outcome.solves + provider.solves + sum(subproblem.solves for subproblem in hostile) + len(subproblems)
    return outcome.incumbent.cost if outcome.incumbent else np.inf, most, solves


def _answers(subproblems: list[Subproblem], plans: list[Proposal], prices: Floats, sign: int = 1) -> list[Proposal]:
    """Each subproblem's cheapest plan; one that has none, as it can waste without limit, keeps its plan."""
    return [
        subproblem.cheapest_of(plan.pattern, prices, real=True) or replace(plan, cost=sign * plan.cost)
        for subproblem, plan in zip(subproblems, plans, strict=True)
    ]


def _optimal_face(program: Program, cost: Floats) -> Program:
    """All optima of an LP: by complementary slackness, whatever has a dual other than zero stays where it is."""
    solver = Solver(program)
    status = solver.solve(cost)
    wastes = status == Status.OPTIMAL and len(overlaps(program, solver.x()))
    if wastes and (real := optimise(program, cost).x) is not None:
        # The real schedules that tie are taken to charge and discharge in the same hours as the cheapest.
        program = keeping_directions(program, real)
        solver.follow(program)
        status = solver.solve(cost)
    if status != Status.OPTIMAL:
        raise SolverError("a stored plan's equipment has no optimal schedule")
    x, duals = solver.primal_and_duals()
    held = np.flatnonzero(np.abs(solver.reduced_costs()) > _SAME_EUR)
    tight = np.abs(duals) > _SAME_EUR
    values = np.where(duals > 0, program.row_lower, program.row_upper)[tight]
    return program.fixing(dict(zip(held.tolist(), x[held].tolist(), strict=True))).holding(
        np.flatnonzero(tight), values
    )
