"""Hold what a question gives against the record, to catch a figure that is in other units.

Only sizes are compared, never names. Where a question has several points, a level or a layer is far only if it is far
at all of them: one that suits any site is in the right units.
"""

import functools
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextvars import ContextVar
from typing import Any, NamedTuple, ParamSpec, TypeVar

import numpy as np
import pandas as pd

from ..errors import BayesEVTError, collected_warnings, in_callers_terms, warn
from ..formulas.design import Design
from ..priors.prior import Prior
from ..problems.problem import Problem
from .hazard import Hazard

_MOST_NAMED = 3

# How many times larger or smaller than the record's a figure may be. A slip of 1,000 must pass these from anywhere
# that an ordinary question lies.
TIMES = 30  # a level, a layer or a premium
TIMES_FOR_TOTALS = 100  # capital and yearly terms, which may span many claims
_TIMES_FOR_UNCERTAIN = 150  # a level that the fit expects now and then
_TIMES_FOR_MILD = 5  # a level on the side where nothing is extreme
_TIMES_FOR_CONDITIONS = 10  # a volume or a covariate
_TIMES_FOR_FIXED = 100  # a covariate whose slope the user fixed

_RANGES = 3  # of the record, beyond its end: for scales such as temperature, whose zero means nothing
_REACH = 0.5  # of a term's range, beyond its end
_STILL_ASKED, _RULED_OUT = 5e-5, 1e-7  # yearly intensities; the first admits the 10,000-year level of any tail
_FEWEST = 10  # values that show a site's range without the fit's help

_Arguments = ParamSpec("_Arguments")
_Answer = TypeVar("_Answer")


class _Finding(NamedTuple):
    """`subject` is what was asked, and `recorded` what the record has, in words that follow "lies far from"."""

    subject: str
    recorded: str
    is_covariate: bool = False
    verb: str = "lies far from"

    def __str__(self) -> str:
        return f"{self.subject} {self.verb} {self.recorded}."


# One warning a question

_findings: ContextVar[list[_Finding] | None] = ContextVar("what lies far from the record", default=None)


