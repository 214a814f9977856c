"""Simulated years of claims, a bounded batch at a time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..errors import BayesEVTError
from ..priors.parameters import OVERDISPERSION
from ..problems.likelihood.exceedances import draw_counts
from ..quantities.hazard import Hazard
from .mc_error import BATCHES, McError, error_of_share, error_of_totals, totals

_BATCH, _MOST_CLAIMS = 500_000, 2e9


class Batch(NamedTuple):
    """`draws` is the posterior draw behind each year, and `years` the year of each claim, in order."""

    draws: np.ndarray
    years: np.ndarray
    sizes: np.ndarray


def simulate_claims(
    hazard: Hazard, above: float, runs: int, rng: np.random.Generator, length: int = 1
) -> Iterator[Batch]:
    """The claims over a level in `runs` runs of `length` years. A run keeps one draw of the parameters."""
    problem = hazard.problem
    shape = (hazard.draws, 1, hazard.weights.shape[1])
    arguments = [np.broadcast_to(x, shape)[:, 0] for x in hazard.arguments]
    log_share = problem.family.logsf(above, *arguments)
    expected = np.cumsum(
        np.broadcast_to(problem.form.values_a_year(hazard.local), shape)[:, 0] * hazard.weights * np.exp(log_share),
        axis=1,
    )
    if (each := length * expected[:, -1].mean()) * runs > _MOST_CLAIMS or length * expected.max() > 20 * _BATCH:
        raise BayesEVTError(
            f"This would simulate about {each * runs:.1g} claims. Ask for fewer `simulations`, or raise the retention."
        )
    step, order = max(1, int(_BATCH / (length + each * shape[2]))), rng.permutation(hazard.draws)
    variance = hazard.local.get(OVERDISPERSION.name)
    for first in range(0, runs, step):
        draws = np.repeat(order[np.arange(first, min(first + step, runs)) % hazard.draws], length)
        variances = None if variance is None else np.broadcast_to(variance, shape)[draws, 0, :1]
        counts = draw_counts(expected[draws, -1:], variances, rng)[:, 0]
        years = np.repeat(np.arange(len(draws)), counts)
        rows, parts = draws[years], np.zeros(len(years), int)
        if shape[2] > 1:
            parts = (expected[rows] < rng.random((len(rows), 1)) * expected[rows, -1:]).sum(axis=1)
        rarity = log_share[rows, parts] - rng.standard_exponential(len(rows))
        yield Batch(draws, years, problem.family.from_logsf(rarity, *(x[rows, parts] for x in arguments)))


class Tail:
    """The largest of a stream of values: enough of them for one quantile, the mean beyond it, and their errors."""

    def __init__(self, total: int, q: float) -> None:
        self.total, self.q, self.beyond = total, q, max(1, round(total * (1 - q)))
        self.margin = int(np.ceil(np.sqrt(total * q * (1 - q))))
        self._largest, self._batches, self._runs = np.empty(0), np.empty(0, int), np.zeros(BATCHES)

    def add(self, values: np.ndarray, batches: np.ndarray) -> None:
        """`batches` has the batch of the draw behind each value."""
        self._runs += totals(batches)
        kept = self.beyond + self.margin + 1
        is_large = values > self._largest[-1] if len(self._largest) >= kept else slice(None)
        values, batches = np.append(self._largest, values[is_large]), np.append(self._batches, batches[is_large])
        order = np.argsort(-values, kind="stable")[:kept]
        self._largest, self._batches = values[order], batches[order]

    def _ranked(self, rank: int) -> float:
        return float(self._largest[np.clip(rank, 0, len(self._largest) - 1)])

    @property
    def level(self) -> float:
        return self._ranked(self.beyond)

    @property
    def error_of_level(self) -> McError:
        """That of the share beyond it, carried over to the values."""
        of_share = error_of_share(totals(self._batches[: self.beyond]), self._runs)
        of_simulation = (self._ranked(self.beyond - self.margin) - self._ranked(self.beyond + self.margin)) / 2
        return of_share.times(of_simulation / of_share.simulation)

    @np.errstate(invalid="ignore", over="ignore")
    def summary(self) -> dict[str, float]:
        excess = self._largest[: self.beyond] - self.level
        simulation = np.sqrt(np.sum(excess**2) - excess.sum() ** 2 / self.total) / self.total
        of_excess = error_of_totals(totals(self._batches[: self.beyond], excess), self._runs, simulation)
        return {
            "var": self.level,
            "var_error": self.error_of_level.total,
            "tvar": self.level + excess.mean(),
            "tvar_error": of_excess.total * self.total / self.beyond,
        }
