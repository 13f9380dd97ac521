"""What a building is used for, from OpenStreetMap's values and the codes of the German cadastre, ALKIS."""

import re

from heatsweep.storage.readers.headers import normal

STOREY_M = 2.8
_LARGEST_HOUSE_M2 = 400.0  # of gross floor area; a larger home has several flats

_OSM_VALUES = {
    "single_family": "house detached semidetached_house terrace bungalow farm",
    "multi_family": "apartments residential dormitory hotel hospital",
    "office": "public civic government school kindergarten university college",
    "commercial": "retail supermarket industrial warehouse restaurant church sports_hall",
    "unheated": "garage garages carport shed roof hut barn stable cowshed farm_auxiliary greenhouse basin chapel "
    "service parking ruins construction",
}
_BY_WORD = {normal(value): use for use, values in _OSM_VALUES.items() for value in (use, *values.split())}

# Ranges of ALKIS's Gebäudefunktion. The first that holds a code decides.
_ALKIS_RANGES = (
    (1020, 1025, "multi_family"),  # hostels and care homes
    (1313, 1313, "unheated"),  # garden houses
    (1000, 1312, "home"),  # also with shops, workshops or a farm
    (2020, 2040, "office"),  # offices, banks, insurers
    (2070, 2074, "multi_family"),  # hotels
    (2140, 2143, "unheated"),  # stores
    (2460, 2799, "unheated"),  # parking, utilities, waste, barns, stables, greenhouses
    (2000, 2459, "commercial"),
    (3043, 3043, "unheated"),  # chapels
    (3040, 3048, "commercial"),  # places of worship
    (3051, 3052, "multi_family"),  # hospitals
    (3000, 3199, "office"),  # authorities, schools, culture
    (3200, 3299, "commercial"),  # sport and leisure
)


def use_of(value: str, floor_m2: float, is_alkis: bool = False) -> str | None:
    """None if the value does not tell. A code needs its prefix, as in `31001_2463`, unless it `is_alkis`."""
    if re.fullmatch(r"5[1-3]\d{3}_\d{4}", value):  # towers, tanks, canopies, bridges and other structures
        return "unheated"
    code = re.fullmatch(r"(31001_)?(\d{4})", value)
    # CityGML's own list has other meanings for most codes, but homes at 1000 and 1010 too.
    if not code or not (code[1] or is_alkis or value in ("1000", "1010")):
        return _BY_WORD.get(normal(value))
    use = next((use for first, last, use in _ALKIS_RANGES if first <= int(code[2]) <= last), None)
    if use == "home":
        return "multi_family" if floor_m2 > _LARGEST_HOUSE_M2 else "single_family"
    return use
