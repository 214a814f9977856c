"""The priors of a model by posterior name, and their form in JSON."""

from collections.abc import Mapping
from typing import Any, TypeAlias

from ..errors import BayesEVTError, listing
from ..records.columns import as_number
from .families import FAMILIES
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
