"""CPU of each of our own searches, and of our presolve, against leaving that job to HiGHS.

    python benchmarks/searches.py [--days 3] [--step 2]

It takes `hassel-small` without tax or subsidy, on fewer typical days and with a wider step between prices (ct/kWh).
Both sides work to the same tolerance, and each pair of costs is checked to agree within it.
"""

import argparse
from collections.abc import Callable, Sequence
from dataclasses import replace
from unittest.mock import patch

import numpy as np
from common import cpu_seconds, example

from heatsweep.service.studies.planning import plan_study, read_study
from heatsweep.tasks.decomposition import branch_and_price
from heatsweep.tasks.decomposition.subproblem import Subproblem
from heatsweep.tasks.kinds.pricing.consumer_problem import problem
from heatsweep.tasks.kinds.pricing.joint import Game, Joint
from heatsweep.tasks.kinds.pricing.utility import model_for
from heatsweep.tasks.solver.branch_and_bound import BranchAndBound
from heatsweep.tasks.solver.milp import Milp
from heatsweep.tasks.solver.optimum import Tolerance
from heatsweep.tasks.solver.presolve import Reduced, reduce
from heatsweep.tasks.solver.program import Floats, no_pairs
from heatsweep.tasks.solver.right_hand_sides import RightHandSides
from heatsweep.tasks.surface import tree
from heatsweep.tasks.surface.problem import ParametricProblem
from heatsweep.tasks.surface.solving import solve

SUBPROBLEM_GAP = 5e-4
"""A tenth of the central planner's default gap, which is what its subproblems get."""
PRICE_VECTORS = 4

Costs = Callable[[], Sequence[float]]


def compare(job: str, ours: Costs, highs: Costs, tolerance: float) -> None:
    our_seconds, our_costs = cpu_seconds(ours)
    highs_seconds, highs_costs = cpu_seconds(highs)
    assert np.isfinite(our_costs).all(), job
    np.testing.assert_allclose(our_costs, highs_costs, rtol=tolerance, atol=tolerance, err_msg=job)
    ratio = highs_seconds / our_seconds
    print(f"{job:20}{len(our_costs):8}{our_seconds:8.2f}{highs_seconds:8.2f}{ratio:7.1f}×", flush=True)


def compare_surfaces(problems: list[ParametricProblem], points: Floats, tolerance: float) -> None:
    def costs() -> list[float]:
        return [cost for building in problems for cost in solve(building, points, tolerance).answers.cost]

    compare("the surface's tree", costs, patch.object(tree, "MAX_BINARIES", 0)(costs), tolerance)
    compare("presolve", costs, patch.object(tree, "reduce", Reduced.not_at_all)(costs), tolerance)


def compare_right_hand_sides(game: Game, hourly_kw: Floats) -> None:
    provider = model_for(game.utility, game.contract.tariff, hourly_kw)
    program = provider.model.program
    cost = provider.cost_eur(game.regulation.provider)
    sides = np.unique((provider.netting @ hourly_kw.T).T, axis=0)

    def shared_tree() -> list[float]:
        search = RightHandSides(program, cost, provider.rows, game.tolerance)
        return [found.cost for found in search.solve(sides)]

    def one_by_one() -> list[float]:
        milp = Milp(program)
        tolerance = Tolerance(game.tolerance)
        return [milp.solve(program.holding(provider.rows, side), cost, tolerance).cost for side in sides]

    compare("right-hand sides", shared_tree, one_by_one, game.tolerance)


def planner_prices(joint: Joint) -> list[Floats]:
    """The prices at which branch and price first solves its subproblems as MILPs."""
    with (
        patch.multiple(branch_and_price, SMALL_COLUMNS=0, MAX_COLUMNS=0, MAX_PROOFS=PRICE_VECTORS),
        patch.object(Subproblem, "cheapest", autospec=True, side_effect=Subproblem.cheapest) as cheapest,
    ):
        branch_and_price.BranchAndPrice(joint.hub(), joint.subproblems, 10 * SUBPROBLEM_GAP).run([])
    calls = [call.args for call in cheapest.call_args_list]
    return [prices for building, _, prices, *_ in calls if building is joint.subproblems[0] and prices.any()]


def compare_subproblems(joint: Joint, prices: list[Floats]) -> None:
    """Both sides get the presolved program, as the planner's subproblems do."""
    cases = []
    for building in joint.subproblems:
        reduced = reduce(replace(building.program, exclusive=no_pairs()))
        assert reduced is not None
        cases.append((reduced, [building.cost + price @ building.demand for price in prices]))

    def costs(search_type: type[BranchAndBound] | type[Milp]) -> list[float]:
        found = []
        for reduced, objectives in cases:
            search = search_type(reduced.program)
            for cost in objectives:
                tolerance = Tolerance(SUBPROBLEM_GAP, constant=float(cost @ reduced.fixed))
                optimum = search.solve(reduced.program, cost @ reduced.expand, tolerance)
                found.append(reduced.restore(optimum, cost).cost)
        return found

    compare("branch and bound", lambda: costs(BranchAndBound), lambda: costs(Milp), SUBPROBLEM_GAP)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=3)
    parser.add_argument("--step", type=float, default=2)
    arguments = parser.parse_args()
    changes = {
        "time.typical_days": arguments.days,
        "tariff.buy.electricity.step": arguments.step,
        "tariff.buy.lth.step": arguments.step,
        "regulations.only": 1,
        "central": {},
    }
    game = plan_study(read_study(example("hassel-small"), changes)).tasks[-1].work.args[0]
    joint = Joint(game)
    points = game.layout.parameters(game.contract.tariff.grid(), game.regulation.consumers)
    models = sorted(joint.models, key=lambda model: model.limits.peak_kw)
    problems = [problem(model, game.contract) for model in models]
    surfaces = [solve(building, points, game.tolerance) for building in problems]
    hourly_kw = sum(found.answers.chosen @ found.surface.plans.readings["hourly"] for found in surfaces)

    print(f"{'':20}{'costs':>8}{'ours':>8}{'HiGHS':>8}{'ratio':>8}")
    compare_right_hand_sides(game, hourly_kw)
    compare_subproblems(joint, planner_prices(joint))
    compare_surfaces([problems[0], problems[-1]], points, game.tolerance)


if __name__ == "__main__":
    main()
