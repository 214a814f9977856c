"""The search of a sequence for one jump or a trend, in the level of its values or in their rate.

A finding must be both beyond chance and large. Long real records all have changes that are only the first.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from ..distributions.arrays import quietly

_CHANCE_OF_JUMP = 2e-4  # at one place. The search tries them all, which makes that about 15 times as likely.
_NEARLY_EXACT = 0.99  # a weight
_CHANCE_OF_TREND, _CHANCE_OF_RATE_TREND = 1e-3, 5e-4
_FEWEST_STEPS, _FEWEST_VALUES = 4, 3
_LARGE_JUMP = 0.36  # in the mean chance. Then a later value passes an earlier one 6 times in 7.
_LARGE_JUMP_BESIDE_TREND = 0.55
_LARGE_STRETCH, _CHANCE_OF_STRETCH = 0.45, 1e-5  # there are many more stretches to try than jumps
_STRETCH_COUNTS = 0.85  # it has two ends to choose, so it must explain clearly more than one jump does
_MOST_STEPS = 400
_STRONG_TREND = 0.53  # in the chance, over the whole record. That is about 2 standard deviations.
_LARGE_RATE_JUMP, _STRONG_RATE_TREND = 2.0, 3.0  # factors


class Change(NamedTuple):
    """`at` is the first step after the likeliest jump, and `until` that after a jump back.

    `chance` is that of so clear a change by luck.
    """

    at: int
    chance: float
    is_trend: bool = False
    until: int | None = None


def two_sided(statistic: float, freedom: float) -> float:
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
    def change(self, sizes: np.ndarray | None = None, *, trend: bool = True, has_slope: bool = False) -> Change | None:
        """`sizes` are the values themselves, if they share one distribution.

        A model that `has_slope` follows a jump half way, and leaves the teeth of a saw.
        """
        if len(self._room) < _FEWEST_STEPS:
            return None
        place, size, explained = self._likeliest_jump(beside_trend=False)
        slope = self._times @ self._sums / (self._room @ self._times**2)
        by_trend, found = slope * (self._times @ self._sums), []
        if size > _LARGE_JUMP:
            found.append((explained, Change(place, self._chance(explained)), _CHANCE_OF_JUMP))
        if trend and abs(slope) * self._room.sum() > _STRONG_TREND:
            found.append((by_trend, Change(place, self._chance(by_trend), is_trend=True), _CHANCE_OF_TREND))
        if has_slope:
            place, size, explained = self._likeliest_jump(beside_trend=True)
            if size > _LARGE_JUMP_BESIDE_TREND:
                found.append((explained, Change(place, self._chance(explained)), _CHANCE_OF_JUMP))
        if trend and len(self._room) <= _MOST_STEPS and (stretch := self._likeliest_stretch()) is not None:
            found.append((*stretch, _CHANCE_OF_STRETCH))
        best, gap = _best(found, self._searches), self._widest_gap(sizes)
        if gap is None or gap.chance * self._searches > _CHANCE_OF_JUMP or (best is not None and best.is_trend):
            return best
        return gap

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

    def _likeliest_stretch(self) -> tuple[float, Change] | None:
        """Some years within the record that lie apart from those on both sides, and what they explain."""
        room, sums = (np.cumsum(x)[:-1] for x in (self._room, self._sums))
        inside, product = room - room[:, None], sums - sums[:, None]
        sizes = np.where(inside >= _FEWEST_VALUES, product / (inside * (1 - inside / self._room.sum())), 0)
        first, last = np.unravel_index(np.argmax(sizes * product), sizes.shape)
        if abs(sizes[first, last]) < _LARGE_STRETCH:
            return None
        explained = sizes[first, last] * product[first, last]
        return _STRETCH_COUNTS * explained, Change(int(first) + 1, self._chance(explained), until=int(last) + 1)

    def _chance(self, explained: float) -> float:
        """The values of one year may go together, and then years differ by more than their values do."""
        count, years = self._room.sum(), len(self._room)
        of_values = (self._weights @ self._scores**2 - explained) / max(count - 2, 1)
        of_years = (np.sum(self._sums**2 / self._room) - explained) / (years - 2)
        return two_sided(explained / max(of_values, of_years, 1e-12), min(count - 2, 3 * (years - 2)))

    def _widest_gap(self, sizes: np.ndarray | None) -> Change | None:
        """A place after which every value lies beyond all the earlier ones. Least squares misses one near an end."""
        years, firsts = len(self._room), np.flatnonzero(np.diff(self._steps, prepend=-1))
        is_gap = np.zeros(years - 1, bool)
        for scores in (self._scores, -self._scores) if self._weights.min() > _NEARLY_EXACT else ():
            highest = np.maximum.accumulate(scores)[firsts[1:] - 1]
            is_gap |= highest < np.minimum.accumulate(scores[::-1])[::-1][firsts[1:]]
        if not is_gap.any():
            return None
        places = np.flatnonzero(is_gap) + 1
        orders = special.binom(years, places)
        place, chance = int(places[orders.argmax()]), float(2 / orders.max())
        if sizes is not None and min(place, years - place) >= _FEWEST_VALUES:
            # No order of a dozen values is rare enough. The width of the gap can be.
            logs = np.log(np.abs(sizes)) if sizes.min() > 0 or sizes.max() < 0 else sizes
            early, late = logs[self._steps < place], logs[self._steps >= place]
            within = len(early) * early.var() + len(late) * late.var()
            statistic = (len(logs) * logs.var() - within) / within * (len(logs) - 2)
            chance = min(chance, two_sided(statistic, years - 2))
        return Change(place, chance)


def _best(found: list[tuple[float, Change, float]], searches: int) -> Change | None:
    """Of changes with what each explains and its limit: the one that explains most, if any is beyond chance."""
    if not any(change.chance * searches < limit for _, change, limit in found):
        return None
    return max(found, key=lambda entry: entry[0])[1]


@quietly
def change_in_rate(counts: np.ndarray, expected: np.ndarray, searches: int = 1) -> Change | None:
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
        freedom = (len(counts) - 2) * scatter / (scatter - 1) if scatter > 1.01 else 1e4
        return gain, Change(place + 1, two_sided(max(gain, 0) / max(scatter, 1), freedom), is_trend)

    factors, found = seen[:, place] / owed[:, place], []
    if factors.max() > _LARGE_RATE_JUMP * factors.min():
        stepped = due * np.where(np.arange(len(due)) <= place, *factors)
        found.append((*tested(stepped, is_trend=False), _CHANCE_OF_JUMP))
    growth, fitted = _steady_growth(counts, due)
    if abs(growth) > np.log(_STRONG_RATE_TREND):
        found.append((*tested(fitted, is_trend=True), _CHANCE_OF_RATE_TREND))
    return _best(found, searches)


def _steady_growth(counts: np.ndarray, due: np.ndarray) -> tuple[float, np.ndarray]:
    """The log of the factor over the whole record that suits the counts best, and the counts that it gives."""
    growths = np.linspace(-6, 6, 121)
    fitted = due * np.exp(growths[:, None] * np.linspace(-0.5, 0.5, len(due)))
    fitted *= counts.sum() / fitted.sum(axis=1, keepdims=True)
    best = np.argmax(np.log(fitted) @ counts)
    return float(growths[best]), fitted[best]
