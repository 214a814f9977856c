"""What a user should hear of a fit, once its draws are there."""

from collections.abc import Iterator

import numpy as np

from ..errors import BayesEVTError, Doubt, figure
from ..priors.parameters import COUNT, SCATTER, TYPICAL
from ..priors.prior import Prior
from ..problems.draws import Values
from ..problems.joint.problem import JointProblem, doubt_of_far_tail
from ..problems.problem import Problem
from .chances import Chances
from .changes import doubts_of_changes
from .conflict import Conflicts
from .expectations import expectation
from .inputs import doubts_of_covariates, doubts_of_volumes
from .light_tail import doubt_of_light_tail
from .strays import doubts_of_members, doubts_of_perception, doubts_of_sites, doubts_of_values

# Among many cells some always seem to change by chance. It is fixed, so that no cell's notes hang on the grid's size.
_SEARCHES_OF_A_CELL = 30
_OUT_OF_REACH = 15  # standard errors
_ROUGH = 0.3  # the least error of a guess, in scales of the record


def doubts_of_draws(problem: Problem | JointProblem, values: Values, seed: int) -> list[Doubt]:
    if isinstance(problem, JointProblem):
        margins = zip(problem.margins, problem.split(values)[0], strict=True)
        own = [x.about(margin.record.value) for margin, draws in margins for x in doubts_of_draws(margin, draws, seed)]
        return [*own, *filter(None, [doubt_of_far_tail(problem, values, seed)])]
    return _doubts_of_one(problem, values, None, searches=1)


def doubts_of_cell(problem: Problem, values: Values, members: str | None) -> list[Doubt]:
    """`members` is the column that names those of an ensemble."""
    return _doubts_of_one(problem, values, members, searches=_SEARCHES_OF_A_CELL)


def _doubts_of_one(problem: Problem, values: Values, members: str | None, searches: int) -> list[Doubt]:
    conflicts = Conflicts(problem, values)
    of_record = _doubts_of_record(Chances(problem, conflicts.unforced), members, searches)
    causes = [*of_record, *_doubts_of_priors(conflicts, defaults_too=not of_record)]
    # A parameter that one of those has driven to the end of its range is no news, unless the user set that end.
    return [*causes, *problem.beliefs.pressed_limits(values, conflicts.given if causes else None)]


def _doubts_of_record(chances: Chances, members: str | None, searches: int) -> list[Doubt]:
    """One fault shows in several ways. Only the most specific finding is told."""
    problem = chances.problem
    of_inputs = [*doubts_of_perception(problem), *doubts_of_volumes(problem), *doubts_of_covariates(chances)]
    return (
        of_inputs
        or list(doubts_of_members(chances, members) if members else ())
        or [*(list(doubts_of_values(chances)) or doubts_of_changes(chances, searches)), *doubts_of_sites(problem)]
        or list(filter(None, [doubt_of_light_tail(problem, chances.centre)]))
    )


def _doubts_of_priors(conflicts: Conflicts, *, defaults_too: bool) -> Iterator[Doubt]:
    """A record that is at fault conflicts with the defaults too, which would only hide the cause."""
    problem = conflicts.problem
    for label in conflicts.contradicted:
        says, meaning = expectation(conflicts, label), problem.meaning(label)
        if label in conflicts.given:
            subject = "prior on" if label in conflicts.stated else "fixed value of"
            yield Doubt(
                "prior-conflict",
                f"The {subject} {label} {says}. That is far more than chance explains, so the answers may be "
                f"wrong. Check its units and its meaning ({meaning}).{_hint(problem, label)}",
            )
        # On arid rivers it is the small floods that ask for a wild shape, and the large ones are as the prior expects.
        elif defaults_too and conflicts.pulls(label) and not says.is_met:
            yield Doubt(
                "default-prior-conflict",
                f"The default prior on {label} {says}. It pulls the answers away from what this record says. "
                f"Check the record for wrong values, and if it is right, give a prior on {label} ({meaning}).",
            )


def _hint(problem: Problem, label: str) -> str:
    belief = problem.priors.flat()[label]
    if label == "rate" and problem.arrivals.volumes.column and not problem.record.settings.volume_is_share:
        return f" Give a number of claims a year divided by the {problem.arrivals.volumes.column} that it holds for."
    is_logged = isinstance(belief, Prior) and belief.distribution == "LogNormal"
    return " The mu of a LogNormal is the natural logarithm of its median." if is_logged else ""


def require_priors_in_reach(problem: Problem) -> None:
    """Before sampling. A prior in other units can leave a posterior that takes minutes to sample, and is of no use."""
    for name, parameter in problem.parameter.items():
        prior = problem.model.priors.get(name)
        if not isinstance(prior, Prior) or parameter.shows not in (COUNT, TYPICAL, SCATTER):
            continue
        guess, stated = problem.guesses[name], prior.law.quantile([0.16, 0.5, 0.84])
        low, middle, high, seen = (np.log if parameter.logged else np.asarray)([*stated, guess.value])
        if abs(seen - middle) > _OUT_OF_REACH * np.hypot((high - low) / 2, max(guess.error, _ROUGH * guess.unit)):
            raise BayesEVTError(
                f"The prior on {name} centres on {figure(stated[1])}, but the values point to about "
                f"{figure(guess.value)}. Check its units and its meaning ({problem.meaning(name)})."
            )
