"""The merit order, by hand and against a linear program."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from heatsweep.tasks.kinds.market.clearing import clear
from market.plain import dispatch_lp, solve


@pytest.mark.parametrize(
    ("bids", "offered", "demand", "price", "dispatched"),
    [
        ([30, 10, 20], [5, 5, 5], 7, 20, [0, 5, 2]),
        ([30, 10, 20], [5, 5, 5], 10, 20, [0, 5, 5]),  # the next plant is not needed
        ([30, 10, 20], [5, 0.1, 0.7], 0.8, 20, [0, 0.1, 0.7]),  # nor when 0.1 + 0.7 < 0.8
        ([20, 10, 20], [2, 5, 6], 9, 20, [1, 5, 3]),  # equal bids share by their offers
        ([0.1 + 0.2, 0.3], [1, 3], 2, 0.3, [0.5, 1.5]),
        ([30, 10, 20], [5, 5, 0], 7, 30, [2, 5, 0]),
        ([30, 10, 20], [0, 5, 5], 12, 20, [0, 5, 5]),  # a plant that offers nothing sets no price
        ([-5, 0, -40], [5, 5, 5], 6, -5, [1, 0, 5]),
        ([30, 10], [5, 5], 0, np.nan, [0, 0]),
        ([30, 10], [0, 0], 3, np.nan, [0, 0]),
        ([7], [5], 3, 7, [3]),
    ],
)
def test_by_hand(bids, offered, demand, price, dispatched):
    cleared = clear(np.array([bids], float), np.array([offered], float), np.array([demand], float))
    assert_allclose(cleared.price, [price])
    assert_allclose(cleared.dispatched_mw, [dispatched], atol=1e-12)


@pytest.mark.parametrize(("steps", "plants", "decimals"), [(600, 64, 3), (300, 65, -1), (50, 3, 0), (40, 300, 1)])
def test_price_and_cost_are_those_of_the_linear_program(steps, plants, decimals):
    random = np.random.default_rng(plants)
    bids = random.uniform(-50, 200, (steps, plants)).round(decimals)
    offered = random.uniform(0, 20, bids.shape) * (random.random(bids.shape) > 0.2) + 0.1 * (np.arange(plants) == 0)
    demand = offered.sum(axis=1) * random.uniform(0.01, 0.99, steps)
    cleared = clear(bids, offered, demand)
    price, cost = solve(dispatch_lp(bids, offered, demand))
    assert_allclose(cleared.price, price, atol=1e-7)
    assert (bids * cleared.dispatched_mw).sum() == pytest.approx(cost, rel=1e-10)
    assert_allclose(cleared.dispatched_mw.sum(axis=1), demand, rtol=1e-12)

    order = random.permutation(plants)
    shuffled = clear(bids[:, order], offered[:, order], demand)
    assert_allclose(shuffled.dispatched_mw, cleared.dispatched_mw[:, order], atol=1e-10)
