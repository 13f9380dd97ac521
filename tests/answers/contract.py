"""What a status promises, held against the plain model."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from answers.plain_milp import least_with
from answers.plain_model import yearly_share

HAS_PLAN = ("optimal", "feasible")
TASK_SECONDS = 120
"""A study this small that takes longer counts as a fault."""


@dataclass
class Verdict:
    faults: list = field(default_factory=list)
    counts: Counter = field(default_factory=Counter)

    @classmethod
    def of_failed(cls, run):
        errors = [f"{failure['label']}: {failure['error'].strip().splitlines()[-1]}" for failure in run.state.failures]
        return cls(errors or ["the run is not complete"])

    def require(self, holds, fault):
        if not holds:
            self.faults.append(fault)

    def require_equal(self, where, reported, expected, size=0.0):
        """`size` is that of the terms which were summed, as they may cancel."""
        allowed = 1e-6 * max(abs(expected), size) + 1e-4
        self.require(abs(reported - expected) <= allowed, f"{where} is {reported:.9g}, but should be {expected:.9g}")

    def require_status(self, party, where, row, cost_eur, truth, tolerance, unit_kw):
        """Returns whether the row has a plan."""
        status = row["status"]
        self.counts[party, status] += 1
        self.counts["reference", "sharp" if truth.is_sharp else "an interval"] += 1
        said = f"{party} {where}: {status}"
        if status != "optimal":
            self.require(isinstance(row.get("cause"), str) and row["cause"], f"{said} without a cause")
        if status == "infeasible":
            self.require(truth.upper == np.inf, f"{said}, but the optimum is in {truth}")
        elif status == "unbounded":
            self.require(truth.lower == -np.inf, f"{said}, but the optimum is in {truth}")
        elif status == "unsolved":
            self.require(truth.upper == np.inf, f"{said} ({row.get('cause')}), but the optimum is in {truth}")
        elif status not in HAS_PLAN:
            self.faults.append(f"{said} ({row.get('cause')}); the optimum is in {truth}")
        else:
            gap = np.inf if row["gap"] is None or np.isnan(row["gap"]) else row["gap"]
            noise_eur = noise(cost_eur, unit_kw)
            said += f" at {cost_eur:.9g} with gap {gap:.3g}"
            self.require(cost_eur >= truth.lower - noise_eur, f"{said} lies below the optimum in {truth}")
            bound_eur = cost_eur - gap * max(abs(cost_eur), 1)
            self.require(bound_eur <= truth.upper + noise_eur, f"{said} has a bound above the optimum in {truth}")
            self.require(status != "optimal" or gap <= tolerance * 1.001, f"{said}, although {tolerance:g} was asked")
        return status in HAS_PLAN

    def require_equipment(self, where, party, capacities, subsidy=0.0):
        """The capacities are allowed. Returns their yearly cost: the part that grows with size, and the fixed part."""
        sized_eur = 0.0
        fixed_eur = 0.0
        for name, keys in party.technologies.items():
            added = capacities[name] - keys.get("existing", 0)
            most = keys.get("max", np.inf) if "invest" in keys else keys["existing"]
            self.require(
                added >= -1e-6 and capacities[name] <= most * (1 + 1e-6) + 1e-6, f"{where}: {name} breaks its limits"
            )
            share = yearly_share(keys, party.interest, subsidy)
            sized_eur += share * keys.get("invest", 0) * added + keys.get("opex_fixed", 0) * capacities[name]
            fixed_eur += share * keys.get("invest_fixed", 0) * (added > 1e-12 * keys.get("existing", 0))
        return sized_eur, fixed_eur

    def require_runnable(self, where, model, capacities, cost_eur):
        """`cost_eur` is without fixed costs."""
        least_eur = least_with(model, capacities)
        is_too_cheap = cost_eur < least_eur - 10 * noise(cost_eur, model.unit_kw) - 0.05
        self.require(not is_too_cheap, f"{where}: its capacities cost at least {least_eur:.9g}, not {cost_eur:.9g}")


def noise(cost_eur, unit_kw):
    """What the solvers' tolerances, and the loads that count as zero, can move a year's cost by."""
    return 2e-6 * abs(cost_eur) + 5e-4 * unit_kw + 0.005
