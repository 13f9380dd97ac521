"""The district as one problem: buildings as subproblems, the provider as the hub, and no payments between them."""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy import sparse

from heatsweep.tasks.decomposition.master import Hub
from heatsweep.tasks.decomposition.subproblem import Proposal, Subproblem
from heatsweep.tasks.energy.limits import SiteLimits
from heatsweep.tasks.energy.model import SiteModel
from heatsweep.tasks.energy.site import Site
from heatsweep.tasks.kinds.pricing.consumer_problem import hourly_readings, traded
from heatsweep.tasks.kinds.pricing.demand import chosen_parts, stored_responses
from heatsweep.tasks.kinds.pricing.layout import ResponseLayout
from heatsweep.tasks.kinds.pricing.regulation import Regulation
from heatsweep.tasks.kinds.pricing.tariff import Contract
from heatsweep.tasks.kinds.pricing.utility import Utility, UtilityModel
from heatsweep.tasks.plan import Earlier
from heatsweep.tasks.solver.highs import Solver, Status
from heatsweep.tasks.solver.presolve import reduce
from heatsweep.tasks.solver.program import Program
from heatsweep.tasks.surface.tables import as_matrix


@dataclass(frozen=True)
class Game:
    """One regulation's inputs, and the tasks that hold its results."""

    regulation: Regulation
    contract: Contract
    layout: ResponseLayout
    utility: Utility
    buildings: list[tuple[str, Site]]
    """Each with its consumer task, in order of those keys."""
    provider_keys: tuple[str, ...]
    tolerance: float

    @property
    def needs(self) -> tuple[str, ...]:
        return *(key for key, _ in self.buildings), *self.provider_keys

    def provider_rows(self, earlier: Earlier) -> pa.Table:
        """The rows that have a result, in order of cell."""
        rows = pa.concat_tables(earlier.read(key, "provider") for key in self.provider_keys)
        for name, level in self.regulation.levels().items():
            rows = rows.filter(pc.equal(rows[name], level))
        return rows.filter(pc.is_valid(rows["profit_eur"])).sort_by("cell")


class Joint:
    def __init__(self, game: Game) -> None:
        self.game = game
        tariff = game.contract.tariff
        # What the provider would rather be rid of, the planner may waste in a building.
        burdens = SiteLimits(game.utility.site).worth_wasting & {rate.commodity for rate in tariff.rates}
        sites = [replace(site, unwanted=tuple(sorted({*site.unwanted, *burdens}))) for _, site in game.buildings]
        self.models = [SiteModel(site) for site in sites]
        limits = [model.limits for model in self.models]
        highest_kw = {
            name: sum(building.most_bought_kw(name) for building in limits) if name in sites[0].buys else 0.0
            for name in {rate.commodity for rate in tariff.rates}
        }
        self.utility = UtilityModel(game.utility, tariff, highest_kw, sum(building.peak_kw for building in limits))
        self.subproblems = [self._subproblem(model) for model in self.models]

    def _subproblem(self, model: SiteModel) -> Subproblem:
        """A building pays for its equipment, and the tax on what it takes from the provider. It reports capacities."""
        contract = self.game.contract
        policy = self.game.regulation.consumers
        bought = [rate for rate in contract.tariff.rates if not rate.selling]
        co2_t = model.total([model.yearly(traded(model, r), contract.co2_t_per_kwh[r.commodity]) for r in bought])
        cost = model.equipment_eur() - policy.subsidy * model.subsidisable_eur() + policy.tax_eur_per_t * co2_t
        capacities = np.array([model.reading(column) for column in model.capacity.values()]).reshape(-1, len(cost))
        demand = self.utility.netting @ hourly_readings(model, contract.tariff)
        return Subproblem(model.program, cost, demand, sparse.csr_array(capacities), model.name_of)

    def hub(self) -> Hub:
        model = self.utility
        cost = model.cost_eur(self.game.regulation.provider)
        return Hub(self._with_necessities(model.model.program), cost, model.rows, model.model.name_of)

    def _with_necessities(self, program: Program) -> Program:
        """Fix to one what the provider must build for the demands that no building can change, such as cooling."""
        rows = self.utility.rows
        fixed = np.zeros(len(rows))
        varies = np.zeros(len(rows), bool)
        for subproblem in self.subproblems:
            if reduced := reduce(subproblem.program):
                fixed += subproblem.demand @ reduced.fixed
                varies |= np.diff((subproblem.demand @ reduced.expand).tocsr().indptr) > 0
        row_lower = program.row_lower.copy()
        row_upper = program.row_upper.copy()
        row_lower[rows] = np.where(varies, -np.inf, fixed)
        row_upper[rows] = np.where(varies, np.inf, fixed)
        least_served = replace(program, row_lower=row_lower, row_upper=row_upper)
        solver = Solver(least_served)
        for column in program.free_integers.tolist():
            solver.follow(least_served.fixing({column: 0}))
            if solver.solve() == Status.INFEASIBLE and solver.solve_cold(presolve=False) == Status.INFEASIBLE:
                program = program.fixing({column: 1})
        return program

    def proposals(self, earlier: Earlier, cells: list[int]) -> list[list[Proposal]]:
        """For each building, its plans in the game at these cells, where it has one."""
        layout = self.game.layout
        policy = self.game.regulation.consumers
        found = []
        position = layout.positions
        for (key, _), model, subproblem in zip(self.game.buildings, self.models, self.subproblems, strict=True):
            rows = stored_responses(earlier, key, policy, np.array(cells), ["equipment_eur", "subsidy_eur", "tax_eur"])
            rows = rows.filter(pc.is_valid(rows["tax_eur"]))
            parts = earlier.read(key, "parts", ["yearly", "hourly"])
            chosen = chosen_parts(rows, len(parts))
            yearly, hourly = (chosen @ as_matrix(parts[name]) for name in ("yearly", "hourly"))
            names = {column: f"built:{name}" for name, column in model.built.items()}
            names |= {column: f"served:{demand}:{commodity}" for (demand, commodity), column in model.served_by.items()}
            patterns = yearly[:, [position[names[column]] for column in subproblem.integers]].round().astype(int)
            capacities = yearly[:, [position[f"capacity:{name}"] for name in model.capacity]]
            costs = rows["equipment_eur"].to_numpy() - rows["subsidy_eur"].to_numpy() + rows["tax_eur"].to_numpy()
            plans = zip(patterns.tolist(), costs.tolist(), hourly, capacities, strict=True)
            found.append([Proposal(tuple(p), cost, self.utility.netting @ kw, sizes) for p, cost, kw, sizes in plans])
        return found
