"""What a metre of pipe costs, by the load that it carries."""

from dataclasses import dataclass

import numpy as np

from heatsweep.tasks.solver.program import Floats

_WATER_KJ_PER_KG_K = 4.19
_WATER_KG_PER_M3 = 980.0
_FRICTION_FACTOR = 0.022


def simultaneity(buildings: Floats) -> Floats:
    """The share of the summed peaks of n buildings that comes at once, after Winter, Haslauer and Obernberger:

    0.4497 + 0.5512 ÷ (1 + (n ÷ 53.84)^1.7627)
    """
    return np.minimum(1.0, 0.4497 + 0.5512 / (1 + (np.maximum(buildings, 0) / 53.84) ** 1.7627))


def design_load_kw(peaks_kw: Floats, mean_peak_kw: float) -> Floats:
    """A pipe's buildings are counted as so many of the town's mean one, so that its load depends on their sum alone."""
    return peaks_kw * simultaneity(peaks_kw / mean_peak_kw)


@dataclass(frozen=True)
class PipePrices:
    """A metre is one of trench, with supply and return."""

    annuity: float
    length_eur_per_m: float
    diameter_eur_per_m2: float
    house_eur_per_m: float | None
    loss_kw_per_m: float
    min_diameter_m: float = 0.02
    spread_k: float = 30.0
    gradient_pa_per_m: float = 250.0

    @property
    def _metres_at_1_kw(self) -> float:
        """By Darcy and Weisbach, d = (8 λ ṁ² ÷ (π² ρ R))^(1/5), with the flow ṁ = load ÷ (c × spread)."""
        flow_kg_s = 1 / (_WATER_KJ_PER_KG_K * self.spread_k)
        return (8 * _FRICTION_FACTOR * flow_kg_s**2 / (np.pi**2 * _WATER_KG_PER_M3 * self.gradient_pa_per_m)) ** 0.2

    @property
    def narrowest_load_kw(self) -> float:
        """The most that the narrowest pipe carries."""
        return (self.min_diameter_m / self._metres_at_1_kw) ** 2.5

    def diameter_m(self, load_kw: Floats) -> Floats:
        return np.maximum(self._metres_at_1_kw * np.maximum(load_kw, 0) ** 0.4, self.min_diameter_m)

    def invest_eur_per_m(self, diameter_m: Floats) -> Floats:
        return self.length_eur_per_m + self.diameter_eur_per_m2 * diameter_m

    def street_eur_per_m(self, peaks_kw: Floats, mean_peak_kw: float) -> Floats:
        """A year's, for a pipe that feeds this sum of peaks."""
        return self.annuity * self.invest_eur_per_m(self.diameter_m(design_load_kw(peaks_kw, mean_peak_kw)))

    def house_invest_eur_per_m(self, peak_kw: Floats) -> Floats:
        if self.house_eur_per_m is None:
            return self.invest_eur_per_m(self.diameter_m(peak_kw))
        return np.full(np.shape(peak_kw), self.house_eur_per_m)
