"""The probability of ruin within some years, and the initial reserve that keeps it small."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..errors import BayesEVTError, warn
from ..inference.sampling import resolve_seed
from ..inference.stacks import InferenceData
from ..quantities import answers
from ..quantities.risk import BOUND_THE_TAIL, layer_premium, require_retention, warn_of_caps
from ..records.columns import as_count, as_number
from .layer import Layer, as_layers
from .payout import Payout
from .prices import pricing_scenario
from .simulation import Batch, Tail, simulate_claims
from .ultimate_ruin import UltimateRuin


def reserve(
    idata: InferenceData,
    years: float,
    *,
    capital: Any = None,
    probability: Any = None,
    loading: float = 0.0,
    premium: float | None = None,
    layer: Layer | str | Sequence[Layer | str] | None = None,
    at: Any = None,
    simulations: int = 100_000,
    seed: Any = None,
) -> pd.DataFrame:
    """The `probability` of ruin within `years` for each `capital`, or the least capital for each probability.

    The reinsurer pays each claim's part in `layer`, or in a list of layers; by default, all above the threshold.
    Premium comes in steadily: `premium` a year, by default the expected loss, times 1 + `loading`. Ruin is a negative
    balance at any moment.

    Each simulated run keeps one draw of the parameters. `mc_error` belongs to the column that was computed.
    With `years=np.inf` this is ultimate ruin, which is computed and not simulated.

    Examples
    --------
    >>> claims = be.Exceedances(be.datasets.load("fire_claims"), "claim", threshold=22, years=10)
    >>> model = be.Pareto(priors={"alpha": be.Prior("Gamma", mean=2, cv=0.3, lower=1.1), "eta": 1})
    >>> idata = model.fit(claims, seed=1)
    >>> table = be.reserve(idata, years=10, capital=[100, 300], loading=0.2, layer="278 xs 22", seed=1)
    >>> table["probability"].shape
    (2,)
    """
    if (capital is None) == (probability is None):
        raise BayesEVTError(
            "Give `capital` for its probability of ruin, or `probability` for the reserve; one of the two."
        )
    scenario, length = (
        pricing_scenario(idata, at),
        np.inf if isinstance(years, float) and years == np.inf else as_count(years, "years"),
    )
    if len(scenario.table) > 1:
        raise BayesEVTError("A reserve is for one portfolio. Choose it with `at`.")
    hazard, runs = next(scenario.hazards()), as_count(simulations, "simulations", least=100)
    tower = [Layer(retention=hazard.floor)] if layer is None else as_layers(layer)
    require_retention(scenario, hazard, lowest := min(x.retention for x in tower))
    if any(Payout(x).has_yearly_terms or any(x.reinstatement_rate) for x in tower):
        raise BayesEVTError(
            "A reserve takes a layer without aggregate terms or reinstatements. Give its limit and retention alone."
        )
    if premium is None and max(x.limit for x in tower) == np.inf and hazard.least_tail_index <= 1:
        raise BayesEVTError(
            "The expected loss is infinite, because the prior allows a tail with no mean, so there is no premium to "
            "load. Give `premium`, or a `layer`. " + BOUND_THE_TAIL
        )
    warn_of_caps(hazard, max(x.retention + x.limit for x in tower), "The cover")
    expected = (x.share * layer_premium(hazard, x.retention, x.limit).mean() for x in tower)
    pure = sum(expected) if premium is None else as_number(premium, "premium")
    income = pure * (1 + as_number(loading, "loading"))
    given = np.atleast_1d(
        answers.argument(capital, "capital") if probability is None else answers.probability(probability, "probability")
    )
    if income < 0 or given.min() < 0:
        raise BayesEVTError("Neither the capital nor the loaded premium can be negative.")
    if length == np.inf:
        columns = _for_ever(UltimateRuin(hazard, tower, income), given, of_capital=probability is None)
    else:
        if probability is not None and given.min() * runs < 10:
            raise BayesEVTError(
                f"A probability of {given.min():g} needs at least {10 / given.min():,.0f} `simulations`."
            )
        rng = np.random.default_rng(resolve_seed(seed))
        batches = simulate_claims(hazard, lowest, runs, rng, int(length))
        deficits = (_largest_deficits(batch, tower, income, int(length), rng) for batch in batches)
        columns = _simulated(deficits, runs, given, of_capital=probability is None)
    return pd.DataFrame(columns).assign(years=length, premium=income)


def _for_ever(ruin: UltimateRuin, given: np.ndarray, *, of_capital: bool) -> dict[str, Any]:
    if of_capital:
        return {"capital": given, "probability": list(map(ruin.probability, given)), "mc_error": 0.0}
    if given.min() <= ruin.certain:
        warn(
            f"With probability {ruin.certain:.1%} the premium is under the true expected loss, and then ruin comes in "
            "the end whatever the capital. For a lower probability, raise the `loading` or give a number of years."
        )
    capital = np.array(list(map(ruin.capital, given)))
    if np.isinf(capital[given > ruin.certain]).any():
        warn(
            "The tail is so heavy that the capital would be beyond any meaning, and it is given as inf. Limit the "
            "`layer`, or give a number of years."
        )
    return {"capital": capital, "probability": given, "mc_error": 0.0}


def _simulated(batches: Iterable[np.ndarray], runs: int, given: np.ndarray, *, of_capital: bool) -> dict[str, Any]:
    tails, ruined = [] if of_capital else [Tail(runs, 1 - p) for p in given], np.zeros(len(given))
    for deficits in batches:
        ruined += [np.sum(deficits > x) for x in given]
        for tail in tails:
            tail.add(deficits)
    if of_capital:
        share = ruined / runs
        return {"capital": given, "probability": share, "mc_error": np.sqrt(share * (1 - share) / runs)}
    found = pd.DataFrame([tail.summary() for tail in tails])
    return {"capital": found["var"], "probability": given, "mc_error": found["var_error"]}


def _largest_deficits(
    batch: Batch, tower: list[Layer], income: float, length: int, rng: np.random.Generator
) -> np.ndarray:
    """For each run, the most by which its claims ever exceed its premiums. That happens at a claim."""
    runs = batch.years // length
    times = np.sort(batch.years + rng.random(len(runs))) - runs * length
    paid = (
        pd.Series(np.minimum(np.sum([x.share * Payout(x).of_claims(batch.sizes) for x in tower], axis=0), 1e290))
        .groupby(runs)
        .cumsum()
        .to_numpy()
    )
    deficits = np.zeros(len(batch.draws) // length)
    np.maximum.at(deficits, runs, paid - income * times)
    return deficits
