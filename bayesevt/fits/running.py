"""Sample a problem, and again for longer while that would help."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..errors import BayesEVTError, ConvergenceWarning, listing, warn
from ..inference.convergence import THIN, Convergence
from ..inference.program import Trace
from ..inference.sampling import DIRECT, sample
from ..priors.prior import Prior
from ..problems.blueprint import Blueprint
from ..problems.draws import Draws, Values, flattened
from ..problems.problem import Problem
from ..records.columns import as_count

EXACT = "exact"


@dataclass(frozen=True)
class Settings:
    """Of one run. It is made only if `needed` says so of the run before it."""

    draws: int
    chains: int
    seed: int
    tune: int | None = None
    progress: bool | None = None
    sampler: str = "nutpie"
    cores: int | None = None
    thin: int = 1
    needed: Callable[[Convergence], bool] = lambda convergence: not convergence.ok

    @property
    def options(self) -> dict[str, Any]:
        """As `sample` takes them."""
        return {name: value for name, value in vars(self).items() if name != "needed"}

    def and_thinned(self) -> list["Settings"]:
        """This run, and then a longer one if this only mixed a little too slowly."""
        return [self, replace(self, thin=THIN, needed=lambda convergence: convergence.merely_slow)]


class Sampled(NamedTuple):
    """`account` describes the run in JSON, and `stats` has the sampler's statistics."""

    draws: Draws
    stats: Mapping[str, np.ndarray]
    account: dict[str, Any]
    convergence: Convergence

    @property
    def values(self) -> Values:
        return flattened(self.draws)


def run(blueprint: Blueprint, plan: Sequence[Settings]) -> Sampled:
    return follow(plan, lambda settings: _once(blueprint, settings))


def follow(plan: Sequence[Settings], once: Callable[[Settings], Sampled]) -> Sampled:
    """The first run of the plan, or the last of the later ones that were needed."""
    sampled = once(plan[0])
    for settings in plan[1:]:
        if settings.needed(sampled.convergence):
            sampled = once(_after(settings, sampled))
    return sampled


def _after(settings: Settings, earlier: Sampled) -> Settings:
    """More of the direct sampler's draws help if they were too few. Thinning them would not."""
    ran = earlier.account["sampler"]
    is_for_nuts = settings.sampler == DIRECT and (ran != DIRECT or settings.thin > 1)
    return replace(settings, sampler="nutpie") if is_for_nuts else settings


def warn_of_troubles(problem: Problem, values: Values, convergence: Convergence) -> None:
    for words in problem.beliefs.pressed_limits(values):
        warn(words)
    if not convergence.ok:
        warn(str(convergence), ConvergenceWarning)


def _once(blueprint: Blueprint, settings: Settings) -> Sampled:
    if settings.sampler == EXACT:
        trace, account = _draw_exactly(blueprint.problem, settings)
    else:
        trace, account = sample(blueprint.program(), **settings.options)
    draws = blueprint.posterior(trace.draws)
    return Sampled(draws, trace.stats, account, convergence_of(blueprint.problem, draws, trace.divergences))


def _draw_exactly(problem: Problem, settings: Settings) -> tuple[Trace, dict[str, Any]]:
    size = as_count(settings.chains, "chains"), as_count(settings.draws, "draws")
    exact = problem.conjugate_posteriors()
    if set(exact) != set(problem.posterior_dims):
        raise BayesEVTError(
            "Only the restricted Pareto with gamma priors can be drawn exactly, and only with a steady rate, one "
            "reporting level, no maximum and no development listing. Leave `sampler` out."
        )
    rng = np.random.default_rng(settings.seed)
    draws = {name: prior.law.quantile(rng.random(size)) for name, prior in exact.items()}
    account = {"sampler": EXACT, "seed": settings.seed, "draws": size[1], "tune": 0, "chains": size[0]}
    account["attempts"] = [{"target_accept": 1.0, "divergences": 0}]
    return Trace(draws, {"diverging": np.zeros(size, bool)}), account


def convergence_of(problem: Problem, draws: Draws, divergences: int, others: Draws | None = None) -> Convergence:
    """Of the scalars that a sampler moved, and of any `others` by their labels."""
    coords, dims, beliefs = problem.coords, problem.posterior_dims, problem.priors.flat()
    scalars: dict[str, np.ndarray] = {}
    for name in (*problem.population, *(problem.site_effects.sampled if problem.pools else ())):
        if dims[name]:
            scalars |= {f"{name}[{label}]": draws[name][..., k] for k, label in enumerate(coords[dims[name][0]])}
        else:
            scalars[name] = draws[name]
    moved = {label: x for label, x in scalars.items() if label not in beliefs or isinstance(beliefs[label], Prior)}
    found = Convergence.of_scalars(moved | dict(others or {}), divergences)
    if walls := problem.beliefs.walls:
        remedy = f"The likely cause is the hard bounds of the prior on {listing(walls)}. Use one such as a Normal."
        return replace(found, divergence_remedy=remedy)
    return found
