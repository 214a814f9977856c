"""A rough posterior mode, for the chains to start around.

The model's own guess can be dozens of standard deviations off, and a chain that falls from there can overshoot onto
a bound and stay.
"""

from collections.abc import Callable

import numpy as np
from scipy import optimize

_WORST = 1e100
_STEEP = 1e3
_HALVINGS = 12

LogDensity = Callable[[np.ndarray], tuple[float, np.ndarray]]


def rough_mode(log_density: LogDensity, size: int) -> np.ndarray:
    """Never less probable than the origin, where the search begins."""

    def loss(position: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = log_density(position)
        return (-value, -gradient) if np.isfinite(value + gradient.sum()) else (_WORST, np.zeros(size))

    def flattened_loss(position: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = loss(position)
        return float(np.arcsinh(value)), gradient / np.hypot(1, value)

    position = np.zeros(size)
    with np.errstate(all="ignore"):
        # A tight prior on a level can give the origin a loss of 1e20, from where no line search finds its way.
        if np.abs(loss(position)[1]).max() > _STEEP:
            position = _descend(flattened_loss, position, 1e-3)
        return _descend(loss, position, 0.2)


def _descend(loss: LogDensity, start: np.ndarray, tolerance: float) -> np.ndarray:
    found = optimize.minimize(loss, start, jac=True, method="L-BFGS-B", options={"gtol": tolerance, "maxiter": 100})
    return np.asarray(found.x if loss(found.x)[0] < loss(start)[0] else start)


def start_near(mode: np.ndarray, offset: np.ndarray, log_density: LogDensity) -> np.ndarray:
    """The offset is halved while it leads off a cliff, as it can where a tight prior on a level leaves a thin ridge."""
    floor = log_density(mode)[0] - 25 - 2 * len(mode)
    for _ in range(_HALVINGS):
        if log_density(mode + offset)[0] > floor:
            break
        offset = offset / 2
    return np.asarray(mode + offset)
