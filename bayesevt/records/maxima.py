"""A record of block maxima or minima."""

from typing import Any

import numpy as np

from ..errors import counted, listing, require_choice, warn
from .columns import as_number, as_table, drop_missing, measurements, value_column
from .record import TAILS, Record, require_variation
from .times import as_times, time_column


class Maxima(Record):
    """The largest value of each year or other block; with `tail="lower"`, the smallest.

    Parameters
    ----------
    data
        A sequence, array, Series, one-dimensional DataArray or DataFrame. Other columns can serve as covariates.
    value, time
        The columns of values, and of years or dates.
    blocks_per_year
        12 for monthly maxima, say. Return periods stay in years.
    """

    def __init__(
        self,
        data: Any,
        value: str | None = None,
        *,
        time: str | None = None,
        tail: str = "upper",
        blocks_per_year: float = 1,
    ) -> None:
        require_choice("tail", tail, TAILS)
        blocks = as_number(blocks_per_year, "blocks_per_year", positive=True)
        table = as_table(data, value)
        time = time_column(table, time)
        value = value_column(table, value, time)
        table[value] = measurements(table, value)
        if time is not None:
            table[time] = as_times(table, time)
        table = drop_missing(table, table[value].isna().to_numpy(), repr(value))
        require_variation(table[value].to_numpy(), value)
        if time is not None:
            _warn_of_repeats(table[time].dropna(), blocks)
        self._freeze({"value": value, "time": time, "tail": tail, "blocks_per_year": blocks}, observation=table)

    @property
    def blocks_per_year(self) -> float:
        return float(self._settings["blocks_per_year"])

    def __str__(self) -> str:
        noun = {"upper": "maxima", "lower": "minima"}[self.tail]
        kind = f"annual {noun}" if self.blocks_per_year == 1 else f"block {noun} ({self.blocks_per_year:g} a year)"
        return f"{len(self):,} {kind} of {self.value}{self._extent()}"


def _warn_of_repeats(times: Any, blocks: float) -> None:
    dated = hasattr(times, "dt")
    counts = (times.dt.year if dated else times).value_counts().sort_index()
    # Water years and seasons straddle New Year, so a calendar year can hold the date of one more maximum.
    crowded = counts[counts > np.ceil(blocks) + dated]
    if len(crowded):
        warn(
            f"The record should have {counted(int(np.ceil(blocks)), 'value')} a year, but {times.name!r} has more in "
            f"{listing(f'{year:g}' for year in crowded.index)}. Each row is fitted as a block of its own. "
            "If these are not block maxima, take the maxima first or use a threshold model."
        )
