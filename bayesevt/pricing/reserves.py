"""The probability of ruin, within some years or ever, and the initial reserve that keeps it small."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import fft, optimize, sparse

from ..errors import BayesEVTError, warn
from ..frames.columns import as_count, as_number
from ..inference.sampling import resolve_seed
from ..inference.stacks import InferenceData
from ..quantities import answers
from ..quantities.far import TIMES, TIMES_FOR_TOTALS, hold_amounts, one_question
from ..quantities.hazard import Hazard
from ..quantities.risk import BOUND_THE_TAIL, expected_count, layer_premium, require_retention, warn_of_caps
from .layer import Layer, Payout, as_layers
from .mc_error import (
    BATCHES,
    LARGE_IF_REMOTE,
    Figure,
    McError,
    batch_of,
    error_of_share,
    error_of_totals,
    own_batch_means,
    totals,
    warn_of_rough_figures,
)
from .prices import hold_programme, pricing_scenario, usual_loss
from .simulation import Batch, Tail, simulate_claims

_STEPS, _PADDED = 512, 2048
# As shares of the largest fall. The capital may dwarf the usual claim, so the first cells grow by a steady factor.
_UPPER_EDGES = np.linspace(0, 1, 1025)[32:] ** 2
_EDGES = np.concatenate([[0], np.geomspace(1e-20, _UPPER_EDGES[0], 320, endpoint=False), _UPPER_EDGES])
_CELLS = len(_EDGES) - 1
_DAMPING = 20 / _PADDED  # of each step, so that what wraps around the transform is negligible
_MOST_DRAWS, _MOST_YEARS_OF_INCOME = 4000, 1e15
_NEGLIGIBLE_CHANCE = 1e-3  # as an error in the probability of ruin


class _Runs(NamedTuple):
    """Some simulated runs: the `deficits`, the same at the premium of each run's own batch of draws, and that batch."""

    deficits: np.ndarray
    of_own_batch: np.ndarray
    batches: np.ndarray


@one_question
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

    Each simulated run keeps one draw of the parameters. `mc_error` belongs to the column that was computed, and
    includes the sampler's noise. With `years=np.inf` this is ultimate ruin, which is computed and not simulated.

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
    scenario.require_one_point("A reserve is for one portfolio. Choose it with `at`.")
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
    if premium is None:
        pure = np.sum([x.share * layer_premium(hazard, x.retention, x.limit) for x in tower], axis=0)
    else:
        pure = np.full(1, as_number(premium, "premium"))
    # A fit with heavier draws also asks a higher premium. So for the error, each batch of draws sets its own.
    income, own_incomes = (x * (1 + as_number(loading, "loading")) for x in (pure.mean(), own_batch_means(pure)))
    own_incomes = np.broadcast_to(own_incomes, hazard.draws)
    given = np.atleast_1d(
        answers.argument(capital, "capital") if probability is None else answers.probability(probability, "probability")
    )
    if income < 0 or given.min() < 0:
        raise BayesEVTError("Neither the capital nor the loaded premium can be negative.")
    hold_programme(scenario, tower)
    _hold_funds(hazard, tower, given if probability is None else None, None if premium is None else pure[0])
    if length == np.inf:
        ruin, by_batch = (_UltimateRuin(hazard, tower, x) for x in (income, own_incomes))
        found = _for_ever(ruin, by_batch, given, of_capital=probability is None)
    else:
        if probability is not None and given.min() * runs < 10:
            raise BayesEVTError(
                f"A probability of {given.min():g} needs at least {10 / given.min():,.0f} `simulations`."
            )
        rng = np.random.default_rng(resolve_seed(seed))
        batches = simulate_claims(hazard, lowest, runs, rng, int(length))
        deficits = (_largest_deficits(batch, tower, income, own_incomes, int(length), rng) for batch in batches)
        found = _simulated(deficits, runs, given, of_capital=probability is None)
    return _table(given, found, of_capital=probability is None).assign(years=length, premium=income)


def _table(given: np.ndarray, found: list[tuple[float, McError]], *, of_capital: bool) -> pd.DataFrame:
    name, negligible = ("probability of ruin", _NEGLIGIBLE_CHANCE) if of_capital else ("capital", 0.0)
    warn_of_rough_figures(
        [Figure(f"{name} {x:.3g}", x, error, max(LARGE_IF_REMOTE * x, negligible)) for x, error in found]
    )
    values, errors = [value for value, _ in found], [error.total for _, error in found]
    capital, probability = (given, values) if of_capital else (values, given)
    return pd.DataFrame({"capital": capital, "probability": probability, "mc_error": errors})


