"""The price of each layer of a programme."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..errors import BayesEVTError, warn
from ..inference.sampling import resolve_seed
from ..inference.stacks import InferenceData
from ..quantities.answers import interval, probability, quantiles
from ..quantities.hazard import Hazard
from ..quantities.risk import claims_scenario, explain_infinite_mean, layer_premium, require_retention
from ..quantities.scenario import Scenario
from ..records.columns import as_count, as_number
from .burning_cost import burning_cost
from .layer import Layer, as_layers
from .simulation import Batch, Tail, simulate_claims

_NEIGHBOURS = 0.025
_RARE = 0.003  # claims a year in a layer, below which a second one hardly counts
COLUMNS = (
    *("expected_loss", "median", "lower", "upper", "p_infinite", "burning_cost", "premium", "rate_on_line"),
    *("p_attach", "p_exhaust", "std", "var", "tvar", "mc_error", "var_error", "tvar_error"),
)


def price(
    idata: InferenceData,
    layers: Layer | str | Sequence[Layer | str],
    *,
    at: Any = None,
    q: float = 0.995,
    ci_prob: float = 0.9,
    simulations: int = 200_000,
    seed: Any = None,
) -> pd.DataFrame:
    """One row a layer, for one year. Each layer applies to the ground-up loss.

    `expected_loss` is the posterior mean, with its `median` and interval. `premium` is the initial pure premium,
    which paid reinstatements reduce, and `rate_on_line` is that over the limit. `std`, `var` and `tvar` describe the
    year's ceded loss, the last two at the probability `q`. They come from `simulations` years, each with its own
    draw of the parameters; the columns that end in `error` are Monte Carlo standard errors.
    """
    scenario, chosen = pricing_scenario(idata, at), as_layers(layers)
    q, runs, seed = (
        float(probability(as_number(q, "q"), "q")),
        as_count(simulations, "simulations", least=100),
        resolve_seed(seed),
    )
    rows = []
    for point, hazard in enumerate(scenario.hazards()):
        for layer in chosen:
            require_retention(scenario, hazard, layer.retention)
        accounts = [_Account(layer, hazard, runs, q) for layer in chosen]
        for batch in simulate_claims(hazard, min(x.retention for x in chosen), runs, np.random.default_rng(seed)):
            for account in accounts:
                account.add(batch)
        rows += [
            x.summary(ci_prob) | {"burning_cost": burning_cost(scenario, point, hazard, x.layer)} for x in accounts
        ]
    _warn_of_units(scenario, chosen)
    axes = [*(scenario.coords[dim] for dim in scenario.dims), [str(layer) for layer in chosen]]
    index = (
        pd.MultiIndex.from_product(axes, names=[*scenario.dims, "layer"])
        if scenario.dims
        else pd.Index(axes[0], name="layer")
    )
    table = pd.DataFrame(rows, index)[list(COLUMNS)]
    table.attrs = {"seed": seed, "simulations": runs, "q": q}
    return table


def pricing_scenario(idata: InferenceData, at: Any) -> Scenario:
    scenario = claims_scenario(idata, at)
    if scenario.fit.problem.sign < 0:
        raise BayesEVTError(
            "Layers cover large losses, but this fit is of a lower tail. Fit the losses as positive amounts."
        )
    return scenario


def _warn_of_units(scenario: Scenario, layers: list[Layer]) -> None:
    largest = scenario.fit.problem.upward.max(initial=0)
    for layer in layers:
        if layer.retention > 1000 * largest > 0:
            warn(
                f"The layer {layer} starts over 1,000 times above the largest claim, {largest:g}. Are the "
                "claims in millions already?"
            )


class _Account:
    """One layer's running totals over the simulated years."""

    def __init__(self, layer: Layer, hazard: Hazard, runs: int, q: float) -> None:
        self.layer, self.hazard, self.runs, self.tail = layer, hazard, runs, Tail(runs, q)
        self.by_draw = np.zeros((4, hazard.draws))  # years; the loss before the yearly terms, after them, and deducted
        self.sums = dict.fromkeys(
            ("ceded2", "gross2", "cross", "deducted2", "attached", "exhausted", "reinstated"), 0.0
        )

    @np.errstate(invalid="ignore", over="ignore")
    def add(self, batch: Batch) -> None:
        layer = self.layer
        gross = np.bincount(batch.years, layer._of_claims(batch.sizes), len(batch.draws)).astype(float)
        ceded, deducted = layer._of_years(gross), np.minimum(gross, layer.aggregate_deductible)
        self.by_draw += [np.bincount(batch.draws, x, self.hazard.draws) for x in (None, gross, ceded, deducted)]
        found = {
            "ceded2": ceded**2,
            "gross2": gross**2,
            "cross": ceded * gross,
            "deducted2": deducted**2,
            "attached": ceded > 0,
        }
        found |= {"exhausted": ceded >= layer._yearly_limit * (1 - 1e-12), "reinstated": layer._reinstated(ceded)}
        self.sums = {name: total + found[name].sum() for name, total in self.sums.items()}
        self.tail.add(ceded)

    @np.errstate(invalid="ignore", over="ignore", divide="ignore")
    def summary(self, ci_prob: float) -> dict[str, float]:
        layer, hazard, mean = self.layer, self.hazard, {name: total / self.runs for name, total in self.sums.items()}
        gross, unlimited = layer_premium(hazard, layer.retention, layer._useful_limit), layer._useful_limit == np.inf
        probabilities = interval(ci_prob)
        expected, spread, error = gross.mean(), quantiles(gross, probabilities), 0.0
        _, simulated, ceded, deducted = self.by_draw.sum(axis=1) / self.runs
        if layer._has_yearly_terms:
            # The exact loss before the yearly terms carries the result. Simulation only says what the terms take away.
            ranks = (np.argsort(np.argsort(gross)) + 0.5) / len(gross)
            reach = max(_NEIGHBOURS, 1 / len(gross))
            neighbours = (np.abs(ranks - p) <= reach for p in probabilities)
            spread = np.array([self._after_terms(x, near, gross) for x, near in zip(spread, neighbours, strict=True)])
            ratio, expected = ceded / simulated, self._after_terms(expected, ranks > 0, gross)
            scatter = (
                mean["deducted2"] - deducted**2
                if unlimited
                else mean["ceded2"] - 2 * ratio * mean["cross"] + ratio**2 * mean["gross2"]
            )
            error = np.sqrt(max(scatter, 0) / self.runs)
        row = dict(zip(("median", "lower", "upper"), spread, strict=True)) | self.tail.summary()
        row |= {"expected_loss": expected, "mc_error": error, "std": np.sqrt(max(mean["ceded2"] - ceded**2, 0))}
        row |= {
            "p_infinite": np.isinf(gross).mean(),
            "p_attach": self._reached(layer.retention),
            "p_exhaust": self._reached(layer.retention + layer.limit),
        }
        row |= {"p_attach": mean["attached"]} if layer.aggregate_deductible else {}
        row |= {"p_exhaust": mean["exhausted"]} if layer._yearly_limit < np.inf else {}
        if 0 < (hits := self.sums["attached"]) < 100 or (not hits and gross.any()):
            warn(
                f"Only {hits:.0f} simulated years reached the layer {layer}, so its simulated figures are "
                "rough. Ask for more `simulations`."
            )
        if unlimited:
            row |= self._missing_moments(gross)
        premium = row["expected_loss"] / (1 + mean["reinstated"])
        return row | {"premium": premium, "rate_on_line": premium / layer.limit if layer.limit < np.inf else np.nan}

    def _after_terms(self, exact: float, draws: np.ndarray, before: np.ndarray) -> float:
        """An exact loss before the yearly terms, less what they take among these draws."""
        layer, (years, gross, ceded, deducted) = self.layer, self.by_draw[:, draws].sum(axis=1)
        hazard, left = self.hazard.subset(np.flatnonzero(draws)), layer._useful_limit - layer.aggregate_deductible
        if (
            0 < exact < np.inf
            and left > layer.aggregate_deductible / 10
            and hazard.intensity(layer.retention).mean() < _RARE
        ):
            # Too few years reach so remote a layer to simulate it. Those that do have one claim, which is exact.
            alone, finite = (
                layer_premium(hazard, layer.retention + layer.aggregate_deductible, left),
                np.isfinite(before[draws]),
            )
            return float(exact * alone[finite].sum() / before[draws][finite].sum())
        if layer._useful_limit == np.inf:
            return float(max(exact - deducted / years, 0))
        return float(exact * (ceded / gross if gross else layer.aggregate_deductible == 0))

    def _reached(self, level: float) -> float:
        return float(-np.expm1(-self.hazard.intensity(level)).mean()) + 0.0

    def _missing_moments(self, gross: np.ndarray) -> dict[str, float]:
        problem: Any = self.hazard.problem
        explain_infinite_mean(problem, gross, f"the loss to {self.layer}")
        row = {} if problem.least_tail_index > 2 else {"std": np.inf, "tvar_error": np.nan}
        return (
            row if problem.least_tail_index > 1 else row | {"expected_loss": np.inf, "tvar": np.inf, "mc_error": np.nan}
        )
