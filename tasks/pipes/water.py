"""Water's properties and its friction in a pipe."""

from typing import Any, NamedTuple

import numpy as np

ROUGHNESS_M = 7e-5
TURBULENT_REYNOLDS = 2320.0


class Water(NamedTuple):
    """Constant properties; the defaults hold at 60 °C."""

    density_kg_m3: float = 983.19
    heat_j_kg_k: float = 4186.0
    viscosity_pa_s: float = 4.661e-4


WATER = Water()


def turbulent_friction(reynolds: Any, relative_roughness: Any) -> Any:
    """Zanke's λ = [−2 log(2.7 (log Re)^1.2 / Re + ε / 3.71 d)]⁻², held constant where the flow is not turbulent."""
    reynolds = np.maximum(reynolds, TURBULENT_REYNOLDS)
    return (2 * np.log10(2.7 * np.log10(reynolds) ** 1.2 / reynolds + relative_roughness / 3.71)) ** -2.0


def gradient_pa_per_m(flow_kg_s: Any, diameter_m: Any, roughness_m: float = ROUGHNESS_M, water: Water = WATER) -> Any:
    """Δp / ℓ = 8 λ ṁ² / (ρ π² d⁵), where λ is the larger of Zanke's and the laminar 64 / Re, so it has no jump."""
    flow_kg_s = np.abs(flow_kg_s)
    reynolds_per_flow = 4 / (np.pi * water.viscosity_pa_s * diameter_m)
    turbulent = turbulent_friction(reynolds_per_flow * flow_kg_s, roughness_m / diameter_m) * flow_kg_s
    return (
        8 * np.maximum(turbulent, 64 / reynolds_per_flow) * flow_kg_s / (water.density_kg_m3 * np.pi**2 * diameter_m**5)
    )