def _hold_funds(hazard: Hazard, tower: list[Layer], capital: np.ndarray | None, premium: float | None) -> None:
    yearly = sum(usual_loss(hazard, layer) for layer in tower)
    a_claim = yearly / max(expected_count(hazard, min(x.retention for x in tower)).mean(), 1e-300)
    if capital is not None:  # a list may well start near zero, so its largest speaks for its units
        what = f"the cover's fitted loss {'in a year' if yearly > a_claim else 'from one claim'}"
        hold_amounts("capital", capital.max(), what, max(yearly, a_claim), under=TIMES, over=TIMES_FOR_TOTALS)
    if premium is not None:  # a remote cover is sold for a share of its limit, however little it should lose
        over = max(TIMES, a_claim / yearly if yearly else 0)
        hold_amounts("premium", premium, "the cover's fitted loss in a year", yearly, under=TIMES, over=over)


def _for_ever(
    ruin: "_UltimateRuin", by_batch: "_UltimateRuin", given: np.ndarray, *, of_capital: bool
) -> list[tuple[float, McError]]:
    if of_capital:
        return [(ruin.probability(x), by_batch.error(x)) for x in given]
    if given.min() <= ruin.certain:
        warn(
            "certain-ruin",
            f"With probability {ruin.certain:.1%} the premium is under the true expected loss, and then ruin comes in "
            "the end whatever the capital. For a lower probability, raise the `loading` or give a number of years.",
        )
    capital = np.array(list(map(ruin.capital, given)))
    if np.isinf(capital[given > ruin.certain]).any():
        warn(
            "infinite-capital",
            "The tail is so heavy that the capital would be beyond any meaning, and it is given as inf. Limit the "
            "`layer`, or give a number of years.",
        )
    return [
        (x, by_batch.error(x).times(ruin.capital_per_chance(x)) if x < np.inf else McError(np.nan)) for x in capital
    ]


def _simulated(
    stream: Iterable[_Runs], runs: int, given: np.ndarray, *, of_capital: bool
) -> list[tuple[float, McError]]:
    if of_capital:
        ruined, hits, counts = np.zeros(len(given)), np.zeros((len(given), BATCHES)), np.zeros(BATCHES)
        for some in stream:
            ruined += [np.sum(some.deficits > x) for x in given]
            hits += [totals(some.batches, some.of_own_batch > x) for x in given]
            counts += totals(some.batches)
        return [(x / runs, error_of_share(own, counts)) for x, own in zip(ruined, hits, strict=True)]
    tails = [(Tail(runs, 1 - p), Tail(runs, 1 - p)) for p in given]
    for some in stream:
        for tail, by_batch in tails:
            tail.add(some.deficits, some.batches)
            by_batch.add(some.of_own_batch, some.batches)
    return [(tail.level, by_batch.error_of_level) for tail, by_batch in tails]


def _paid_by(tower: list[Layer], sizes: np.ndarray) -> np.ndarray:
    return np.sum([x.share * Payout(x).of_claims(sizes) for x in tower], axis=0)


def _largest_deficits(
    batch: Batch, tower: list[Layer], income: float, own_incomes: np.ndarray, length: int, rng: np.random.Generator
) -> _Runs:
    """For each run, the most by which its claims ever exceed its premiums. That happens at a claim."""
    runs = batch.years // length
    times = np.sort(batch.years + rng.random(len(runs))) - runs * length
    paid = pd.Series(np.minimum(_paid_by(tower, batch.sizes), 1e290)).groupby(runs).cumsum().to_numpy()
    draws = batch.draws[::length]
    deficits, of_own_batch = np.zeros((2, len(draws)))
    np.maximum.at(deficits, runs, paid - income * times)
    np.maximum.at(of_own_batch, runs, paid - own_incomes[draws[runs]] * times)
    return _Runs(deficits, of_own_batch, batch_of(draws, len(own_incomes)))


# Ruin at any time to come (R&T section 17.5)


