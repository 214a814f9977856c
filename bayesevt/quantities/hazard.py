"""The yearly exceedance intensity of a fit at one point: the seam that every quantity stands on."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..models.likelihood import Local
from ..models.problem import Problem


@dataclass(frozen=True)
class Hazard:
    """The yearly intensity at one point, for each draw. Levels are in the sign of the upper tail.

    The arrays of `local` run over draws, the years of a path, and the parts of a year, which have `weights`.
    Any axis may be 1.
    """

    problem: Problem
    local: Local
    draws: int
    years: int
    weights: np.ndarray

    @property
    def steady(self) -> bool:
        return all(values.shape[1:] == (1, 1) for values in self.local.values())

    @property
    def floor(self) -> float:
        return float(np.max(self.problem.floor(self.local)))

    def intensity(self, x: Any) -> np.ndarray:
        """At one level, or one for each draw. The axes are draws and years."""
        parts = self.problem.intensity(np.reshape(x, (-1, 1, 1)), self.local)
        return np.broadcast_to((parts * self.weights).sum(axis=2), (self.draws, self.years))

    def bracket(self, intensity: float) -> tuple[np.ndarray, np.ndarray]:
        """The least and the greatest level, over the years and their parts, that has this intensity."""
        levels = self.problem.level(np.asarray(intensity), self.local)
        return np.broadcast_to(levels.min(axis=(1, 2)), self.draws), np.broadcast_to(
            levels.max(axis=(1, 2)), self.draws
        )

    def subset(self, draws: np.ndarray) -> "Hazard":
        local = {name: values if len(values) == 1 else values[draws] for name, values in self.local.items()}
        return Hazard(self.problem, local, len(draws), self.years, self.weights)
