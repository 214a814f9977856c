"""Choose a table's rows by `where`, and keep for the record what that left out."""

import numpy as np
import pandas as pd

from ..formulas.conditions import Condition
from ..records.columns import is_date_column, is_number_column, is_year_name, places, site_column, spelt_like
from ..records.source import with_source
from ..records.times import guess_time, in_years
from .reading.account import Account

_MOST_YEARS = 20_000


def chosen_rows(table: pd.DataFrame, condition: Condition, account: Account) -> pd.DataFrame:
    kept = condition.holds(table)
    account.drop("not chosen by `where`", table.index[~kept])
    account.notes.append(f"Kept the {kept.sum():,} of {len(kept):,} rows where {condition.text}.")
    for name in filter(None, (spelt_like(table, name) for name in condition.columns)):
        undated = table[name].isna() & ~kept & (is_date_column(table[name]) or is_year_name(name))
        if undated.any():
            account.doubts.append(
                f"`where` left out {places(table, undated)}, where {name!r} is empty. If it is written only once for "
                "each group of rows, fill it down."
            )
    time = guess_time(table)
    if time is not None and (is_date_column(table[time]) or is_number_column(table[time])):
        table = with_source(table, unchosen_years=_years(table, ~kept, time), holes=_holes(table, kept, time))
    return table[kept].infer_objects()  # the stray words of a column may be gone


def _years(table: pd.DataFrame, left_out: np.ndarray, time: str) -> list[list[object]]:
    """A perception period must not take them for quiet years."""
    rows, column = table[left_out].dropna(subset=time), site_column(table)
    sites = rows[column].astype(str).to_numpy() if column else ""
    years = pd.DataFrame({"site": sites, "year": np.floor(in_years(rows[time]))}).drop_duplicates()
    return years.to_numpy().tolist() if len(years) <= _MOST_YEARS else []


def _holes(table: pd.DataFrame, kept: np.ndarray, time: str) -> dict[str, list[float]]:
    """Of the readings that are now missing from the midst of a series. Those of other sites or quantities are not."""
    times, column = table[time], site_column(table)
    inside = ~kept & times.between(times[kept].min(), times[kept].max()) & ~times.isin(times[kept])
    if column is not None:
        inside &= table[column].isin(table[column][kept].unique())
    readings = {name: table[name][inside].dropna() for name in table.columns if is_number_column(table[name])}
    return {name: [len(x), float(x.min()), float(x.max())] for name, x in readings.items() if len(x)}
