"""A record and its replicates on a scale where they can be set side by side."""

from typing import NamedTuple

import numpy as np

from ..models.likelihood import Values
from ..models.problem import Problem


class Compared(NamedTuple):
    """One row a draw. `exponential` is -log S(value); `scaled` is what statistics and plots should look at."""

    exponential: np.ndarray
    scaled: np.ndarray


def observed_and_replicated(problem: Problem, values: Values, rng: np.random.Generator) -> tuple[Compared, Compared]:
    """Values as they are if they share one distribution, and otherwise their standard residuals."""
    observed = problem.residuals(values, rng)
    replicated = rng.standard_exponential(observed.shape)
    if problem.identically_distributed:
        sizes = problem.from_residuals(replicated, values)
        return Compared(observed, np.broadcast_to(problem.upward, observed.shape)), Compared(replicated, sizes)
    return Compared(observed, problem.standard(observed)), Compared(replicated, problem.standard(replicated))


def scale_of(problem: Problem) -> tuple[str, float]:
    """The name of that scale, and the sign that it is shown in."""
    if problem.identically_distributed:
        return problem.record.value, problem.sign
    return f"{problem.residual_name} residual of {problem.record.value}", 1.0
