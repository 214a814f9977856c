"""Two models and their dependence, bound to a record of pairs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..distributions.bivariate import DEPENDENCES, INDEPENDENT
from ..errors import BayesEVTError, warn
from ..priors.entries import Belief, Priors, to_json
from ..priors.parameters import Parameter
from ..priors.prior import Prior
from ..records.exceedances import Exceedances
from ..records.pair_watch import PAIR
from ..records.pairs import Pairs
from .admission import accepted
from .draws import Values
from .joint_likelihood import JointLikelihood
from .problem import Problem
from .specification import Specification

SIDES = ("first_", "second_")  # what the names of each margin's variables start with
CHI = Parameter("chi", "the chance that one variable is extreme when the other is", 0, 1)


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
    def __init__(self, model: JointSpecification, record: Pairs, margins: Sequence[Problem], chi: Belief) -> None:
        self.model, self.record, self.margins, self.chi = model, record, tuple(margins), chi
        self.dependence = DEPENDENCES[model.dependence]

    @classmethod
    def of(cls, model: JointSpecification, record: Any) -> Self:
        """From what a user gives `fit`, with its warnings."""
        if not isinstance(record, Pairs):
            raise BayesEVTError(f"Joint fits two variables, not {type(record).__name__}. Pass be.Pairs(data, values).")
        margins = [_margin(*own) for own in zip(model.margins, record.margins, strict=True)]
        first, second = (margin.record.calendar for margin in margins)
        if first.blocks != second.blocks or not np.isclose(first.share, second.share):
            raise BayesEVTError("The two variables were observed in different parts of the year. Fit the common part.")
        problem = cls(model, record.with_margins([margin.record for margin in margins]), margins, model.chi)
        for doubt in problem.doubts():
            warn(doubt)
        return problem

    def doubts(self) -> list[str]:
        return [f"{margin.record.value}: {doubt}" for margin in self.margins for doubt in margin.doubts()]

    @cached_property
    def likelihood(self) -> JointLikelihood:
        return JointLikelihood(self.record, self.margins, self.dependence, self.split)

    @property
    def priors(self) -> Priors:
        own = {
            side + name: x
            for side, margin in zip(SIDES, self.margins, strict=True)
            for name, x in margin.priors.items()
        }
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
