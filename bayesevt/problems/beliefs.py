"""A problem's priors at work: beside the draws, as draws of their own, and in words."""

from collections.abc import Iterator, Mapping

import numpy as np

from ..priors.entries import Belief, Priors
from ..priors.parameters import DISPERSION, Parameter, level_period
from ..priors.prior import Prior
from ..priors.terms import PriorTerm
from .draws import Values
from .effects import scalar
from .level_priors import LevelPriors

_POOL = 200_000  # draws from the parameters' own priors, which a prior on a level then chooses among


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
                yield self._derived_term(name, values)

    def _derived_term(self, name: str, values: Values) -> PriorTerm:
        if name == DISPERSION:
            dispersion = scalar(values, self._priors, "sigma") / scalar(values, self._priors, "mu")
            return PriorTerm(name, self.derived[name], dispersion[:, 0], True)
        assert self.levels is not None
        return PriorTerm(name, self.derived[name], self.levels.draws(level_period(name), values), False)

    def log_density(self, values: Values) -> np.ndarray:
        return np.sum([term.log_density for term in self.terms(values)], axis=0)

    def pressed_limits(self, values: Values) -> list[str]:
        """Words for each parameter whose posterior piles up at the end of its range."""
        return [
            f"The posterior of {term.label} is pressed against its limit of {limit:g}: the data ask for a value beyond "
            "it. The limit then decides the levels. Check the data and the priors, or use another model."
            for term in self.terms(values, derived=False)
            for limit in term.pressed_limits
        ]

    def draw(self, count: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
        if not self.derived:
            return self._draw_independently(count, rng)
        pool = self._draw_independently(max(_POOL, 50 * count), rng)
        with np.errstate(all="ignore"):
            log_weights = np.sum([self._derived_term(name, pool).log_density for name in self.derived], axis=0)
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
