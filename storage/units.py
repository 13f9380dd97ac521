"""Quantities with units. They are converted once, at the door, to kW, kWh, EUR, kg, h, °C and plain fractions."""

import math
import re
from functools import cache
from typing import Any

from heatsweep.storage.errors import DECIMAL_POINT

KELVIN = 273.15
"""0 °C."""

_DEFINITIONS = """
kilo- = 1e3 = k-
mega- = 1e6 = M-
giga- = 1e9 = G-
tera- = 1e12 = T-
watt = [power] = W
hour = [time] = h
minute = hour / 60 = min
second = minute / 60 = s
day = 24 * hour = d
year = 8760 * hour = a = yr
watt_hour = watt * hour = Wh
joule = watt * second = J
euro = [money] = EUR = Eur = eur = Euro
cent = euro / 100 = ct = Ct = Cent
gram = [mass] = g
tonne = 1e6 * gram = t
meter = [length] = m = metre
millimeter = meter / 1000 = mm
pascal = [pressure] = Pa
bar = 1e5 * pascal
kelvin = [temperature_difference] = K
percent = 0.01
degC = [celsius]
"""

_KINDS = {
    "": "a plain number",
    "kW": "a power",
    "kWh": "an energy",
    "EUR": "an amount of money",
    "EUR/kW": "a price per power",
    "EUR/kWh": "a price per energy",
    "EUR/t": "a price per mass",
    "g/kWh": "a mass per energy",
    "h": "a duration",
    "m": "a length",
    "W/m^2": "a power per area",
    "degC": "a temperature",
    "K": "a temperature difference",
    "bar": "a pressure",
    "Pa/m": "a pressure loss per length",
}

_NUMBER = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.DOTALL)
_UNIT = re.compile(r"[A-Za-z]+(\^\d)?( ?[/*] ?[A-Za-z]+(\^\d)?){0,3}")
_SPELLINGS = {"€": "EUR", "%": "percent", "²": "^2", "³": "^3", "m2": "m^2", "m3": "m^3", " per ": "/"}
# The only temperature scale: the others differ by an offset, which no factor can convert.
_CELSIUS = re.compile(r"[°º˚] ?C|℃|(deg(rees?)?|grad)[ _]?C(elsius)?|Celsius", re.IGNORECASE)


class UnitError(ValueError):
    """A quantity that cannot be read, or is of the wrong kind."""


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry(_DEFINITIONS.splitlines())


@cache
def _parse(unit: str) -> Any:
    import pint

    text = _CELSIUS.sub("degC", unit.strip())
    for written, meant in _SPELLINGS.items():
        text = text.replace(written, meant)
    # What is counted (peak, thermal, electric, CO₂) does not change a unit.
    text = re.sub(r"(?<=W)_?(p|th|el)\b|(?<=Wh)_?(th|el)\b|(?<=[gt])[ _]?CO[2₂](eq?)?\b", "", text)
    try:
        if not text or _UNIT.fullmatch(text):
            return _registry().Quantity(1.0, text)
    except pint.PintError:
        pass
    raise UnitError(f'"{unit}" is not a known unit (letter case matters: kW, MWh, EUR/kWh, ct/kWh, g/kWh, °C, %)')


def is_unit(unit: str) -> bool:
    try:
        _parse(unit)
    except UnitError:
        return False
    return True


def compatible(unit: str, target: str) -> bool:
    """Whether both are known units of one kind."""
    return is_unit(unit) and is_unit(target) and _parse(unit).dimensionality == _parse(target).dimensionality


def describe(unit: str) -> str:
    """The kind of quantity in words, such as "a price per power"."""
    return next((words for known, words in _KINDS.items() if compatible(unit, known)), f"in {unit}")


def tidy(value: float) -> float:
    """Drop the rounding noise of a conversion, so that equal quantities get equal task keys."""
    return float(f"{value:.13g}") + 0.0


@cache
def factor(unit: str, target: str) -> float:
    """What a number in `unit` is multiplied by to be in `target`."""
    source = _parse(unit)
    if not compatible(unit, target):
        raise UnitError(f'"{unit}" is {describe(unit)}; this needs {describe(target)}, such as {target or "%"}')
    return float(f"{source.to(_parse(target).units).magnitude:.15g}")


def split(written: object) -> tuple[float, str]:
    """The number and the unit of "80 EUR/MWh"; the unit of a plain number is ""."""
    match = _NUMBER.fullmatch(str(written).replace("−", "-"))
    if match is None or not is_unit(match[2]):
        raise UnitError(f'"{written}" is not a number with a known unit')
    return float(match[1]), match[2]


def quantity(written: object, target: str, *, bare: bool = False) -> float:
    """Read "80 EUR/MWh" as a number in `target`.

    A number without a unit is refused, unless it is zero, `target` is "" (a fraction) or `bare` allows it. Where a
    temperature is needed, kelvin count from absolute zero.
    """
    needs = f"{describe(target)}, such as {target or '%'}"
    match = _NUMBER.fullmatch(str(written).replace("−", "-")) if isinstance(written, str | int | float) else None
    if match is None or not math.isfinite(number := float(match[1])):
        raise UnitError(f'"{written}" is not a finite number with a unit; this needs {needs}')
    unit = match[2]
    if re.match(r"[,.' ]*\d", unit):
        raise UnitError(f'"{written}": {DECIMAL_POINT}')
    if not unit:
        if number and target and not bare:
            units = ("ct/kWh", "EUR/MWh", "EUR/kWh") if target == "EUR/kWh" else (target,)
            such = " or ".join(f'"{written} {unit}"' for unit in units)
            raise UnitError(f'"{written}" has no unit; this needs {describe(target)}, such as {such}')
        return tidy(number)
    if compatible(unit, "K") and compatible(target, "degC"):
        return tidy(round(number * factor(unit, "K") - KELVIN, 10))
    if is_unit(unit) and not compatible(unit, target):
        raise UnitError(f'"{written}" is {describe(unit)}; this needs {needs}')
    if not math.isfinite(converted := number * factor(unit, target)):
        raise UnitError(f'"{written}" is too large to compute with')
    return tidy(converted)
