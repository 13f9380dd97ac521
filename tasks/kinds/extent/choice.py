"""Which stage of the growing grid to build: where the two curves cross, and where the total cost is least."""

from dataclasses import dataclass

import numpy as np

from heatsweep.tasks.kinds.extent.curve import Curve
from heatsweep.tasks.kinds.extent.growth import MeanDiameterCosts, Segments
from heatsweep.tasks.solver.program import Flags, Floats, Ints


@dataclass(frozen=True)
class GrowthStages:
    """The grid before it grows, and after each segment that brings new demand."""

    segments: Ints
    """How many new ones it has."""
    length_m: Floats
    """Of those."""
    heat_kwh: Floats
    """That of an existing grid included."""
    grid_eur: Floats

    @classmethod
    def of(
        cls, segments: Segments, order: list[int], existing: list[int], pipes: MeanDiameterCosts, rate: float
    ) -> "GrowthStages":
        added = np.append(0, rate * segments.heat_kwh[order])
        kept = np.append(0, np.flatnonzero(added))
        heat_kwh, length_m = added.cumsum()[kept], np.append(0, segments.length_m[order]).cumsum()[kept]
        served = rate * segments.heat_kwh[existing].sum()
        return cls(kept, length_m, served + heat_kwh, pipes.yearly_eur(heat_kwh, length_m))

    @property
    def has_grid(self) -> Flags:
        return self.heat_kwh > 0

    @property
    def surcharge(self) -> Floats:
        """The specific grid cost in EUR/kWh; NaN without a grid."""
        return self.grid_eur / np.where(self.has_grid, self.heat_kwh, np.nan)


def settle_crossings(curve: Curve, stages: GrowthStages) -> None:
    """Solve until each stage is proven to lie on one side of the curve, or on it within the tolerance."""
    surcharge, heat = stages.surcharge[stages.has_grid], stages.heat_kwh[stages.has_grid]
    while True:
        least, most = curve.taken_between_kwh(surcharge)
        unsure = (heat > least + curve.noise_kwh) & (heat <= most + curve.noise_kwh)
        unsure &= curve.regret_eur(surcharge, heat) > curve.allowance_eur
        if not unsure.any():
            return
        if not curve.ask(surcharge[unsure][np.abs(curve.taken_kwh(surcharge) - heat)[unsure].argmin()]):
            return


def pays(curve: Curve, stages: GrowthStages) -> Flags:
    """Whether the system, charged a stage's specific cost, would take all of that stage's heat."""
    return stages.has_grid & (curve.taken_kwh(np.nan_to_num(stages.surcharge)) >= stages.heat_kwh - curve.noise_kwh)


def crossings(curve: Curve, stages: GrowthStages) -> list[int]:
    """The stages that pay next to one that does not, or at the end of the growth.

    The system's curve falls, so the last of them is at the crossing with the lowest surcharge.
    """
    paying = pays(curve, stages)
    fails = stages.has_grid & ~paying
    return np.flatnonzero(paying & (np.append(False, fails[:-1]) | np.append(fails[1:], True))).tolist()


def total_eur(curve: Curve, stages: GrowthStages) -> Floats:
    return curve.system_eur(stages.heat_kwh) + stages.grid_eur


def settle_chosen(curve: Curve, stages: GrowthStages) -> None:
    """Solve until the costs of the chosen stage and of building nothing are known within the tolerance."""
    while True:
        heat = stages.heat_kwh[[0, max(crossings(curve, stages), default=0)]]
        heat = heat[curve.is_possible(heat)]
        loose = heat[curve.system_eur(heat) - curve.system_bound_eur(heat) > curve.allowance_eur]
        if not curve.ask(*map(curve.surcharge_for, loose)):
            return


def settle_least_cost(curve: Curve, stages: GrowthStages) -> None:
    """Solve until no stage can be cheaper than the cheapest known by more than the tolerance."""
    while True:
        bounds = curve.system_bound_eur(stages.heat_kwh) + stages.grid_eur
        if total_eur(curve, stages).min() <= bounds.min() + curve.allowance_eur:
            return
        if not curve.ask(curve.surcharge_for(stages.heat_kwh[bounds.argmin()])):
            return
