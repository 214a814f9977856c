"""The level that a whole year's parts together exceed once in T years, in NumPy and in the sampler's graph."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..distributions.arrays import Array, held, largest, namespace, quietly
from ..distributions.family import Family
from .draws import Rows, Values, batches, count_draws
from .effects import Designs
from .likelihood import Likelihood
from .points import describe_point

_STEPS = 8  # Newton's, on the log of the frequency. It settles in about four.


class LevelPriors:
    """The levels that priors such as `level_100` speak of.

    `rows` are the parts of their year, with their `designs` and `weights`. `point` is where that year holds.
    """

    def __init__(
        self,
        likelihood: Likelihood,
        designs: Designs,
        rows: pd.DataFrame,
        weights: np.ndarray,
        point: Mapping[str, Any],
    ) -> None:
        self._form, self._effects = likelihood.form, likelihood.effects
        self._designs, self._constants = designs, likelihood.constants(rows)
        self._weights, self._point = weights, point
        self.several = len(weights) > 1

    def level(self, period: float, local: Rows, weights: Array) -> Array:
        """From the parameters at the parts of the year."""
        form = self._form
        counts, goal = weights * form.values_a_year(local), form.within_year(1 / period, local)
        return local["sign"] * _level_of_parts(form.family, form.arguments(local), counts, goal, several=self.several)

    def draws(self, period: float, values: Values) -> np.ndarray:
        levels = []
        for part in batches(values, len(self._weights)):
            level = self.level(period, self._effects.at(part, self._designs) | self._constants, self._weights[None])
            levels.append(np.broadcast_to(level[:, 0], count_draws(part)))
        return np.concatenate(levels)

    def inputs(self) -> dict[str, np.ndarray]:
        inputs = {f"{name}_level_design": matrix for name, matrix in self._designs.items()}
        for name in (name for name in self._constants if name != "sign"):
            inputs[f"level_{name}"] = np.broadcast_to(self._constants[name][0], self._weights.shape)
        return inputs | {"level_weights": self._weights}

    def describe(self, period: float) -> str:
        point = describe_point(self._point)
        return f"the {period:g}-year level" + (point and f" at {point}")


def _total(values: Array) -> Array:
    """Over the parts. In NumPy they are the last axis, after one of draws."""
    return values.sum(axis=-1, keepdims=True) if namespace(values) is np else values.sum()


def _highest(values: Array) -> Array:
    return values.max(axis=-1, keepdims=True) if namespace(values) is np else largest(values)


@quietly
def _level_of_parts(family: Family, arguments: Sequence[Array], counts: Array, goal: Array, *, several: bool) -> Array:
    """The level that is exceeded `goal` times a year, when each part brings `counts` values. It is -inf if that
    lies below a threshold."""
    xp = namespace(counts, goal, *arguments)

    def exceeded_by(share: Array) -> Array:
        return family.from_logsf(xp.minimum(xp.log(share), 0.0), *arguments)

    def frequency_and_slope(x: Array) -> tuple[Array, Array]:
        return _total(counts * family.sf(x, *arguments)), _total(counts * family.pdf(x, *arguments))

    alone = exceeded_by(goal / counts)
    if not several:
        return _total(xp.where(goal > counts, -np.inf, alone))
    # The year's level is above that of any part alone, and among those that the parts would have if they filled it.
    filling = exceeded_by(goal / _total(counts + xp.zeros_like(alone)))
    low, high = held(xp.maximum(_highest(alone), -_highest(-filling))), held(_highest(filling))
    x, reachable = low, None
    for _ in range(_STEPS):
        frequency, slope = frequency_and_slope(x)
        reachable = frequency > goal * (1 - 1e-6) if reachable is None else reachable
        low, high = xp.where(frequency > goal, x, low), xp.where(frequency > goal, high, x)
        step = x + xp.log(frequency / goal) * frequency / slope
        x = held(xp.where((step >= low) & (step <= high), step, (low + high) / 2))
    # One more step from the root changes nothing, but has the root's own gradient.
    frequency, slope = frequency_and_slope(x)
    return xp.where(reachable, x + (frequency - goal) / held(slope), -np.inf)
