"""Check the priors that a model is given against its parameters."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from ..errors import BayesEVTError, unknown, warn
from .entries import Belief, Entry, as_belief
from .parameters import DISPERSION, Parameter, level_period
from .prior import Prior

_MUCH = 0.2  # of a prior's probability


def admitted(
    given: Any, model: str, parameters: Sequence[Parameter], formulas: Mapping[str, str], *, pools: bool
) -> dict[str, Entry]:
    """The given priors, each cut to its parameter's range."""
    if not isinstance(given, Mapping | None):
        raise BayesEVTError(f"`priors` is a dict from names to priors, such as {{'xi': 0}}, not {given!r}.")
    by_name = {parameter.name: parameter for parameter in parameters}
    coefficients = [f"{name}_coef" for name, formula in formulas.items() if formula != "1"]
    priors: dict[str, Entry] = {}
    for name, entry in (given or {}).items():
        if name in by_name:
            priors[name] = _of_parameter(by_name[name], as_belief(entry, name))
        elif name in coefficients:
            priors[name] = _of_coefficients(name, entry)
        elif not pools and _is_derived(name, by_name):
            priors[name] = _of_derived(name, entry)
        elif str(name).removesuffix("_coef") in formulas:
            raise BayesEVTError(f"There is a prior for {name!r}, but {name[:-5]} has no covariates. Give it a formula.")
        else:
            raise unknown(f"{model} parameter", name, [*by_name, *coefficients, *([] if pools else ["level_100"])])
    return priors


def _of_parameter(parameter: Parameter, belief: Belief) -> Belief:
    cut = parameter.admit(belief)
    lost = 1 - cut.law.mass / belief.law.mass if isinstance(belief, Prior) and isinstance(cut, Prior) else 0.0
    if lost > _MUCH:
        warn(
            f"{parameter.name} lies between {parameter.lower:g} and {parameter.upper:g}, which cuts away {lost:.0%} of "
            f"the prior {belief}. What is left may not be what you believe. State it within that range, or give its "
            "`lower` and `upper` to confirm the cut."
        )
    return cut


def _of_coefficients(name: str, entry: Any) -> Entry:
    if isinstance(entry, Mapping):
        return {term: as_belief(belief, f"{name}[{term}]") for term, belief in entry.items()}
    return as_belief(entry, name)


def _is_derived(name: str, parameters: Collection[str]) -> bool:
    return level_period(name) > 0 or (name == DISPERSION and "mu" in parameters and "xi" in parameters)


def _of_derived(name: str, entry: Any) -> Prior:
    if not isinstance(entry, Prior) or level_period(name) <= 1:
        raise BayesEVTError(f"{name!r} takes a be.Prior and cannot be fixed, and a level's period must be above 1.")
    return entry
