"""How far the data lie from each prior, in standard errors of the gap between the two."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from ..classical.climbing import climb
from ..priors.entries import PriorTerm
from ..priors.prior import Prior
from ..problems.draws import Values
from ..problems.problem import Problem
from .points import Points, some_draws

_CONFLICT = 2.5
_CHANCE_OF_ANY = 0.025  # that right priors of the user's conflict, however many they are
_SURE_CONFLICT = 4.0  # for a fixed value, which is a choice of model, and for a likelihood that is only rough
_SUSPECT = 2.0
_STRONG_PULL = 0.75  # standard deviations of the posterior
_MEASURABLE = 0.25  # the least share of a prior's variance that the draws can show the data to have removed
_MOST_SUSPECTS, _MOST_PARAMETERS = 8, 30  # beyond these the search would take longer than the sampler
_DRAWS, _STARTS = 1000, 30
_CLOSE_ENOUGH = 0.02  # to a summit, in the log density
_GRID = np.linspace(0.005, 0.995, 34)


class Gap(NamedTuple):
    """`score` is positive where the data ask for more than the prior. `freed` is the best point without that prior."""

    score: float
    limit: float
    freed: np.ndarray | None = None

    @property
    def conflicts(self) -> bool:
        return abs(self.score) > self.limit


class Conflicts:
    """The draws alone settle most priors. The others are taken away in turn, to see how much better the fit becomes."""

    def __init__(self, problem: Problem, values: Values) -> None:
        self.problem, self._values = problem, values
        self._terms = {term.label: term for term in problem.beliefs.terms(some_draws(values, _DRAWS))}
        self.given = [label for label in problem.priors.flat() if problem.was_given(label)]
        self.stated = [label for label in self.given if label in self._terms]  # the others are fixed
        self._limit = max(_CONFLICT, -special.ndtri(_CHANCE_OF_ANY / 2 / max(len(self.stated), 1)))

    @cached_property
    def points(self) -> Points:
        return Points(self.problem, self._values)

    @cached_property
    def gaps(self) -> dict[str, Gap]:
        """For each prior, and each value that the user fixed if it can be tested."""
        gaps, suspects = {}, [label for label in self.given if label not in self._terms]
        for label, term in self._terms.items():
            score, is_measured = _score_from_draws(term)
            gaps[label] = Gap(score, self._limit if label in self.given else _CONFLICT)
            is_hidden = label in self.given and (not is_measured or label in self.problem.beliefs.derived)
            if abs(score) > _SUSPECT or is_hidden:
                suspects.append(label)
        if not suspects:
            return gaps
        suspects.sort(key=lambda label: -abs(gaps[label].score) if label in gaps else -np.inf)
        searched = self._by_taking_away([label for label in suspects if self._can_free(label)][:_MOST_SUSPECTS])
        if any(gap.conflicts for gap in searched.values()):
            # A wrong prior drags other parameters from theirs, and those priors are not to blame.
            gaps = {label: Gap(0.0, gap.limit) if gap.conflicts else gap for label, gap in gaps.items()}
        gaps |= searched
        return {label: gap._replace(score=0.0) if self._is_vague(label, gap) else gap for label, gap in gaps.items()}

    @property
    def contradicted(self) -> list[str]:
        return [label for label, gap in self.gaps.items() if gap.conflicts]

    @property
    def unforced(self) -> Values:
        """The draws; or if a prior of the user's forced them away from the record, the best point without it."""
        freed = [self.gaps[label].freed for label in self.contradicted if label in self.given]
        if not freed or freed[0] is None or self.problem.pools:
            return self._values
        return self.points.values(freed[0][None])

    def pulls(self, label: str) -> bool:
        """Whether a prior that the data contradict moves the posterior much. A long record overrules it."""
        if (freed := self.gaps[label].freed) is None:
            return False
        drawn = self.points.drawn[:, self.points.place[label]]
        return bool(abs(freed[self.points.place[label]] - np.median(drawn)) > _STRONG_PULL * drawn.std())

    def _can_free(self, label: str) -> bool:
        points = self.points
        if len(points.coordinates) > _MOST_PARAMETERS:
            return False
        return (
            not self.problem.pools
            or points.coordinates[points.place[label]].parameter.name in points.estimated_at_sites
        )

    def _by_taking_away(self, suspects: list[str]) -> dict[str, Gap]:
        """The worst prior stays away while the others are tried again, since its conflict would show in theirs.

        For a normal prior and likelihood, twice the gain in height is exactly the square of the score.
        """
        gaps: dict[str, Gap] = {}
        away: list[str] = []
        point, height = self._summit(away, self.points.drawn[:_STARTS]) if suspects else (np.zeros(0), 0.0)
        while rest := [label for label in suspects if label not in away]:
            summits = {label: self._summit([*away, label], point[None]) for label in rest}
            gaps |= {label: self._gap(label, height, *summit) for label, summit in summits.items()}
            worst = max(rest, key=lambda label: abs(gaps[label].score) / gaps[label].limit)
            if not gaps[worst].conflicts:
                break
            away.append(worst)
            point, height = summits[worst]
        # With several priors away, each is best described by the point that none of them distorts.
        return {label: gap._replace(freed=point) if label in away else gap for label, gap in gaps.items()}

    def _summit(self, without: list[str], starts: np.ndarray) -> tuple[np.ndarray, float]:
        points, base = self.points, starts[0]
        is_freed = np.array([x.label in without for x in points.coordinates])
        moves = is_freed | [isinstance(x.belief, Prior) for x in points.coordinates]
        with np.errstate(invalid="ignore"):
            scales = np.where(is_freed, points.errors, np.fmin(points.errors, points.drawn.std(axis=0) + 1e-300))
        guessed = [np.where(is_freed, points.guessed, base), np.where(moves, points.guessed, base)]
        starts = np.vstack([starts, *guessed])
        start, count = starts[points.log_posterior(starts, without).argmax()], max(len(self.problem.record), 1)
        axes = np.diag(scales * np.sqrt(count))[moves]

        def heights(moved: np.ndarray) -> np.ndarray:
            return points.log_posterior(start + moved @ axes, without)

        peak = climb(heights, np.zeros(len(axes)), count, enough=_CLOSE_ENOUGH)
        return start + peak.point @ axes, peak.height

    def _gap(self, label: str, height: float, freed: np.ndarray, freed_height: float) -> Gap:
        value, belief = self.value_at(label, freed), self.problem.priors.flat()[label]
        limit = self._limit if label in self.given else _CONFLICT
        if isinstance(belief, Prior):
            # The prior's own height was part of the first summit, and at best that is its mode's.
            freed_height += float(self._terms[label]._replace(draws=belief.law.quantile(_GRID)).log_density.max())
        gain = freed_height - height if np.isfinite(freed_height - height) else 0.0
        side = np.sign(value - (belief.law.quantile(0.5) if isinstance(belief, Prior) else belief))
        is_exact = isinstance(belief, Prior) and not self.problem.pools
        return Gap(float(side * np.sqrt(2 * max(gain, 0))), limit if is_exact else _SURE_CONFLICT, freed)

    def value_at(self, label: str, point: np.ndarray) -> float:
        """Of what a prior is on."""
        if label in self.problem.beliefs.derived:
            return float(self.problem.beliefs.derived_term(label, self.points.values(point[None])).draws[0])
        place = self.points.place[label]
        return float(self.points.coordinates[place].unlinked(point[place]))

    def _is_vague(self, label: str, gap: Gap) -> bool:
        """A wide prior from 0 has little of its mass near a small value, but pulls it nowhere."""
        if not gap.conflicts or label not in self._terms:
            return False
        law, draws = self._terms[label].prior.law, self._terms[label].draws
        value = np.median(draws) if gap.freed is None else self.value_at(label, gap.freed)
        at_data, at_middle = law.logpdf(np.array([value, law.quantile(0.5)]))
        return bool(at_data > at_middle - 1)


def _score_from_draws(term: PriorTerm) -> tuple[float, bool]:
    """The score, and whether the draws can measure it. If they cannot, it may be larger.

    On the scale where a prior is standard normal, a normal likelihood whose gap from it is z leaves a posterior
    with mean z sqrt(1 - variance).
    """
    normal = special.ndtri(np.clip(term.prior.law.cdf(term.draws), 1e-15, 1 - 1e-15))
    learnt = 1 - normal.var()
    return float(normal.mean() / np.sqrt(max(learnt, _MEASURABLE))), bool(learnt >= _MEASURABLE)
