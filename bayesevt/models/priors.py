"""Priors, as users state them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from ..errors import BayesEVTError, listing, require_choice, unknown
from ..records.columns import as_number
from .gamma_statements import STATEMENTS, gamma_parameters
from .prior_families import FAMILIES


@dataclass(frozen=True, init=False, repr=False)
class Prior:
    """A PyMC distribution's name and parameters, in the units of the data, truncated to `lower` and `upper`.

    >>> Prior("Gamma", alpha=4, beta=2, lower=1.1)

    A gamma can also be stated by what should hold of it, after any truncation:

    >>> Prior("Gamma", mean=2, cv=0.3), Prior("Gamma", quantiles={0.05: 1.2, 0.95: 3}, lower=1.1)
    """

    distribution: str
    _given: tuple[tuple[str, float], ...]

    def __init__(
        self, distribution: str, *, lower: float | None = None, upper: float | None = None, **parameters: Any
    ) -> None:
        if distribution in ("Flat", "HalfFlat"):
            raise BayesEVTError(f"A {distribution} prior is improper, and so may the posterior be. Use a wide Uniform.")
        require_choice("prior distribution", distribution, FAMILIES)
        limits = {"lower": (lower, -np.inf), "upper": (upper, np.inf)}
        if distribution == "Gamma" and not set(STATEMENTS).isdisjoint(parameters):
            ends = (none if limit in (None, none) else as_number(limit, name) for name, (limit, none) in limits.items())
            parameters = gamma_parameters(parameters, *ends)
        given = dict(sorted(parameters.items(), key=lambda item: _rank(distribution, item[0])))
        given |= {name: limit for name, (limit, none) in limits.items() if limit is not None and limit != none}
        object.__setattr__(self, "distribution", distribution)
        object.__setattr__(self, "_given", tuple((name, as_number(value, name)) for name, value in given.items()))
        low, high = self._limits
        if low >= high:
            raise BayesEVTError(f"In {self}, `lower` must be below `upper`.")
        with np.errstate(all="ignore"):
            if any(value <= 0 for name, value in self._given if name in ("sigma", "tau")) or np.isnan(self._mass):
                raise BayesEVTError(f"{self} is not a distribution. Its scales and shapes must be above 0.")
        if self._mass <= 0:
            raise BayesEVTError(f"{self} has no probability between its bounds. Widen them, or check the units.")

    @property
    def parameters(self) -> dict[str, float]:
        """The parameters and bounds as they were given."""
        return dict(self._given)

    def __str__(self) -> str:
        return f"{self.distribution}({', '.join(f'{name}={value:.6g}' for name, value in self._given)})"

    def __repr__(self) -> str:
        return f"Prior({self.distribution!r}{''.join(f', {name}={value!r}' for name, value in self._given)})"

    @cached_property
    def _arguments(self) -> dict[str, float]:
        """The parameters in the one form that the sampler and SciPy are given."""
        family = FAMILIES[self.distribution]
        names = family.parameters
        given: dict[str, Any] = {
            name: np.float64(x) for name, x in self._given if name in names or name not in ("lower", "upper")
        }
        for form, convert in family.other_forms:
            if set(form) == set(given):
                given = convert(**given)
        known = [*names, *(name for form, _ in family.other_forms for name in form)]
        for name in given:
            if name not in known:
                raise unknown(f"{self.distribution} parameter", name, [*known, "lower", "upper"])
        arguments = {name: given.get(name, default) for name, default in names.items()}
        if not set(given) <= set(names) or None in arguments.values():
            forms = [tuple(names), *(form for form, _ in family.other_forms)]
            raise BayesEVTError(f"{self} needs the parameters {', or '.join(' and '.join(form) for form in forms)}.")
        return {name: np.float64(value) for name, value in arguments.items()}

    def _scipy(self, function: str, *x: Any) -> Any:
        from scipy import stats

        family = FAMILIES[self.distribution]
        return getattr(getattr(stats, family.twin), function)(*x, *family.scipy(**self._arguments))

    @property
    def _limits(self) -> tuple[float, float]:
        return self.parameters.get("lower", -np.inf), self.parameters.get("upper", np.inf)

    @cached_property
    def _natural_support(self) -> tuple[float, float]:
        low, high = self._scipy("support")
        return float(low), float(high)

    @property
    def _support(self) -> tuple[float, float]:
        (low, high), (lower, upper) = self._natural_support, self._limits
        return max(low, lower), min(high, upper)

    @cached_property
    def _tail(self) -> tuple[str, float, float]:
        """The inverse function that keeps its precision between the bounds, and its argument at each bound."""
        below = self._scipy("cdf", self._limits)
        return ("isf", *self._scipy("sf", self._limits)) if below[0] > 0.5 else ("ppf", *below)

    @property
    def _mass(self) -> float:
        return float(abs(self._tail[2] - self._tail[1]))

    def _quantile(self, q: Any) -> np.ndarray:
        inverse, start, end = self._tail
        return np.clip(self._scipy(inverse, start + np.asarray(q) * (end - start)), *self._support)

    @property
    def _mean(self) -> float:
        if self._support == self._natural_support:
            return float(self._scipy("mean"))
        from scipy.integrate import tanhsinh

        return float(tanhsinh(self._quantile, 1e-14, 1 - 1e-14).integral)

    def _cdf(self, x: np.ndarray) -> np.ndarray:
        inverse, start, end = self._tail
        return (self._scipy("cdf" if inverse == "ppf" else "sf", x) - start) / (end - start)

    def _logpdf(self, x: np.ndarray) -> np.ndarray:
        low, high = self._support
        return np.where((x >= low) & (x <= high), self._scipy("logpdf", x) - np.log(self._mass), -np.inf)

    def _within(self, lower: float, upper: float) -> "Prior":
        """This prior, truncated further where it reaches beyond a parameter's range."""
        low, high = self._support
        cuts = ({"lower": lower} if lower > low else {}) | ({"upper": upper} if upper < high else {})
        if cuts and self.distribution == "Triangular":
            raise BayesEVTError("Its bounds are its corners, so it cannot be truncated.")
        return Prior(self.distribution, **(self.parameters | cuts)) if cuts else self


def _rank(distribution: str, parameter: str) -> tuple[int, str]:
    names = list(FAMILIES[distribution].parameters)
    return (names.index(parameter) if parameter in names else len(names)), parameter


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

    def __repr__(self) -> str:
        return "\n".join(f"{label} {describe(belief)}" for label, belief in self.flat().items())
