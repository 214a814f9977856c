"""What a prior expects of the record, in terms that can be read off the record."""

from typing import NamedTuple

import numpy as np

from ..distributions.arrays import quantiles, quietly
from ..errors import figure
from ..priors.parameters import COUNT, EXTREME, SCATTER, TYPICAL, level_period
from ..priors.prior import Prior
from ..problems.likelihood.exceedances import ThresholdLikelihood
from .conflict import Conflicts
from .points import Coordinate, Points

_RANGE = np.array([0.05, 0.5, 0.95])


class Expectation(NamedTuple):
    """`expected` are the 5%, 50% and 95% points under the prior. `is_counted` if `recorded` needs no model."""

    quantity: str
    expected: np.ndarray
    recorded: float
    is_counted: bool = False

    @property
    def is_met(self) -> bool:
        return bool(self.expected.min() <= self.recorded <= self.expected.max())

    def __str__(self) -> str:
        low, middle, high = map(figure, self.expected)
        within = "" if low == high else f" (probably {low} to {high})"
        source = "the record had" if self.is_counted else "the record points to"
        return f"expects {self.quantity} to be {middle}{within}, and {source} {figure(self.recorded)}"


def expectation(conflicts: Conflicts, label: str) -> Expectation:
    """Of one prior, with the other parameters where the record puts them."""
    problem, points, gap = conflicts.problem, conflicts.points, conflicts.gaps.get(label)
    point = np.median(points.drawn, axis=0) if gap is None or gap.freed is None else gap.freed
    belief = problem.priors.flat()[label]
    stated = belief.law.quantile(_RANGE) if isinstance(belief, Prior) else np.full(len(_RANGE), belief)
    plain = Expectation(problem.quantity(label), stated, conflicts.value_at(label, point))
    if level_period(label) > 0 or label not in points.place:
        return plain
    coordinate = points.coordinates[points.place[label]]
    if coordinate.column is not None:
        return _of_slope(points, coordinate, plain)
    under_prior = np.tile(point, (len(stated) + 1, 1))
    under_prior[1:, points.place[label]] = coordinate.linked(stated)
    seen = _in_the_record(points, coordinate, under_prior)
    return seen if seen is not None and np.isfinite([*seen.expected, seen.recorded]).all() else plain


@quietly
def _of_slope(points: Points, coordinate: Coordinate, slope: Expectation) -> Expectation:
    """Over the whole range of its term, which no unit of the covariate alters."""
    name, design = coordinate.parameter.name, points.problem.designs[coordinate.parameter.name]
    assert coordinate.column is not None
    term = design.fitted[:, coordinate.column] + design.means[coordinate.column]
    ends = f"as {design.terms[coordinate.column]} goes from {term.min():.5g} to {term.max():.5g}"
    changes = np.append(slope.expected, slope.recorded) * np.ptp(term)
    if coordinate.parameter.logged:
        return Expectation(f"the factor on {name} {ends}", np.exp(changes[:-1]), np.exp(changes[-1]))
    return Expectation(f"the change in {name} {ends}", changes[:-1], changes[-1])


@quietly
def _in_the_record(points: Points, coordinate: Coordinate, at: np.ndarray) -> Expectation | None:
    """The first point is the record's own, and the others are the prior's."""
    problem, values, shows = points.problem, points.values(at), coordinate.parameter.shows
    likelihood, record = problem.likelihood, problem.record
    # The location of a point process shows in how often it passes the threshold.
    if isinstance(likelihood, ThresholdLikelihood) and (
        shows == COUNT or (shows == TYPICAL and problem.arrivals.form.rate_reads_threshold)
    ):
        years = problem.arrivals.periods.lengths.sum()
        expected = likelihood.mean_rate(values)[1:] * problem.arrivals.periods.weights.sum() / years
        noun = "claims" if problem.arrivals.record.holds_claims else "exceedances"
        each = f" for each {record.group}" if problem.pools else ""
        each += f" at the record's mean {problem.arrivals.volumes.column}" if problem.arrivals.volumes.varies else ""
        return Expectation(f"the number of {noun} a year{each}", np.sort(expected), len(record) / years, True)
    # A region's largest value comes of the scatter between its sites as much as of any shape.
    if shows is None or not len(record) or (problem.pools and shows == EXTREME):
        return None
    # A record without sampling noise: each row takes one of an even spread of chances.
    chances = (np.random.default_rng(0).permutation(len(record)) + 0.5) / len(record)
    ideal = np.broadcast_to(likelihood.from_residuals(-np.log(chances)[None], values), (len(at), len(record)))
    is_counted = bool(problem.observed.measured.all())
    records = np.vstack([problem.observed.upward if is_counted else ideal[0], ideal[1:]])
    low, middle, high, top = quantiles(records.T, [0.25, 0.5, 0.75, 1])
    quantity, found = {
        TYPICAL: (f"the median {record.value}", problem.sign * middle),
        SCATTER: (f"the interquartile range of {record.value}", high - low),
        EXTREME: (f"the {'largest' if problem.sign > 0 else 'smallest'} {record.value}", problem.sign * top),
    }[shows]
    return Expectation(quantity, np.sort(found[1:]), found[0], is_counted)
