"""The equations that define levels, and their solution for each draw or for all draws at once."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ..distributions.arrays import quietly
from .hazard import Hazard

_LARGEST, _MOST_SECANTS = 1e300, 8


class Equation(NamedTuple):
    """risk(hazard, level) = goal. `risk` falls with the level, and gives one value for each draw.

    `bracket` gives, for each draw, two levels that the solution lies between.
    """

    risk: Callable[[Hazard, np.ndarray], np.ndarray]
    goal: float
    bracket: Callable[[Hazard], tuple[np.ndarray, np.ndarray]]


@quietly
def one_over_wait(hazard: Hazard, level: Any) -> np.ndarray:
    """The reciprocal of the expected years to the first exceedance. The last year holds thereafter."""
    intensity, often = hazard.intensity_and_frequency(level)
    if intensity.shape[1] == 1:
        return np.abs(often[:, 0])
    before = np.concatenate([np.zeros((len(intensity), 1)), np.cumsum(intensity[:, :-1], axis=1)], axis=1)
    spent = np.where(intensity > 0, -np.expm1(-intensity) / often, 1.0)
    spent[:, -1] = 1 / np.abs(often[:, -1])
    return np.asarray(1 / np.where(np.isinf(before), 0.0, np.exp(np.log(spent) - before)).sum(axis=1))


def steady_intensity(period: float, blocks: float) -> float:
    """The yearly intensity at which the mean wait is `period` years, if all the blocks are alike."""
    return float(1 / period if np.isinf(blocks) else -blocks * np.log1p(-1 / (blocks * period)))


def waiting(period: float, blocks: float) -> Equation:
    """The mean wait is `period` years. Draws are averaged as frequencies, so a steady path changes nothing."""
    return Equation(one_over_wait, 1 / period, lambda hazard: hazard.bracket(steady_intensity(period, blocks)))


def exceeding(years: float, probability: float) -> Equation:
    """The level is exceeded within `years` with this probability."""
    return Equation(
        lambda hazard, level: -np.expm1(-hazard.total(level, years)),
        probability,
        lambda hazard: hazard.bracket_of_total(-np.log1p(-probability), years),
    )


def each_draw(hazard: Hazard, equation: Equation) -> np.ndarray:
    """The solution for each draw; -inf where it lies below the model's threshold."""
    low, high = equation.bracket(hazard)
    if hazard.steady and np.array_equal(low, high):
        return low
    return decreasing_root(
        lambda x, draws: equation.risk(hazard.subset(draws), x), equation.goal, low, high, hazard.floor
    )


def level_at(hazard: Hazard, intensity: np.ndarray) -> np.ndarray:
    """For each of the hazard's draws, the level with its own intensity."""
    low, high = hazard.bracket(intensity[:, None, None])
    if hazard.steady:
        return low

    def ratio(x: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return np.asarray(hazard.subset(rows).intensity(x)[:, 0] / intensity[rows])

    return decreasing_root(ratio, 1.0, low, high, hazard.floor)


def predictive(hazard: Hazard, equation: Equation, of_draws: np.ndarray | None = None) -> np.ndarray:
    """The solution with the risk averaged over the draws. It lies among their own, which may be at hand."""
    low, high = equation.bracket(hazard) if of_draws is None else (of_draws, of_draws)

    def risk(x: np.ndarray, _: np.ndarray) -> np.ndarray:
        return np.array([equation.risk(hazard, x[0]).mean()])

    if (root := _by_secants(lambda x: equation.risk(hazard, x).mean() / equation.goal, high, hazard.floor)) is not None:
        return np.asarray(root)
    return decreasing_root(risk, equation.goal, np.array([low.min()]), np.array([high.max()]), hazard.floor)[0]


@quietly
def _by_secants(ratio: Callable[[Any], float], levels: np.ndarray, floor: float) -> float | None:
    """Where a falling `ratio` is 1, or None if that is not quickly found. Its log is nearly straight among `levels`."""
    centre, spread = levels.mean(), levels.std()
    points = [centre, centre + 0.3 * spread]
    if not (np.isfinite(spread) and spread > 0 and centre > floor):
        return None
    logs = [np.log(ratio(x)) for x in points]
    for _ in range(_MOST_SECANTS):
        step = logs[-1] * (points[-1] - points[-2]) / (logs[-2] - logs[-1])
        if not (np.isfinite(step) and points[-1] + step > floor):
            return None
        if abs(logs[-1] * logs[-2]) < 1e-13 and abs(logs[-1]) < 1e-7:  # the error after this step is their product
            return float(points[-1] + step)
        points.append(points[-1] + step)
        logs.append(np.log(ratio(points[-1])))
    return None


@quietly
def decreasing_root(
    function: Callable[[np.ndarray, np.ndarray], np.ndarray],
    goal: float,
    low: np.ndarray,
    high: np.ndarray,
    floor: float,
) -> np.ndarray:
    """Solve function(x, index) = goal in each bracket. Gives -inf below `floor`, and inf beyond the floats."""
    from scipy.optimize import brentq, elementwise

    index = np.arange(len(low))
    start = np.clip(low, max(floor, -_LARGEST), _LARGEST)
    end = np.clip(high, start, _LARGEST)
    over_at_start, over_at_end = function(start, index) > goal, function(end, index) >= goal
    roots = np.where(over_at_start, high, np.where(low < floor, -np.inf, low))
    index = index[over_at_start & ~over_at_end]
    if not index.size:
        return roots
    # A heavy tail's bracket can span hundreds of orders of magnitude, so the search is in the log of the distance.
    unit = np.minimum(end - start, np.where(start == 0, 1.0, np.abs(start)))

    def level(t: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return start[rows] + np.exp(t + np.log(unit[rows])) * -np.expm1(-t)

    def excess(t: np.ndarray, rows: np.ndarray) -> np.ndarray:
        rows = rows.astype(int)
        ratio = np.minimum(function(level(t, rows), rows) / goal, _LARGEST)
        return (ratio - 1) / (ratio + 1)

    reach = np.logaddexp(0, np.log(end - start) - np.log(unit))[index] * (1 + 1e-12)
    if index.size == 1:  # the vectorised search takes milliseconds to set up
        with suppress(ValueError):  # rounding can leave the root on the bracket's very end
            reach[0] = brentq(
                lambda t: excess(np.array([t]), index)[0], 0, reach[0], xtol=1e-300, rtol=1e-11, maxiter=500
            )
        roots[index] = level(reach, index)
        return roots
    tolerances = {"xrtol": 1e-11, "fatol": 1e-13}
    found = elementwise.find_root(excess, (np.zeros(index.size), reach), args=(index,), tolerances=tolerances)
    roots[index] = np.where(found.success, level(found.x, index), end[index])
    return roots
