"""What a graph is made from, without PyMC: its inputs, and the blocks in which a sampler sees the parameters."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..distributions.arrays import Array
from ..formulas.design import Design
from ..priors.entries import Belief
from ..priors.parameters import DISPERSION, Guess, Parameter
from ..priors.prior import Prior

SITE = "site"  # the key of the row-to-site index among a set of rows' designs
CHECKSUM = "model_checksum"  # data that PyMC stores beside the draws, so that `attach` knows what made them


class Kind(NamedTuple):
    """All of a prior that shapes the graph. `below` and `above` say whether it has bounds on the link's scale."""

    distribution: str
    below: bool
    above: bool
    truncated: bool


@dataclass(frozen=True)
class Block:
    """One random variable of the PyMC model: a scalar, or coefficients whose priors are of one kind.

    The sampler's coordinate is `raw`, with `link(value) = centre + spread raw` away from any bound.
    """

    name: str
    priors: tuple[Prior, ...]
    logged: bool
    centre: np.ndarray
    spread: np.ndarray
    is_from_data: bool = False  # then its prior is nobody's belief, and is never tempered

    @property
    def shape(self) -> tuple[int, ...]:
        return self.centre.shape

    @property
    def kind(self) -> Kind:
        return _prior_kind(self.priors[0], self.logged)

    def prior_numbers(self) -> dict[str, np.ndarray]:
        laws = [prior.law for prior in self.priors]
        rows = [{**x.arguments, "from": x.support[0], "to": x.support[1], "log_mass": np.log(x.mass)} for x in laws]
        return {key: np.reshape([row[key] for row in rows], self.shape) for key in rows[0]}

    def inputs(self) -> dict[str, np.ndarray]:
        inputs = {f"{self.name}_prior_{key}": numbers for key, numbers in self.prior_numbers().items()}
        if self.spread.ndim == 2:
            inputs[f"{self.name}_stride"] = np.diag(self.spread)
        return inputs | {f"{self.name}_centre": self.centre, f"{self.name}_width": self.spread}


def _prior_kind(prior: Prior, logged: bool) -> Kind:
    low, high = prior.law.support
    return Kind(prior.distribution, bool(low > (0 if logged else -np.inf)), bool(high < np.inf), prior.law.is_truncated)


def derived_block(name: str, prior: Prior) -> Block:
    """A prior on a function of the parameters. Nothing moves it, so it needs no centre or spread."""
    return Block(name, (prior,), name == DISPERSION, np.zeros(()), np.ones(()))


def _middle_and_width(prior: Prior, logged: bool) -> tuple[float, float]:
    quantiles = prior.law.quantile([0.16, 0.5, 0.84])
    low, middle, high = np.log(np.maximum(quantiles, 1e-300)) if logged else quantiles
    return middle, (high - low) / 2


def scalar_block(parameter: Parameter, prior: Prior, guess: Guess) -> Block:
    """Centred where a normal approximation of the prior and the data would put the posterior."""
    middle, width = _middle_and_width(prior, parameter.logged)
    value = np.clip(guess.value, *prior.law.support)
    share = width**2 / (width**2 + guess.error**2)
    centre = share * (np.log(value) if parameter.logged else value) + (1 - share) * middle
    return Block(parameter.name, (prior,), parameter.logged, np.array(centre), np.array(guess.error * np.sqrt(share)))


def coefficient_blocks(name: str, beliefs: Mapping[str, Belief], design: Design, error: float) -> list[Block]:
    """One block that undoes the correlation of the design's columns; or, if the priors differ in kind, one a term."""
    priors = {index: belief for index, belief in enumerate(beliefs.values()) if isinstance(belief, Prior)}
    if not priors:
        return []
    middle, width = np.transpose([_middle_and_width(prior, False) for prior in priors.values()])
    precision = design.covariance[np.ix_(list(priors), list(priors))] / error**2 + np.diag(width**-2.0)
    unit = np.diag(precision) ** -0.5
    covariance = np.linalg.inv(precision * np.outer(unit, unit))
    centre = unit * (covariance @ (unit * middle / width**2))
    if len(priors) == len(beliefs) and len({_prior_kind(prior, False) for prior in priors.values()}) == 1:
        return [Block(name, tuple(priors.values()), False, centre, unit[:, None] * np.linalg.cholesky(covariance))]
    return [
        Block(f"{name}_{index}", (prior,), False, np.array(centre[position]), np.array(unit[position]))
        for position, (index, prior) in enumerate(priors.items())
    ]


def is_changeable(name: str, parameters: Iterable[str]) -> bool:
    """Whether an input is data in a readable model. The others are constants of its graph."""
    designs = (f"{parameter}_{rows}design" for parameter in parameters for rows in ("", "period_"))
    return name in ("observed_values", "count_observed", "period_years", *designs)


class Recipe(NamedTuple):
    """`inputs` are all the numbers, by name. A `readable` model is for a person, and the other kind for our sampler."""

    inputs: Mapping[str, np.ndarray]
    parameters: Mapping[str, Parameter]
    blocks: Mapping[str, Block]
    coords: Mapping[str, Any]
    readable: bool
    checksum: int | None  # of a readable model
    prefix: str = ""  # of its names, where it is one part of a model


class Inputs(Protocol):
    """A problem's inputs by name: as arrays, or as a graph."""

    def __contains__(self, name: Any) -> bool: ...

    def __getitem__(self, name: str) -> Array: ...
