"""From a joint problem to its fit."""

from typing import Any

from ..errors import ConvergenceWarning, warn
from ..inference.sampling import resolve_seed, sample
from ..inference.stacks import InferenceData
from ..problems.draws import Values
from ..problems.joint import JointProblem
from ..problems.joint_blueprint import JointBlueprint
from ..problems.joint_replicates import doubt_of_far_tail
from .joint_fit import assemble_joint, joint_convergence
from .running import Sampled, Settings, follow


def run_joint(blueprint: JointBlueprint, settings: Settings) -> Sampled:
    def once(settings: Settings) -> Sampled:
        trace, account = sample(blueprint.program(), **settings.options)
        draws = blueprint.posterior(trace.draws)
        return Sampled(draws, trace.stats, account, joint_convergence(blueprint.problem, draws, trace.divergences))

    return follow(settings.and_thinned(), once)


def fit_joint(problem: JointProblem, *, seed: Any, chains: int = 4, **options: Any) -> InferenceData:
    settings = Settings(chains=chains, seed=resolve_seed(seed), **options)
    sampled = run_joint(JointBlueprint(problem), settings)
    for doubt in doubts_of_draws(problem, sampled.values, settings.seed):
        warn(doubt)
    if not sampled.convergence.ok:
        warn(str(sampled.convergence), ConvergenceWarning)
    return assemble_joint(problem, sampled)


def doubts_of_draws(problem: JointProblem, values: Values, seed: int) -> list[str]:
    pressed = (
        f"{margin.record.value}: {words}"
        for margin, own in zip(problem.margins, problem.split(values)[0], strict=True)
        for words in margin.beliefs.pressed_limits(own)
    )
    return [*pressed, *filter(None, [doubt_of_far_tail(problem, values, seed)])]
