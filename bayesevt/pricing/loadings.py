"""From a layer's cost to its quote."""

from typing import Any, NamedTuple, Self

import numpy as np

from ..errors import BayesEVTError, warn
from ..frames.columns import as_share
from ..quantities.answers import argument

_LARGEST = {"loading": 10.0, "sd_loading": 5.0, "brokerage": 0.5}  # a greater one is probably a percentage


class Loadings(NamedTuple):
    loading: float = 0.0
    sd_loading: float = 0.0
    brokerage: float = 0.0

    @classmethod
    def for_layers(cls, count: int, **given: Any) -> list[Self]:
        """From one number for all the layers, or a list."""
        arrays = {name: argument(as_share(given.get(name, 0.0)), name) for name in cls._fields}
        for name, array in arrays.items():
            if array.ndim and len(array) != count:
                raise BayesEVTError(f"`{name}` is one number, or one for each of the {count} layers.")
            least = -1 if name == "loading" else 0
            if np.any(array < least) or np.any(array >= _LARGEST[name]):
                raise BayesEVTError(
                    f"`{name}` is a share from {least} to under {_LARGEST[name]:g}, such as 0.1 for 10%; not "
                    f"{given[name]!r}."
                )
            if np.any(array >= _LARGEST[name] / 5) and name != "brokerage" and "%" not in str(given[name]):
                warn(
                    "large-loading",
                    f"A `{name}` of {array.max():g} is {array.max():.0%}. If that is meant, write it with its % sign.",
                )
        columns = (np.broadcast_to(array, count).astype(float).tolist() for array in arrays.values())
        return [cls(*row) for row in zip(*columns, strict=True)]

    def premium(self, expected_loss: float, std: float) -> float:
        """All that the cedant should expect to pay for the whole layer, reinstatements included."""
        for_risk = self.sd_loading * std if self.sd_loading else 0.0  # 0 times an infinite spread is no loading
        return ((1 + self.loading) * expected_loss + for_risk) / (1 - self.brokerage)
