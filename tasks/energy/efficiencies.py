"""The check that a plant gives no more energy than its fuel holds."""

MOST_EFFICIENCY = 1.2
"""Condensing plants exceed 1 on the lower heating value, most of all with wet wood."""


def check_efficiencies(heat: float, electric: float, most: float = MOST_EFFICIENCY) -> None:
    """For a section's validator."""
    if (total := heat + electric) > most:
        raise ValueError(f"the efficiencies add up to {100 * total:g} %; write each as a fraction or with %")
