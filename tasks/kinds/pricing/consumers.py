"""The consumer stage: one building's response at every price, for one subsidy and all taxes."""

from contextlib import suppress
from functools import partial

import numpy as np
import pyarrow as pa

from heatsweep.storage.errors import HeatsweepError
from heatsweep.tasks.energy.model import SiteModel
from heatsweep.tasks.energy.shortfall import explain_shortfall
from heatsweep.tasks.energy.site import Site
from heatsweep.tasks.kinds.pricing.consumer_problem import problem
from heatsweep.tasks.kinds.pricing.layout import ResponseLayout
from heatsweep.tasks.kinds.pricing.regulation import Policy
from heatsweep.tasks.kinds.pricing.responses import response_columns, to_table
from heatsweep.tasks.kinds.pricing.tariff import Contract
from heatsweep.tasks.plan import SEED, Earlier, Result
from heatsweep.tasks.solver.audit import STATUSES
from heatsweep.tasks.surface.solving import solve
from heatsweep.tasks.surface.tables import from_tables, to_tables


def respond(site: Site, contract: Contract, policies: list[Policy], tolerance: float, earlier: Earlier) -> Result:
    model = SiteModel(site)
    layout = ResponseLayout.of(site, contract)
    grid = contract.tariff.grid()
    seed = None
    with suppress(KeyError, HeatsweepError):
        seed = from_tables(partial(earlier.read, SEED), ["yearly", "hourly"])
    points = np.vstack([layout.parameters(grid, policy) for policy in policies])
    solution = solve(problem(model, contract), points, tolerance, seed, model.name_of)
    answers = solution.answers
    surface = solution.surface
    why = {status: f"is not proven optimal: {cause}" for status, cause in solution.causes.items()}
    if (answers.status == STATUSES.index("infeasible")).any():
        why["infeasible"] = f"cannot be supplied: {explain_shortfall(model)}"
    tables = []
    for number, policy in enumerate(policies):
        under_policy = answers.rows(slice(number * len(grid), (number + 1) * len(grid)))
        chosen = under_policy.chosen
        place = {
            "consumer_tax": np.full(len(grid), policy.tax_eur_per_t),
            "consumer_subsidy": np.full(len(grid), policy.subsidy),
            "cell": np.arange(len(grid), dtype=np.int32),
            "parts": pa.ListArray.from_arrays(chosen.indptr.astype(np.int32), chosen.indices.astype(np.int32)),
        }
        columns = response_columns(layout, under_policy, surface.plans.readings["yearly"], grid, policy, why)
        tables.append(to_table(place | columns))
    return Result({"responses": pa.concat_tables(tables), **to_tables(surface)}, solution.solves)
