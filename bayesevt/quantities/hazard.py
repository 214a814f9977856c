"""The yearly exceedance intensity of a fit at one point: the seam that every quantity stands on."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..distributions.arrays import quietly
from ..errors import BayesEVTError
from ..problems.draws import Local
from ..problems.problem import Problem


class Pieces(NamedTuple):
    """Arrays over the coming years and their parts: each part's share of a full year, and when in the year it falls.

    The last year holds thereafter.
    """

    weights: np.ndarray
    begin: np.ndarray
    end: np.ndarray

    @classmethod
    def of_any_year(cls, weights: np.ndarray) -> "Pieces":
        """A year that starts on no particular day, so that any stretch of it has its share of every part."""
        return cls(weights[None], np.zeros((1, len(weights))), np.ones((1, len(weights))))

    def shared_out(self, shares: np.ndarray) -> "Pieces":
        """Each piece divided among some parts of the book."""
        weights, begin, end = (np.repeat(x, len(shares), axis=1) for x in self)
        return Pieces(weights * np.tile(shares, self.weights.shape[1]), begin, end)

    def within(self, years: float) -> list[tuple[np.ndarray, np.ndarray]]:
        """The first so many years, as weights of the parts and how often each year counts: whole ones, then a rest."""
        whole, rest, last = int(years), years % 1, len(self.weights) - 1
        repeats = (np.arange(last + 1) < whole).astype(float)
        repeats[last] = max(whole - last, 0)
        if not rest:
            return [(self.weights, repeats)]
        elapsed = np.clip((rest - self.begin) / np.maximum(self.end - self.begin, 1e-12), 0, 1)
        return [(self.weights, repeats), (self.weights * elapsed, 1.0 * (np.arange(last + 1) == min(whole, last)))]


@dataclass(frozen=True)
class Hazard:
    """The yearly intensity at one point, for each draw. Levels are in the sign of the upper tail.

    The arrays of `local` run over draws, the years of a path, and the parts of a year. Any axis may be 1.
    """

    problem: Problem
    local: Local
    draws: int
    pieces: Pieces
    site: int | None = None  # its row among the fitted sites, if it is one

    @property
    def weights(self) -> np.ndarray:
        return self.pieces.weights

    @property
    def steady(self) -> bool:
        return all(values.shape[1:] == (1, 1) for values in self.local.values())

    @property
    def arguments(self) -> list[Any]:
        return self.problem.form.arguments(self.local)

    @property
    def floor(self) -> float:
        return float(np.max(self.problem.form.floor(self.local)))

    @property
    def ceilings(self) -> np.ndarray:
        """The most that a claim can be, in each part of the book."""
        return np.asarray(np.minimum(self.local.get("maximum", np.inf), self.local.get("cap", np.inf)))

    @property
    def least_tail_index(self) -> float:
        """Moments of a lower order than this are finite wherever the prior allows."""
        return np.inf if np.isfinite(self.ceilings).all() else self.problem.least_tail_index

    def checked(self) -> "Hazard":
        if "cap" not in self.local and "maximum" not in self.local:
            return self
        if np.isinf(self.floor):
            raise BayesEVTError("An ungauged site has no threshold, and so no claims to cap. Give one in `at`.")
        # Indexing can lift the threshold over an old policy's limit, but not over all of them.
        if not (np.min(self.local.get("maximum", np.inf)) > self.floor and self.ceilings.max() > self.floor):
            raise BayesEVTError(
                f"A maximum or cap of {self.ceilings.min():g} is not above the threshold {self.floor:g}, so it has no "
                "claim there. Leave that band out, or check its units."
            )
        return self

    def _parts(self, x: Any) -> np.ndarray:
        return self.problem.form.intensity(np.reshape(x, (-1, 1, 1)), self.local)

    @quietly
    def _by_year(self, parts: np.ndarray, weights: np.ndarray) -> np.ndarray:
        if parts.shape == (self.draws, 1, 1) and weights.size == 1 and weights[0, 0] == 1:  # the usual case, quickly
            return np.asarray(self.problem.form.over_years(parts, self.local)[..., 0])
        weighted = parts * weights if weights.all() else np.where(weights > 0, parts * weights, 0.0)
        years = self.problem.form.over_years(weighted.sum(axis=2, keepdims=True), self.local)
        return np.broadcast_to(years[..., 0], (self.draws, len(weights)))

    def intensity(self, x: Any) -> np.ndarray:
        """At one level, or one for each draw. The axes are draws and years."""
        return self._by_year(self._parts(x), self.weights)

    @quietly
    def intensity_and_frequency(self, x: Any) -> tuple[np.ndarray, np.ndarray]:
        """The frequency is how often a year the level is exceeded, counting a block once."""
        parts, blocks = self._parts(x), self.problem.blocks_per_year
        intensity = self._by_year(parts, self.weights)
        if np.isinf(blocks):
            return intensity, intensity
        if self.problem.record.settings.kind is not None:  # a year counts once, however many kinds pass the level
            return intensity, -np.expm1(-intensity)
        return intensity, self._by_year(-blocks * np.expm1(-parts / blocks), self.weights)

    def total(self, x: Any, years: float) -> np.ndarray:
        """For each draw, -log of the chance that the level is not exceeded in the first so many years."""
        parts, total = self._parts(x), np.zeros(self.draws)
        for weights, repeats in self.pieces.within(years):
            total += (self._by_year(parts, weights)[:, repeats > 0] * repeats[repeats > 0]).sum(axis=1)
        return total

    def bracket(self, intensity: Any) -> tuple[np.ndarray, np.ndarray]:
        """For each draw, levels between which every year reaches this intensity. They are equal if it is steady."""
        shares = self.weights.sum(axis=1)[:, None]
        return self._levels_at(self.problem.form.within_year(intensity, self.local) / shares)

    @quietly
    def bracket_of_total(self, total: float, years: float) -> tuple[np.ndarray, np.ndarray]:
        """The same for the `total` over some years."""
        if years % 1 == 0:
            return self.bracket(total / years)
        watched = sum(repeats @ weights.sum(axis=1) for weights, repeats in self.pieces.within(years))
        # Years that differ at random have less intensity than their sum, and more than if all had one rate.
        low, _ = self._levels_at(np.divide(self.problem.form.within_year(total, self.local), watched))
        return low, self._levels_at(np.divide(total, watched))[1]

    @property
    @quietly
    def endpoint(self) -> np.ndarray:
        """For each draw, the level that no part of the year can pass."""
        ends = self.problem.form.level(np.zeros((1, 1, 1)), self.local)
        return np.broadcast_to(np.where(self.weights > 0, ends, -np.inf).max(axis=(1, 2)), self.draws)

    def _levels_at(self, intensity: Any) -> tuple[np.ndarray, np.ndarray]:
        levels = self.problem.form.level(np.asarray(intensity) * np.ones((1, 1, 1)), self.local)
        low, high = levels.min(axis=(1, 2)), levels.max(axis=(1, 2))
        return np.broadcast_to(low, self.draws), np.broadcast_to(high, self.draws)

    def subset(self, draws: np.ndarray) -> "Hazard":
        local = {name: values if len(values) == 1 else values[draws] for name, values in self.local.items()}
        return replace(self, local=local, draws=len(draws))
