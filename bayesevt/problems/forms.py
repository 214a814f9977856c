"""What a model's file supplies: its parameters, its family, its default priors, and the seam to all quantities.

A form holds no data. Its formulas take `local`, the parameters and constants at some rows, in NumPy or in the graph.
"""

import copy
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, Self

import numpy as np
import pandas as pd

from ..distributions.arrays import Array, quietly, shaped_exp, shaped_log
from ..distributions.family import ExcessFamily, Family
from ..distributions.limited import Capped, Truncated
from ..formulas.design import Design
from ..formulas.syntax import Syntax, joint_syntax
from ..graph.endpoints import Edge, declare_guarded
from ..graph.recipe import Block, Inputs
from ..priors.entries import Entry, Priors, to_json
from ..priors.parameters import OVERDISPERSION, Guess, Parameter
from ..priors.prior import Prior
from ..records.exceedances import Exceedances
from ..records.maxima import Maxima
from ..records.record import Record
from .arrivals import Arrivals
from .draws import Draws, Local, Rows
from .observations import Observations
from .pooling.effects import Pooling, SiteEffects, SiteGuess
from .pooling.sites import Sites

if TYPE_CHECKING:
    from ..graph.builder import Graph


class ProblemView(Protocol):
    """What a form may read of the problem that it is a part of."""

    model: "Specification"
    form: "Form"
    record: Record
    sign: float
    pools: bool
    observed: Observations
    designs: dict[str, Design]
    priors: Priors

    @property
    def arrivals(self) -> "Arrivals[ThresholdForm]": ...
    @property
    def sites(self) -> Sites: ...
    @property
    def guesses(self) -> dict[str, Guess]: ...
    @property
    def site_guesses(self) -> dict[str, SiteGuess]: ...
    @property
    def site_effects(self) -> SiteEffects: ...


class BlueprintView(Protocol):
    """What a form may read of a problem that is being made ready to sample, and ask it to declare."""

    @property
    def problem(self) -> ProblemView: ...
    @property
    def prior_power(self) -> float: ...
    @property
    def readable(self) -> bool: ...
    @property
    def shown(self) -> np.ndarray: ...
    @property
    def data(self) -> dict[str, Any]: ...
    @property
    def blocks(self) -> dict[str, Block]: ...
    @property
    def guard(self) -> str | None: ...
    @property
    def observed_name(self) -> str: ...
    def edges_in(self, graph: "Graph") -> list[Edge]: ...
    def observe_values(self, graph: "Graph") -> None: ...


