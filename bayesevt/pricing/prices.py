"""The price of each layer of a programme."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..distributions.arrays import quantiles
from ..errors import BayesEVTError, warn
from ..frames.columns import as_count, as_number
from ..inference.sampling import resolve_seed
from ..inference.stacks import InferenceData
from ..problems.arrivals import COMING_VOLUME
from ..quantities.answers import interval, probability
from ..quantities.far import TIMES, Span, hold_amounts, hold_layers, one_question
from ..quantities.hazard import Hazard
from ..quantities.risk import claims_scenario, explain_infinite_mean, layer_premium, require_retention, warn_of_caps
from ..quantities.scenario import Scenario
from .burning_cost import Experience
from .layer import Layer, Payout, as_layers
from .loadings import Loadings
from .mc_error import LARGE, LARGE_IF_REMOTE, Figure, McError, batch_of, error_of_mean, warn_of_rough_figures
from .simulation import Batch, Tail, simulate_claims
from .yearly_terms import AfterTerms, after_terms

COLUMNS = (
    *("expected_loss", "median", "lower", "upper", "p_infinite", "burning_cost", "premium", "rate_on_line"),
    *("p_attach", "p_exhaust", "std", "var", "tvar", "mc_error", "var_error", "tvar_error"),
    *("quote", "rate_on_income"),
)
_MOST_IN_TOP_DRAWS = 0.05  # the share of a mean that its largest thousandth may bring
_SMALL_RATE, _NEGLIGIBLE_RATE = 1e-3, 1e-4  # errors in a rate on line
_MOST_INCOME = 5000  # times the yearly loss over the threshold


@one_question
def price(
    idata: InferenceData,
    layers: Layer | str | Sequence[Layer | str],
    *,
    at: Any = None,
    q: float = 0.995,
    ci_prob: float = 0.9,
    simulations: int = 200_000,
    seed: Any = None,
    loading: Any = 0,
    sd_loading: Any = 0,
    brokerage: Any = 0,
    income: float | None = None,
) -> pd.DataFrame:
    """One row a layer, for one year. Each layer applies to the ground-up loss.

    `expected_loss` is the posterior mean, with its `median` and interval. `premium` is the initial pure premium,
    which paid reinstatements reduce. `p_attach` is the chance that the layer pays in a year. `p_exhaust` is the chance
    that it pays its yearly limit; without one, that it pays one full limit after the aggregate deductible; and without
    either, that one claim fills it.

    `quote` is share x ((1 + `loading`) x expected loss + `sd_loading` x std) / (1 - `brokerage`), net of expected
    reinstatement premiums. Each of the three is one number, or one for each layer. Only the quote is for the layer's
    `share`. `rate_on_line` is the whole layer's quote over its limit, and `rate_on_income` that over the premium
    `income`, or else over the coming volume if there is one.

    `attrs["money_of"]` is the year whose money all this is in, if known.

    `std`, `var` and `tvar` describe the year's ceded loss, the last two at the probability `q`. They and the
    reinstatement premiums come from `simulations` years, each with its own draw of the parameters. The columns that
    end in `error` are Monte Carlo standard errors. They say how far other seeds would move a figure, and include the
    sampler's noise. `mc_error` is that of the expected loss.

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
    loadings = Loadings.for_layers(len(chosen), loading=loading, sd_loading=sd_loading, brokerage=brokerage)
    incomes, rows, figures = _incomes(scenario, income), [], []
    hold_programme(scenario, chosen)
    if income is not None:
        _hold_income(scenario, incomes[0])
    for point, hazard in enumerate(scenario.hazards()):
        for layer in chosen:
            check_layer(scenario, hazard, layer)
        accounts = [_Account(layer, hazard, runs, q) for layer in chosen]
        for batch in simulate_claims(hazard, min(x.retention for x in chosen), runs, np.random.default_rng(seed)):
            for account in accounts:
                account.add(batch)
        is_unsteady = hazard.problem.pools and hazard.site is None and _warn_of_unsteady_mean(hazard, chosen)
        experience = Experience(scenario, point, hazard)
        for account, own in zip(accounts, loadings, strict=True):
            row = account.summary(ci_prob)
            row |= account.quote(row, own, incomes[point])
            rows.append(row | {"burning_cost": experience.burning_cost(account.layer)})
            figures += [] if is_unsteady else [account.expected_loss(row)]  # more draws would not steady it
    warn_of_rough_figures(figures)
    axes = [*(scenario.coords[dim] for dim in scenario.dims), [str(layer) for layer in chosen]]
    index = (
        pd.MultiIndex.from_product(axes, names=[*scenario.dims, "layer"])
        if scenario.dims
        else pd.Index(axes[0], name="layer")
    )
    table = pd.DataFrame(rows, index)[list(COLUMNS)]
    table = table.drop(columns="rate_on_income") if np.isnan(incomes).all() else table
    table.attrs = {"seed": seed, "simulations": runs, "q": q, "money_of": scenario.fit.record.settings.base_year}
    return table


