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
from .payout import Payout
from .simulation import Batch, Tail, simulate_claims
from .yearly_terms import AfterTerms, after_terms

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
    which paid reinstatements reduce, and `rate_on_line` is that over the limit. `p_attach` is the chance that the
    layer pays in a year. `p_exhaust` is the chance that it pays its yearly limit; without one, that it pays one full
    limit after the aggregate deductible; and without either, that one claim fills it.

    `std`, `var` and `tvar` describe the year's ceded loss, the last two at the probability `q`. They and the
    reinstatement premiums come from `simulations` years, each with its own draw of the parameters. The columns that
    end in `error` are Monte Carlo standard errors. That of the expected loss, `mc_error`, is 0 unless the yearly
    terms were too costly to apply to every draw.

    Examples
    --------
    >>> claims = be.Exceedances(be.datasets.load("fire_claims"), "claim", threshold=22, years=10)
    >>> model = be.Pareto(priors={"alpha": be.Prior("Gamma", mean=2, cv=0.3, lower=1.1), "eta": 1})
    >>> idata = model.fit(claims, seed=1)
    >>> prices = be.price(idata, ["28 xs 22", "50 xs 50"], seed=1)
    >>> prices["expected_loss"].round(-1).tolist()
    [20.0, 10.0]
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
    largest = scenario.fit.problem.observed.upward.max(initial=0)
    for layer in layers:
        if layer.retention > 1000 * largest > 0:
            warn(
                f"The layer {layer} starts over 1,000 times above the largest claim, {largest:g}. Are the "
                "claims in millions already?"
            )


class _Account:
    """One layer's figures: those that can be computed, and running totals over the simulated years for the rest."""

    def __init__(self, layer: Layer, hazard: Hazard, runs: int, q: float) -> None:
        self.layer, self.hazard, self.runs, self.tail = layer, hazard, runs, Tail(runs, q)
        self.sums = dict.fromkeys(("ceded", "squared", "attached", "reinstated"), 0.0)

    @np.errstate(invalid="ignore", over="ignore")
    def add(self, batch: Batch) -> None:
        layer = self.layer
        gross = np.bincount(batch.years, Payout(layer).of_claims(batch.sizes), len(batch.draws)).astype(float)
        ceded = Payout(layer).of_years(gross)
        found = {
            "ceded": ceded,
            "squared": ceded**2,
            "attached": ceded > 0,
            "reinstated": Payout(layer).reinstated(ceded),
        }
        self.sums = {name: total + found[name].sum() for name, total in self.sums.items()}
        self.tail.add(ceded)

    @np.errstate(invalid="ignore", over="ignore", divide="ignore")
    def summary(self, ci_prob: float) -> dict[str, float]:
        layer, computed = self.layer, self._computed()
        simulated = {name: total / self.runs for name, total in self.sums.items()}
        median, lower, upper = quantiles(computed.losses, interval(ci_prob))
        row = self.tail.summary() | {
            "expected_loss": computed.losses.mean(),
            "median": median,
            "lower": lower,
            "upper": upper,
            "p_infinite": np.isinf(computed.losses).mean(),
            "mc_error": computed.error,
            "p_attach": computed.p_attach,
            "p_exhaust": computed.p_exhaust,
            "std": np.sqrt(max(simulated["squared"] - simulated["ceded"] ** 2, 0)),
        }
        if (hits := self.sums["attached"]) < 100 and computed.losses.any():
            warn(
                f"Only {hits:.0f} simulated years reached the layer {layer}, so its simulated figures are "
                "rough. Ask for more `simulations`."
            )
        if Payout(layer).useful_limit == np.inf:
            row |= self._missing_moments(computed.losses)
        premium = row["expected_loss"] / (1 + simulated["reinstated"])
        return row | {"premium": premium, "rate_on_line": premium / layer.limit if layer.limit < np.inf else np.nan}

    def _computed(self) -> AfterTerms:
        layer = self.layer
        gross = layer_premium(self.hazard, layer.retention, Payout(layer).useful_limit)
        if Payout(layer).has_yearly_terms:
            return after_terms(layer, self.hazard, gross)
        return AfterTerms(gross, 0.0, self._reached(layer.retention), self._reached(layer.retention + layer.limit))

    def _reached(self, level: float) -> float:
        return float(-np.expm1(-self.hazard.intensity(level)).mean()) + 0.0

    def _missing_moments(self, losses: np.ndarray) -> dict[str, float]:
        problem = self.hazard.problem
        explain_infinite_mean(problem, losses, f"the loss to {self.layer}")
        row = {} if problem.least_tail_index > 2 else {"std": np.inf, "tvar_error": np.nan}
        return (
            row if problem.least_tail_index > 1 else row | {"expected_loss": np.inf, "tvar": np.inf, "mc_error": np.nan}
        )