class Form(ABC):
    family: Family
    own_parameters: ClassVar[tuple[Parameter, ...]]
    explanation: str
    pooling: Pooling | None = None
    latents: ClassVar[tuple[str, ...]] = ()  # posterior variables that are drawn after the sampler has run

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return self.own_parameters if self.pooling is None else self.pooling.parameters

    def guess(self, problem: ProblemView) -> dict[str, Guess]:
        """A rough estimate and a default prior for each parameter. A pooled model has them from `guess_sites`."""
        assert self.pooling is not None
        return self.pooling.guess(problem.site_guesses, problem.designs, problem.sites.points)

    def guess_sites(self, problem: ProblemView) -> dict[str, SiteGuess]:
        raise NotImplementedError

    def arguments(self, local: Rows) -> list[Any]:
        """The family's parameters for the upper tail, from the model's own."""
        return [local[name] for name in self.family.parameters]

    def at_question(self, local: Local) -> Local:
        """The parameters and constants at the rows of a question, with any last change."""
        return local

    def settled(self, priors: Priors, problem: ProblemView) -> Priors:
        """The completed priors, with any that the record itself fixes."""
        return priors if self.pooling is None else self.pooling.settled(priors)

    # The seam

    @abstractmethod
    def values_a_year(self, local: Rows) -> Array:
        """How many values the family gives a year, if all year were like a row."""

    @abstractmethod
    def intensity(self, x: np.ndarray, local: Local) -> np.ndarray:
        """-log P(annual maximum <= x), with x in the sign of the upper tail, if all year were like a row.

        The parts of a year add up. Where years differ at random, `over_years` then allows for that.
        """

    @abstractmethod
    def level(self, intensity: np.ndarray, local: Local) -> np.ndarray:
        """The inverse of `intensity`; -inf where that lies below `floor`."""

    def floor(self, local: Local) -> Any:
        """The level below which the model says nothing."""
        return -np.inf

    def over_years(self, intensity: Array, local: Rows) -> Array:
        """A year's intensity from the sum of its parts'."""
        return intensity

    def within_year(self, intensity: Array, local: Rows) -> Array:
        """The inverse of `over_years`."""
        return intensity

    # The graph. Only a family whose support moves with its parameters needs more than these defaults.

    def guard(self, problem: ProblemView) -> str | None:
        """The parameter whose bound keeps the data inside the support."""
        return None

    def edges(self, data: Inputs) -> list[Edge]:
        """The values that the guard must keep inside."""
        return []

    def structure(self, blueprint: BlueprintView) -> tuple[Any, ...]:
        """Choices that shape the graph, beyond the guard, the priors' kinds and the inputs' names."""
        return ()

    def inputs(self, blueprint: BlueprintView) -> dict[str, Any]:
        """Numbers that `steer` or `observe` reads, besides the likelihood's own."""
        return {}

    def steer(self, blueprint: BlueprintView, graph: "Graph") -> None:
        """Declare the parameters that the sampler needs help with. This may depend on `structure`, and on no number."""
        declare_guarded(graph, blueprint.guard, blueprint.edges_in(graph))

    def observe(self, blueprint: BlueprintView, graph: "Graph") -> None:
        """Declare the record's values."""
        blueprint.observe_values(graph)

    def with_latents(self, blueprint: BlueprintView, draws: Draws) -> Draws:
        """The sampler's draws, with those of the `latents`."""
        return draws

    def latent_priors(self, problem: ProblemView, count: int, rng: np.random.Generator) -> Draws:
        return {}


class MaximaForm(Form):
    """For the largest value of each block."""

    def accept(self, record: Maxima, name: str) -> Maxima:
        """The record to fit, or an error that says why the model of this name cannot."""
        return record

    def values_a_year(self, local: Rows) -> Array:
        return local["blocks"]

    def intensity(self, x: np.ndarray, local: Local) -> np.ndarray:
        return -local["blocks"] * self.family.logcdf(x, *self.arguments(local))

    @quietly
    def level(self, intensity: np.ndarray, local: Local) -> np.ndarray:
        return self.family.from_logcdf(-intensity / local["blocks"], *self.arguments(local))


