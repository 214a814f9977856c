"""Values that were rounded, and where a threshold should lie among them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import BayesEVTError
from ..frames.columns import as_number

_OFF_GRID = 0.2  # of a step. Values that were converted to another unit and rounded again stray a little.


@dataclass(frozen=True)
class Steps:
    """The steps that values were rounded to: `origin` plus whole multiples of `step`."""

    step: float
    origin: float

    @classmethod
    def of(cls, values: np.ndarray, resolution: Any, name: str) -> "Steps":
        step = as_number(resolution, "resolution", positive=True)
        values = values[~np.isnan(values)]
        through_a_value = [float(np.sort(values)[len(values) // 2] % step)] if values.size else []
        for grid in (cls(step, origin) for origin in (0.0, *through_a_value)):
            stray = np.abs(values - grid.nearest(values)) > _OFF_GRID * step
            if not stray.any():
                return grid
        raise BayesEVTError(
            f"`resolution` is {step:g}, but {name!r} has values between such steps, such as {values[stray][0]:.10g}. "
            "Give the step that all the values were rounded to, or round them to it first."
        )

    def nearest(self, values: np.ndarray) -> np.ndarray:
        return self.origin + self.step * np.round((values - self.origin) / self.step)

    def bounds(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The interval that each value stands for."""
        return _tidy(self.nearest(values) - self.step / 2), _tidy(self.nearest(values) + self.step / 2)

    def cut(self, level: Any, sign: float) -> Any:
        """Where the true values are divided, when the rounded ones beyond `level` are kept. `sign` says which side."""
        steps_within = np.floor(sign * (level - self.origin) / self.step + 1e-6)
        return _tidy(self.origin + sign * (steps_within + 0.5) * self.step)


def _tidy(values: Any) -> Any:
    """Without the noise of binary fractions, so that a threshold and the bound that lies on it are equal."""
    return np.vectorize(lambda value: float(f"{value:.13g}"), otypes=[float])(values)[()]


def between_ties(level: float, values: np.ndarray, sign: float) -> float:
    """The level itself, or halfway between its two neighbours if those are rounded values. It keeps the same ones."""
    upward = values if sign > 0 else -values
    last_within, beyond = upward.max(where=upward <= sign * level, initial=-np.inf), upward[upward > sign * level]
    if not beyond.size or np.count_nonzero(upward == last_within) < 2:
        return level
    return float(_tidy(sign * (last_within + beyond.min()) / 2))
