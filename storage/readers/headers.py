"""Headers: the name, the unit in it, and the forms in which a name is compared."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from heatsweep.storage.units import compatible, factor, is_unit

_BRACKETS = re.compile(r"\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\)")
_WORDS = ("W", "Wh", "kW", "kWh", "kWp", "MW", "MWh", "MWp", "GW", "GWh", "MJ", "GJ", "EUR", "ct", "kg", "degC")
_CASES = {word.lower(): word for word in (*_WORDS, "mm", "m", "km", "t")} | {"euro": "EUR", "cent": "ct", "m2": "m²"}
_POWER = r"(?:[kmg]wh?|[km]wp|wh|[mg]j)(?:_?(?:th|el))?"
_SUFFIX = re.compile(
    rf"(?:,? in |[ _,/]+)((?:eur|euro|€|ct|cent|usd|gbp|chf|pln|k?g)(?: ?/ ?|[ _]per[ _]|_)(?:{_POWER}|t(?: ?co[2₂])?)"
    rf"|w(?:/|_per_)m[2²]|{_POWER}(?:/[a-z]\w?|/kwp)?|°[cf]|degc|(?<=in )[wk%]|(?<=[a-z] )%)$",
    re.IGNORECASE,
)
# Units that cannot be converted, and must not pass for a remark.
_FOREIGN = re.compile(
    r"(?i:.*(?:°|[$£]|btu|/ ?[kmg]?wh?\b|\b[kmg]?wh? ?/).*|[km]?va|[km]?var|k?cal|therms?|kelvin|fahrenheit|deg ?f)"
    r"|[KF]|mWh?|h?Pa|bar|l(?:/\w+)?|USD|GBP|CHF|PLN|DKK|SEK|NOK|CZK"
)


@dataclass(frozen=True)
class Header:
    stem: str
    """The text before the unit."""
    units: tuple[str, ...] = ()
    """Several where a header lists them, as in "EUR/MWh, EUR/tCO2"."""


@lru_cache(maxsize=2**16)
def normal(name: str) -> str:
    """A name without regard to letter case, or to whether spaces or underscores part its words."""
    words = re.sub(r"[\s_]+", " ", unicodedata.normalize("NFKC", name).casefold()).strip()
    return re.sub(r" ?([^\w ]) ?", r"\1", words)


@lru_cache(maxsize=2**16)
def split_header(header: str) -> Header:
    for match in reversed(list(_BRACKETS.finditer(header[:300]))):
        inside = (match[1] or match[2] or "").strip().removeprefix("in ")
        stem = header[: match.start()]
        if inside.lower() in ("-", "1", "pu", "p.u.") and (match[1] or inside != "1") and stem[-1:] in ("", " "):
            return Header(stem.strip())
        if match[2] and re.fullmatch("[a-z]", inside) and stem[-1:].isalnum():
            continue  # G(h) and Q(t) name quantities
        units = [as_unit(part) for part in inside.split(", ")]
        if all(units):
            return Header(stem.strip(), tuple(filter(None, units)))
    if (suffix := _SUFFIX.search(header[-300:])) and (stem := header[: -len(suffix[0])]):
        written = re.sub(r"[ _]per[ _]|_(?!th|el)", "/", suffix[1], flags=re.IGNORECASE)
        return Header(stem, (as_unit(written) or written,))
    return Header(header)


def as_unit(text: str) -> str | None:
    """The text as a unit, with its letter case put right. A unit that cannot be converted is kept, to be refused."""
    text = text.strip()
    if not text or len(text) > 40:
        return None
    if text in ("C", "c", "oC", "�C", "Â°C"):
        return "°C"
    if is_unit(text):
        return "°C" if compatible(text, "degC") and factor(text, "degC") == 1 else text
    mended = re.sub(r"\b([kKMG]) (?=[Ww])", r"\1", text.replace("â‚¬", "€"))
    cased = re.sub(r"[A-Za-z]+2?", lambda word: _CASES.get(word[0].lower(), word[0]), mended)
    if "mW" not in text and is_unit(cased):
        return cased
    return text if _FOREIGN.fullmatch(text) else None


def units_in(cell: str) -> tuple[str, ...]:
    """The units in a cell under a header: "kW", "[kW]" or "Power (kW)"."""
    return split_header(cell).units or tuple(filter(None, [as_unit(cell)]))