class ThresholdForm(Form):
    """For exceedances that arrive at random. With `overdispersed`, each year has a rate of its own."""

    family: ExcessFamily
    rate_parameters: ClassVar[tuple[str, ...]] = ("rate",)
    rate_reads_threshold: ClassVar[bool] = False  # then the parameters hold whatever the threshold
    describes_whole_book: ClassVar[bool] = False  # and not one unit of its volume
    has_power_tail: ClassVar[bool] = False  # or a heavier one, whatever the data
    takes_maxima: ClassVar[bool] = True  # its parameters keep their meaning when the sizes are truncated

    def __init__(self, *, overdispersed: bool = False) -> None:
        self.overdispersed = overdispersed

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return (*super().parameters, OVERDISPERSION) if self.overdispersed else super().parameters

    def truncated(self) -> Self:
        """For a record whose claims each have a maximum."""
        form = copy.copy(self)
        form.family = Truncated(self.family)
        return form

    def as_record(self, data: Any) -> Any:
        """What was given to `fit`, as a record if this model takes bare values."""
        return data

    def accept(self, record: Exceedances, given: Mapping[str, Any]) -> Exceedances:
        """The record to fit under the `given` priors, or an error that says why this one cannot be."""
        return record

    def constants(self, table: pd.DataFrame, arrivals: Arrivals) -> Local:
        """What the formulas need to know of some rows besides the parameters."""
        return arrivals.constants(table)

    def for_counting(self, rows: pd.DataFrame) -> pd.DataFrame:
        """A question's rows, when it is about the exceedances themselves and not the year's largest."""
        return rows

    def rate(self, local: Rows) -> Array:
        """Exceedances a year, for a unit of volume."""
        return local["rate"]

    def values_a_year(self, local: Rows) -> Array:
        return self.rate(local) * local["volume"]

    def intensity(self, x: np.ndarray, local: Local) -> np.ndarray:
        return self.values_a_year(local) * self.family.sf(x, *self.arguments(local))

    @quietly
    def level(self, intensity: np.ndarray, local: Local) -> np.ndarray:
        log_share = np.log(intensity / self.values_a_year(local))
        return np.where(log_share > 0, -np.inf, self.family.from_logsf(log_share, *self.arguments(local)))

    def floor(self, local: Local) -> Any:
        return local["threshold"]

    def over_years(self, intensity: Array, local: Rows) -> Array:
        return shaped_log(intensity, local[OVERDISPERSION.name]) if self.overdispersed else intensity

    def within_year(self, intensity: Array, local: Rows) -> Array:
        return shaped_exp(intensity, local[OVERDISPERSION.name]) if self.overdispersed else intensity

    def least_tail_index(self, problem: ProblemView) -> float:
        """Moments of a lower order than this are finite wherever the prior allows."""
        heaviest = np.inf if "xi" in problem.designs or problem.pools else problem.priors.range_of("xi")[1]
        return 1 / heaviest if heaviest > 0 else np.inf

    def conjugate_posteriors(self, problem: ProblemView) -> dict[str, Prior]:
        """Of the sizes' parameters, the posteriors that are known exactly and are independent of the rest."""
        return {}


class CappedForm(ThresholdForm):
    """Another form's claims, as policies with limits pay them. Only questions have it."""

    def __init__(self, inner: ThresholdForm) -> None:
        super().__init__(overdispersed=inner.overdispersed)
        self._inner, self.family = inner, Capped(inner.family)

    def guess(self, problem: ProblemView) -> dict[str, Guess]:
        return self._inner.guess(problem)

    def arguments(self, local: Rows) -> list[Any]:
        return [local["cap"], *self._inner.arguments(local)]

    def rate(self, local: Rows) -> Array:
        return self._inner.rate(local)

    def floor(self, local: Local) -> Any:
        return self._inner.floor(local)


@dataclass(frozen=True, eq=False, repr=False)
class Specification:
    """`kind` is the public class's name, and `priors` are those that were given."""

    kind: str
    form: Form
    formulas: Mapping[str, str]
    options: Mapping[str, Any]
    priors: Mapping[str, Entry]

    @cached_property
    def syntax(self) -> Syntax:
        return joint_syntax(self.formulas.values())

    @property
    def pools(self) -> bool:
        return self.form.pooling is not None

    @property
    def by_threshold(self) -> bool:
        return isinstance(self.form, ThresholdForm)

    def to_json(self) -> dict[str, Any]:
        return {"model": self.kind, **self.formulas, **self.options, "priors": to_json(self.priors)}

    @property
    def name(self) -> str:
        """The call that makes this model, without its priors."""
        return self._call({})

    def __repr__(self) -> str:
        return self._call({"priors": self.priors} if self.priors else {})

    def _call(self, extra: Mapping[str, Any]) -> str:
        formulas = {name: formula for name, formula in self.formulas.items() if formula != "1"}
        arguments = ", ".join(f"{name}={value!r}" for name, value in {**formulas, **self.options, **extra}.items())
        return f"{self.kind}({arguments})"
