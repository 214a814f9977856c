"""A record against itself: a jump or a strong trend, in level, scatter or rate, that the model does not explain."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..distributions.arrays import quantiles
from ..errors import Doubt, figure
from .chances import Chances, ranks
from .scan import Change, Scores, change_in_rate

_WIDE = 0.5  # the chance of a censored value's interval, beyond which it says nothing of the scatter
_SORTED = 0.9  # the share of steps that go one way, in rows that were put in order of size
_MOST_SITES_NAMED = 5
_TOLD_ALREADY = ("late-claims", "empty-periods")


class _Finding(NamedTuple):
    change: Change
    words: str


def doubts_of_changes(chances: Chances, searches: int) -> Iterator[Doubt]:
    """`searches` is how many records share the chance of a false finding."""
    sequences = _Sequences(chances, searches)
    findings = sorted(sequences.of_sizes(), key=lambda finding: finding.change.chance) or list(sequences.of_rate())
    if jumps := [finding.words for finding in findings if not finding.change.is_trend]:
        yield Doubt(
            "record-jump",
            f"The record {_joined(jumps)}. The model does not explain that, so its answers suit neither part. The "
            "cause may be a new unit, datum, currency, gauge or logging step, a dam, or a change of cover. Convert "
            "the values, fit the later part alone, or give the model a covariate for it.",
        )
    if trends := [finding.words for finding in findings if finding.change.is_trend]:
        yield Doubt(
            "record-trend",
            f"The record {_joined(trends)}. The model does not explain that, so its answers hold for the middle of "
            "the record and not for today. Give the model a covariate such as the year, or bring the values to "
            "today's conditions.",
        )


def _joined(of_sites: list[str]) -> str:
    more = len(of_sites) - _MOST_SITES_NAMED
    return "; ".join(of_sites[:_MOST_SITES_NAMED]) + (f"; and likewise at {more:,} more" if more > 0 else "")


class _Sequences:
    """The record in order of time, site by site. Without times, the rows are taken in the order that they came in."""

    def __init__(self, chances: Chances, searches: int) -> None:
        self._chances, self._years, self._searches = chances, chances.years, searches
        self._problem, self._record = chances.problem, chances.problem.record

    def of_sizes(self) -> Iterator[_Finding]:
        sites = list(self._chances.by_site()) if len(self._record) > 1 else []
        for where, rows in sites:
            if (finding := self._of_site(rows, self._searches * len(sites))) is not None:
                yield finding._replace(words=where + finding.words)

    def _of_site(self, rows: np.ndarray, searches: int) -> _Finding | None:
        chances, widths = self._chances.places_and_widths
        rows = rows[widths[rows] < 1 - 1e-6]  # which also leaves out NaN
        if self._years is None:
            if self._problem.by_threshold and np.isnan(self._record.values[rows]).any():  # bands have no order
                return None
            moments = np.arange(1.0, len(rows) + 1)
            moves = np.sign(np.diff(chances[rows]))
            if abs(moves.sum()) >= (2 * _SORTED - 1) * np.count_nonzero(moves):
                return None
        else:
            rows = rows[np.argsort(self._years[rows], kind="stable")[: np.isfinite(self._years[rows]).sum()]]
            moments = self._years[rows]
        if not len(rows):
            return None
        labels, steps = np.unique(moments, return_inverse=True)
        # Of the variance of a rank, an interval leaves the square of its chance unexplained.
        weights, is_censored = 1 - widths[rows] ** 2, widths[rows].max() > _WIDE
        scores = (chances[rows] - 0.5) / weights if is_censored else ranks(chances[rows])
        has_slope = bool(self._problem.designs) and not self._problem.pools
        sizes = self._problem.observed.upward[rows] if self._chances.are_alike else None
        if (change := Scores(scores, weights, steps, searches).change(sizes, has_slope=has_slope)) is not None:
            return _Finding(change, self._in_words(change, rows, labels, steps, "median"))
        if not is_censored:
            scatter = ranks(np.abs(scores - 0.5))
            if (change := Scores(scatter, weights, steps, searches).change(trend=False)) is not None:
                return _Finding(change, self._in_words(change, rows, labels, steps, "interquartile range"))
        return None

    def _in_words(self, change: Change, rows: np.ndarray, labels: np.ndarray, steps: np.ndarray, measure: str) -> str:
        problem = self._problem

        def measured(part: np.ndarray) -> str:
            own = rows[part]
            own = own[problem.observed.measured[own]] if problem.observed.measured[own].any() else own
            low, middle, high = quantiles(problem.observed.upward[own], [0.25, 0.5, 0.75])
            return figure(problem.sign * middle if measure == "median" else high - low)

        early, late = _parts(change, steps)
        word, quantity = "row " * (self._years is None), f"the {measure} of {self._record.value}"
        return _sentence(change, lambda step: f"{word}{labels[step]:g}", quantity, measured(early), measured(late))

    def of_rate(self) -> Iterator[_Finding]:
        problem = self._problem
        if not problem.by_threshold or self._years is None or any(map(self._record.was_warned, _TOLD_ALREADY)):
            return
        yearly = problem.likelihood.yearly_counts(self._chances.centre)
        if yearly is None or yearly.years is None:
            return
        is_open = yearly.expected[0] > 0
        counts, expected, years = yearly.observed[is_open], yearly.expected[0][is_open], yearly.years[is_open]
        if (change := change_in_rate(counts, expected, self._searches)) is not None:
            parts = _parts(change, np.arange(len(years)))
            early, late = (f"{counts[x].sum():,} (the model expects {expected[x].sum():,.0f})" for x in parts)
            words = _sentence(change, lambda step: f"{years[step]:g}", "the number of exceedances", early, late)
            yield _Finding(change, words)


def _parts(change: Change, steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Marks the first and the last third for a trend, and else the years outside the jump and those within it."""
    if change.is_trend:
        third = max(1, (steps[-1] + 1) // 3)
        return steps < third, steps > steps[-1] - third
    is_within = (steps >= change.at) & (steps < (change.until or np.inf))
    return ~is_within, is_within


def _sentence(change: Change, name: Callable[[int], str], quantity: str, early: str, late: str) -> str:
    """`name` gives that of a step."""
    if change.is_trend:
        thirds = f"{quantity} is {early} in its first third, and {late} in its last"
        return f"has a strong trend from {name(0)} to {name(-1)}, steepest about {name(change.at)}: {thirds}"
    if change.until is not None:
        return (
            f"jumps at {name(change.at)} and back at {name(change.until)}: {quantity} is {late} then, and else {early}"
        )
    return f"jumps at {name(change.at)}: {quantity} is {early} before, and {late} from then on"
