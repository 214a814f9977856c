"""A rough posterior mode, for the chains to start around.

The model's own guess can be dozens of standard deviations off, and a chain that falls from there can overshoot onto
a bound and stay.
"""

from collections.abc import Callable

import numpy as np
from scipy import optimize

_WORST = 1e100


def rough_mode(log_density: Callable[[np.ndarray], tuple[float, np.ndarray]], size: int) -> np.ndarray:
    """Never less probable than the origin, where the search begins."""

    def loss(position: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = log_density(position)
        return (-value, -gradient) if np.isfinite(value + gradient.sum()) else (_WORST, np.zeros(size))

    origin = np.zeros(size)
    with np.errstate(all="ignore"):
        found = optimize.minimize(loss, origin, jac=True, method="L-BFGS-B", options={"gtol": 0.2, "maxiter": 100})
        return np.asarray(found.x if loss(found.x)[0] < loss(origin)[0] else origin)
