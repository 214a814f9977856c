"""The highest point of a function of a few numbers that is cheap to evaluate at many points at once.

SciPy's optimisers ask for one point at a time, which takes longer than sampling a short record.
"""

from collections.abc import Callable

import numpy as np

Heights = Callable[[np.ndarray], np.ndarray]  # of one point a row; -inf where the function is not defined

_MOST_STEPS, _SMALL_GAIN = 40, 0.01
_NUDGES = (1e-2, 1e-4)  # of the scale. The second is for a point close to the edge of the domain.
_STRIDES = 2.0 ** np.arange(4, -12, -1)  # times Newton's step
_LONGEST_STEP = 30  # scales


def climbed(heights: Heights, starts: np.ndarray, scales: np.ndarray) -> tuple[np.ndarray, float]:
    """The point and its height, by Newton's steps from the best of the `starts`. `scales` are rough standard errors."""
    point, height = _highest(heights, starts)
    for _ in range(_MOST_STEPS if np.isfinite(height) and len(point) else 0):
        if (step := _newton_step(heights, point, scales)) is None:
            break
        further, higher = _highest(heights, point + _STRIDES[:, None] * step)
        gain = higher - height
        if gain > 0:
            point, height = further, higher
        if gain < _SMALL_GAIN:
            break
    return point, height


def _highest(heights: Heights, points: np.ndarray) -> tuple[np.ndarray, float]:
    found = heights(points)
    return points[found.argmax()], float(found.max())


def _newton_step(heights: Heights, point: np.ndarray, scales: np.ndarray) -> np.ndarray | None:
    """From finite differences. It leads uphill where the function is not concave too."""
    size, axes = len(point), np.eye(len(point))
    first, second = np.triu_indices(size, 1)
    stencil = np.vstack([np.zeros(size), axes, -axes, axes[first] + axes[second]])
    for nudge in _NUDGES:
        found = heights(point + nudge * scales * stencil)
        if np.isfinite(found).all():
            up, down, both = np.split(found[1:] - found[0], [size, 2 * size])
            curvature = np.diag(up + down)
            curvature[first, second] = curvature[second, first] = both - up[first] - up[second]
            bends, directions = np.linalg.eigh(curvature / nudge**2)
            slopes = directions.T @ (up - down) / (2 * nudge)
            lengths = slopes / np.maximum(np.abs(bends), np.abs(slopes) / _LONGEST_STEP + 1e-12)
            return np.asarray(scales * (directions @ lengths))
    return None
