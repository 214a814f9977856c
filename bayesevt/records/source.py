"""What the reader knows of a table, which travels in the table's `attrs` to the record."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Self

import pandas as pd

from ..errors import warn

QUANTITY = "quantity"
USGS_PEAKS, ANNUAL_MAXIMA, PEAKS_OVER_THRESHOLD = "USGS peaks", "annual maxima", "peaks over a threshold"
_KEY = "bayesevt"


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
    told_missing: int = 0  # how many missing values the notes account for
    unchosen_years: Sequence[Sequence[Any]] = ()  # site and year of the rows that `where` left out of a short table
    holes: Mapping[str, Sequence[float]] = field(default_factory=dict)  # by column: how many, least and greatest
    periods: Sequence[Sequence[Any]] = ()  # the first day and the length in years of each stretch that was watched
    rows: int | None = None  # how many rows those periods brought

    @classmethod
    def of(cls, data: Any) -> Self:
        stored = data.attrs.get(_KEY) if isinstance(data, pd.DataFrame | pd.Series) else None
        return cls(**stored) if isinstance(stored, dict) else cls()


def give_caution(table: pd.DataFrame) -> None:
    if (caution := Source.of(table).caution) is not None:
        warn(caution)


def with_source(table: pd.DataFrame, **changes: Any) -> pd.DataFrame:
    marked = table.copy(deep=False)
    marked.attrs = table.attrs | {_KEY: asdict(replace(Source.of(table), **changes))}
    return marked


def with_notes(table: pd.DataFrame, *notes: str) -> pd.DataFrame:
    return with_source(table, notes=[*Source.of(table).notes, *notes])
