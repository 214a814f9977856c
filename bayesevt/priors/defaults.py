"""Check the priors that were given against a model's parameters, and complete them with defaults that suit the data."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from ..errors import BayesEVTError, counted, listing, unknown, warn
from ..formulas.design import Design
from .entries import Belief, Entry, Priors, as_belief
from .parameters import DISPERSION, Guess, Parameter, level_period
from .prior import Prior

_MUCH = 0.2  # of a prior's probability

FEWEST_FOR_DEFAULTS = 5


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
            "prior-cut",
            f"{parameter.name} lies between {parameter.lower:g} and {parameter.upper:g}, which cuts away {lost:.0%} of "
            f"the prior {belief}. What is left may not be what you believe. State it within that range, or give its "
            "`lower` and `upper` to confirm the cut.",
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


def completed(
    given: Mapping[str, Entry],
    parameters: Mapping[str, Parameter],
    designs: Mapping[str, Design],
    guesses: Mapping[str, Guess],
    values: np.ndarray,
) -> Priors:
    """Every prior of a fit to these values."""
    priors, defaults = Priors(), [name for name in parameters if name not in given]
    for name, parameter in parameters.items():
        priors[name] = given[name] if name in given else parameter.admit(guesses[name].prior)
        if name in designs:
            terms, stated = designs[name].terms, _by_term(name, given.get(f"{name}_coef", {}), designs[name])
            widths = parameter.effect * guesses[name].unit / designs[name].own_spread
            priors[f"{name}_coef"] = {
                term: stated[term] if term in stated else Prior("Normal", mu=0, sigma=width)
                for term, width in zip(terms, widths, strict=True)
            }
            if len(stated) < len(terms):
                defaults.append(f"{name}_coef")
    priors |= {name: entry for name, entry in given.items() if name not in priors}
    if defaults:
        _require_enough(values, defaults)
    if not any(isinstance(belief, Prior) for belief in priors.flat().values()):
        raise BayesEVTError("Every parameter is fixed, so there is nothing to fit. Give at least one a be.Prior.")
    return priors


def _by_term(name: str, given: Entry, design: Design) -> Mapping[str, Belief]:
    by_term = given if isinstance(given, Mapping) else dict.fromkeys(design.terms, given)
    for term in by_term:
        if term not in design.terms:
            raise unknown(f"{name}_coef term", term, design.terms)
    return by_term


def _require_enough(values: np.ndarray, names: list[str]) -> None:
    distinct = len(np.unique(values))
    if len(values) >= FEWEST_FOR_DEFAULTS and distinct >= 2:
        return
    found = counted(len(values), "value") if distinct else "no values, an empty one,"
    if distinct == 1 < len(values):
        found += ", all the same,"
    raise BayesEVTError(
        f"A record of {found} is too few for default priors, which take their scale from at least "
        f"{FEWEST_FOR_DEFAULTS} values. Add data, or give `priors` for {listing(names)}."
    )
