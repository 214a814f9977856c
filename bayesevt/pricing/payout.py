"""What a layer pays, for claims and for years."""

import numpy as np
import pandas as pd

from .layer import Layer


class Payout:
    def __init__(self, layer: Layer) -> None:
        self._layer = layer

    @property
    def yearly_limit(self) -> float:
        return min(
            self._layer.aggregate_limit,
            np.inf if self._layer.reinstatements is None else self._layer.limit * (1 + self._layer.reinstatements),
        )

    @property
    def has_yearly_terms(self) -> bool:
        return self._layer.aggregate_deductible > 0 or self.yearly_limit < np.inf

    @property
    def useful_limit(self) -> float:
        """The most of one loss that can matter to the year's total."""
        return min(self._layer.limit, self._layer.aggregate_deductible + self.yearly_limit)

    def of_claims(self, sizes: np.ndarray) -> np.ndarray:
        return np.clip(sizes - self._layer.retention, 0, self.useful_limit)

    def of_years(self, totals: np.ndarray) -> np.ndarray:
        return np.clip(totals - self._layer.aggregate_deductible, 0, self.yearly_limit)

    def in_turn(self, sizes: np.ndarray, years: np.ndarray) -> np.ndarray:
        """What each claim recovers, as a year's claims use up the yearly terms in their order."""
        losses = self.of_claims(sizes)
        if not self.has_yearly_terms:
            return losses
        so_far = pd.Series(losses).groupby(years).cumsum().to_numpy()
        return np.asarray(self.of_years(so_far) - self.of_years(so_far - losses))

    def reinstated(self, ceded: np.ndarray) -> np.ndarray:
        """The year's reinstatement premiums, as a multiple of the initial premium."""
        if not any(self._layer.reinstatement_rate):
            return np.zeros(len(ceded))
        limits = np.minimum(ceded, max(self.yearly_limit - self._layer.limit, 0)) / self._layer.limit
        if len(self._layer.reinstatement_rate) == 1:
            return np.asarray(self._layer.reinstatement_rate[0] * limits)
        return np.sum(
            [rate * np.clip(limits - used, 0, 1) for used, rate in enumerate(self._layer.reinstatement_rate)], axis=0
        )
