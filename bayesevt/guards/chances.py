"""Each value's place in the fitted distribution, on which the parts of a record can be compared."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ..distributions.arrays import quietly
from ..frames.times import calendar_years
from ..inference.convergence import scored_by_rank
from ..problems.draws import Values
from ..problems.problem import Problem
from .points import central_draw


def ranks(values: np.ndarray) -> np.ndarray:
    """From 0 to 1, with ties at their mean."""
    return np.asarray(scored_by_rank(values[None], np.arange(1, 2 * len(values)) / (2 * len(values)))[0])


class Chances:
    """At one central draw of the `values`."""

    def __init__(self, problem: Problem, values: Values) -> None:
        self.problem, self._values = problem, values

    @cached_property
    def centre(self) -> Values:
        return central_draw(self.problem, self._values)

    @cached_property
    def are_alike(self) -> bool:
        """Whether the values of a site are all exact, and share one distribution."""
        problem = self.problem
        is_alike = problem.likelihood.identically_distributed or (problem.pools and not problem.by_threshold)
        return is_alike and bool(problem.observed.exact.all())

    @cached_property
    @quietly
    def places_and_widths(self) -> tuple[np.ndarray, np.ndarray]:
        """The distribution function at each value or in the middle of its interval, and that interval's chance."""
        if self.are_alike:  # then they rank as their chances do
            return self.problem.observed.upward, np.zeros(len(self.problem.record))
        low, high = (bound[0] for bound in self.problem.likelihood.chances_of_bounds(self.centre))
        return (low + high) / 2, high - low

    @cached_property
    def years(self) -> np.ndarray | None:
        record = self.problem.record
        return None if record.time is None else calendar_years(record.rows[record.time])

    def by_site(self) -> Iterator[tuple[str, np.ndarray]]:
        """Words such as "at site A " and its rows; or no words, and all the rows."""
        if not self.problem.pools:
            yield "", np.arange(len(self.problem.record))
            return
        sites = self.problem.sites
        yield from ((f"at {sites.group} {label} ", rows) for label, rows in zip(sites.labels, sites.rows, strict=True))
