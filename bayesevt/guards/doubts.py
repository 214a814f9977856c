"""What a user should hear of a fit, once its draws are there."""

from collections.abc import Iterator

from ..errors import Doubt
from ..problems.draws import Values
from ..problems.joint.problem import JointProblem, doubt_of_far_tail
from ..problems.problem import Problem
from .changes import doubts_of_changes
from .conflict import Conflicts
from .expectations import expectation
from .light_tail import doubt_of_light_tail


def doubts_of_draws(problem: Problem | JointProblem, values: Values, seed: int) -> list[Doubt]:
    if isinstance(problem, JointProblem):
        margins = zip(problem.margins, problem.split(values)[0], strict=True)
        own = [x.about(margin.record.value) for margin, draws in margins for x in doubts_of_draws(margin, draws, seed)]
        return [*own, *filter(None, [doubt_of_far_tail(problem, values, seed)])]
    conflicts = Conflicts(problem, values)
    unforced = conflicts.unforced
    of_record = [*doubts_of_changes(problem, unforced)] or [*filter(None, [doubt_of_light_tail(problem, unforced)])]
    causes = [*of_record, *_doubts_of_priors(conflicts, defaults_too=not of_record)]
    # A parameter that one of those has driven to the end of its range is no news, unless the user set that end.
    return [*causes, *problem.beliefs.pressed_limits(values, conflicts.given if causes else None)]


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
                f"wrong. Check its units and its meaning ({meaning}).",
            )
        # On arid rivers it is the small floods that ask for a wild shape, and the large ones are as the prior expects.
        elif defaults_too and conflicts.pulls(label) and not says.is_met:
            yield Doubt(
                "default-prior-conflict",
                f"The default prior on {label} {says}. It pulls the answers away from what this record says. "
                f"Check the record for wrong values, and if it is right, give a prior on {label} ({meaning}).",
            )