class _UltimateRuin:
    def __init__(self, hazard: Hazard, tower: list[Layer], income: Any) -> None:
        """The `income` is one number, or one for each draw."""
        if hazard.problem.year.is_seasonal or hazard.problem.arrivals.form.overdispersed:
            raise BayesEVTError("Unlimited `years` take claims that come at one steady rate. Give a number of years.")
        chosen = np.linspace(0, hazard.draws - 1, min(hazard.draws, _MOST_DRAWS)).astype(int)
        self._hazard, self._tower, self._batches = hazard.subset(chosen), tower, batch_of(chosen, hazard.draws)
        self._income = np.maximum(np.broadcast_to(income, hazard.draws)[chosen], 1e-300)
        self._spent = np.minimum(self._paid_up_to(np.inf), self._income) / self._income
        # A claim's payment is a broken line in its size. An open end is closed far out.
        ends = [end for x in tower for end in (x.retention, x.retention + x.limit)]
        self._knots = np.unique(np.minimum(ends, 1e100))
        self._payments = _paid_by(tower, self._knots)

    @property
    def certain(self) -> float:
        """The chance that the income is under the true expected loss, so that no capital is enough."""
        return float(np.mean(self._spent >= 1))

    def _paid_up_to(self, size: float) -> np.ndarray:
        widths = [(x, min(x.limit, size - x.retention)) for x in self._tower if size > x.retention]
        paid = [x.share * layer_premium(self._hazard, x.retention, width) for x, width in widths]
        return np.asarray(np.sum(paid, axis=0))

    def _falls(self, step: float) -> np.ndarray:
        """By draw, the chance of a fall at each point of the lattice. Those beyond it ruin at once."""
        edges = min(step * (_STEPS + 1), self._payments[-1]) * _EDGES
        middles = (edges[1:] + edges[:-1]) / 2
        *sizes, top = np.interp([*middles, edges[-1]], self._payments, self._knots)
        masses = np.column_stack([expected_count(self._hazard, size) for size in sizes]) * np.diff(edges)
        masses *= (self._paid_up_to(top) / self._income / np.maximum(masses.sum(axis=1), 1e-300))[:, None]
        # Each cell is shared between two points so as to keep its mean.
        below, share = np.divmod(middles / step, 1)
        places = np.append(below, below + 1).astype(int), np.tile(np.arange(_CELLS), 2)
        return np.asarray((sparse.csr_array((np.append(1 - share, share), places), (_STEPS + 3, _CELLS)) @ masses.T).T)

    def _ruined(self, capital: float) -> np.ndarray:
        """For each batch, the sum of its draws' probabilities."""
        is_open = self._spent < 1
        if capital == 0 or not is_open.any():
            return totals(self._batches, self._spent)
        damping = np.exp(-_DAMPING * np.arange(_STEPS + 1))
        transform = fft.rfft(self._falls(capital / _STEPS)[is_open, : _STEPS + 1] * damping, _PADDED)
        of_deficits = (1 - self._spent[is_open, None]) / (1 - transform)
        by_batch = [of_deficits[self._batches[is_open] == batch].sum(axis=0) for batch in range(BATCHES)]
        deficits = fft.irfft(by_batch)[:, : _STEPS + 1] / damping
        return np.asarray(totals(self._batches) - (deficits.sum(axis=1) - deficits[:, -1] / 2))

    def probability(self, capital: float) -> float:
        return float(np.clip(self._ruined(capital).sum() / len(self._batches), self.certain, 1))

    def error(self, capital: float) -> McError:
        """Of the probability."""
        return error_of_totals(self._ruined(capital), totals(self._batches))

    def capital_per_chance(self, capital: float) -> float:
        """How much more capital it takes here to lower the probability, for each unit of that."""
        fall = self.probability(0.95 * capital) - self.probability(1.05 * capital)
        return 0.1 * capital / max(fall, 1e-300)

    def capital(self, probability: float) -> float:
        """inf if none is enough, or none that has a meaning."""
        if probability <= self.certain:
            return np.inf
        income = float(self._income.mean())
        low, high = 0.0, income
        if self.probability(low) <= probability:
            return low
        while self.probability(high) > probability:
            if high > _MOST_YEARS_OF_INCOME * income:
                return np.inf
            low, high = high, 8 * high
        return float(
            optimize.brentq(lambda x: np.log(max(self.probability(x), 1e-300) / probability), low, high, rtol=1e-3)
        )
