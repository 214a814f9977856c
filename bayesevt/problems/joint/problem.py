"""Two models and their dependence, bound to a record of pairs."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from ...distributions.bivariate import DEPENDENCES, INDEPENDENT
from ...errors import BayesEVTError, Doubt, give, overheard_warnings
from ...priors.entries import Belief, Priors, to_json
from ...priors.parameters import Parameter
from ...priors.prior import Prior
from ...records.exceedances import Exceedances
from ...records.pairs import PAIR, Pairs
from ..admission import accepted
from ..draws import Draws, Values, count_draws
from ..forms import Specification
from ..problem import Problem
from .likelihood import JointLikelihood

SIDES = ("first_", "second_")  # what the names of each margin's variables start with
CHI = Parameter("chi", "the chance that one variable is extreme when the other is", 0, 1)
TAIL_ORDER = "far-tail dependence"
MEANINGS = {
    "joint exceedances": "pairs in which both values are high",
    "rare joint exceedances": "pairs in which both values are very high",
    TAIL_ORDER: "eta, which is near 1 if the dependence lasts into the far tail",
}
_REPLICATES, _FEWEST_REPLICATES, _BUDGET, _AT_ONCE = 1000, 200, 1_500_000, 250_000
_FEWEST_IN_TAIL, _FADES = 15, 0.01


@dataclass(frozen=True, eq=False, repr=False)
class JointSpecification:
    margins: tuple[Specification, ...]
    dependence: str
    priors: Mapping[str, Any]

    @property
    def chi(self) -> Belief:
        return 0.0 if self.dependence == INDEPENDENT else self.priors.get(CHI.name, Prior("Uniform"))

    def to_json(self) -> dict[str, Any]:
        first, second = (margin.to_json() for margin in self.margins)
        own = {"dependence": self.dependence, "priors": to_json(self.priors)}
        return {"model": "Joint", "first": first, "second": second, **own}

    def __repr__(self) -> str:
        priors = f", priors={self.priors!r}" if self.priors else ""
        return f"Joint({self.margins[0]!r}, {self.margins[1]!r}, dependence={self.dependence!r}{priors})"


class JointProblem:
    """To `fits` it is a problem like any other."""

    warnings: Sequence[Doubt] = ()

    def __init__(self, model: JointSpecification, record: Pairs, margins: Sequence[Problem], chi: Belief) -> None:
        self.model, self.record, self.margins, self.chi = model, record, tuple(margins), chi
        self.dependence = DEPENDENCES[model.dependence]

    @classmethod
    def of(cls, model: JointSpecification, record: Any) -> Self:
        """From what a user gives `fit`, with its warnings."""
        if not isinstance(record, Pairs):
            raise BayesEVTError(f"Joint fits two variables, not {type(record).__name__}. Pass be.Pairs(data, values).")
        with overheard_warnings() as heard:
            margins = [_margin(*own) for own in zip(model.margins, record.margins, strict=True)]
        first, second = (margin.record.calendar for margin in margins)
        if first.blocks != second.blocks or not np.isclose(first.share, second.share):
            raise BayesEVTError("The two variables were observed in different parts of the year. Fit the common part.")
        problem = cls(model, record.with_margins([margin.record for margin in margins]), margins, model.chi)
        give(*(doubts := problem.doubts()))
        problem.warnings = [*heard, *doubts]
        return problem

    def doubts(self) -> list[Doubt]:
        doubts = [doubt.about(margin.record.value) for margin in self.margins for doubt in margin.doubts()]
        # A margin's periods are the readings of the series, whose other columns are no book of business.
        doubts = [doubt for doubt in doubts if doubt.code != "exposure-column-unused"]
        if self.record.time is None and any(x.record.was_warned("not-annual-maxima") for x in self.margins):
            remedy = "For observations, give `thresholds` and `years`; for maxima, their years as `time`."
            doubts.append(
                Doubt(
                    "not-annual-maxima", f"The {len(self.record):,} pairs seem too many to be annual maxima. {remedy}"
                )
            )
        return doubts

    @property
    def _sides(self) -> Iterator[tuple[str, Problem]]:
        return zip(SIDES, self.margins, strict=True)

    @property
    def coords(self) -> dict[str, Any]:
        return {side + dim: labels for side, margin in self._sides for dim, labels in margin.coords.items()}

    @property
    def posterior_dims(self) -> dict[str, tuple[str, ...]]:
        own = ((side, name, dims) for side, margin in self._sides for name, dims in margin.posterior_dims.items())
        return {side + name: tuple(side + dim for dim in dims) for side, name, dims in own} | {CHI.name: ()}

    def moved(self, draws: Draws) -> dict[str, np.ndarray]:
        own = {side + name: x for side, margin in self._sides for name, x in margin.moved(of_side(draws, side)).items()}
        return own | ({CHI.name: draws[CHI.name]} if isinstance(self.chi, Prior) else {})

    @property
    def walls(self) -> list[str]:
        return [side + name for side, margin in self._sides for name in margin.walls]

    @cached_property
    def likelihood(self) -> JointLikelihood:
        return JointLikelihood(self.record, self.margins, self.dependence, self.split)

    @property
    def priors(self) -> Priors:
        own = {side + name: x for side, margin in self._sides for name, x in margin.priors.items()}
        return Priors(own | {CHI.name: self.chi})

    def split(self, values: Values) -> tuple[list[Values], np.ndarray]:
        """Each margin's values under its own names, and those of chi."""
        margins: list[Values] = [of_side(values, side) for side in SIDES]
        return margins, values[CHI.name]

    def latest(self) -> dict[str, Any]:
        """The point that an answer holds at when none is asked for: that of the variable whose record ends later."""
        earlier, later = sorted(self.margins, key=lambda margin: margin.record.rows[self.record.time or PAIR].max())
        return earlier.latest() | later.latest()


