"""A model's parameters, and the blocks in which the sampler sees them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..distributions.arrays import Array, namespace
from ..errors import BayesEVTError
from .design import Design
from .priors import Belief, Prior


@dataclass(frozen=True)
class Parameter:
    """A parameter's name and range. One that must be positive has a log link.

    `effect` is the default prior's idea of a large change in it, on the link's scale, for one standard deviation
    of a covariate.
    """

    name: str
    meaning: str
    lower: float = -np.inf
    upper: float = np.inf
    effect: float = 1.0
    may_be_zero: bool = False

    @property
    def logged(self) -> bool:
        return self.lower == 0

    def shifted(self, base: Array, shift: Array | None) -> Array:
        """The value at rows whose covariates move it by `shift` on the link's scale."""
        if shift is None:
            return base
        return base * namespace(shift).exp(shift) if self.logged else base + shift

    def admit(self, belief: Belief) -> Belief:
        """The belief, cut to the parameter's range."""
        rule = f"{self.name} lies between {self.lower:g} and {self.upper:g}"
        if isinstance(belief, Prior):
            try:
                return belief._within(self.lower, self.upper)
            except BayesEVTError:
                raise BayesEVTError(f"{rule}, and the prior {belief} does not fit in that range. Change it.") from None
        if not (self.lower < belief < self.upper or (self.may_be_zero and belief == 0)):
            raise BayesEVTError(f"{rule}, so it cannot be fixed at {belief:g}.")
        return belief


SIGMA = Parameter("sigma", "scale", 0, effect=0.5)
XI = Parameter("xi", "shape: above 0 the tail is heavy, below 0 it has an end", -1, 3, effect=0.15)
RATE = Parameter("rate", "exceedances a year", 0)
OVERDISPERSION = Parameter("overdispersion", "squared coefficient of variation of a year's own rate", 0)
ALPHA = Parameter("alpha", "tail index: the lower, the heavier the tail", 0)


DISPERSION = "dispersion"


def level_period(name: str) -> float:
    """The period in a prior's name such as "level_500"; NaN for any other name."""
    match = re.fullmatch(r"(?:return_)?level_(\d+(?:\.\d+)?)", str(name))
    return float(match[1]) if match else np.nan


class Guess(NamedTuple):
    """What robust statistics of the record say of a parameter.

    `error` is a rough posterior standard deviation on the link's scale, and `unit` multiplies `Parameter.effect`.
    """

    value: float
    error: float
    prior: Prior
    unit: float = 1.0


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

    @property
    def shape(self) -> tuple[int, ...]:
        return self.centre.shape

    @property
    def kind(self) -> tuple[str, bool, bool, bool]:
        return prior_kind(self.priors[0], self.logged)

    def inputs(self) -> dict[str, np.ndarray]:
        fields = [
            prior._arguments | {"from": prior._support[0], "to": prior._support[1], "log_mass": np.log(prior._mass)}
            for prior in self.priors
        ]
        inputs = {f"{self.name}_prior_{key}": np.reshape([row[key] for row in fields], self.shape) for key in fields[0]}
        if self.spread.ndim == 2:
            inputs[f"{self.name}_stride"] = np.diag(self.spread)
        return inputs | {f"{self.name}_centre": self.centre, f"{self.name}_width": self.spread}


def prior_kind(prior: Prior, logged: bool) -> tuple[str, bool, bool, bool]:
    """All of a prior that shapes the graph: its family, whether it is bounded below and above, and if truncated."""
    low, high = prior._support
    return prior.distribution, low > (0 if logged else -np.inf), high < np.inf, (low, high) != prior._natural_support


def _middle_and_width(prior: Prior, logged: bool) -> tuple[float, float]:
    quantiles = prior._quantile([0.16, 0.5, 0.84])
    low, middle, high = np.log(np.maximum(quantiles, 1e-300)) if logged else quantiles
    return middle, (high - low) / 2


def scalar_block(parameter: Parameter, prior: Prior, guess: Guess) -> Block:
    """Centred where a normal approximation of the prior and the data would put the posterior."""
    middle, width = _middle_and_width(prior, parameter.logged)
    value = np.clip(guess.value, *prior._support)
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
    if len(priors) == len(beliefs) and len({prior_kind(prior, False) for prior in priors.values()}) == 1:
        return [Block(name, tuple(priors.values()), False, centre, unit[:, None] * np.linalg.cholesky(covariance))]
    return [
        Block(f"{name}_{index}", (prior,), False, np.array(centre[position]), np.array(unit[position]))
        for position, (index, prior) in enumerate(priors.items())
    ]
