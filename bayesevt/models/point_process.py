"""Exceedances as a Poisson process, described by the GEV parameters of the annual maximum."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..distributions.arrays import SOFTNESS, Array, namespace, quietly, shaped_exp
from ..distributions.gev import gev
from ..distributions.gpd import gpd
from ..graph.endpoints import BOTTOM, Edge, choose_guard, declare_guarded, threshold_at, tops_of_values
from ..graph.recipe import Inputs, scalar_block
from ..priors.entries import Entry
from ..priors.parameters import MU, SIGMA, XI, Guess
from ..priors.prior import Prior
from ..problems.arrivals import Arrivals
from ..problems.draws import Local, Rows
from ..problems.forms import BlueprintView, ProblemView, ThresholdForm
from .gev import upward_gev
from .model import Model

if TYPE_CHECKING:
    from ..graph.builder import Graph


class ProcessForm(ThresholdForm):
    """A Poisson-GPD process whose rate and scale follow from the threshold and the annual maximum's GEV."""

    rate_parameters = ("mu", "sigma", "xi")
    rate_reads_threshold = True
    describes_whole_book = True  # the annual maximum of one unit of volume could be anywhere, even below 0
    takes_maxima = False
    family = gpd

    def rate(self, local: Rows) -> Array:
        return -gev.logcdf(local["threshold"], *upward_gev(local))

    def arguments(self, local: Rows) -> list[Any]:
        mu, sigma, xi = upward_gev(local)
        return [sigma + xi * (local["threshold"] - mu), xi, local["threshold"]]

    def intensity(self, x: np.ndarray, local: Local) -> np.ndarray:
        return -local["volume"] * gev.logcdf(x, *upward_gev(local))

    @quietly
    def level(self, intensity: np.ndarray, local: Local) -> np.ndarray:
        level = gev.from_logcdf(-intensity / local["volume"], *upward_gev(local))
        return np.where(level < self.floor(local), -np.inf, level)

    def constants(self, table: pd.DataFrame, arrivals: Arrivals) -> Local:
        """The parameters do not depend on the threshold, so a question need not give it. The highest then holds."""
        sign, lacking = arrivals.record.sign, [name for name in arrivals.threshold_columns if name not in table]
        highest = {name: sign * np.max(sign * arrivals.periods.table[name]) for name in lacking}
        return arrivals.constants(table.assign(**highest))

    def edges(self, data: Inputs) -> list[Edge]:
        """Every value must lie under the upper endpoint, and every threshold above the lower one."""
        tops, zeros = tops_of_values(data), namespace(data["period_years"]).zeros_like
        rows = {edge.prefix: edge.values for edge in tops} | {"period_": data["period_years"]}
        return tops + [Edge(prefix, threshold_at(data, prefix) + zeros(x), BOTTOM) for prefix, x in rows.items()]


