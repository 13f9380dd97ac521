"""The network as a MILP, whose bound gives any network its gap.

Each edge is two arcs x, and each building a binary z. One arc at most enters a node, an arc leaves only a node that
another one enters, and a building needs its foot entered:

    Σ x into v ≤ 1,     x(v → w) + x(w → v) ≤ Σ x into v,     z ≤ Σ x into its foot.

That leaves only loops that feed themselves. Each set W of nodes in which a solution hides one gets the cut
Σ x into W ≥ Σ x into v, for a v in W, and the MILP is solved again. The few loops of a street map make this quick.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components, maximum_flow

from heatsweep.tasks import deadline
from heatsweep.tasks.pipework.candidates import Candidates
from heatsweep.tasks.pipework.costs import PipePrices
from heatsweep.tasks.pipework.network import HeatNetwork, house_invest_eur
from heatsweep.tasks.pipework.trees import StreetTree
from heatsweep.tasks.pipework.underestimate import underestimate
from heatsweep.tasks.solver.highs import Solver
from heatsweep.tasks.solver.optimum import Tolerance
from heatsweep.tasks.solver.program import Flags, Floats, Ints, Program

_LP_ROUNDS = 200
_MILP_ROUNDS = 8
_MOST_NODES = 300
_FLOW_UNITS = 10_000


@dataclass(frozen=True)
class Plane:
    """constant_eur + Σ building_eur × connected + eur_per_m × new length"""

    constant_eur: float
    building_eur: Floats
    eur_per_m: float


@dataclass(frozen=True)
class Proof:
    bound_eur: float
    """No network costs less. +inf if there is none."""
    network: HeatNetwork | None
    """The cheapest under the MILP's costs, or what the plant reaches of it if the search ended early."""


