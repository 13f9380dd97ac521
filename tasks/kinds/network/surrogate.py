"""Which designs to simulate next: those with the highest expected improvement under a Gaussian process."""

import warnings
from typing import Any

import numpy as np
from scipy.stats import norm

from heatsweep.storage.errors import require

_CANDIDATES = 3000
_MOST_FITTED = 250


def propose(
    axes: list[np.ndarray], known: np.ndarray, costs: np.ndarray, targets: list[int], seed: list[int]
) -> np.ndarray:
    """One new design for each of `targets`, which are columns of `costs`; fewer if the axes offer no more.

    `axes` hold the values allowed for u0, u1, ys and yr, `known` the designs so far, and `costs` has NaN for those that
    are infeasible. Each choice is taken to cost what is expected of it, which drives the batch's next one elsewhere.
    """
    random = np.random.default_rng(seed)
    low, high = _spread(np.array([(axis[0], axis[-1]) for axis in axes]).T)

    def scaled(designs: np.ndarray) -> np.ndarray:
        return (_spread(designs) - low) / np.where(high > low, high - low, 1)

    verdicts = dict[bytes, Any]()
    chosen = known[:0]
    kernels = dict[int, Any]()
    for target in targets:
        feasible = np.isfinite(costs[:, target])
        if not feasible.all() and feasible.tobytes() not in verdicts:
            signs = np.where(feasible, 1.0, -1.0)
            verdicts[feasible.tobytes()] = _fit(scaled(known[-_MOST_FITTED:]), signs[-_MOST_FITTED:])
        order = np.argsort(costs[:, target], kind="stable")
        candidates = _candidates(axes, known[order[:3]], np.vstack([known, chosen]), random)
        if not len(candidates):
            break
        if not feasible.any():  # Nothing tells where to go, so go furthest from all that failed.
            score = np.linalg.norm(scaled(candidates)[:, None] - scaled(np.vstack([known, chosen])), axis=2).min(axis=1)
        else:
            fitted = order[: min(feasible.sum(), _MOST_FITTED)]
            places = scaled(known[fitted])
            values = costs[fitted, target]
            model = _fit(places, values, kernels.get(target))
            kernels[target] = model.kernel_
            if len(chosen):
                values = np.concatenate([values, model.predict(scaled(chosen))])
                model = _fit(np.vstack([places, scaled(chosen)]), values, model.kernel_)
            mean, spread = _predict(model, scaled(candidates))
            gain = (values.min() - mean) / spread
            score = np.log(spread) + np.log(np.maximum(gain * norm.cdf(gain) + norm.pdf(gain), 1e-300))
            if verdict := verdicts.get(feasible.tobytes()):
                mean, spread = _predict(verdict, scaled(candidates))
                score += norm.logcdf(mean / spread)
        chosen = np.vstack([chosen, candidates[score.argmax()]])
    return chosen


def _spread(designs: np.ndarray) -> np.ndarray:
    """A diameter follows a power of the pressure loss, so the model sees that loss's logarithm."""
    return np.hstack([designs[:, :2], np.log(designs[:, 2:])])


def _candidates(axes: list[np.ndarray], best: np.ndarray, tried: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Untried designs with yr ≤ ys: half of them anywhere, and half near the best."""
    columns = []
    centres = best[random.integers(len(best), size=_CANDIDATES)]
    reach = random.choice([0.02, 0.06, 0.2], _CANDIDATES)
    for axis, centre in zip(axes, centres.T, strict=True):
        near = np.rint(axis.searchsorted(centre) + random.normal(size=_CANDIDATES) * np.maximum(reach * len(axis), 0.5))
        places = np.concatenate([near.clip(0, len(axis) - 1).astype(int), random.integers(len(axis), size=_CANDIDATES)])
        columns.append(axis[places])
    designs = set(zip(*columns, strict=True)) - set(map(tuple, tried))
    return np.array(sorted(design for design in designs if design[3] <= design[2]))


def _fit(places: np.ndarray, values: np.ndarray, kernel: Any = None) -> Any:
    """A given kernel is kept as it is. The noise term stands for the steps that the catalogues put into the cost.

    No length scale exceeds a variable's range, or two values in the parameter study would pass for a straight line.
    """
    process = require("sklearn.gaussian_process", "network")
    errors = require("sklearn.exceptions", "network")
    kinds = process.kernels
    smooth = kinds.ConstantKernel(1.0, (0.1, 10)) * kinds.Matern([0.5] * places.shape[1], (0.1, 1), nu=2.5)
    model = process.GaussianProcessRegressor(
        kernel or smooth + kinds.WhiteKernel(1e-3, (1e-6, 0.3)),
        optimizer=None if kernel else "fmin_l_bfgs_b",
        normalize_y=True,
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", errors.ConvergenceWarning)  # A variable without effect ends on its bound.
        return model.fit(places, values)


def _predict(model: Any, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    mean, spread = model.predict(places, return_std=True)
    return mean, np.maximum(spread, 1e-12)
