"""The priors of a model at a record: the given ones, completed with defaults scaled to the data."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..errors import BayesEVTError, counted, listing, unknown
from ..records.record import Record
from .likelihood import FEWEST_FOR_DEFAULTS, Likelihood, Values, steady_intensity
from .parameters import DISPERSION, Block, Guess, level_period
from .priors import Belief, Entry, Prior, Priors

if TYPE_CHECKING:
    from .model import Model


class PriorTerm(NamedTuple):
    """A scalar that has a prior, with its draws."""

    label: str
    prior: Prior
    draws: np.ndarray
    logged: bool

    @property
    def log_density(self) -> np.ndarray:
        """On the scale of the link, where a power of a normal, log-normal or gamma prior keeps its centre."""
        return self.prior._logpdf(self.draws) + (np.log(self.draws) if self.logged else 0)


class Beliefs(Likelihood):
    def __init__(self, model: "Model", record: Record, priors: Mapping[str, Entry] | None = None) -> None:
        """`priors` are those of an earlier fit. Without them, the model's own are completed with defaults."""
        super().__init__(model, record)
        self.priors = self._resolve_priors() if priors is None else Priors(priors)

    @abstractmethod
    def guess(self) -> dict[str, Guess]: ...

    @cached_property
    def guesses(self) -> dict[str, Guess]:
        return self.guess()

    def _resolve_priors(self) -> Priors:
        given, priors = self.model.priors, Priors()
        defaults = [name for name in self.parameter if name not in given]
        for name, parameter in self.parameter.items():
            belief: Any = given[name] if name in given else parameter.admit(self.guesses[name].prior)
            priors[name] = belief
            if name in self.designs:
                priors[f"{name}_coef"], missing = self._coefficient_priors(name, given.get(f"{name}_coef", {}))
                defaults += missing
        priors |= {name: entry for name, entry in given.items() if name not in priors}
        if defaults:
            self.require_enough_for_defaults(defaults)
        if not any(isinstance(belief, Prior) for belief in priors.flat().values()):
            raise BayesEVTError("Every parameter is fixed, so there is nothing to fit. Give at least one a be.Prior.")
        return priors

    def _coefficient_priors(self, name: str, given: Entry) -> tuple[dict[str, Belief], list[str]]:
        design = self.designs[name]
        by_term = given if isinstance(given, Mapping) else dict.fromkeys(design.terms, given)
        for term in by_term:
            if term not in design.terms:
                raise unknown(f"{name}_coef term", term, design.terms)
        widths = self.parameter[name].effect * self.guesses[name].unit / design.own_spread
        priors = {
            term: by_term[term] if term in by_term else Prior("Normal", mu=0, sigma=width)
            for term, width in zip(design.terms, widths, strict=True)
        }
        return priors, [f"{name}_coef"] if len(by_term) < len(priors) else []

    def require_enough_for_defaults(self, names: list[str]) -> None:
        distinct = len(np.unique(self.upward))
        if len(self.record) < FEWEST_FOR_DEFAULTS or distinct < 2:
            found = counted(len(self.record), "value") + (", all the same," if distinct == 1 < len(self.record) else "")
            found = found if distinct else "no values, an empty one,"
            raise BayesEVTError(
                f"A record of {found} is too few for default priors, which take their scale from at least "
                f"{FEWEST_FOR_DEFAULTS} values. Add data, or give `priors` for {listing(names)}."
            )

    def prior_range(self, name: str) -> tuple[float, float]:
        belief: Any = self.priors[name]
        return belief._support if isinstance(belief, Prior) else (belief, belief)

    def conjugate_posteriors(self) -> dict[str, Prior]:
        """The posteriors that are known exactly, and independent of the rest."""
        return {}

    def prior_terms(self, values: Values) -> Iterator[PriorTerm]:
        for name, entry in self.priors.items():
            if isinstance(entry, Prior):
                draws = values[name] if name in self.parameter else self.derived_draws(name, values)
                yield PriorTerm(
                    name, entry, draws, self.parameter[name].logged if name in self.parameter else name == DISPERSION
                )
            for index, (term, belief) in enumerate(entry.items() if isinstance(entry, Mapping) else ()):
                if isinstance(belief, Prior):
                    yield PriorTerm(f"{name}[{term}]", belief, values[name][:, index], False)

    def log_prior(self, values: Values) -> np.ndarray:
        return np.sum([term.log_density for term in self.prior_terms(values)], axis=0)

    @property
    def derived_priors(self) -> dict[str, Block]:
        """Priors on functions of the parameters. Each multiplies the parameters' own."""
        priors = {name: x for name, x in self.priors.items() if name not in self.parameter and isinstance(x, Prior)}
        return {name: Block(name, (x,), name == DISPERSION, np.zeros(()), np.ones(())) for name, x in priors.items()}

    @property
    def bounded_derived_priors(self) -> list[str]:
        """No transform keeps the sampler inside these bounds, so it diverges if the posterior reaches one."""
        supports = {name: block.priors[0]._support for name, block in self.derived_priors.items()}
        return [name for name, (low, high) in supports.items() if low not in (0, -np.inf) or high < np.inf]

    def derived(self, name: str, local: Any) -> Any:
        if name == DISPERSION:
            return local["sigma"] / local["mu"]
        return local["sign"] * self.level(np.asarray(steady_intensity(level_period(name), self.blocks_per_year)), local)

    def derived_draws(self, name: str, values: Values) -> np.ndarray:
        return np.asarray(self.derived(name, self.shifted(values, {}) | self._record_constants))[:, 0]

    @property
    def posterior_names(self) -> list[str]:
        return [
            name
            for name, entry in self.priors.items()
            if isinstance(entry, Prior | Mapping) and name not in self.derived_priors
        ]

    def draw_prior(self, count: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
        if not self.derived_priors:
            return self._draw_independently(count, rng)
        pool = self._draw_independently(max(200_000, 50 * count), rng)
        with np.errstate(all="ignore"):
            terms = [term for term in self.prior_terms(pool) if term.label in self.derived_priors]
            log_weights = np.nan_to_num(np.sum([term.log_density for term in terms], axis=0), nan=-np.inf)
        weights = np.exp(log_weights - log_weights.max())
        chosen = rng.choice(len(weights), count, p=weights / weights.sum())
        return {name: draws[chosen] for name, draws in pool.items()}

    def _draw_independently(self, count: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
        def draw(belief: Belief) -> np.ndarray:
            return belief._quantile(rng.random(count)) if isinstance(belief, Prior) else np.full(count, belief)

        entries = {name: self.priors[name] for name in self.posterior_names if name in self.priors}
        return {
            name: np.stack([draw(x) for x in entry.values()], axis=1) if isinstance(entry, Mapping) else draw(entry)
            for name, entry in entries.items()
        }

    def meaning(self, label: str) -> str:
        if label in self.derived_priors:
            return "sigma over mu" if label == DISPERSION else f"the {level_period(label):g}-year level"
        name, _, term = label.removesuffix("]").partition("_coef[")
        parameter = self.parameter[name]
        if term:
            return f"change in {'log ' if parameter.logged else ''}{name} for one unit of {term}"
        return parameter.meaning + (", at the mean of the covariates" if name in self.designs else "")