def pricing_scenario(idata: InferenceData, at: Any) -> Scenario:
    scenario = claims_scenario(idata, at)
    if scenario.fit.problem.sign < 0:
        raise BayesEVTError(
            "Layers cover large losses, but this fit is of a lower tail. Fit the losses as positive amounts."
        )
    return scenario


def check_layer(scenario: Scenario, hazard: Hazard, layer: Layer) -> None:
    require_retention(scenario, hazard, layer.retention)
    warn_of_caps(hazard, layer.retention + Payout(layer).useful_limit, f"The layer {layer}")
    if layer.retention >= hazard.ceilings.max():
        warn(
            "layer-unreachable", f"No claim can pass {hazard.ceilings.max():,.10g}, so the layer {layer} costs nothing."
        )


def hold_programme(scenario: Scenario, layers: list[Layer]) -> None:
    yearly = ({"aggregate deductible": x.aggregate_deductible, "aggregate limit": x.aggregate_limit} for x in layers)
    hold_layers(scenario.hazards(), [(x.retention, x.limit, own) for x, own in zip(layers, yearly, strict=True)])


def usual_loss(hazard: Hazard, layer: Layer) -> float:
    """A yardstick for amounts: the expected loss to a layer, short of the far tail, where it may have no mean."""
    width = min(layer.limit, TIMES * max(Span(hazard).largest, layer.retention))
    return layer.share * float(layer_premium(hazard, layer.retention, width).mean())


def _hold_income(scenario: Scenario, income: float) -> None:
    """A book's income pays for its large claims, and may be thousands of times as much. A volume says more."""
    losses = [usual_loss(hazard, Layer(retention=max(hazard.floor, 0))) for hazard in scenario.hazards()]
    what, recorded = "the record's yearly loss over the threshold", np.array(losses)
    if column := income_column(scenario):  # which need not be money, so it can only vouch for the income
        volumes = scenario.table[COMING_VOLUME].to_numpy(float)
        if volumes.min() / TIMES <= income <= volumes.max() * TIMES:
            return
        if volumes.min() > recorded.min():
            hold_amounts("income", income, f"the coming {column}", volumes, under=TIMES, over=TIMES)
            return
    hold_amounts("income", income, what, recorded, under=2, over=_MOST_INCOME)


def income_column(scenario: Scenario) -> str | None:
    """The record's volume, if it can be a year's premium income."""
    volumes = scenario.fit.problem.arrivals.volumes
    if volumes.column is None or scenario.fit.record.settings.volume_is_share:
        return None
    return volumes.column if abs(volumes.period_length - 1) < 0.02 else None


def _incomes(scenario: Scenario, income: float | None) -> np.ndarray:
    if income is None and income_column(scenario):
        return np.asarray(scenario.table[COMING_VOLUME].to_numpy(float))
    return np.full(len(scenario.table), np.nan if income is None else as_number(income, "income", positive=True))


def computed_losses(layer: Layer, hazard: Hazard) -> AfterTerms:
    """The figures of a layer that need no simulation."""
    gross = layer_premium(hazard, layer.retention, Payout(layer).useful_limit)
    if Payout(layer).has_yearly_terms:
        return after_terms(layer, hazard, gross)
    just_full = (layer.retention + layer.limit) * (1 - 1e-12)  # a claim may be capped at the very top
    return AfterTerms(gross, 0.0, _reached(hazard, layer.retention), _reached(hazard, just_full))


