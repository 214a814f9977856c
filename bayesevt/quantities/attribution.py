"""How much likelier, and how much larger, an event is under one set of conditions than under another."""

from typing import Any

import numpy as np
import pandas as pd

from ..distributions.arrays import quantiles, quietly
from ..errors import BayesEVTError, warn
from ..fits.fit import Fit
from ..frames.columns import as_number
from ..inference.stacks import InferenceData
from .answers import interval
from .equations import level_at
from .far import hold_levels, one_question
from .hazard import Hazard
from .levels import require_modelled
from .scenario import Scenario

MEASURES = ("probability_ratio", "level_change", "relative_change", "probability", "probability_against")
FIGURES = ("median", "lower", "upper", "p_infinite", "p_undefined")
_MANY = 0.05  # as many draws as lie beyond one end of a 90% interval


@one_question
def attribution(idata: InferenceData, level: float, *, at: Any, against: Any, ci_prob: float = 0.9) -> pd.DataFrame:
    """What the conditions `at` do to an event of this `level`, beside those `against`. One row a measure.

    `probability` and `probability_against` are the chances that a year passes the level, and `probability_ratio` the
    first over the second. `level_change` is the level, less the one that is as rare under `against`.
    `relative_change` is that as a share of the latter, which suits amounts such as rain.

    A draw in which the event is impossible only under `against` has a ratio of `inf`, and ranks highest; `p_infinite`
    is their share. One in which it is impossible under both has no ratio, and is left out; `p_undefined` is theirs.

    Examples
    --------
    >>> warming = np.linspace(0, 1.2, 80)
    >>> heat = np.random.default_rng(1).gumbel(30 + 2 * warming, 1)  # simulated
    >>> idata = be.GEV(mu="gmst").fit(be.Maxima({"tx": heat, "gmst": warming}, "tx"), seed=1)
    >>> found = be.attribution(idata, 35, at={"gmst": 1.2}, against={"gmst": 0})
    >>> bool(found.loc["probability_ratio", "lower"] > 1)
    True
    """
    now, then = two_climates(Fit(idata), at, against)
    level, hazards = as_number(level, "level"), (next(now.hazards()), next(then.hazards()))
    for scenario, hazard in zip((now, then), hazards, strict=True):
        require_modelled(scenario, hazard, level)
    figures = attributed(*hazards, level, ci_prob)
    if figures[0, -1] == 1:
        raise BayesEVTError(f"{_why_undefined(MEASURES[0], 1)} Check the level and its units.")
    if figures[1, -1] == 1:  # as when that level would lie within the threshold; the ratio still stands
        warn("ratio-undefined", f"{_why_undefined(MEASURES[1], 1)} So {MEASURES[1]} is NaN.")
    return pd.DataFrame(figures, pd.Index(MEASURES, name="measure"), list(FIGURES))


@one_question
def two_climates(fit: Fit, at: Any, against: Any) -> tuple[Scenario, Scenario]:
    now, then = Scenario(fit, at), Scenario(fit, against)
    if len(now.table) > 1 or len(then.table) > 1:
        raise BayesEVTError("`at` and `against` are one point each. Give a single value for each covariate.")
    if now.where == then.where:
        raise BayesEVTError(
            f"To {fit.problem.model.name}, `at` and `against` are the same conditions. Fit a model with a covariate, "
            "such as be.GEV(mu='gmst'), and give it two values."
        )
    return now, then


@quietly
def attributed(now: Hazard, then: Hazard, level: float, ci_prob: float) -> np.ndarray:
    """The `FIGURES` of each of the `MEASURES`."""
    hold_levels((now, then), level)
    sign = now.problem.sign
    intensity, intensity_then = (np.abs(hazard.intensity(sign * level)[:, 0]) for hazard in (now, then))
    chance, chance_then = -np.expm1(-intensity), -np.expm1(-intensity_then)
    # Beyond the end of the support the event is as rare as that end, so the change is the one in the end.
    own, as_rare = (sign * _as_rare(hazard, intensity) for hazard in (now, then))
    change = np.where(np.isfinite(own - as_rare), own - as_rare, np.nan)
    draws = chance / chance_then, change, change / np.abs(as_rare), chance, chance_then
    figures = np.array([_figures(own_draws, ci_prob) for own_draws in draws])
    for measure, share in zip(MEASURES[:2], figures[:2, -1], strict=True):
        if _MANY < share < 1:
            warn("ratio-undefined", f"{_why_undefined(measure, share)} Those draws are left out of {measure}.")
    return figures


def _as_rare(hazard: Hazard, intensity: np.ndarray) -> np.ndarray:
    is_possible = intensity > 0
    return np.where(is_possible, level_at(hazard, np.where(is_possible, intensity, 1e-3)), hazard.endpoint)


def _figures(draws: np.ndarray, ci_prob: float) -> list[float]:
    defined = draws[~np.isnan(draws)]
    spread = quantiles(defined, interval(ci_prob)) if defined.size else [np.nan] * 3
    return [*spread, np.isinf(draws).mean(), np.isnan(draws).mean()]


def _why_undefined(measure: str, share: float) -> str:
    if measure == "probability_ratio":
        return f"In {share:.0%} of the draws the event is impossible under both conditions, so it has no ratio."
    return f"In {share:.0%} of the draws no level that the model knows of is as rare under `against`."
