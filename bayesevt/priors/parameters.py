"""A model's parameters, and what a record suggests for each."""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..distributions.arrays import Array, namespace
from ..errors import BayesEVTError
from .entries import Belief
from .prior import Prior

COUNT, TYPICAL, SCATTER, EXTREME = "count", "typical value", "scatter", "extreme"


@dataclass(frozen=True)
class Parameter:
    """A parameter's name and range. One that must be positive has a log link.

    `effect` is the default prior's idea of a large change in it, on the link's scale, for one standard deviation
    of a covariate. `shows` is the feature of a record that it shows in most, by which its prior is put into words.
    """

    name: str
    meaning: str
    lower: float = -np.inf
    upper: float = np.inf
    effect: float = 1.0
    may_be_zero: bool = False
    shows: str | None = EXTREME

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
            if (cut := self._cut(belief)) is None:
                raise BayesEVTError(f"{rule}, and the prior {belief} does not fit in that range. Change it.")
            return cut
        if not (self.lower < belief < self.upper or (self.may_be_zero and belief == 0)):
            raise BayesEVTError(f"{rule}, so it cannot be fixed at {belief:g}.")
        return belief

    def _cut(self, prior: Prior) -> Prior | None:
        low, high = prior.law.support
        cuts = ({"lower": self.lower} if self.lower > low else {}) | (
            {"upper": self.upper} if self.upper < high else {}
        )
        if not cuts:
            return prior
        try:  # a triangle's bounds are its corners, so it cannot be truncated
            return (
                None if prior.distribution == "Triangular" else Prior(prior.distribution, **(prior.parameters | cuts))
            )
        except BayesEVTError:
            return None


MU = Parameter("mu", "location", effect=2.5, shows=TYPICAL)
SIGMA = Parameter("sigma", "scale", 0, effect=0.5, shows=SCATTER)
XI = Parameter("xi", "shape: above 0 the tail is heavy, below 0 it has an end", -1, 3, effect=0.15)
RATE = Parameter("rate", "exceedances a year", 0, shows=COUNT)
OVERDISPERSION = Parameter("overdispersion", "squared coefficient of variation of a year's own rate", 0, shows=None)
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
