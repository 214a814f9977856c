"""A record of block maxima or minima."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd

from ..errors import BayesEVTError, counted, listing, require_choice, warn
from .columns import as_number, as_table, drop_missing, find_column, is_date_column, measurements, places, value_column
from .record import TAILS, Record, require_variation
from .times import as_times, in_years, time_column


class Maxima(Record):
    """The largest value of each year or other block; with `tail="lower"`, the smallest.

    Parameters
    ----------
    data
        A sequence, array, Series, one-dimensional DataArray or DataFrame. Other columns can serve as covariates.
    value, time
        The columns of values, and of years or dates. A list of columns gives the r largest values of each block,
        the most extreme first; a block may have fewer.
    blocks_per_year
        12 for monthly maxima, say. Return periods stay in years.
    """

    def __init__(
        self,
        data: Any,
        value: str | Sequence[str] | None = None,
        *,
        time: str | None = None,
        tail: str = "upper",
        blocks_per_year: float = 1,
    ) -> None:
        require_choice("tail", tail, TAILS)
        blocks = as_number(blocks_per_year, "blocks_per_year", positive=True)
        first, *rest = list(value) or [None] if isinstance(value, list | tuple | pd.Index) else [value]
        table = as_table(data, first)
        time = time_column(table, time)
        name, runners_up = value_column(table, first, time), [find_column(table, column) for column in rest]
        for column in (name, *runners_up):
            table[column] = measurements(table, column)
        if runners_up:
            _require_ranked(table[[name, *runners_up]], TAILS[tail])
        if time is not None:
            table[time] = as_times(table, time)
        table = drop_missing(table, table[name].isna().to_numpy(), repr(name))
        require_variation(table[name].to_numpy(), name)
        if time is not None:
            _check_one_a_block(table[time].dropna(), blocks)
        settings = {"value": name, "time": time, "tail": tail, "blocks_per_year": blocks}
        self._freeze(settings | ({"runners_up": runners_up} if runners_up else {}), observation=table)

    @classmethod
    def _of_blocks(
        cls, table: pd.DataFrame, columns: list[str], time: str, tail: str, blocks: int, dropped: dict[str, float]
    ) -> Self:
        record = cls(table, columns, time=time, tail=tail, blocks_per_year=blocks)
        return cls._from_parts(record._settings | {"dropped": dropped}, record._tables)

    @property
    def blocks_per_year(self) -> float:
        return float(self._settings["blocks_per_year"])

    @property
    def dropped(self) -> dict[str, float]:
        """The blocks that `block_maxima` left out, each with the share of its time that was observed."""
        return dict(self._settings.get("dropped", {}))

    @property
    def _ranked(self) -> np.ndarray:
        """A row for each block, from its most extreme value down, padded with NaN."""
        return self._rows[[self.value, *self._settings.get("runners_up", ())]].to_numpy(float)

    def _identity(self) -> tuple[dict[str, Any], np.ndarray]:
        return super()._identity()[0], np.nan_to_num(self._ranked, nan=np.inf)

    def __str__(self) -> str:
        noun = {"upper": "maxima", "lower": "minima"}[self.tail]
        kind = f"annual {noun}" if self.blocks_per_year == 1 else f"block {noun} ({self.blocks_per_year:g} a year)"
        text, ranks = f"{len(self):,} {kind} of {self.value}{self._extent()}", self._ranked.shape[1]
        text += f", with up to {ranks} values a block" if ranks > 1 else ""
        return text + (f"; dropped as incomplete: {listing(self.dropped)}" if self.dropped else "")


def _require_ranked(values: pd.DataFrame, sign: float) -> None:
    ranked = np.nan_to_num(sign * values.to_numpy(), nan=-np.inf, neginf=-np.inf)
    disordered = (ranked[:, 1:] > ranked[:, :-1]).any(axis=1)
    if disordered.any() or values.columns.has_duplicates:
        raise BayesEVTError(
            f"The columns {listing(values.columns)} must be distinct and run from each block's most extreme value to "
            f"its least, with any gaps at the end. See {places(values, disordered | ~disordered.any())}."
        )


def _check_one_a_block(times: pd.Series, blocks: float) -> None:
    years, counts = np.unique(np.floor(in_years(times)), return_counts=True)
    allowed = int(np.ceil(blocks))
    if is_date_column(times) and len(times) and times.is_unique and counts.mean() > 4 * allowed:
        raise BayesEVTError(
            f"The record has about {counts.mean():.0f} values a year, so these are not the maxima of "
            f"{counted(allowed, 'block')} "
            "a year. Take a series to be.block_maxima or be.peaks_over_threshold, or give `blocks_per_year`."
        )
    # Water years and seasons straddle New Year, so a calendar year can hold the date of one more maximum.
    crowded = years[counts > allowed + is_date_column(times)]
    if crowded.size:
        warn(
            f"The record should have {counted(allowed, 'value')} a year, but {times.name!r} has more in "
            f"{listing(f'{year:g}' for year in crowded)}. Each row is fitted as a block of its own. "
            "If these are not block maxima, take the maxima first or use a threshold model."
        )
