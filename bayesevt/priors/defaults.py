"""Complete the priors that were given with defaults, which are scaled to the data."""

from collections.abc import Mapping

import numpy as np

from ..errors import BayesEVTError, counted, listing, unknown
from ..formulas.design import Design
from .entries import Belief, Entry, Priors
from .parameters import Guess, Parameter
from .prior import Prior

FEWEST_FOR_DEFAULTS = 5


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
