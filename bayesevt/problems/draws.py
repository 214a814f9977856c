"""The shapes in which parameters travel."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

Draws = Mapping[str, np.ndarray]  # by posterior name; the first two axes are chain and draw
Values = Mapping[str, np.ndarray]  # by posterior name; the first axis runs over draws
Local = dict[str, np.ndarray]  # parameters at some rows; the axes are draws and rows, either of which may be 1
Rows = Mapping[str, Any]  # the same, or their like in the graph

_BATCH = 250_000


def count_draws(values: Values) -> int:
    return len(next(iter(values.values())))


def flattened(draws: Draws) -> dict[str, np.ndarray]:
    return {name: x.reshape(-1, *x.shape[2:]) for name, x in draws.items()}


def batches(values: Values, width: int) -> Iterator[Values]:
    """A few draws at a time, so that arrays of draws by so many columns stay small."""
    step = max(1, _BATCH // max(width, 1))
    for first in range(0, count_draws(values), step):
        yield {name: draws[first : first + step] for name, draws in values.items()}