def of_side(named: Mapping[Any, Any], side: str) -> dict[str, Any]:
    return {name.removeprefix(side): entry for name, entry in named.items() if name.startswith(side)}


def _margin(model: Specification, record: Any) -> Problem:
    if model.by_threshold != isinstance(record, Exceedances):
        raise BayesEVTError(
            f"{model.kind} does not suit {record.value!r}. Paired maxima take margins such as be.GEV(), and pairs with "
            "`thresholds` take margins such as be.PoissonGPD()."
        )
    problem = Problem(model, accepted(model, record))
    if not problem.observed.exact.all():
        raise BayesEVTError(f"{model.kind} would censor some values of {record.value!r}. Choose another margin.")
    if (
        model.by_threshold
        and record.exposure is None
        and set(problem.designs) & set(problem.arrivals.form.rate_parameters)
    ):
        raise BayesEVTError(
            f"A rate of {record.value!r} that varies takes a regular series with its dates in `time`, and no `years`."
        )
    return problem


# How often both are extreme, in the record and in replicates of it. Ranks leave the margins out


def joint_statistics(
    problem: JointProblem, values: Values, rng: np.random.Generator
) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """Observed and replicated, for each of some draws."""
    likelihood, size = problem.likelihood, len(problem.likelihood.complete)
    wanted = int(np.clip(_BUDGET / size, _FEWEST_REPLICATES, _REPLICATES))
    chosen = np.linspace(0, count_draws(values) - 1, wanted).astype(int)
    ranks = likelihood.ranks({name: x[chosen[:: wanted // 50]] for name, x in values.items()})
    high = min(likelihood.fewest_exact, size // 3)
    observed, parts = _of_ranks(ranks[:, None], high), []
    for chi in np.array_split(problem.split(values)[1][chosen], min(wanted, 1 + wanted * size // _AT_ONCE)):
        drawn = problem.dependence.draw(np.repeat(chi[:, None], size, axis=1), rng)
        # A replicate takes the record's own ranks, and so its ties.
        replicated = np.empty(drawn.shape)
        np.put_along_axis(replicated, drawn.argsort(axis=-1), np.sort(ranks)[:, None], axis=-1)
        parts.append(_of_ranks(replicated, high))
    return {name: (np.repeat(x, wanted), np.concatenate([own[name] for own in parts])) for name, x in observed.items()}


def _of_ranks(ranks: np.ndarray, high: int) -> dict[str, np.ndarray]:
    """The axes are the two variables, the records and their pairs."""
    milder, size = ranks.max(axis=0), ranks.shape[-1]
    usual, rare, _ = MEANINGS
    found = {usual: np.sum(milder <= high, axis=-1), rare: np.sum(milder <= max(high // 4, 1), axis=-1)}
    if size >= 2 * _FEWEST_IN_TAIL:
        count = max(size // 10, _FEWEST_IN_TAIL)
        top = np.log(np.partition(milder, count, axis=-1)[:, : count + 1])
        found[TAIL_ORDER] = top[:, count] - top[:, :count].mean(axis=-1)  # Hill's estimate
    return found


def doubt_of_far_tail(problem: JointProblem, values: Values, seed: int) -> Doubt | None:
    if problem.model.dependence == INDEPENDENT:
        return None
    observed, replicated = joint_statistics(problem, values, np.random.default_rng(seed)).get(TAIL_ORDER, (0, 0))
    if np.mean(replicated <= observed) >= _FADES:
        return None
    return Doubt(
        "dependence-fades",
        f"The dependence fades in the far tail (eta is {np.median(observed):.2f}, where this model gives about "
        f"{np.median(replicated):.2f}). The model takes it to last, so it overstates how often both variables are very "
        "extreme. Read a long 'and' period as a lower bound, and that of independent variables as an upper one.",
    )
