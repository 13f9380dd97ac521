"""What a year's prices keep when they are laid on typical days."""

import numpy as np
import pytest

from heatsweep.tasks.energy.typical_days import TypicalDays
from heatsweep.tasks.energy.typical_prices import lay_prices

DAY, HOUR = np.divmod(np.arange(8760), 24)


def grouped(count):
    assignment = np.arange(365) % count
    return TypicalDays(assignment, np.bincount(assignment).astype(float), {})


@pytest.fixture
def spot():
    """A daily wave whose peak wanders, on a level that changes from day to day."""
    random = np.random.default_rng(0)
    shift = random.normal(0, 3, 365)[DAY]
    return random.normal(0.08, 0.03, 365)[DAY] + 0.05 * np.sin(2 * np.pi * (HOUR + shift) / 24)


def test_a_typical_day_keeps_its_members_level_and_spread(spot):
    typical = grouped(5)
    laid = lay_prices(typical, [spot])[0].reshape(5, 24)
    assert laid.mean(axis=1) == pytest.approx(typical.average(spot).mean(axis=1))
    assert laid.std(axis=1) == pytest.approx(np.full(5, 0.05 / np.sqrt(2)))
    assert (typical.average(spot).std(axis=1) < 0.85 * laid.std(axis=1)).all()


def test_a_margin_and_a_fixed_price_stay_as_they_are(spot):
    buy, sell, fixed = lay_prices(grouped(5), [spot + 0.12, spot, np.full(8760, 0.3)])
    assert sell == pytest.approx(lay_prices(grouped(5), [spot])[0])
    assert buy - sell == pytest.approx(np.full(120, 0.12))
    assert (fixed == 0.3).all()


def test_selling_stays_below_buying_and_no_price_leaves_its_range(spot):
    floored = np.maximum(spot, 0.1)
    buy, sell = lay_prices(grouped(5), [floored, spot])
    assert (sell <= buy + 1e-12).all()
    assert buy.min() >= 0.1
    assert np.average(buy, weights=np.repeat(grouped(5).weights, 24)) == pytest.approx(floored.mean())


def test_days_that_stand_for_themselves_keep_their_prices(spot):
    assert lay_prices(grouped(365), [spot])[0] == pytest.approx(spot)