class NetworkMilp:
    """Minimises the pipes' cost + the highest of some planes, among networks at which others are at most zero."""

    def __init__(self, town: Candidates, prices: PipePrices, likely: Flags) -> None:
        """The bound is closest for networks that connect the `likely` buildings."""
        self.town, self.prices = town, prices
        self.solves = 0
        self._source = town.nodes
        self._tails = np.concatenate([town.ends[:, 0], town.ends[:, 1], np.full(len(town.sites), self._source)])
        self._heads = np.concatenate([town.ends[:, 1], town.ends[:, 0], town.sites])
        self._arcs = len(self._tails)
        self._program = self._local_rules()
        linear = underestimate(town, prices, likely)
        houses = prices.annuity * house_invest_eur(town, prices)
        self._pipes_eur = self._columns(linear.edge_eur, houses + linear.building_eur)

    def solve(self, costs: list[Plane], limits: list[Plane], slack_eur: float, cutoff_eur: float = np.inf) -> Proof:
        """It stops once its own network is within `slack_eur` of the bound, or the bound reaches the cutoff."""
        cost = self._pipes_eur + self._reading(costs[0])
        cost[-1] = 1.0
        bound, x = -np.inf, None
        for is_whole, rounds in ((False, _LP_ROUNDS), (True, _MILP_ROUNDS)):
            solver = None
            for _ in range(rounds):
                if is_whole or solver is None:
                    solver = self._solver(costs, limits, Tolerance(absolute=slack_eur) if is_whole else None)
                self.solves += 1
                found = solver.optimum(solver.solve(cost))
                bound = max(bound, found.lower + costs[0].constant_eur)
                if found.x is None or bound >= cutoff_eur or deadline.must_stop():
                    return Proof(bound, None if x is None or bound == np.inf else self._network(x))
                x = found.x
                if not (cuts := self._cuts(x[: self._arcs])).shape[0]:
                    break
                self._program = self._program.with_rows(cuts, np.zeros(cuts.shape[0]), np.full(cuts.shape[0], np.inf))
                solver.add_rows(cuts, np.zeros(cuts.shape[0]), np.full(cuts.shape[0], np.inf))
            if x is not None and np.abs(x - x.round())[:-1].max() < 1e-6 and not cuts.shape[0]:
                break
        return Proof(bound, None if x is None else self._network(x))

    def _columns(self, per_edge: Floats, per_building: Floats) -> Floats:
        """The last column is how far the highest plane lies above the first."""
        return np.concatenate([per_edge, per_edge, np.zeros(len(self.town.sites)), per_building, [0.0]])

    def _reading(self, plane: Plane) -> Floats:
        town = self.town
        return self._columns(plane.eur_per_m * town.new_m, plane.building_eur + plane.eur_per_m * town.house_m)

    def _solver(self, costs: list[Plane], limits: list[Plane], tolerance: Tolerance | None) -> Solver:
        first, program = costs[0], self._program
        rows = [self._reading(plane) - self._reading(first) for plane in costs[1:]]
        for row in rows:
            row[-1] = -1.0
        rows += [self._reading(plane) for plane in limits]
        upper = [first.constant_eur - plane.constant_eur for plane in costs[1:]]
        upper += [-plane.constant_eur for plane in limits]
        if rows:
            program = program.with_rows(sparse.csr_array(np.array(rows)), np.full(len(rows), -np.inf), np.array(upper))
        return Solver(program, gap=tolerance, mip_max_nodes=_MOST_NODES)

    def _local_rules(self) -> Program:
        town, arcs, edges = self.town, self._arcs, len(self.town.ends)
        buildings = len(town.foot)
        columns = arcs + buildings + 1

        def picking(rows: Ints, chosen: Ints, count: int) -> sparse.csr_array:
            return sparse.csr_array((np.ones(len(rows)), (rows, chosen)), shape=(count, columns))

        self._into = into = picking(self._heads, np.arange(arcs), town.nodes + 1)
        out_of = picking(self._tails, np.arange(arcs), town.nodes + 1)
        both_ways = picking(np.tile(np.arange(edges), 2), np.arange(2 * edges), edges)
        connected = picking(np.arange(buildings), arcs + np.arange(buildings), buildings)
        at_node = picking(town.foot, arcs + np.arange(buildings), town.nodes + 1)
        at_most_one = sparse.vstack([into[: town.nodes], out_of[[self._source]]])
        at_most_zero = sparse.vstack(
            [
                both_ways - into[town.ends[:, 0]],
                both_ways - into[town.ends[:, 1]],
                connected - into[town.foot],
                (into - out_of - at_node)[: town.nodes],  # no pipe ends where it feeds nobody
            ]
        )
        matrix = sparse.vstack([at_most_one, at_most_zero], format="csr")
        matrix.eliminate_zeros()
        return Program(
            matrix=matrix,
            row_lower=np.full(matrix.shape[0], -np.inf),
            row_upper=np.append(np.ones(at_most_one.shape[0]), np.zeros(at_most_zero.shape[0])),
            lower=np.concatenate([np.zeros(arcs), town.required, [0.0]]),
            upper=np.append(np.ones(arcs + buildings), np.inf),
            integer=np.arange(columns) < columns - 1,
        )

    def _cuts(self, x: Floats) -> sparse.csr_array:
        """Rows, to be at least zero, that x breaks: by the maximum flow from the source to nodes that x enters."""
        nodes = self.town.nodes + 1
        used = x > 1e-6
        capacity = np.ceil(x[used] * _FLOW_UNITS - 1e-3).astype(np.int32)
        graph = sparse.csr_array((capacity, (self._tails[used], self._heads[used])), shape=(nodes, nodes))
        entered = np.bincount(self._heads, x, nodes)
        # A node that only one arc enters gets all that it takes if the node before it does, unless they lie on a loop.
        label = connected_components(graph, connection="strong")[1]
        forks = np.bincount(self._heads[used], minlength=nodes) > 1
        on_loop = np.bincount(label)[label] > 1
        first_of_loop = np.isin(np.arange(nodes), np.unique(label, return_index=True)[1])
        waiting = forks | (on_loop & first_of_loop)
        rows = []
        for node in np.argsort(-entered, kind="stable").tolist():
            if not waiting[node]:
                continue
            flow = maximum_flow(graph, self._source, node)
            if flow.flow_value >= (entered[node] - 1e-3) * _FLOW_UNITS:
                continue
            backwards = (graph - flow.flow).T.tocsr()
            backwards.eliminate_zeros()
            inside = np.isin(np.arange(nodes), breadth_first_order(backwards, node, return_predecessors=False))
            waiting &= ~inside
            crossing = np.flatnonzero(inside[self._heads] & ~inside[self._tails])
            entries = np.ones(len(crossing)), (np.zeros(len(crossing), int), crossing)
            rows.append(sparse.csr_array(entries, shape=(1, self._program.columns)) - self._into[[node]])
        return sparse.vstack(rows, format="csr") if rows else sparse.csr_array((0, self._program.columns))

    def _network(self, x: Floats) -> HeatNetwork:
        town, edges = self.town, len(self.town.ends)
        site = int(town.sites[x[2 * edges : self._arcs].argmax()])
        tree = StreetTree.of(town, site, np.flatnonzero(x[:edges] + x[edges : 2 * edges] > 0.49))
        return HeatNetwork.serving(town, self.prices, tree, x[self._arcs : -1] > 0.5)
