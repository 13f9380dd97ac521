"""Break-even prices where a plant's cost jumps."""

import pytest

from heatsweep.tasks.kinds.network.break_even import find_crossings


@pytest.mark.parametrize(
    ("before_the_jump", "expected"),
    [
        (lambda price: price + 5, [(80, "chp", "heat_pump")]),
        (lambda price: 30 + price / 2, [(60, "chp", "series"), (70, "series", "chp"), (80, "chp", "heat_pump")]),
    ],
    ids=["never the cheapest", "the cheapest between two levels"],
)
def test_the_deciding_crossings_name_the_cheapest_plant_on_each_side(before_the_jump, expected):
    def lowest(plant, price):
        return {"chp": price, "heat_pump": 80, "series": before_the_jump(price) if price < 70 else 200}[plant]

    found = find_crossings(lowest, ["chp", "heat_pump", "series"], [0, 50, 100])
    deciding = [(round(row["value"], 1), row["cheaper_below"], row["cheaper_above"]) for row in found if row["decides"]]
    assert sorted(deciding) == expected
