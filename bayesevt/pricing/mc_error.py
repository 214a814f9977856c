"""How far a figure would move with other seeds: by the sampler's noise, and by that of the simulated years.

The draws are cut into batches in the order of their chains. A batch is far longer than the sampler's memory, so the
batches' own answers scatter as independent ones do, and chains that disagree scatter them further.
"""

from typing import NamedTuple

import numpy as np

from ..errors import warn

BATCHES = 32
# As shares of a figure. A default fit of a short record leaves about 8% on a top layer, and 10% on a ruin of 1 in 200.
LARGE, LARGE_IF_REMOTE = 0.05, 0.15


class McError(NamedTuple):
    """Two independent standard errors. More `draws` shrink the first, and more `simulations` the second."""

    sampler: float
    simulation: float = 0.0

    @property
    def total(self) -> float:
        return float(np.hypot(self.sampler, self.simulation))

    def times(self, factor: float) -> "McError":
        return McError(self.sampler * factor, self.simulation * factor)


def batch_of(chosen: np.ndarray, draws: int) -> np.ndarray:
    """The batch of each of the `chosen` among so many draws."""
    return np.asarray(chosen * BATCHES // draws)


def totals(batches: np.ndarray, values: np.ndarray | None = None) -> np.ndarray:
    """For each batch, the sum of its values, or their number."""
    return np.bincount(batches, values, BATCHES)


def own_batch_means(values: np.ndarray) -> np.ndarray:
    """For each draw, the mean of its batch."""
    batches = batch_of(np.arange(len(values)), len(values))
    return np.asarray(totals(batches, values)[batches] / totals(batches)[batches])


@np.errstate(invalid="ignore", over="ignore")
def error_of_totals(sums: np.ndarray, counts: np.ndarray, simulation: float = 0.0) -> McError:
    """Of the mean of some values, from each batch's sum and count.

    The batches' scatter has the noise of any `simulation` in it already, so only the rest is the sampler's.
    """
    filled, mean = np.count_nonzero(counts), sums.sum() / counts.sum()
    variance = np.sum((sums - counts * mean) ** 2) / counts.sum() ** 2 * filled / max(filled - 1, 1)
    sampler = np.sqrt(np.maximum(variance - simulation**2, 0))
    return McError(0.0 if sampler < 1e-12 * abs(mean) else float(sampler), simulation)  # equal draws leave rounding


def error_of_mean(values: np.ndarray) -> McError:
    """Of a figure that is known exactly for each draw."""
    batches = batch_of(np.arange(len(values)), len(values))
    return error_of_totals(totals(batches, values), totals(batches))


def error_of_share(hits: np.ndarray, runs: np.ndarray) -> McError:
    """From each batch's simulated runs, and those in which something happened. That none did is no proof."""
    share = np.clip(hits.sum(), 1, runs.sum() - 1) / runs.sum()
    return error_of_totals(hits, runs, float(np.sqrt(share * (1 - share) / runs.sum())))


class Figure(NamedTuple):
    """`tolerated` is the largest error that needs no warning."""

    name: str
    value: float
    error: McError
    tolerated: float

    @property
    def is_rough(self) -> bool:
        return 0 < self.value < np.inf and self.error.total > self.tolerated


def warn_of_rough_figures(figures: list[Figure]) -> None:
    if not (rough := [x for x in figures if x.is_rough]):
        return
    worst = max(rough, key=lambda x: x.error.total / x.value)
    is_sampler = worst.error.sampler >= worst.error.simulation
    warn(
        "large-mc-error",
        f"The {worst.name} has a Monte Carlo error of {worst.error.total / worst.value:.0%} of itself, and another "
        "seed moves it by about that much. "
        + ("Fit again with more `draws`" if is_sampler else "Ask for more `simulations`")
        + ": four times as many halve the error.",
    )
