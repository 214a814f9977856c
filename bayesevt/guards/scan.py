"""The search of a sequence for one jump or a trend, in the level of its values or in their rate.

A finding must be both beyond chance and large. Long real records all have changes that are only the first.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from ..distributions.arrays import quietly

_CHANCE_OF_JUMP = 2e-4  # at one place. The search tries them all, which makes that about 15 times as likely.
_CHANCE_OF_TREND = 1e-3
_FEWEST_STEPS, _FEWEST_VALUES = 4, 3
_LARGE_JUMP = 0.36  # in the mean chance. Then a later value passes an earlier one 6 times in 7.
_LARGE_JUMP_BESIDE_TREND = 0.55
_STRONG_TREND = 0.6  # in the chance, over the whole record. That is about 2.5 standard deviations.
_LARGE_RATE_JUMP, _STRONG_RATE_TREND = 2.0, 3.0  # factors
_CHANCE_OF_RATE_JUMP = 3e-4  # counts by year have few places to try


class Change(NamedTuple):
    """`at` is the first step after the likeliest jump. `chance` is that of so clear a change by luck."""

    at: int
    chance: float
    is_trend: bool = False


def _two_sided(statistic: float, freedom: float) -> float:
    """`statistic` is the square of Student's."""
    return float(2 * special.stdtr(max(freedom, 1), -np.sqrt(statistic)))


def _before_and_after(amounts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Totals, for a jump before each step but the first."""
    before = np.cumsum(amounts)[:-1]
    return before, amounts.sum() - before


class Scores:
    """`scores` are uniform on a range of 1 under the model, and `weights` are below 1 for values that are censored.

    `steps` numbers their years from 0, in order. `searches` is how many sequences share the chance of a false finding.
    """

    def __init__(self, scores: np.ndarray, weights: np.ndarray, steps: np.ndarray, searches: int) -> None:
        self._scores = scores - weights @ scores / weights.sum()
        self._weights, self._steps, self._searches = weights, steps, searches
        self._room, self._sums = np.bincount(steps, weights), np.bincount(steps, weights * self._scores)
        self._times = np.cumsum(self._room) - self._room / 2 - self._room.sum() / 2

    @quietly
    def change(self, *, trend: bool = True, has_slope: bool = False) -> Change | None:
        """A model that `has_slope` follows a jump half way, and leaves the teeth of a saw."""
        if len(self._room) < _FEWEST_STEPS:
            return None
        place, size, explained = self._likeliest_jump(beside_trend=False)
        slope = self._times @ self._sums / (self._room @ self._times**2)
        by_trend, found = slope * (self._times @ self._sums), []
        if size > _LARGE_JUMP:
            chance = min(self._chance(explained), self._chance_of_no_overlap(place))
            found.append((explained, Change(place, chance), _CHANCE_OF_JUMP))
        if trend and abs(slope) * self._room.sum() > _STRONG_TREND:
            found.append((by_trend, Change(place, self._chance(by_trend), is_trend=True), _CHANCE_OF_TREND))
        if has_slope:
            place, size, explained = self._likeliest_jump(beside_trend=True)
            if size > _LARGE_JUMP_BESIDE_TREND:
                found.append((explained, Change(place, self._chance(explained)), _CHANCE_OF_JUMP))
        return _best(found, self._searches)

    def _likeliest_jump(self, *, beside_trend: bool) -> tuple[int, float, float]:
        """Its first step, its size, and the sum of squares that it explains, by least squares."""
        room, times = self._room, self._times
        (early, late), (product, _) = _before_and_after(room), _before_and_after(self._sums)
        square = early * late / room.sum()
        if beside_trend:
            shared = _before_and_after(room * times)[0] / (room @ times**2)
            product, square = product - shared * (times @ self._sums), square - shared**2 * (room @ times**2)
        sizes = np.where(np.minimum(early, late) >= _FEWEST_VALUES, product / square, 0)
        place = int(np.argmax(sizes * product))
        return place + 1, abs(sizes[place]), sizes[place] * product[place]

    def _chance(self, explained: float) -> float:
        """The values of one year may go together, and then years differ by more than their values do."""
        count, years = self._room.sum(), len(self._room)
        of_values = (self._weights @ self._scores**2 - explained) / max(count - 2, 1)
        of_years = (np.sum(self._sums**2 / self._room) - explained) / (years - 2)
        return _two_sided(explained / max(of_values, of_years, 1e-12), min(count - 2, 3 * (years - 2)))

    def _chance_of_no_overlap(self, place: int) -> float:
        """Student's test is too timid where a few years at one end all lie beyond the rest."""
        early, late = self._scores[self._steps < place], self._scores[self._steps >= place]
        if self._weights.min() < 0.99 or (early.max() >= late.min() and late.max() >= early.min()):
            return 1.0
        return float(2 / special.binom(len(self._room), place))


def _best(found: list[tuple[float, Change, float]], searches: int) -> Change | None:
    """Of changes with what each explains and its limit: the one that explains most, if any is beyond chance."""
    if not any(change.chance * searches < limit for _, change, limit in found):
        return None
    return max(found, key=lambda entry: entry[0])[1]


@quietly
def change_in_rate(counts: np.ndarray, expected: np.ndarray) -> Change | None:
    """Both are by year. Only the shares of `expected` matter."""
    if len(counts) < _FEWEST_STEPS or not counts.sum():
        return None
    due = expected * counts.sum() / expected.sum()

    seen, owed = np.array(_before_and_after(counts)), np.array(_before_and_after(due))
    place = int(special.xlogy(seen, seen / owed).sum(axis=0).argmax())

    def tested(fitted: np.ndarray, *, is_trend: bool) -> tuple[float, Change]:
        gain = 2 * special.xlogy(counts, fitted / due).sum()
        scatter = np.nansum((counts - fitted) ** 2 / fitted) / (len(counts) - 2)
        # Poisson's own variance is known, and any beyond it is estimated from the years.
        freedom = (len(counts) - 2) * (scatter / (scatter - 1)) ** 2 if scatter > 1.01 else 1e4
        return gain, Change(place + 1, _two_sided(max(gain, 0) / max(scatter, 1), freedom), is_trend)

    factors, found = seen[:, place] / owed[:, place], []
    if factors.max() > _LARGE_RATE_JUMP * factors.min():
        stepped = due * np.where(np.arange(len(due)) <= place, *factors)
        found.append((*tested(stepped, is_trend=False), _CHANCE_OF_RATE_JUMP))
    growth, fitted = _steady_growth(counts, due)
    if abs(growth) > np.log(_STRONG_RATE_TREND):
        found.append((*tested(fitted, is_trend=True), _CHANCE_OF_TREND))
    return _best(found, 1)


def _steady_growth(counts: np.ndarray, due: np.ndarray) -> tuple[float, np.ndarray]:
    """The log of the factor over the whole record that suits the counts best, and the counts that it gives."""
    growths = np.linspace(-6, 6, 121)
    fitted = due * np.exp(growths[:, None] * np.linspace(-0.5, 0.5, len(due)))
    fitted *= counts.sum() / fitted.sum(axis=1, keepdims=True)
    best = np.argmax(np.log(fitted) @ counts)
    return float(growths[best]), fitted[best]
