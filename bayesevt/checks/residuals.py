"""A record and its replicates on a scale where they can be set side by side."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..problems.draws import Values
from ..problems.problem import Problem


class Compared(NamedTuple):
    """One row a draw. `exponential` is -log S(value); `scaled` is what statistics and plots should look at."""

    exponential: np.ndarray
    scaled: np.ndarray

    def statistics(self, of_rows: Callable[[np.ndarray], dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
        """Of `scaled`. A record that is the same for every draw is looked at once."""
        found = of_rows(self.scaled[:1] if self.scaled.strides[0] == 0 else self.scaled)
        return {name: np.broadcast_to(values, len(self.scaled)) for name, values in found.items()}


def observed_and_replicated(problem: Problem, values: Values, rng: np.random.Generator) -> tuple[Compared, Compared]:
    """Values as they are if they share one distribution, and otherwise their standard residuals."""
    observed = problem.likelihood.residuals(values, rng)
    replicated = problem.likelihood.replicate_residuals(values, rng)
    if problem.likelihood.identically_distributed:
        sizes = problem.likelihood.from_residuals(replicated, values)
        return Compared(observed, np.broadcast_to(problem.observed.upward, observed.shape)), Compared(replicated, sizes)
    return Compared(observed, problem.likelihood.standard(observed)), Compared(
        replicated, problem.likelihood.standard(replicated)
    )


def scale_of(problem: Problem) -> tuple[str, float]:
    """The name of that scale, and the sign that it is shown in."""
    if problem.likelihood.identically_distributed:
        return problem.record.value, problem.sign
    return f"{problem.likelihood.residual_name} residual of {problem.record.value}", 1.0
