"""Newton's method for a log-likelihood that may have walls, or rise for ever along a ridge.

It asks for many points at once. SciPy's optimisers ask for one, which takes longer than sampling a short record.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

_Heights = Callable[[np.ndarray], np.ndarray]  # the log-likelihood at points, one a row

_MOST_STEPS = 200
_SLOPE_STEP, _BEND_STEP = 3e-4, 1e-2  # of the finite differences, in standard errors
_STRIDES = 0.5 ** np.arange(24).reshape(-1, 4)  # the shares of a step to try, a few at a time
_FLAT = 1e-6  # a curvature, for each observation, that is as good as none
_ARRIVED = 1e-11  # a rise in the log-likelihood, for each observation, that is not worth another step


class Peak(NamedTuple):
    """`determined` marks the coordinates in which `point` is a true maximum, and not some place on a ridge."""

    point: np.ndarray
    height: float
    determined: np.ndarray


@np.errstate(all="ignore")
def climb(
    heights: _Heights,
    start: np.ndarray,
    count: int,
    give_up: Callable[[np.ndarray], bool] | None = None,
    *,
    enough: float = 0.0,
) -> Peak:
    """Uphill from `start`, for `count` observations. A change of 1 in any coordinate should be a large one.

    It stops when the peak is no more than `enough` higher.
    """
    point, height = start, float(heights(start[None])[0])
    nowhere = np.zeros(len(start), bool)
    if not np.isfinite(height):
        return Peak(point, -np.inf, nowhere)
    axes = np.eye(len(start)) / np.sqrt(count)
    for _ in range(_MOST_STEPS):
        slope, bend = _derivatives(heights, point, axes)
        if not (np.isfinite(slope).all() and np.isfinite(bend).all()):  # the differences crossed a wall
            axes = axes / 10
            if np.abs(axes).max() < 1e-12:
                break
            continue
        curvatures, directions = np.linalg.eigh(-bend)
        # Taking their size turns a step towards a saddle into one away from it.
        variances = 1 / np.maximum(np.abs(curvatures), 0.01 * _FLAT * count)
        covariance = directions * variances @ directions.T
        axes = directions * np.sqrt(np.minimum(variances, 1))
        step = covariance @ slope
        higher = None
        if slope @ step > max(_ARRIVED * count, 2 * enough):
            higher = _rise(heights, point, height, step / max(np.abs(step).max(), 1))
        if higher is None:
            settled = (np.abs(step) < 0.01) & (np.diag(covariance) * count * _FLAT < 1)
            return Peak(point + step * settled, height, settled)
        point, height = higher
        if give_up is not None and give_up(point):
            break
    return Peak(point, height, nowhere)


def _derivatives(heights: _Heights, point: np.ndarray, axes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The gradient and the Hessian. Differences along the peak's own axes stay accurate however narrow it is."""
    size = len(point)
    near, far = _SLOPE_STEP * axes.T, _BEND_STEP * axes.T
    first, second = np.triu_indices(size, 1)
    moves = np.vstack([near, far, far[first] + far[second]])
    found = heights(np.vstack([point, point + moves, point - moves]))
    ahead, behind = np.split(found[1:] - found[0], 2)

    slope = (ahead - behind)[:size] / (2 * _SLOPE_STEP)
    along_one, along_two = np.split((ahead + behind)[size:] / _BEND_STEP**2, [size])
    bend = np.diag(along_one)
    bend[first, second] = bend[second, first] = (along_two - along_one[first] - along_one[second]) / 2
    inverse = np.linalg.inv(axes)
    return slope @ inverse, inverse.T @ bend @ inverse


def _rise(heights: _Heights, point: np.ndarray, height: float, step: np.ndarray) -> tuple[np.ndarray, float] | None:
    """A higher point along a step and its height, if there is one."""
    for strides in _STRIDES:
        points = point + strides[:, None] * step
        found = heights(points)
        best = np.argmax(np.where(np.isfinite(found), found, -np.inf))
        if height < found[best] < np.inf:
            return points[best], float(found[best])
    return None
