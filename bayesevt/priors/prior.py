"""Priors, as users state them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..errors import BayesEVTError, require_choice, unknown
from ..frames.columns import as_number
from .law import FAMILIES, Law

_LARGEST_LOG = 100
_STATEMENTS = ("mean", "cv", "quantiles")


@dataclass(frozen=True, init=False, repr=False)
class Prior:
    """A PyMC distribution's name and parameters, in the units of the data, truncated to `lower` and `upper`.

    Examples
    --------
    >>> be.Prior("Normal", mu=0.1, sigma=0.15).parameters
    {'mu': 0.1, 'sigma': 0.15}
    >>> truncated = be.Prior("Gamma", alpha=4, beta=2, lower=1.1)

    A gamma can also be stated by what should hold of it, after any truncation:

    >>> by_moments = be.Prior("Gamma", mean=2, cv=0.3)
    >>> by_quantiles = be.Prior("Gamma", quantiles={0.05: 1.2, 0.95: 3}, lower=1.1)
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
        if distribution == "Gamma" and not set(_STATEMENTS).isdisjoint(parameters):
            ends = (none if limit in (None, none) else as_number(limit, name) for name, (limit, none) in limits.items())
            parameters = _gamma_parameters(parameters, *ends)
        given = dict(sorted(parameters.items(), key=lambda item: _rank(distribution, item[0])))
        given |= {name: limit for name, (limit, none) in limits.items() if limit is not None and limit != none}
        object.__setattr__(self, "distribution", distribution)
        object.__setattr__(self, "_given", tuple((name, as_number(value, name)) for name, value in given.items()))
        if distribution == "LogNormal" and abs(self.parameters.get("mu", 0)) > _LARGEST_LOG:
            raise BayesEVTError(f"In {self}, `mu` is the natural logarithm of the median. Give np.log of that figure.")
        if self.parameters.get("lower", -np.inf) >= self.parameters.get("upper", np.inf):
            raise BayesEVTError(f"In {self}, `lower` must be below `upper`.")
        with np.errstate(all="ignore"):
            if any(value <= 0 for name, value in self._given if name in ("sigma", "tau")) or np.isnan(self.law.mass):
                raise BayesEVTError(f"{self} is not a distribution. Its scales and shapes must be above 0.")
        if self.law.mass <= 0:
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
    def law(self) -> Law:
        limits = self.parameters.get("lower", -np.inf), self.parameters.get("upper", np.inf)
        return Law(self.distribution, self._standard_form(), limits)

    def _standard_form(self) -> dict[str, float]:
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


def _rank(distribution: str, parameter: str) -> tuple[int, str]:
    names = list(FAMILIES[distribution].parameters)
    return (names.index(parameter) if parameter in names else len(names)), parameter


# Gamma priors as actuaries state them: a mean and a coefficient of variation, or two quantiles


def _gamma_parameters(stated: Mapping[str, Any], lower: float, upper: float) -> dict[str, float]:
    """The shape and rate for which the statement is true of the gamma after its truncation."""
    from scipy import optimize, special

    def mass(shape: float, rate: float, end: Any = upper) -> Any:
        return special.gammaincc(shape, rate * max(lower, 0)) - special.gammaincc(shape, rate * end)

    if set(stated) == {"mean", "cv"}:
        mean, cv = (as_number(stated[name], name, positive=True) for name in ("mean", "cv"))
        if lower <= 0 and upper == np.inf:
            return {"alpha": cv**-2, "beta": cv**-2 / mean}

        def misses(shape: float, rate: float) -> Any:
            first = shape / rate * mass(shape + 1, rate) / mass(shape, rate)
            second = shape * (shape + 1) / rate**2 * mass(shape + 2, rate) / mass(shape, rate)
            return [np.log(first / mean), np.log((second / first**2 - 1) / cv**2)]
    else:
        probabilities, values = _two_quantiles(stated)
        mean, cv = np.sqrt(values.prod()), min(np.diff(np.log(values))[0] / np.diff(special.ndtri(probabilities))[0], 2)

        def misses(shape: float, rate: float) -> Any:
            return special.logit(mass(shape, rate, values) / mass(shape, rate)) - special.logit(probabilities)

    with np.errstate(all="ignore"):
        found = optimize.root(
            lambda logs: misses(*np.exp(logs)), np.log([cv**-2, cv**-2 / mean]), method="lm", tol=1e-13
        )
    if not np.all(np.abs(found.fun) < 1e-7):
        raise BayesEVTError(
            f"No gamma distribution between {max(lower, 0):g} and {upper:g} has {dict(stated)}. "
            "Keep the statement inside the bounds, and make it narrower or move the bounds away."
        )
    return dict(zip(("alpha", "beta"), np.exp(found.x).tolist(), strict=True))


def _two_quantiles(stated: Mapping[str, Any]) -> tuple[np.ndarray, np.ndarray]:
    try:
        probabilities, values = np.array(sorted((float(p), float(x)) for p, x in stated["quantiles"].items())).T
        if (
            len(stated) == 1
            and len(values) == 2
            and 0 < probabilities[0] < probabilities[1] < 1
            and 0 < values[0] < values[1]
        ):
            return probabilities, values
    except (KeyError, AttributeError, TypeError, ValueError):
        pass
    raise BayesEVTError("State a gamma by `mean` and `cv`, or by two rising `quantiles` such as {0.05: 1.2, 0.95: 3}.")


def gamma_update(name: str, prior: Prior, count: float, exposure: float) -> dict[str, Prior]:
    """Nothing if the prior is not a gamma."""
    if prior.distribution != "Gamma":
        return {}
    (lower, upper), given = prior.law.limits, prior.law.arguments
    return {name: Prior("Gamma", alpha=given["alpha"] + count, beta=given["beta"] + exposure, lower=lower, upper=upper)}