class PointProcessForm(ProcessForm):
    own_parameters = (MU, SIGMA, XI)
    explanation = (
        "Exceedances form a Poisson process, described by the generalised extreme value distribution of the "
        "annual maximum that it implies."
    )

    def guess(self, problem: ProblemView) -> dict[str, Guess]:
        half, tenth = problem.arrivals.excess_quantiles([0.5, 0.9]) if len(problem.record) else (1.0, 3.3)
        trust = len(problem.record) / (len(problem.record) + 50)
        shapes = np.linspace(-0.5, 1, 61)
        xi = trust * np.interp(tenth / half, shaped_exp(np.log(10), shapes) / shaped_exp(np.log(2), shapes), shapes)
        log_rate, scale = np.log(problem.arrivals.guesses()["rate"].value), half / shaped_exp(np.log(2), xi)
        sigma, mu = (
            scale * np.exp(xi * log_rate),
            problem.sign * (np.mean(problem.arrivals.thresholds) + scale * shaped_exp(log_rate, xi)),
        )
        reach, wide = (1 + abs(log_rate)) / problem.arrivals.root_count, max(sigma, scale)
        return {
            "mu": Guess(mu, wide * reach, Prior("Normal", mu=mu, sigma=10 * wide * (1 + abs(log_rate))), wide),
            "sigma": Guess(sigma, reach, Prior("LogNormal", mu=np.log(sigma), sigma=1.5)),
            "xi": Guess(xi, 1.1 / problem.arrivals.root_count, Prior("Normal", mu=0, sigma=0.5)),
        }

    def guard(self, problem: ProblemView) -> str | None:
        return "mu" if _follows_rate(problem) else choose_guard(problem.priors, problem.guesses)

    def structure(self, blueprint: BlueprintView) -> tuple[Any, ...]:
        return (_follows_rate(blueprint.problem),)

    def inputs(self, blueprint: BlueprintView) -> dict[str, Any]:
        problem, arrivals = blueprint.problem, blueprint.problem.arrivals
        excesses = (problem.observed.upward - arrivals.thresholds)[blueprint.shown]
        return {
            "typical_log_rate": np.log(problem.guesses["rate"].value),
            "typical_threshold": np.mean(arrivals.thresholds),
            "typical_xi": problem.guesses["xi"].value,
            "typical_error": 1 / arrivals.root_count,
            "typical_reach": 0.0 if problem.designs else np.max(excesses, initial=0.0),
        }

    def steer(self, blueprint: BlueprintView, graph: "Graph") -> None:
        anchor = _around_the_rate(graph) if _follows_rate(blueprint.problem) else {}
        declare_guarded(graph, blueprint.guard, blueprint.edges_in(graph), **anchor)


def _follows_rate(problem: ProblemView) -> bool:
    """Whether the data, and not the priors, decide the location and the scale."""
    for parameter in (MU, SIGMA):
        prior, guess = problem.priors[parameter.name], problem.guesses[parameter.name]
        if not isinstance(prior, Prior) or scalar_block(parameter, prior, guess).spread <= guess.error / 2:
            return False
    return True


def _around_the_rate(graph: "Graph") -> dict[str, Any]:
    """The data fix the rate and the scale at the threshold. Sampling around those straightens the posterior.

    This declares the scale, and gives the location's centre and spread.
    """
    xi, log_rate, error = graph.parameter("xi"), graph["typical_log_rate"], graph["typical_error"]
    xp = namespace(xi)
    centre = graph["sigma_centre"] + (xi - graph["typical_xi"]) * (log_rate - 0.9)
    # A bounded tail needs a scale that reaches the largest value at that rate, or mu's bound would bend it.
    reaching = xp.log(xp.maximum(-xi * graph["typical_reach"], 1e-30)) + xi * log_rate
    centre += SOFTNESS * xp.softplus((reaching - centre) / SOFTNESS)
    sigma = graph.parameter("sigma", centre=centre, spread=error)
    return {
        "centre": graph["sign"] * (graph["typical_threshold"] + sigma * shaped_exp(log_rate, -xi)),
        "spread": error * sigma * xp.exp(-xi * log_rate),
    }


class PointProcess(Model):
    """The point-process model of an `Exceedances` record. Its parameters do not depend on the threshold.

    Parameters
    ----------
    mu, sigma, xi
        Formulas for the location, the log of the scale and the shape of the annual maximum.
    priors
        By posterior name, in the units of the data.

    Examples
    --------
    >>> losses = 1 + np.random.default_rng(1).pareto(2, 1000)  # simulated, with xi = 0.5
    >>> record = be.Exceedances(losses, threshold=2, years=20)
    >>> sorted(be.PointProcess().priors_for(record))
    ['mu', 'sigma', 'xi']
    """

    short_name = "point-process"

    def __init__(
        self, mu: str = "1", sigma: str = "1", xi: str = "1", priors: Mapping[str, Entry] | None = None
    ) -> None:
        super().__init__(PointProcessForm(), {"mu": mu, "sigma": sigma, "xi": xi}, priors)