def _reached(hazard: Hazard, level: float) -> float:
    return float(-np.expm1(-hazard.intensity(level)).mean()) + 0.0


def _warn_of_unsteady_mean(hazard: Hazard, layers: list[Layer]) -> bool:
    """A few sites leave it open that a new one has a far higher rate. Its mean may then not even exist."""
    for layer in layers:
        losses = np.sort(layer_premium(hazard, layer.retention, Payout(layer).useful_limit))
        top = losses[-max(len(losses) // 1000, 1) :].sum()
        if np.isfinite(top) and top > _MOST_IN_TOP_DRAWS * losses.sum():
            group = hazard.problem.sites.group
            warn(
                "unsteady-mean",
                f"For a new {group}, the expected loss to {layer} rests on a few extreme draws, and will change with "
                f"the seed. The record says too little of how far one {group} can be from the rest. Give the spreads "
                "narrower priors, or fit more of them. The median and the interval can be relied on.",
            )
            return True
    return False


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
        self.tail.add(ceded, batch_of(batch.draws, self.hazard.draws))

    @np.errstate(invalid="ignore", over="ignore", divide="ignore")
    def summary(self, ci_prob: float) -> dict[str, float]:
        layer, computed = self.layer, computed_losses(self.layer, self.hazard)
        simulated = {name: total / self.runs for name, total in self.sums.items()}
        median, lower, upper = quantiles(computed.losses, interval(ci_prob))
        row = self.tail.summary() | {
            "expected_loss": computed.losses.mean(),
            "median": median,
            "lower": lower,
            "upper": upper,
            "p_infinite": np.isinf(computed.losses).mean(),
            "mc_error": np.hypot(error_of_mean(computed.losses).total, computed.error),
            "p_attach": computed.p_attach,
            "p_exhaust": computed.p_exhaust,
            "std": np.sqrt(max(simulated["squared"] - simulated["ceded"] ** 2, 0)),
        }
        if (hits := self.sums["attached"]) < 100 and computed.losses.any():
            warn(
                "few-simulations",
                f"Only {hits:.0f} simulated years reached the layer {layer}, so its simulated figures are "
                "rough. Ask for more `simulations`.",
            )
        if Payout(layer).useful_limit == np.inf:
            row |= self._missing_moments(computed.losses)
        return row | {"premium": self._initial(row["expected_loss"])}

    def expected_loss(self, row: dict[str, float]) -> Figure:
        loss, line = row["expected_loss"], Payout(self.layer).useful_limit
        if_remote = min(LARGE_IF_REMOTE * loss, _SMALL_RATE * line)  # an unlimited layer always counts as remote
        tolerated = max(LARGE * loss, if_remote, _NEGLIGIBLE_RATE * min(line, abs(self.layer.retention)))
        return Figure(f"expected loss to {self.layer}", loss, McError(row["mc_error"]), tolerated)

    def quote(self, row: dict[str, float], loadings: Loadings, income: float) -> dict[str, float]:
        layer, whole = self.layer, self._initial(loadings.premium(row["expected_loss"], row["std"]))
        if np.isinf(whole) and row["expected_loss"] < np.inf:
            warn(
                "infinite-deviation",
                f"The standard deviation of {layer} is infinite, and so is its loading. To bound the tail, state the "
                "largest possible claim with `maximum`; or give the layer a limit.",
            )
        on_line = whole / layer.limit if layer.limit < np.inf else np.nan
        return {"quote": layer.share * whole, "rate_on_line": on_line, "rate_on_income": whole / income}

    def _initial(self, premium: float) -> float:
        """The part that is paid at the start. Reinstatements bring the rest."""
        return float(premium / (1 + self.sums["reinstated"] / self.runs))

    def _missing_moments(self, losses: np.ndarray) -> dict[str, float]:
        hazard = self.hazard
        explain_infinite_mean(hazard, losses, f"the loss to {self.layer}")
        row = {} if hazard.least_tail_index > 2 else {"std": np.inf, "tvar_error": np.nan}
        return (
            row if hazard.least_tail_index > 1 else row | {"expected_loss": np.inf, "tvar": np.inf, "mc_error": np.nan}
        )
