"""Sample a problem, and again for longer while that would help."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..errors import BayesEVTError, give, listing, warn
from ..frames.columns import as_count
from ..guards.doubts import doubts_of_draws
from ..inference.convergence import THIN, Convergence
from ..inference.program import Trace
from ..inference.sampling import DIRECT, sample
from ..problems.blueprint import Blueprint
from ..problems.draws import Draws, Values, flattened
from ..problems.joint.blueprint import JointBlueprint
from ..problems.joint.problem import JointProblem
from ..problems.problem import Problem

EXACT = "exact"
AnyProblem = Problem | JointProblem
AnyBlueprint = Blueprint | JointBlueprint


@dataclass(frozen=True)
class RunSettings:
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

    def and_thinned(self) -> list["RunSettings"]:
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


def blueprint_of(problem: AnyProblem, omit: int | Sequence[int] = (), prior_power: float = 1.0) -> AnyBlueprint:
    if isinstance(problem, JointProblem):
        assert prior_power == 1
        return JointBlueprint(problem, omit)
    return Blueprint(problem, omit, prior_power)


def run(blueprint: AnyBlueprint, plan: Sequence[RunSettings]) -> Sampled:
    """The first run of the plan, or the last of the later ones that were needed."""
    sampled = _once(blueprint, plan[0])
    for settings in plan[1:]:
        if settings.needed(sampled.convergence):
            sampled = _once(blueprint, _after(settings, sampled))
    return sampled


def warn_of_troubles(problem: AnyProblem, values: Values, convergence: Convergence, seed: int) -> None:
    give(*doubts_of_draws(problem, values, seed))
    if not convergence.ok:
        warn("not-converged", str(convergence))


def _after(settings: RunSettings, earlier: Sampled) -> RunSettings:
    """More of the direct sampler's draws help if they were too few. Thinning them would not."""
    ran = earlier.account["sampler"]
    is_for_nuts = settings.sampler == DIRECT and (ran != DIRECT or settings.thin > 1)
    return replace(settings, sampler="nutpie") if is_for_nuts else settings


def _once(blueprint: AnyBlueprint, settings: RunSettings) -> Sampled:
    if settings.sampler == EXACT:
        trace, account = _draw_exactly(blueprint.problem, settings)
    else:
        trace, account = sample(blueprint.program(), **settings.options)
    draws = blueprint.posterior(trace.draws)
    return Sampled(draws, trace.stats, account, convergence_of(blueprint.problem, draws, trace.divergences))


def _draw_exactly(problem: AnyProblem, settings: RunSettings) -> tuple[Trace, dict[str, Any]]:
    size = as_count(settings.chains, "chains"), as_count(settings.draws, "draws")
    exact = problem.conjugate_posteriors() if isinstance(problem, Problem) else {}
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


def convergence_of(problem: AnyProblem, draws: Draws, divergences: int, others: Draws | None = None) -> Convergence:
    """Of the scalars that a sampler moved, and of any `others` by their labels."""
    found = Convergence.of_scalars(problem.moved(draws) | dict(others or {}), divergences)
    if walls := problem.walls:
        remedy = f"The likely cause is the hard bounds of the prior on {listing(walls)}. Use one such as a Normal."
        return replace(found, divergence_remedy=remedy)
    return found
