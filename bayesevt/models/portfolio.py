"""A market of cedants whose claim frequencies and tail indices share learnt distributions."""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..distributions.arrays import Array
from ..distributions.pareto import pareto
from ..priors.entries import Entry
from ..priors.parameters import COUNT, Parameter
from ..problems.arrivals import Arrivals
from ..problems.draws import Local, Rows
from ..problems.forms import BlueprintView, ProblemView
from ..problems.pooling.effects import Pooled, Pooling, SiteGuess, log_normal_around
from .model import Model
from .pareto import ScaledByThresholdForm

if TYPE_CHECKING:
    from ..graph.builder import Graph


def _reference(arrivals: Arrivals) -> float:
    """Frequencies are pooled at one level. Above different thresholds they would not be alike."""
    return float(np.median(arrivals.site_thresholds))


def site_log_excesses(problem: ProblemView) -> np.ndarray:
    return problem.sites.totals(np.log(problem.observed.upward / problem.arrivals.listed_from))


_RATE = Parameter("rate", "claims a year and unit of exposure, above the median threshold", 0, shows=COUNT)
_ALPHA = Parameter("alpha", "tail index: the lower, the heavier the tail", 0, effect=0.3)
_MARKET = Pooling(
    (
        Pooled(_RATE, 1.2, partial(log_normal_around, width=2.0)),
        Pooled(_ALPHA, 0.4, partial(log_normal_around, width=1.0)),
    ),
)


class PortfolioParetoForm(ScaledByThresholdForm):
    family = pareto
    has_power_tail = True
    pooling = _MARKET
    rate_reads_threshold = True
    takes_maxima = False
    explanation = (
        "Each portfolio's claims arrive at random and follow a Pareto distribution above its threshold. Frequencies "
        "and tail indices scatter around the market's, so a small portfolio borrows from the others."
    )

    def guess_sites(self, problem: ProblemView) -> dict[str, SiteGuess]:
        sites, arrivals = problem.sites, problem.arrivals
        counts, logs = sites.totals(), site_log_excesses(problem)
        market = (counts.sum() + 1) / (logs.sum() + 0.5)
        exposure = sites.exposure(arrivals.periods.table, arrivals.periods.weights)
        at_own_threshold = (sites.totals(arrivals.stands_for) + 0.5) / np.maximum(exposure, 1e-300)
        rates = at_own_threshold * (arrivals.site_thresholds / _reference(arrivals)) ** market
        errors = (counts + 0.1) ** -0.5
        return {
            "rate": SiteGuess(np.log(rates), errors),
            "alpha": SiteGuess(np.log((counts + 1) / (logs + 1 / market)), errors),
        }

    def constants(self, table: pd.DataFrame, arrivals: Arrivals) -> Local:
        """A new cedant has the lowest threshold, unless a question gives one."""
        lowest = arrivals.record.sign * arrivals.site_thresholds.min()
        table = table.assign(**{name: lowest for name in arrivals.threshold_columns if name not in table})
        return arrivals.constants(table) | {"reference": np.full((1, 1), _reference(arrivals))}

    def rate(self, local: Rows) -> Array:
        return local["rate"] * (local["reference"] / local["threshold"]) ** local["alpha"]

    def arguments(self, local: Rows) -> list[Any]:
        return [local["alpha"], 1.0, local["threshold"]]

    def least_tail_index(self, problem: ProblemView) -> float:
        is_one_index = not problem.site_effects.varies("alpha") and "alpha" not in problem.designs
        return problem.priors.range_of("alpha")[0] if is_one_index else 0.0

    def inputs(self, blueprint: BlueprintView) -> dict[str, Any]:
        return {"reference": _reference(blueprint.problem.arrivals)}

    def steer(self, blueprint: BlueprintView, graph: "Graph") -> None:
        graph.sites = {name: blueprint.problem.site_effects.declare(graph, name) for name in ("rate", "alpha")}


class PortfolioPareto(Model):
    """The restricted Pareto model for an `Exceedances` record with a `group` of cedants.

    Parameters
    ----------
    rate, alpha
        Formulas on the descriptors, for the logs of each cedant's frequency and tail index.
    priors
        Also for `rate_spread` and `alpha_spread`, the scatter of cedants around those formulas.

    Examples
    --------
    >>> losses = 1 + np.random.default_rng(1).pareto(2, 1000)  # simulated, with xi = 0.5
    >>> table = pd.DataFrame({"cedant": np.repeat(list("ABCDE"), 200), "claim": losses})
    >>> market = be.Exceedances(table, "claim", threshold=3, years=10, group="cedant")
    >>> sorted(be.PortfolioPareto().priors_for(market))
    ['alpha', 'alpha_spread', 'rate', 'rate_spread']
    """

    short_name = "portfolio-pareto"

    def __init__(self, rate: str = "1", alpha: str = "1", priors: Mapping[str, Entry] | None = None) -> None:
        super().__init__(PortfolioParetoForm(), {"rate": rate, "alpha": alpha}, priors)
