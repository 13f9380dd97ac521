"""A year's prices on typical days that were chosen without them.

The mean of many days is flatter than the days are, as their peaks fall in different hours, and so a storage would earn
too little on it. Each typical day therefore keeps its members' mean level, and is stretched to their spread.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from heatsweep.tasks.energy.typical_days import HOURS, TypicalDays
from heatsweep.tasks.solver.program import Floats

_ROUNDING = 1e-10


def lay_prices(typical: TypicalDays, years: Sequence[Floats]) -> list[Floats]:
    """price[hour] = level + stretch × (mean[hour] − level), where level is the mean over the whole day.

    The series are those of one commodity and share one stretch, so a fixed margin between two of them stays as it is.
    It is the least that any of them asks for, and it takes no series, and no difference of two, beyond its range on
    the member days. So a selling price that is never above the buying price stays so.
    """
    stretch = np.min([_wanted_stretch(typical, year) for year in years], axis=0)
    stretch[np.isinf(stretch)] = 1
    for year in (*years, *(one - other for one, other in combinations(years, 2))):
        stretch = np.minimum(stretch, _most_stretch(typical, year))
    laid = []
    for year in years:
        mean = typical.average(year)
        stretched = mean + (stretch[:, None] - 1) * _deviations(mean)
        laid.append(np.clip(stretched, year.min(), year.max()).ravel())
    return laid


def _deviations(days: Floats) -> Floats:
    """From each day's own mean."""
    return days - days.mean(axis=1, keepdims=True)


def _wanted_stretch(typical: TypicalDays, year: Floats) -> Floats:
    """√(mean variance within a member day ÷ variance within the mean day); infinite where the mean day is flat."""
    within = np.bincount(typical.assignment, year.reshape(-1, HOURS).var(axis=1)) / typical.weights
    of_mean = typical.average(year).var(axis=1)
    return np.sqrt(np.divide(within, of_mean, out=np.full(len(within), np.inf), where=of_mean > _ROUNDING**2))


def _most_stretch(typical: TypicalDays, year: Floats) -> Floats:
    """The stretch at which the first hour reaches the lowest or the highest value of the member days."""
    days = year.reshape(-1, HOURS)
    members = [days[typical.assignment == number] for number in range(len(typical.weights))]
    lowest = np.array([[values.min()] for values in members])
    highest = np.array([[values.max()] for values in members])
    mean = typical.average(year)
    deviations = _deviations(mean)
    room = np.where(deviations > 0, highest - mean, lowest - mean)
    further = np.divide(room, deviations, out=np.full(mean.shape, np.inf), where=np.abs(deviations) > _ROUNDING)
    return 1 + np.maximum(further.min(axis=1), 0)