def one_question(ask: Callable[_Arguments, _Answer]) -> Callable[_Arguments, _Answer]:
    """Whatever is found far in this function is said once, at its end. A refusal carries it, as its likely cause."""

    @functools.wraps(ask)
    def asking(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Answer:
        found: list[_Finding] = []
        token = _findings.set(found)
        try:
            answer = ask(*args, **kwargs)
        except BayesEVTError as error:
            if far := _in_words(x for x in found if not x.is_covariate):
                error.args = (f"{error} {in_callers_terms(far)}",)
            raise
        finally:
            _findings.reset(token)
        _report(found)
        return answer

    return asking


def _report(found: Iterable[_Finding]) -> None:
    found, gathered = list(found), _findings.get()
    if gathered is not None:
        gathered.extend(found)
        return
    if text := _in_words(x for x in found if not x.is_covariate):
        warn("far-from-record", text)
    if text := _in_words(x for x in found if x.is_covariate):
        warn("extrapolation", f"{text} If not, the result assumes that the fitted relation holds there.")


def _in_words(found: Iterable[_Finding]) -> str:
    sentences = list({x.subject: str(x) for x in found}.values())
    if (more := len(sentences) - _MOST_NAMED) > 0:
        sentences[_MOST_NAMED:] = [f"The same holds for {more:,} more."]
    return " ".join([*sentences, "Check whether the units differ."]) if sentences else ""


def _figure(value: float) -> str:
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e15 else f"{value:.4g}"


def _range(low: float, high: float) -> str:
    return " to ".join(dict.fromkeys(map(_figure, sorted((low, high)))))


def _times_beyond(asked: float, recorded: np.ndarray) -> float:
    """How many times larger than the largest it is, or smaller than the smallest. Zero is the same in any unit."""
    sizes = np.abs(recorded[recorded != 0])
    if asked == 0 or not np.isfinite(asked) or not sizes.size:
        return 1.0
    passes_zero = recorded.min() < 0 < recorded.max()
    return float(max(abs(asked) / sizes.max(), 1.0 if passes_zero else sizes.min() / abs(asked)))


# Levels and layers


class Span:
    """What the record shows at one point, in the sign of the upper tail: all its values, or one site's own.

    Where those are few, as at a new site, the fit's usual and 50-year levels join them.
    """

    def __init__(self, hazard: Hazard) -> None:
        self.hazard, problem = hazard, hazard.problem
        values, self._whose = problem.observed.upward, "the record's values"
        if problem.pools:
            values = values[:0] if hazard.site is None else values[problem.sites.rows[hazard.site]]
            site = "a new one" if hazard.site is None else problem.sites.labels.iloc[hazard.site]
            self._whose = f"the values of the {problem.sites.group} ({site})"
        if len(values) < _FEWEST:
            usual, rare = hazard.bracket(1.0)[0], hazard.bracket(1 / 50)[1]
            values = np.append(values, [np.median(usual), np.median(rare), hazard.floor])
            self._whose += " as seen or fitted"
        self.values = values[np.isfinite(values)]
        self.low, self.high = self.values.min(initial=np.inf), self.values.max(initial=-np.inf)
        self.largest = float(np.abs(self.values).max(initial=0))

    def __str__(self) -> str:
        sign = self.hazard.problem.sign
        return f"{self._whose}, {_range(sign * self.low, sign * self.high)}"

    def is_far_level(self, level: float) -> bool:
        if self.low <= level <= self.high:
            return False
        times = _times_beyond(level, self.values)
        is_ranges_away = max(self.low - level, level - self.high) > _RANGES * (self.high - self.low)
        if level < self.low:  # a threshold refuses what lies under it
            return not np.isfinite(self.hazard.floor) and (times > _TIMES_FOR_MILD or is_ranges_away)
        if times > TIMES and abs(level) < self.largest:  # as a low flow may be; no fit makes that ordinary
            return True
        if times <= TIMES and not is_ranges_away:
            return False
        intensity = self.hazard.intensity(level).max(axis=1)
        if times <= TIMES:
            return bool(intensity.mean() < _RULED_OUT)
        # An uncertain tail gives nearly any level some chance, so further out only its middle draw can vouch for one.
        return bool((intensity.mean() if times <= _TIMES_FOR_UNCERTAIN else np.median(intensity)) < _STILL_ASKED)

    def far_terms(self, retention: float, limit: float, yearly: Mapping[str, float]) -> Iterator[str]:
        """Of a layer. The other terms are measured by the retention, so they are not judged if that is far."""
        upward = self.hazard.problem.sign * retention
        if upward > self.high and _times_beyond(upward, self.values) > TIMES:
            yield f"The retention {_figure(retention)}"
            return
        # A claim that reaches a layer goes on into it by about as much again as it has come.
        usual = max(upward - self.hazard.floor, 0) + float(np.median(self.values)) - self.hazard.floor
        largest = max(self.largest, abs(retention))
        if not usual / TIMES <= limit <= largest * TIMES and limit < np.inf:
            yield f"The limit {_figure(limit)}"
            return
        for name, amount in yearly.items():
            if 0 < amount < np.inf:
                heavy_year = min(limit, largest) * max(float(np.median(self.hazard.intensity(upward))), 1)
                if not min(limit, usual) / TIMES_FOR_TOTALS <= amount <= heavy_year * TIMES_FOR_TOTALS:
                    yield f"The {name} {_figure(amount)}"


def _hold_at_every_point(hazards: Iterable[Hazard], far_subjects: Callable[[Span], Iterable[str]]) -> None:
    found: list[_Finding] | None = None
    with collected_warnings():  # the question itself gives those of its points
        for span in map(Span, hazards):
            subjects = dict.fromkeys(far_subjects(span) if span.values.size else ())
            earlier = [_Finding(x, str(span)) for x in subjects] if found is None else found
            if not (found := [x for x in earlier if x.subject in subjects]):
                break
    _report(found or ())


def hold_levels(hazards: Iterable[Hazard], levels: Any, name: str = "level") -> None:
    """`levels` are in the user's sign. An ordinary one costs a look at the first point's record."""

    def far(span: Span) -> Iterator[str]:
        sign = span.hazard.problem.sign
        return (f"The {name} {_figure(x)}" for x in np.ravel(levels) if span.is_far_level(sign * x))

    _hold_at_every_point(hazards, far)


def hold_layers(hazards: Iterable[Hazard], layers: list[tuple[float, float, Mapping[str, float]]]) -> None:
    """Each is a retention, a limit, and its yearly amounts by name."""
    _hold_at_every_point(hazards, lambda span: (x for terms in layers for x in span.far_terms(*terms)))


# Amounts


def hold_amounts(name: str, asked: Any, what: str, recorded: Any, *, under: float, over: float) -> None:
    """They may lie so many times `under` the least and `over` the greatest that is `recorded`, which `what` names."""
    recorded, asked = np.ravel(recorded), np.unique(asked)
    recorded = recorded[np.isfinite(recorded) & (recorded > 0)]
    if recorded.size:
        low, high = recorded.min(), recorded.max()
        far = asked[np.isfinite(asked) & (asked > 0) & ((asked < low / under) | (asked > high * over))]
        _report(_Finding(f"The {name} {_figure(x)}", f"{what}, {_range(low, high)}") for x in far)


def hold_volumes(problem: Problem, name: str, stated: np.ndarray, sites: pd.Series | None) -> bool:
    """Against the last one, of the book or of each of some fitted `sites`. The result says whether any is far."""
    volumes, group = problem.arrivals.volumes, problem.record.group
    periods = problem.arrivals.record.watched
    assert periods is not None
    periods, found = periods[periods[volumes.column] > 0], []
    for site, asked in pd.Series(stated).groupby(np.zeros(len(stated)) if sites is None else sites.to_numpy()):
        own = (periods if sites is None else periods[periods[group] == site])[volumes.column].to_numpy(float)
        if group is not None and (sites is None or not own.size):
            own = periods[volumes.column].to_numpy(float)
            what, usual = f"those of every {group}", own
        else:
            what, usual = "the last one recorded", np.array([volumes.only_one or own[-1]])
        for x in asked.unique():
            if _times_beyond(x, usual) > _TIMES_FOR_CONDITIONS and not own.min() <= x <= own.max():
                found.append(_Finding(f"The coming {name} {_figure(x)}", f"{what}, {_range(min(usual), max(usual))}"))
    _report(found)
    return bool(found)


def hold_thresholds(problem: Problem, name: str, asked: np.ndarray) -> None:
    recorded = problem.sign * problem.arrivals.thresholds
    far = (x for x in np.unique(asked) if _times_beyond(x, recorded) > TIMES)
    _report(
        _Finding(f"The {name} {_figure(x)}", f"those of the record, {_range(min(recorded), max(recorded))}")
        for x in far
    )


# Covariates


def hold_covariates(problem: Problem, table: pd.DataFrame) -> None:
    found = []
    for parameter, design in problem.designs.items():
        slopes: Any = problem.priors[f"{parameter}_coef"]
        is_learnt = np.array([isinstance(slopes[term], Prior) for term in design.terms])
        for name in (name for name in design.ranges if name in table):
            asked = design.numbers(table, name)
            for value in dict.fromkeys((asked.max(), asked.min())):
                if verb := _how_far(design, name, value, is_learnt):
                    recorded = f"the observed range, {' to '.join(f'{x:g}' for x in design.ranges[name])}"
                    found.append(_Finding(f"{name} = {value:g}", recorded, is_covariate=True, verb=verb))
    _report(found)


def _how_far(design: Design, name: str, value: float, is_learnt: np.ndarray) -> str | None:
    low, high = design.ranges[name]
    if low <= value <= high:
        return None
    reach, is_from_zero = design.reach(name, value), low * high == 0 and abs(value) < high - low
    times = 1.0 if is_from_zero else _times_beyond(value, np.array([low, high]))
    learnt = reach[is_learnt].max(initial=0)
    if learnt > _REACH or (reach.any() and times > (_TIMES_FOR_CONDITIONS if learnt else _TIMES_FOR_FIXED)):
        return "lies far outside"
    # A spline has no trend to carry beyond its last knot.
    return "lies outside" if learnt and name in design.syntax.splined else None
