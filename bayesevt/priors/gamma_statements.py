"""Gamma priors as actuaries state them: a mean and a coefficient of variation, or two quantiles."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..errors import BayesEVTError
from ..records.columns import as_number

STATEMENTS = ("mean", "cv", "quantiles")


def gamma_parameters(stated: Mapping[str, Any], lower: float, upper: float) -> dict[str, float]:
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
