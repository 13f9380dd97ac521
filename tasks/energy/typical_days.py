"""A year of hourly series, reduced to a few typical days that all series share.

1. The day of the district's heat peak stands for itself alone.
2. tsam groups the other days (Ward's method) by the weather and the district's summed demands.
3. Each series' duration curve is dealt out over the typical hours, which keeps its sum and its distribution.
4. The peaks that this averages away are put back: each demand's for the district, then each building's own.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from heatsweep.storage.errors import Fault, InputError
from heatsweep.tasks.solver.program import Floats

Integers = NDArray[np.intp]

HOURS = 24
_FEWEST_DAYS_FOR_A_PEAK_DAY = 3
_MOST_WEATHER_SERIES = 24
_NEAR_COPY_R2 = 0.98
_BUSY_SHARE = 0.6  # a peak is put only in an hour that reaches this share of the series' highest typical hour


@dataclass(frozen=True, eq=False)
class TypicalDays:
    """Typical days, numbered in the order in which they first occur in the year."""

    assignment: Integers
    """The typical day of each day of the year."""
    weights: Floats
    """How many days each typical day stands for."""
    columns: dict[str, Floats]
    """Each series as an array of typical days × 24 hours."""

    def average(self, series: np.ndarray) -> Floats:
        """Map a further hourly series onto the typical days, as the mean of the member days hour by hour."""
        year = _as_days("the series", series, len(self.assignment) * HOURS)
        return _member_means(year, self.assignment)


def cluster(columns: Mapping[str, np.ndarray], days: int, demands: Sequence[Sequence[str]]) -> TypicalDays:
    """Reduce hourly series of one year to exactly `days` typical days.

    Each group in `demands` names the columns that add up to one demand of the district; the other columns count as
    weather. The result does not depend on the order of the columns or of the groups.
    """
    years = _checked(columns, days, demands)
    groups = sorted(sorted(group) for group in demands if len(group))
    totals = [sum((years[name] for name in group[1:]), years[group[0]]) for group in groups]
    in_groups = {name for group in groups for name in group}
    weather = [years[name] for name in sorted(years) if name not in in_groups]

    year_days = len(next(iter(years.values())))
    peak_day = _peak_day(totals) if days >= _FEWEST_DAYS_FOR_A_PEAK_DAY else None
    assignment, medoids = _group_days(_features(weather, totals), year_days, days, peak_day)
    counts = np.bincount(assignment)

    typical = {}
    for name, year in years.items():
        # Means of many days would make all buildings peak in the same hour; a real day keeps them apart.
        pattern = _member_means(year, assignment)
        if name in in_groups:
            pattern = _shifted_medoids(year, medoids, pattern)
        typical[name] = _deal_duration_curve(year, pattern, assignment, counts)

    for group, total in zip(groups, totals, strict=True):
        _restore_peaks([years[name] for name in group], [typical[name] for name in group], total, counts)
    return TypicalDays(assignment, counts.astype(float), typical)


def _as_days(name: str, series: np.ndarray, hours: int) -> Floats:
    values = np.ascontiguousarray(series, dtype=float)
    if values.shape != (hours,):
        raise InputError(Fault(f"{name} has {values.size} values, but the year has {hours} hours"))
    if not np.isfinite(values).all():
        raise InputError(Fault(f"{name} has no finite value in hour {np.argmin(np.isfinite(values))} of the year"))
    return values.reshape(-1, HOURS)


def _checked(columns: Mapping[str, np.ndarray], days: int, demands: Sequence[Sequence[str]]) -> dict[str, Floats]:
    if not columns:
        raise InputError(Fault("typical days need at least one hourly series"))
    hours = len(next(iter(columns.values())))
    if hours not in (8760, 8784):
        raise InputError(Fault(f"typical days need one year of hourly values (8760 or 8784), not {hours}"))
    if not 1 <= days <= hours // HOURS:
        raise InputError(Fault(f"the number of typical days must be between 1 and {hours // HOURS}, not {days}"))
    if unknown := [name for group in demands for name in group if name not in columns]:
        raise ValueError(f'the demand "{unknown[0]}" is not among the columns')
    if twice := [name for name, count in Counter(name for group in demands for name in group).items() if count > 1]:
        raise ValueError(f'the demand "{twice[0]}" is listed more than once')
    return {name: _as_days(f'"{name}"', series, hours) for name, series in columns.items()}


def _peak_day(totals: list[Floats]) -> int | None:
    """The day with the highest hour of the demand that swings most over the seasons, which as a rule is space heat."""
    daily_kwh = [total.sum(axis=1) for total in totals]
    swings = [np.abs(kwh - np.median(kwh)).sum() for kwh in daily_kwh]
    if not any(swings):
        return None
    total = totals[int(np.argmax(swings))]
    return int(np.lexsort((total.sum(axis=1), total.max(axis=1)))[-1])


def _features(weather: list[Floats], totals: list[Floats]) -> list[tuple[Floats, float]]:
    """The series that days are compared by, each with its weight. Weather and demands get half of the say each.

    Weather series that move together share their say, so a hundred PV series count about as much as one.
    Demands have a say by the square root of their size.
    """
    weather = _most_different([year for year in weather if np.ptp(year) > 0])
    totals = [total for total in totals if np.ptp(total) > 0]
    features = []
    if weather:
        alike = np.atleast_2d(np.corrcoef([year.ravel() for year in weather])) ** 2
        features += _with_weights(weather, 1 / alike.sum(axis=1))
    if totals:
        features += _with_weights(totals, np.sqrt([np.abs(total).sum() for total in totals]))
    return features


def _most_different(years: list[Floats]) -> list[Floats]:
    """Leave out near copies, which cost time and tell nothing new: take the series least like those taken, in turn."""
    if not years:
        return []
    units = np.array([year.ravel() - year.mean() for year in years])
    units /= np.linalg.norm(units, axis=1, keepdims=True)
    alike = np.zeros(len(years))
    taken: list[int] = []
    while len(taken) < _MOST_WEATHER_SERIES and alike.min() < _NEAR_COPY_R2:
        taken.append(int(alike.argmin()))
        alike = np.maximum(alike, ((units @ units[taken[-1]]) ** 2).round(4))
    return [years[number] for number in sorted(taken)]


def _with_weights(years: list[Floats], say: Floats) -> list[tuple[Floats, float]]:
    # Distances are squared, hence the root. Rounding hides the last bits, which depend on the BLAS build and threads.
    weights = np.maximum(np.sqrt(say / say.sum()).round(4), 1e-3)
    return list(zip(years, weights.tolist(), strict=True))


def _group_days(
    features: list[tuple[Floats, float]], year_days: int, days: int, peak_day: int | None
) -> tuple[Integers, Integers]:
    """The typical day of each day, and each typical day's most central member."""
    rest = np.array([day for day in range(year_days) if day != peak_day])
    clusters = days - (peak_day is not None)
    medoid_of = np.arange(year_days)
    if not features:
        for members in np.array_split(rest, clusters):
            medoid_of[members] = members[0]
    elif clusters < len(rest):
        import pandas as pd
        import tsam

        result = tsam.aggregate(
            pd.DataFrame({f"{number:06}": year[rest].ravel() for number, (year, _) in enumerate(features)}),
            int(clusters),
            period_duration=HOURS,
            temporal_resolution=1.0,
            cluster=tsam.ClusterConfig(method="hierarchical", representation="medoid"),
            weights={f"{number:06}": weight for number, (_, weight) in enumerate(features)},
            preserve_column_means=False,
            numerical_tolerance=np.inf,  # only the grouping is used, not tsam's values
        )
        medoid_of[rest] = rest[np.array(result.clustering.cluster_centers)[result.cluster_assignments]]
    medoids = list(dict.fromkeys(medoid_of.tolist()))
    return np.array([medoids.index(medoid) for medoid in medoid_of.tolist()]), np.array(medoids)


