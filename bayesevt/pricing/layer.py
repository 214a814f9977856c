"""An excess-of-loss layer: its terms, and what it pays for claims and for years."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..errors import BayesEVTError
from ..frames.columns import as_count, as_number, as_share, parse_amount


def _amount(value: float | str, name: str) -> float:
    amount = parse_amount(value) if isinstance(value, str) else np.inf if value == np.inf else as_number(value, name)
    if amount < 0 or (amount == 0 and name.endswith("limit")) or (amount == np.inf and not name.endswith("limit")):
        raise BayesEVTError(
            f"`{name}` cannot be {value!r}. A limit is above 0, and other amounts are finite and at least 0."
        )
    return amount


def _written(amount: float) -> str:
    multiple, suffix = (1e6, "m") if amount >= 1e6 else (1e3, "k") if amount >= 1e4 else (1, "")
    return "unlimited" if amount == np.inf else f"{amount / multiple:.10g}{suffix}"


@dataclass(frozen=True, init=False)
class Layer:
    """A layer that pays the part of each ground-up loss above `retention`, up to `limit`.

    Parameters
    ----------
    aggregate_deductible, aggregate_limit
        The cedant keeps this much of the layer's losses each year, and the layer then pays at most that much.
    reinstatements
        How often the limit is restored, so that at most 1 + this many limits are paid a year. None is always.
    reinstatement_rate
        The price of restoring a whole limit, as a share of the premium, pro rata to amount: 0 is free and 1 is
        100%. A list gives each reinstatement its own.
    share
        The part of the layer that is written, such as 0.25. The amounts above are those of the whole layer.
    name
        A label for tables.

    Examples
    --------
    >>> layer = be.Layer("10m xs 5m", reinstatements=2, reinstatement_rate=1.0)
    >>> layer.limit, layer.retention
    (10000000.0, 5000000.0)
    >>> be.Layer(limit=50, retention=50, aggregate_deductible=20).aggregate_deductible
    20.0
    """

    limit: float
    retention: float
    aggregate_deductible: float
    aggregate_limit: float
    reinstatements: int | None
    reinstatement_rate: tuple[float, ...]
    share: float
    name: str | None

    def __init__(
        self,
        cover: str | None = None,
        *,
        limit: float | str = np.inf,
        retention: float | str | None = None,
        aggregate_deductible: float | str = 0,
        aggregate_limit: float | str = np.inf,
        reinstatements: int | None = None,
        reinstatement_rate: float | str | Sequence[float | str] = 0,
        share: float | str = 1,
        name: str | None = None,
    ) -> None:
        parts = re.split(r"\s*(?:xs|x/s|excess of)\s*", cover.lower()) if isinstance(cover, str) else []
        if len(parts) == 2 and retention is None and limit == np.inf:
            limit, retention = parts
        elif cover is not None or retention is None:
            raise BayesEVTError(
                "Write a layer as 'LIMIT xs RETENTION', such as '10m xs 5m', or name `limit` and "
                f"`retention`; not {cover!r}."
            )
        amounts = {
            "limit": limit,
            "retention": retention,
            "aggregate_deductible": aggregate_deductible,
            "aggregate_limit": aggregate_limit,
        }
        rates = tuple(
            as_number(rate, "reinstatement_rate") for rate in np.atleast_1d(as_share(reinstatement_rate)).tolist()
        )
        count = None if reinstatements is None else as_count(reinstatements, "reinstatements", least=0)
        self.__dict__.update(
            {name: _amount(x, name) for name, x in amounts.items()}, reinstatements=count, reinstatement_rate=rates
        )
        self.__dict__.update(share=as_number(as_share(share), "share"), name=None if name is None else str(name))
        if not 0 < self.share <= 1:
            raise BayesEVTError(f"`share` is above 0 and at most 1, such as 0.25 for 25%; not {share!r}.")
        if len(rates) not in (1, count) or not all(0 <= rate <= 10 for rate in rates):
            raise BayesEVTError(
                "`reinstatement_rate` is a share such as 1 for 100%, or one for each of the `reinstatements`."
            )
        if self.limit == np.inf and (count is not None or any(rates)):
            raise BayesEVTError(
                "An unlimited layer has no limit to reinstate. Give it a limit, or drop the reinstatements."
            )

    def __str__(self) -> str:
        terms = [f"{_written(self.limit)} xs {_written(self.retention)}"]
        terms += [f"AAD {_written(self.aggregate_deductible)}"] * (self.aggregate_deductible > 0)
        terms += [f"AAL {_written(self.aggregate_limit)}"] * (self.aggregate_limit < np.inf)
        if self.reinstatements is not None or any(self.reinstatement_rate):
            price = (
                "at " + "/".join(f"{rate:.0%}" for rate in self.reinstatement_rate)
                if any(self.reinstatement_rate)
                else "free"
            )
            terms.append(f"{'unlimited' if self.reinstatements is None else self.reinstatements} reinst. {price}")
        terms += [f"{100 * self.share:.6g}% share"] * (self.share < 1)
        return (f"{self.name}: " if self.name else "") + ", ".join(terms)


def as_layers(layers: Layer | str | Sequence[Layer | str]) -> list[Layer]:
    given: list[Any] = list(layers) if isinstance(layers, Iterable) and not isinstance(layers, str) else [layers]
    if not given:
        raise BayesEVTError("Give at least one layer, such as '50 xs 50'.")
    return [layer if isinstance(layer, Layer) else Layer(layer) for layer in given]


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
