"""What the module of a format supplies, and the steps that several of them share."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any, Protocol

import pandas as pd

from ...errors import BayesEVTError, listing
from ...frames.columns import as_numbers, is_date_column
from ...frames.source import QUANTITY, with_source
from ..tables.account import Account, Overrides
from ..tables.cells import Cells, gather
from ..tables.column_types import typed_table

Rows = list[tuple[int, list[str]]]
HEAD = 1_000_000  # the bytes in which a format must show itself


class TextFormat(Protocol):
    """One with a layout of its own. It is known by the head of the text."""

    def recognises(self, head: bytes) -> bool: ...
    def read(self, raw: bytes, overrides: Overrides, account: Account) -> pd.DataFrame: ...


class TableFormat(Protocol):
    """One that is an ordinary table, in CSV, a workbook or JSON. It is known by the names of its columns."""

    def recognises(self, names: Collection[str]) -> bool: ...
    def read(self, cells: Cells, overrides: Overrides, account: Account) -> pd.DataFrame: ...


def numbered_lines(raw: bytes) -> Iterator[tuple[int, str]]:
    """Those that hold anything."""
    return ((number, line) for number, line in enumerate(raw.decode().split("\n"), 1) if line.strip())


def typed_rows(
    names: list[str],
    rows: Iterable[tuple[int, list[str]]],
    overrides: Overrides,
    account: Account,
    labels: tuple[str, ...] = (),
) -> pd.DataFrame:
    """Rows whose spelling the agency has fixed."""
    return typed_table(gather(rows, names, account), replace(overrides, decimal=".", date_format=None), account, labels)


def require_rows(table: pd.DataFrame, *, dates: Iterable[str] = (), numbers: Iterable[str] = ()) -> None:
    """The columns that the format's conventions rest on must hold what it says."""
    if table.empty:
        raise BayesEVTError("The file has no rows of data. Check that it is whole.")
    for name in dates:
        if name not in table or not is_date_column(table[name]):
            raise BayesEVTError(f"The rows' {name!r} are not all dates. Check that the file is whole and unchanged.")
    table.attrs["row_word"] = "line"
    for name in numbers:
        if table[name].dtype.kind not in "if":
            table[name] = as_numbers(table, name)


def marked(table: pd.DataFrame, value: str | None, time: str, **source: Any) -> pd.DataFrame:
    """With the columns that a record takes unless it is told otherwise."""
    table.attrs |= {role: name for role, name in (("value", value), ("time", time)) if name in table}
    return with_source(table, **source)


def by_quantity(table: pd.DataFrame, mixed: str, quantities: pd.Series, time: str, account: Account) -> pd.DataFrame:
    """A column for each quantity that shares the column `mixed`. The flow is the default, if it is there."""
    names = sorted(quantities.unique(), key=lambda name: name != "flow")
    own = {name: table[mixed].where(quantities == name) for name in names if name != mixed}
    table = table.assign(**{QUANTITY: quantities}, **own)
    if len(names) > 1:
        account.notes.append(f"The file holds {listing(names)}. Each has a column of its own, for `value`.")
    value = names[0] if names[0] == "flow" or len(names) == 1 else mixed
    return marked(table, value, time, by_quantity=True, value_columns=[mixed, *own])


def with_numbered(table: pd.DataFrame, numbers: Mapping[str, int], value: str) -> pd.DataFrame:
    """A file with no header also has its columns by number, as any such file has."""
    table = table.assign(**{f"column_{number}": table[name] for name, number in numbers.items()})
    return marked(table, value, "date", value_columns=[value, f"column_{numbers[value]}"])