def _member_means(year: Floats, assignment: Integers) -> Floats:
    counts = np.bincount(assignment)
    members = year[np.argsort(assignment, kind="stable")]
    means = np.add.reduceat(members, counts.cumsum() - counts) / counts[:, None]
    return np.clip(means, year.min(), year.max())


def _shifted_medoids(year: Floats, medoids: Integers, means: Floats) -> Floats:
    """The central days, moved to the level of their groups. Hours in which no member has any demand stay lowest."""
    shifted = year[medoids] + (means - year[medoids]).mean(axis=1, keepdims=True)
    return np.where(means > year.min(), shifted + 0.01 * means, -np.inf)


def _deal_duration_curve(year: Floats, pattern: Floats, assignment: Integers, counts: Integers) -> Floats:
    """Give the typical hour that is lowest in `pattern` the mean of the year's lowest hours, and so on upwards.

    Each takes as many hours as it stands for. A day that stands only for itself keeps its real values.
    """
    typical = np.empty_like(pattern)
    alone = counts[assignment] == 1
    typical[assignment[alone]] = year[alone]
    if not alone.all():
        pooled = counts > 1
        order = np.argsort(pattern[pooled].ravel(), kind="stable")
        hours = np.repeat(counts[pooled], HOURS)[order]
        curve = np.sort(year[~alone].ravel())
        starts = hours.cumsum() - hours
        dealt = np.empty(len(order))
        dealt[order] = np.clip(np.add.reduceat(curve, starts) / hours, curve[starts], curve[starts + hours - 1])
        typical[pooled] = dealt.reshape(-1, HOURS)
    return typical + 0.0


def _restore_peaks(years: list[Floats], typical: list[Floats], total: Floats, counts: Integers) -> None:
    """Put one demand's peaks back, in place: the district's, then each building's where the district's has room."""
    hours = np.repeat(counts, HOURS)
    series = [days.reshape(-1) for days in typical]
    district = np.sum(series, axis=0)
    peak = total.max()
    peak_hour = int(total.argmax())
    fixed = hours == 1

    if district.max() < peak:
        step = int(district.argmax())
        fixed[step] = True
        for year, values in zip(years, series, strict=True):
            _set_keeping_sum(values, step, year.flat[peak_hour], year, hours, fixed)
        district = np.sum(series, axis=0)

    for year, values in zip(years, series, strict=True):
        building_peak = year.max()
        floor = year.min()
        if values.max() >= building_peak:
            continue
        reach = np.minimum(building_peak, values + peak - district)
        reach[values - floor < _BUSY_SHARE * (values.max() - floor)] = -np.inf
        step = int(np.lexsort((hours * (reach - values), -reach))[0])
        if reach[step] > values.max():
            district -= values
            _set_keeping_sum(values, step, reach[step], year, hours, fixed)
            district += values


def _set_keeping_sum(values: Floats, step: int, value: float, year: Floats, hours: Integers, fixed: np.ndarray) -> None:
    """Move one step as near to `value` as the steps that are not `fixed` can make up for, within the year's range."""
    free = ~fixed
    free[step] = False
    floor, ceiling = year.min(), year.max()
    above = values[free] - floor
    spare = (hours[free] * above).sum()
    if spare <= 0:
        return
    wanted = 1 - hours[step] * (value - values[step]) / spare
    scale = min(max(wanted, 0.5), (ceiling - floor) / above.max())
    values[step] = value if scale == wanted else values[step] + (1 - scale) * spare / hours[step]
    values[free] = np.minimum(floor + scale * above, ceiling)
