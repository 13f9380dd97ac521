"""Values as people read them, in the terminal and in pages."""

import math
import re
from decimal import Decimal
from typing import Any

_WRITTEN = re.compile(r"-?[\d,]+(\.\d+)?(e[-+]\d+)?( %)?")
"""A number that a summary has put into words itself. A column mostly of these lines up as numbers do."""


def format_column(name: str, values: list[Any]) -> tuple[list[str], bool]:
    """The texts, and whether they are numbers. A column gets as many decimals as six digits of its largest need."""
    known = [value for value in values if value is not None]
    is_number = bool(known) and all(isinstance(v, int | float | Decimal) and not isinstance(v, bool) for v in known)
    if not is_number or all(isinstance(value, int) for value in known):
        texts = ["" if value is None else str(value) for value in values]
        return texts, is_number or 2 * sum(map(bool, map(_WRITTEN.fullmatch, texts))) > sum(map(bool, texts))
    sizes = [abs(float(value)) for value in known if math.isfinite(value)]
    largest = max(sizes, default=0.0)
    if 0 < largest < 1e-4 or largest >= 1e15:
        return ["" if value is None else f"{value:.2g}" for value in values], True
    decimals = max(0, 5 - math.floor(math.log10(largest))) if largest else 0
    decimals = min(decimals, 2) if name.endswith("_eur") and largest >= 1 else decimals
    while decimals and all(round(size, decimals) == round(size, decimals - 1) for size in sizes):
        decimals -= 1
    return ["" if value is None else _number(float(value), decimals) for value in values], True


def _number(value: float, decimals: int) -> str:
    return f"{value:.2g}" if abs(value) > 1e-9 and not round(value, decimals) else f"{value:z,.{decimals}f}"


def finite(content: Any) -> Any:
    """With None for NaN and infinities, which JSON lacks."""
    if isinstance(content, dict):
        return {key: finite(value) for key, value in content.items()}
    if isinstance(content, list):
        return [finite(value) for value in content]
    return None if isinstance(content, float) and not math.isfinite(content) else content
