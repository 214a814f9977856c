"""How much of the answer comes from the prior."""

from typing import Any

import numpy as np
import pandas as pd

from ..distributions.arrays import quantiles
from ..errors import BayesEVTError, listing
from ..fits.fit import Fit
from ..guards.conflict import Conflicts
from ..inference import stacks
from ..quantities.answers import argument, interval
from ..quantities.equations import each_draw
from ..quantities.levels import upward_levels
from ..quantities.scenario import Scenario
from .leaving_out import PARETO_K_LIMIT

POWERS = {"weaker": 0.5, "stronger": 2.0}
SENSITIVE = 0.1  # a move of this share of the 90% interval's width
WIDENED = 1.2  # or an interval this much wider under weaker priors


def sensitivity(
    idata: stacks.InferenceData, periods: Any = (10, 100, 1000), *, at: Any = None, seed: int | None = None
) -> pd.DataFrame:
    """The median return levels when every prior counts half (`weaker`) or double (`stronger`).

    `change` is the larger of the two moves, as a share of the width of the 90% interval, and `widening`
    is how many times wider that interval grows under the weaker priors. `conflict` is true if the data
    contradict some prior, and `verdict` then names it. `attrs["conflict_scores"]` holds the gap for each
    parameter, in standard errors. The levels hold at `at`, by default the covariates of the last observation.

    Examples
    --------
    >>> record = be.Maxima(be.datasets.load("feather"), "flow", time="year")
    >>> idata = be.GEV().fit(record, seed=1)
    >>> be.sensitivity(idata, [10, 100], seed=1)[["weaker", "stronger", "verdict"]].shape
    (2, 3)
    """
    return sensitivity_of(Fit(idata), periods, at, seed)


def sensitivity_of(fit: Fit, periods: Any, at: Any, seed: int | None) -> pd.DataFrame:
    if fit.is_margin:
        raise BayesEVTError(
            "This is a margin of a joint fit, which cannot be refitted alone. Fit the pairs again with other priors."
        )
    if fit.is_attached:
        raise BayesEVTError(
            "These draws were attached, and `sensitivity` would vary and refit the model without your extension. "
            "Sample your own model again with other priors instead."
        )
    problem, periods = fit.problem, np.atleast_1d(argument(periods, "periods"))
    at = problem.latest() if at is None else at
    draws = upward_levels(Scenario(fit, at), periods, "mean", each_draw)
    index, levels = draws.isel(chain=0, draw=0).to_series().index, draws.to_numpy().reshape(fit.draws, -1)
    median, lower, upper = quantiles(levels, interval(0.9))
    table = pd.DataFrame({"median": median}, index)
    widths = {}
    for name, power in POWERS.items():
        if (weights := tempered_weights(fit, power)) is not None:
            moved = np.quantile(levels, interval(0.9), axis=0, weights=weights, method="inverted_cdf")
        else:
            values = fit.resample(seed, f"with a {name} prior", prior_power=power)
            again = upward_levels(Scenario(fit.with_values(values), at), periods, "mean", each_draw)
            moved = quantiles(again.to_numpy().reshape(-1, len(table)), interval(0.9))
        with np.errstate(invalid="ignore"):
            table[name], widths[name] = moved[0], moved[2] - moved[1]
    with np.errstate(invalid="ignore"):
        change = table[list(POWERS)].sub(median, axis=0).abs().max(axis=1) / (upper - lower)
        widening = widths["weaker"] / (upper - lower)
    table = problem.sign * table.mask(np.isneginf(table))
    conflicts = Conflicts(problem, fit.values)
    contradicted = conflicts.contradicted
    verdicts = np.where((change > SENSITIVE) | (widening > WIDENED), "sensitive to the prior", "ok")
    verdict = f"the data conflict with the prior of {listing(contradicted)}" if contradicted else verdicts
    table = table.assign(change=change, widening=widening, conflict=bool(contradicted), verdict=verdict)
    table.attrs["conflict_scores"] = {label: gap.score for label, gap in conflicts.gaps.items()}
    return table


def tempered_weights(fit: Fit, power: float) -> np.ndarray | None:
    """Those that turn the draws into ones under priors at this power. None if that needs another fit."""
    log_weights, pareto_k = stacks.smoothed_log_weights((power - 1) * fit.problem.beliefs.log_density(fit.values)[None])
    weights = np.exp(log_weights[0])
    return weights if pareto_k[0] <= PARETO_K_LIMIT and 1 / (weights**2).sum() > fit.draws / 10 else None
