"""Ruin at any time to come (R&T section 17.5).

The greatest deficit is a sum of a geometric number of falls to a new low, whose density is the yearly number of
payments beyond each size, over the income. Its distribution is found on a lattice, by Fourier transform.
"""

import numpy as np
from scipy import fft, optimize, sparse

from ..errors import BayesEVTError
from ..quantities.hazard import Hazard
from ..quantities.risk import expected_count, layer_premium
from .layer import Layer

_STEPS, _PADDED = 512, 2048
# As shares of the largest fall. The capital may dwarf the usual claim, so the first cells grow by a steady factor.
_UPPER_EDGES = np.linspace(0, 1, 1025)[32:] ** 2
_EDGES = np.concatenate([[0], np.geomspace(1e-20, _UPPER_EDGES[0], 320, endpoint=False), _UPPER_EDGES])
_CELLS = len(_EDGES) - 1
_DAMPING = 20 / _PADDED  # of each step, so that what wraps around the transform is negligible
_MOST_DRAWS, _MOST_YEARS_OF_INCOME = 4000, 1e15


class UltimateRuin:
    def __init__(self, hazard: Hazard, tower: list[Layer], income: float) -> None:
        if hazard.problem.year.is_seasonal or hazard.problem.arrivals.form.overdispersed:
            raise BayesEVTError("Unlimited `years` take claims that come at one steady rate. Give a number of years.")
        chosen = np.linspace(0, hazard.draws - 1, min(hazard.draws, _MOST_DRAWS)).astype(int)
        self._hazard, self._tower, self._income = hazard.subset(chosen), tower, max(income, 1e-300)
        self._spent = np.minimum(self._paid_up_to(np.inf), self._income) / self._income
        # A claim's payment is a broken line in its size. An open end is closed far out.
        ends = [end for x in tower for end in (x.retention, x.retention + x.limit)]
        self._knots = np.unique(np.minimum(ends, 1e100))
        self._payments = np.sum([x.share * np.clip(self._knots - x.retention, 0, x.limit) for x in tower], axis=0)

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

    def probability(self, capital: float) -> float:
        is_open = self._spent < 1
        if capital == 0 or not is_open.any():
            return float(self._spent.mean())
        damping = np.exp(-_DAMPING * np.arange(_STEPS + 1))
        transform = fft.rfft(self._falls(capital / _STEPS)[is_open, : _STEPS + 1] * damping, _PADDED)
        deficits = fft.irfft(((1 - self._spent[is_open, None]) / (1 - transform)).sum(axis=0))[: _STEPS + 1] / damping
        return float(np.clip(1 - (deficits.sum() - deficits[-1] / 2) / len(is_open), self.certain, 1))

    def capital(self, probability: float) -> float:
        """inf if none is enough, or none that has a meaning."""
        if probability <= self.certain:
            return np.inf
        low, high = 0.0, self._income
        if self.probability(low) <= probability:
            return low
        while self.probability(high) > probability:
            if high > _MOST_YEARS_OF_INCOME * self._income:
                return np.inf
            low, high = high, 8 * high
        return float(
            optimize.brentq(lambda x: np.log(max(self.probability(x), 1e-300) / probability), low, high, rtol=1e-3)
        )
