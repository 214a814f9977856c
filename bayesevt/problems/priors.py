"""A problem's priors at work, those on a return level too: beside the draws, as draws of their own, and in words."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..distributions.arrays import Array, held, largest, namespace, quietly
from ..distributions.family import Family
from ..errors import Doubt
from ..formulas.design import describe_point
from ..priors.entries import Belief, Priors, PriorTerm
from ..priors.parameters import DISPERSION, Parameter, level_period
from ..priors.prior import Prior
from .draws import Rows, Values, batches, count_draws
from .effects import Designs, scalar
from .likelihood.base import Likelihood

_STEPS = 8  # Newton's, on the log of the frequency. It settles in about four.

_POOL = 200_000  # draws from the parameters' own priors, which a prior on a level then chooses among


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


class Beliefs:
    """`derived` are the priors on functions of the parameters. Each multiplies the parameters' own."""

    def __init__(self, priors: Priors, parameters: Mapping[str, Parameter], levels: LevelPriors | None) -> None:
        self._priors, self._parameters, self.levels = priors, parameters, levels
        self.derived = {name: x for name, x in priors.items() if name not in parameters and isinstance(x, Prior)}

    @property
    def names(self) -> list[str]:
        """Those of the posterior's variables that have priors."""
        free = [name for name, entry in self._priors.items() if isinstance(entry, Prior | Mapping)]
        return [name for name in free if name not in self.derived]

    @property
    def walls(self) -> list[str]:
        """Derived priors with bounds. No transform keeps the sampler inside those, so it diverges if it reaches one."""
        supports = {name: prior.law.support for name, prior in self.derived.items()}
        return [name for name, (low, high) in supports.items() if low not in (0, -np.inf) or high < np.inf]

    def terms(self, values: Values, *, derived: bool = True) -> Iterator[PriorTerm]:
        for name, entry in self._priors.items():
            if isinstance(entry, Mapping):
                for index, (term, belief) in enumerate(entry.items()):
                    if isinstance(belief, Prior):
                        yield PriorTerm(f"{name}[{term}]", belief, values[name][:, index], False)
            elif isinstance(entry, Prior) and name in self._parameters:
                yield PriorTerm(name, entry, values[name], self._parameters[name].logged)
            elif isinstance(entry, Prior) and derived:
                yield self.derived_term(name, values)

    def derived_term(self, name: str, values: Values) -> PriorTerm:
        if name == DISPERSION:
            dispersion = scalar(values, self._priors, "sigma") / scalar(values, self._priors, "mu")
            return PriorTerm(name, self.derived[name], dispersion[:, 0], True)
        assert self.levels is not None
        return PriorTerm(name, self.derived[name], self.levels.draws(level_period(name), values), False)

    def log_density(self, values: Values) -> np.ndarray:
        return np.sum([term.log_density for term in self.terms(values)], axis=0)

    def pressed_limits(self, values: Values, among: Collection[str] | None = None) -> Iterator[Doubt]:
        """For each parameter whose posterior piles up at the end of its range."""
        for term in (term for term in self.terms(values, derived=False) if among is None or term.label in among):
            for limit in term.pressed_limits:
                yield Doubt(
                    "posterior-at-limit",
                    f"The posterior of {term.label} is pressed against its limit of {limit:g}: the data ask for a "
                    "value beyond it. The limit then decides the levels. Check the data and the priors, or use "
                    "another model.",
                )

    def draw(self, count: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
        if not self.derived:
            return self._draw_independently(count, rng)
        pool = self._draw_independently(max(_POOL, 50 * count), rng)
        with np.errstate(all="ignore"):
            log_weights = np.sum([self.derived_term(name, pool).log_density for name in self.derived], axis=0)
        log_weights = np.nan_to_num(log_weights, nan=-np.inf)
        weights = np.exp(log_weights - log_weights.max())
        chosen = rng.choice(len(weights), count, p=weights / weights.sum())
        return {name: draws[chosen] for name, draws in pool.items()}

    def _draw_independently(self, count: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
        def draw(belief: Belief) -> np.ndarray:
            return belief.law.quantile(rng.random(count)) if isinstance(belief, Prior) else np.full(count, belief)

        entries = {name: self._priors[name] for name in self.names}
        return {
            name: np.stack([draw(x) for x in entry.values()], axis=1) if isinstance(entry, Mapping) else draw(entry)
            for name, entry in entries.items()
        }

    def meaning(self, label: str) -> str:
        if self.levels is not None and level_period(label) > 0:
            return self.levels.describe(level_period(label))
        if label in self.derived:
            return "sigma over mu"
        name, _, term = label.removesuffix("]").partition("_coef[")
        parameter = self._parameters[name]
        if term:
            return f"change in {'log ' if parameter.logged else ''}{name} for one unit of {term}"
        return parameter.meaning + (", at the mean of the covariates" if f"{name}_coef" in self._priors else "")
