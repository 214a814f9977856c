"""What the reader knows of a table, which travels in the table's `attrs` to the record."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from ..errors import warn

QUANTITY = "quantity"
USGS_PEAKS, ANNUAL_MAXIMA, PEAKS_OVER_THRESHOLD = "USGS peaks", "annual maxima", "peaks over a threshold"
_KEY = "bayesevt"
_MOST_SHOWN, _LONGEST_SHOWN = 12, 300


@dataclass(frozen=True)
class Source:
    """It is stored as plain lists and text, which pandas can write to Parquet."""

    notes: Sequence[str] = ()
    holds: str | None = None  # one of the kinds above, if the format says
    caution: str | None = None  # for a record that is made without the format's conventions
    by_quantity: bool = False  # the column `quantity` names the column that each row has its value in
    value_columns: Sequence[str] = ()  # the file's own, then those made of it. A record keeps only the one it fits
    not_values: Sequence[str] = ()  # numbers such as the parts of a date
    currencies: Mapping[str, str] = field(default_factory=dict)  # of the columns whose cells all show one
    units: Mapping[str, str] = field(default_factory=dict)  # of the columns for which the file states them
    extents: Mapping[str, Sequence[float]] = field(default_factory=dict)  # of those, to show a later conversion
    lines: str | None = None  # the first line and the length of each run of rows, where the index no longer tells
    digests: Mapping[str, int] = field(default_factory=dict)  # of some columns, to show that the rows are the same
    told_missing: int = 0  # how many missing values the notes account for
    unchosen_years: Sequence[Sequence[Any]] = ()  # site and year of the rows that `where` left out of a short table
    holes: Mapping[str, Sequence[float]] = field(default_factory=dict)  # by column: how many, least and greatest
    periods: Sequence[Sequence[Any]] = ()  # the first day and the length in years of each stretch that was watched
    where: str | None = None  # the condition that chose the rows
    call: str | None = None  # that read the table
    rows: int | None = None  # how many rows those periods brought

    @classmethod
    def of(cls, data: Any) -> Self:
        stored = data.attrs.get(_KEY) if isinstance(data, pd.DataFrame | pd.Series) else None
        return cls(**stored) if isinstance(stored, dict) else cls()


def give_caution(table: pd.DataFrame) -> None:
    if (caution := Source.of(table).caution) is not None:
        warn("peak-codes-unused", caution)


def with_source(table: pd.DataFrame, **changes: Any) -> pd.DataFrame:
    marked = table.copy(deep=False)
    marked.attrs = table.attrs | {_KEY: asdict(replace(Source.of(table), **changes))}
    return marked


def with_notes(table: pd.DataFrame, *notes: str) -> pd.DataFrame:
    return with_source(table, notes=[*Source.of(table).notes, *notes])


def as_call(function: str, arguments: Iterable[Any], keywords: Mapping[str, Any]) -> str:
    """Much as it was typed, for a report. A table is shown by the call that read it, or else by its size."""
    return f"{function}({', '.join([*map(_shown, arguments), *(f'{k}={_shown(x)}' for k, x in keywords.items())])})"


def _shown(argument: Any) -> str:
    if argument is ...:
        return "..."
    if isinstance(argument, os.PathLike):
        return repr(Path(argument).name)
    if isinstance(argument, np.generic):
        return repr(argument.item())
    is_listed = isinstance(argument, list | tuple | dict)
    if np.isscalar(argument) or not hasattr(argument, "__len__"):
        return repr(argument)[:_LONGEST_SHOWN].splitlines()[0]
    if is_listed and len(argument) <= _MOST_SHOWN and len(text := repr(argument)) <= _LONGEST_SHOWN:
        return text
    size = f"{type(argument).__name__} of {len(argument):,}" if getattr(argument, "ndim", 1) else "array"
    return f"<{size}{f', from {call}' if (call := Source.of(argument).call) else ''}>"
