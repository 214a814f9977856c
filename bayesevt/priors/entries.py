"""The priors of a model by posterior name: in JSON, and each beside its draws."""

from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..errors import BayesEVTError, listing
from ..frames.columns import as_number
from .law import FAMILIES
from .prior import Prior

Belief: TypeAlias = Prior | float  # a number fixes the parameter
Entry: TypeAlias = Belief | Mapping[str, Belief]  # coefficients may have one for each term


def as_belief(value: Any, name: str) -> Belief:
    if isinstance(value, Prior):
        return value
    try:
        return as_number(value, name)
    except BayesEVTError:
        raise BayesEVTError(
            f"The prior for {name!r} must be a be.Prior, or a finite number that fixes it, not {value!r}."
        ) from None


def to_json(entry: Entry | Mapping[str, Entry]) -> Any:
    if isinstance(entry, Prior):
        return {"distribution": entry.distribution, **entry.parameters}
    if isinstance(entry, Mapping):
        return {term: to_json(belief) for term, belief in entry.items()}
    return entry


def from_json(entry: Any) -> Any:
    if not isinstance(entry, Mapping):
        return entry
    if isinstance(entry.get("distribution"), str):
        return Prior(**entry)
    if not entry:
        raise BayesEVTError(f"A prior needs a `distribution`, one of: {listing(FAMILIES, 30)}.")
    return {term: from_json(belief) for term, belief in entry.items()}


def describe(belief: Belief) -> str:
    return f"~ {belief}" if isinstance(belief, Prior) else f"= {belief:g} (fixed)"


class Priors(dict[str, Entry]):
    """Priors by posterior name. They print one to a line."""

    def flat(self) -> dict[str, Belief]:
        """One entry for each scalar, labelled as ArviZ does: `mu_coef[year]`."""
        beliefs: dict[str, Belief] = {}
        for name, entry in self.items():
            terms = entry if isinstance(entry, Mapping) else {None: entry}
            beliefs |= {name if term is None else f"{name}[{term}]": belief for term, belief in terms.items()}
        return beliefs

    def range_of(self, name: str) -> tuple[float, float]:
        """The least and the greatest value that a scalar parameter can take."""
        belief: Any = self[name]
        return belief.law.support if isinstance(belief, Prior) else (belief, belief)

    def __repr__(self) -> str:
        return "\n".join(f"{label} {describe(belief)}" for label, belief in self.flat().items())


class PriorTerm(NamedTuple):
    """A scalar that has a prior, with its draws."""

    label: str
    prior: Prior
    draws: np.ndarray
    logged: bool

    @property
    def log_density(self) -> np.ndarray:
        """On the scale of the link, where a power of a normal, log-normal or gamma prior keeps its centre."""
        return self.prior.law.logpdf(self.draws) + (np.log(self.draws) if self.logged else 0)

    @property
    def pressed_limits(self) -> list[float]:
        """The ends of the prior's range at which the draws pile up, because the likelihood still rises beyond them.

        The median of such a pile is 0.7 standard deviations from the limit, and that of a half-normal 1.1.
        """
        law = self.prior.law
        limits = [limit for limit in law.support if np.isfinite(limit) and not (self.logged and limit == 0)]
        if not limits:
            return []
        spread, middle = self.draws.std(), np.median(self.draws)
        near = [limit for limit in limits if abs(middle - limit) < 0.9 * spread]
        return near if near and spread < np.ptp(law.quantile([0.16, 0.84])) / 6 else []
