"""Exceedances as a Poisson process, described by the GEV parameters of the annual maximum."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..distributions.arrays import Array, namespace, quietly, shaped_exp
from ..distributions.gev import gev
from ..distributions.gpd import gpd
from .endpoints import SOFTNESS, Edges, choose_guard, declare_guarded
from .gev import MU, upward_gev
from .likelihood import Local
from .model import Model
from .parameters import SIGMA, XI, Guess
from .priors import Entry, Prior
from .threshold_problem import ThresholdProblem

if TYPE_CHECKING:
    from .graph import Graph


class ProcessForm(ThresholdProblem):
    """A Poisson-GPD process whose rate and scale follow from the threshold and the annual maximum's GEV."""

    rate_parameters = ("mu", "sigma", "xi")
    family = gpd

    def rate(self, local: Mapping[str, Any]) -> Array:
        return -gev.logcdf(local["threshold"], *upward_gev(local))

    def arguments(self, local: Mapping[str, Any]) -> list[Any]:
        mu, sigma, xi = upward_gev(local)
        return [sigma + xi * (local["threshold"] - mu), xi, local["threshold"]]

    def intensity(self, x: np.ndarray, local: Local) -> np.ndarray:
        return -local["volume"] * gev.logcdf(x, *upward_gev(local))

    @quietly
    def level(self, intensity: np.ndarray, local: Local) -> np.ndarray:
        level = gev.from_logcdf(-intensity / local["volume"], *upward_gev(local))
        return namespace(level).where(level < local["threshold"], -np.inf, level)

    @property
    def rate_columns(self) -> list[str]:
        return list(dict.fromkeys([*super().rate_columns, *self.threshold_columns]))

    @property
    def covariates(self) -> list[str]:
        """The parameters do not depend on the threshold, so a question need not give it."""
        return self.formula_columns

    def constants(self, table: pd.DataFrame) -> Local:
        lacking = [name for name in self.threshold_columns if name not in table]
        highest = {name: self.sign * np.max(self.sign * self.periods.table[name]) for name in lacking}
        return super().constants(table.assign(**highest))


class PointProcessProblem(ProcessForm):
    parameters = (MU, SIGMA, XI)
    explanation = (
        "Exceedances form a Poisson process, described by the generalised extreme value distribution of the "
        "annual maximum that it implies."
    )

    def guess(self) -> dict[str, Guess]:
        half, tenth = np.quantile(self.upward - self.thresholds, [0.5, 0.9]) if len(self.record) else (1.0, 3.3)
        trust = len(self.record) / (len(self.record) + 50)
        shapes = np.linspace(-0.5, 1, 61)
        xi = trust * np.interp(tenth / half, shaped_exp(np.log(10), shapes) / shaped_exp(np.log(2), shapes), shapes)
        log_rate, scale = np.log(self.guess_counts()["rate"].value), half / shaped_exp(np.log(2), xi)
        sigma, mu = (
            scale * np.exp(xi * log_rate),
            self.sign * (np.mean(self.thresholds) + scale * shaped_exp(log_rate, xi)),
        )
        reach, wide = (1 + abs(log_rate)) / self.root_count, max(sigma, scale)
        return {
            "mu": Guess(mu, wide * reach, Prior("Normal", mu=mu, sigma=10 * wide * (1 + abs(log_rate))), wide),
            "sigma": Guess(sigma, reach, Prior("LogNormal", mu=np.log(sigma), sigma=1.5)),
            "xi": Guess(xi, 1.1 / self.root_count, Prior("Normal", mu=0, sigma=0.5)),
        }

    @cached_property
    def follows_rate(self) -> bool:
        """Whether the data, and not the priors, decide the location and the scale."""
        return all(
            name in self.blocks and self.blocks[name].spread > self.guesses[name].error / 2 for name in ("mu", "sigma")
        )

    @cached_property
    def guard(self) -> str | None:
        return "mu" if self.follows_rate else choose_guard(self)

    def structure(self) -> tuple[Any, ...]:
        return self.guard, self.follows_rate

    def data(self) -> dict[str, Any]:
        data, shown = super().data(), self.shown
        designs = {name: np.vstack([x[shown], data[f"{name}_period_design"]]) for name, x in self.row_designs.items()}
        none = np.full(len(data["period_years"]), np.nan)
        levels = [
            np.broadcast_to(self.thresholds, shown.shape)[shown],
            np.broadcast_to(data["period_threshold"], none.shape),
        ]
        edges = Edges(np.append(self.upward[shown], none), np.concatenate(levels), designs)
        typical = {"log_rate": np.log(self.guess_counts()["rate"].value), "threshold": np.mean(self.thresholds)}
        typical |= {"xi": self.guesses["xi"].value, "error": 1 / self.root_count}
        typical["reach"] = 0.0 if self.designs else np.max((self.upward - self.thresholds)[shown], initial=0.0)
        return data | edges.inputs() | {f"typical_{name}": value for name, value in typical.items()}

    def declare(self, graph: "Graph") -> None:
        anchor = {}
        if self.follows_rate:
            # The data fix the rate and the scale at the threshold. Sampling around those straightens the posterior.
            xi, log_rate, error = graph.parameter("xi"), graph["typical_log_rate"], graph["typical_error"]
            centre = graph["sigma_centre"] + (xi - graph["typical_xi"]) * (log_rate - 0.9)
            # A bounded tail needs a scale that reaches the largest value at that rate, or mu's bound would bend it.
            xp = namespace(xi)
            reaching = xp.log(xp.maximum(-xi * graph["typical_reach"], 1e-30)) + xi * log_rate
            centre += SOFTNESS * xp.softplus((reaching - centre) / SOFTNESS)
            sigma = graph.parameter("sigma", centre=centre, spread=error)
            anchor["centre"] = graph["sign"] * (graph["typical_threshold"] + sigma * shaped_exp(log_rate, -xi))
            anchor["spread"] = error * sigma * xp.exp(-xi * log_rate)
        declare_guarded(graph, self.guard, **anchor)
        super().declare(graph)


class PointProcess(Model):
    """The point-process model of an `Exceedances` record. Its parameters do not depend on the threshold.

    Parameters
    ----------
    mu, sigma, xi
        Formulas for the location, the log of the scale and the shape of the annual maximum.
    priors
        By posterior name, in the units of the data.
    """

    _problem = PointProcessProblem

    def __init__(
        self, mu: str = "1", sigma: str = "1", xi: str = "1", priors: Mapping[str, Entry] | None = None
    ) -> None:
        super().__init__({"mu": mu, "sigma": sigma, "xi": xi}, priors)
