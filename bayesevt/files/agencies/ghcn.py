"""Daily summaries of the Global Historical Climatology Network, as NOAA exports them with their flags."""

from collections.abc import Collection

import pandas as pd

from ...frames.columns import is_number_column
from ..tables.account import Account, Overrides
from ..tables.cells import Cells
from ..tables.column_types import typed_table

FLAGS = "_ATTRIBUTES"  # of measurement, of quality and of source, with commas between


def recognises(names: Collection[str]) -> bool:
    return {"STATION", "DATE"} <= set(names) and any(name + FLAGS in names for name in names)


def read(cells: Cells, overrides: Overrides, account: Account) -> pd.DataFrame:
    """The export does not say whether it is in metric units, in tenths of those, or in inches and Fahrenheit."""
    table = typed_table(cells, overrides, account)
    # NOAA's other products have such columns too, with other flags in them, or with a month or a year as the date.
    flags = (table[name].dropna().astype(str) for name in table.columns if name.endswith(FLAGS))
    is_daily = len(table) and len(cells.columns[cells.names.index("DATE")][0].as_py()) > len("2001-03")
    if is_daily and any(own.str.contains(",").any() for own in flags):
        doubt_failed_checks(table, account)
        account.facts["format"] = "GHCN daily"
    return table


def doubt_failed_checks(table: pd.DataFrame, account: Account) -> None:
    for name in (name for name in table.columns if name + FLAGS in table and is_number_column(table[name])):
        failed = table[name][table[name + FLAGS].astype(str).str.match(r"[^,]*,[A-Z],")].dropna()
        if len(failed):
            # The checks catch true extremes too, so the choice is the user's.
            is_extreme = failed.max() >= table[name].quantile(0.999) or failed.min() < table[name].quantile(0.001)
            words = (
                f"{name} failed NOAA's quality checks in {len(failed):,} of the rows, from {failed.min():g} to "
                f"{failed.max():g}, and is used as it stands. See {name}{FLAGS}."
            )
            if is_extreme:
                account.doubt("flagged-kept", words)
            else:
                account.notes.append(words)
