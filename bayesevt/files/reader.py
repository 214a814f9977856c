"""Read any supported file, recognised by its content."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..detect.names import is_year_name, site_column, spelt_alike
from ..detect.times import guess_time
from ..detect.values import doubts_of_codes
from ..errors import BayesEVTError, as_notes, give, listing, require_choice
from ..formulas.conditions import Condition
from ..frames.as_read import numbered_from_zero
from ..frames.columns import as_count, is_date_column, is_number_column, places, spelt_like
from ..frames.source import Source, as_call, with_notes, with_source
from ..frames.times import in_years
from ..records.sites import doubt_of_spellings
from .agencies import TABLE_FORMATS, TEXT_FORMATS, usgs_tables
from .agencies.format import HEAD
from .tables import netcdf, workbook
from .tables.account import PLAIN_TABLE, USGS_TABLE, Account, Overrides
from .tables.cells import Cells, sheet_cells, text_cells
from .tables.column_types import typed_table
from .tables.dates import ORDERS
from .tables.objects import frame_cells, is_json, json_cells
from .tables.text import as_utf8
from .tables.units import with_units

LARGEST_FILE = 2_000_000_000
_MOST_YEARS = 20_000


def read(
    path: str | os.PathLike[str],
    *,
    delimiter: str | None = None,
    decimal: str | None = None,
    date_format: str | None = None,
    encoding: str | None = None,
    header: int | None = None,
    sheet: str | int | None = None,
    missing: Sequence[str | float] | str | float = (),
    where: str | None = None,
    format: str | None = None,
    split_year: str | None = None,
) -> pd.DataFrame:
    r"""A table in text, a workbook, JSON or netCDF, or an agency's file, as a DataFrame.

    Everything is detected. What the file leaves ambiguous is an error that names the argument to give.

    Parameters
    ----------
    delimiter
        A character, or "tab", "space" or "none".
    decimal
        "." or ",". The other one separates thousands.
    date_format
        "dmy", "mdy", "ymd", or a pattern such as "%d/%m/%Y".
    header
        The line of the column names, counting from 1; 0 if there are none.
    sheet
        A workbook's sheet, by name or counting from 1. In JSON, the key that holds the rows.
    missing
        Codes or words for a missing value, such as -9999, beyond the usual ones.
    where
        Keep only the rows that meet a condition, such as "year >= 1950 and quality in ['good', 'fair']".
    format
        "table" keeps subtotals and applies no agency's conventions.
        "usgs-peaks" says that a table of your own, with the columns site,
        year, flow and code, has USGS's codes.
    split_year
        "start" makes 2024/25 the year 2024, and "end" makes it 2025.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("gauge.csv").write_text("year;flow\n2001;310,5\n2002;128,25\n")
    >>> be.read("gauge.csv")["flow"].tolist()
    [310.5, 128.25]
    """
    words = tuple(map(str, missing if isinstance(missing, list | tuple | set) else [missing]))
    overrides = Overrides(delimiter, decimal, date_format, encoding, header, sheet, words, where, format, split_year)
    table = numbered_from_zero(read_and_warn(path, overrides))
    given = {name: x for name, x in vars(overrides).items() if x != getattr(Overrides, name)}
    return with_source(
        table, call=as_call("be.read", [Path(path).name if isinstance(path, str | os.PathLike) else path], given)
    )


def read_and_warn(source: str | os.PathLike[str] | pd.DataFrame, overrides: Overrides) -> pd.DataFrame:
    table, account = read_with_account(source, overrides)
    give(*account.doubts)
    return table


def read_with_account(
    source: str | os.PathLike[str] | pd.DataFrame, overrides: Overrides
) -> tuple[pd.DataFrame, Account]:
    """The table, indexed by line numbers and with its notes, and how the file was understood."""
    overrides, account = _checked(overrides), Account({"format": "text table"})
    condition = None if overrides.where is None else Condition(overrides.where)
    if isinstance(source, pd.DataFrame):
        account.facts["format"], account.row_word = "table", "row"
        name, table = "a DataFrame", _from_cells(frame_cells(source), replace(overrides, decimal="."), account)
    else:
        name, table = Path(source).name, _from_path(source, overrides, account)
    if overrides.format == USGS_TABLE and Source.of(table).holds is None:
        table = usgs_tables.declared(table, account)
    elif overrides.format is None and Source.of(table).holds is None and usgs_tables.may_have_usgs_codes(table):
        remedy = 'If it holds the peak codes of USGS, read the file with `format="usgs-peaks"`.'
        table = with_source(table, caution=f"The column 'code' is not used. {remedy}")
    table.attrs["row_word"] = account.row_word
    if condition is not None:
        table = chosen_rows(table, condition, account)
    table = with_units(table, account)
    account.doubts += doubts_of_codes(table)
    account.notes[:0] = _origin(name, table, account)
    return with_notes(table, *account.notes, *as_notes(account.doubts)), account


def _from_path(path: str | os.PathLike[str], overrides: Overrides, account: Account) -> pd.DataFrame:
    file = Path(path).expanduser()
    if not file.exists() or file.is_dir():
        raise BayesEVTError(f"There is no file {path}. Check the path.")
    try:
        return _read(file, overrides, account)
    except BayesEVTError as error:
        raise BayesEVTError(f"In {path}: {error}") from None
    except OSError as error:
        raise BayesEVTError(f"Cannot read {path}: {error.strerror or error}.") from None


def _origin(name: str, table: pd.DataFrame, account: Account) -> list[str]:
    sheet = f", sheet {account.facts['sheet']!r}" if "sheet" in account.facts else ""
    column = site_column(table)
    station = account.facts.get("station") or (column and listing(table[column].dropna().unique()))
    return [f"Source: {name}{sheet} ({account.facts['format']}).", *([f"Station: {station}."] if station else [])]


def _checked(overrides: Overrides) -> Overrides:
    decimal: Any = {"point": ".", "comma": ","}.get(overrides.decimal or "", overrides.decimal)
    if decimal is not None:
        require_choice("decimal mark", decimal, (".", ",", "point", "comma"))
    if overrides.date_format is not None and "%" not in overrides.date_format:
        require_choice("date format", overrides.date_format, (*ORDERS, "%d/%m/%Y"))
    if overrides.header is not None:
        as_count(overrides.header, "header", least=0)
    if overrides.format is not None:
        require_choice("format", overrides.format, (PLAIN_TABLE, USGS_TABLE))
    if overrides.split_year is not None:
        require_choice("year to name a split year by", overrides.split_year, ("start", "end"))
    return replace(overrides, decimal=decimal)


def _read(file: Path, overrides: Overrides, account: Account) -> pd.DataFrame:
    too_large = BayesEVTError(
        f"The file is over {LARGEST_FILE / 1e9:g} GB, the limit. Split it, or keep only the columns you need."
    )
    size = file.stat().st_size
    if size > LARGEST_FILE:
        raise too_large
    with file.open("rb", buffering=0 if file.is_file() else -1) as stream:
        if file.is_file():
            if (signature := stream.read(4)) in netcdf.SIGNATURES:
                return netcdf.netcdf_table(file, signature, overrides, account)
            stream.seek(0)
        raw = stream.read() if file.is_file() else stream.read(LARGEST_FILE + 1)  # a pipe has no size
    if len(raw) > LARGEST_FILE:
        raise too_large
    if raw.startswith(workbook.SIGNATURES):
        return _from_cells(
            sheet_cells(workbook.sheet_rows(file, overrides, account), overrides, account), overrides, account
        )
    raw = as_utf8(raw, overrides.encoding, account)
    if re.match(rb"\s*(<!doctype|<html|<\?xml)", raw[:200], re.I):
        raise BayesEVTError("This is a web page or XML, not a table. Download or save it as CSV.")
    if is_json(raw):
        return _from_cells(
            json_cells(raw, overrides.sheet, account), replace(overrides, decimal=overrides.decimal or "."), account
        )
    head = raw[:HEAD]
    for agency in TEXT_FORMATS if overrides.format != PLAIN_TABLE else ():
        if agency.recognises(head):
            return agency.read(raw, overrides, account)
    cells = text_cells(raw, overrides, account)
    del raw
    return _from_cells(cells, overrides, account)


def _from_cells(cells: Cells, overrides: Overrides, account: Account) -> pd.DataFrame:
    for agency in TABLE_FORMATS if overrides.format != PLAIN_TABLE else ():
        if agency.recognises(cells.names):
            return agency.read(cells, overrides, account)
        if agency.recognises(lowered := [name.lower() for name in cells.names]):
            cells = cells._replace(names=lowered)
            return agency.read(cells, overrides, account)
    return typed_table(cells, overrides, account)


# Choosing rows by `where`, and keeping for the record what that left out


def chosen_rows(table: pd.DataFrame, condition: Condition, account: Account) -> pd.DataFrame:
    kept = condition.holds(table)
    account.drop("not chosen by `where`", table.index[~kept])
    account.notes.append(f"Kept the {kept.sum():,} of {len(kept):,} rows where {condition.text}.")
    for name in filter(None, (spelt_like(table, name) for name in condition.columns)):
        undated = table[name].isna() & ~kept & (is_date_column(table[name]) or is_year_name(name))
        if undated.any():
            account.doubt(
                "where-left-undated",
                f"`where` left out {places(table, undated)}, where {name!r} is empty. If it is written only once for "
                "each group of rows, fill it down.",
            )
    if (column := site_column(table)) is not None and not kept.all():
        chosen = set(table[column][kept].unique())
        parted = [own for own in spelt_alike(table[column].unique(), among=chosen) if not chosen.issuperset(own)]
        account.doubts += doubt_of_spellings(parted, column)
    time = guess_time(table)
    if time is not None and (is_date_column(table[time]) or is_number_column(table[time])):
        table = with_source(table, unchosen_years=_years(table, ~kept, time), holes=_holes(table, kept, time))
    return with_source(table[kept].infer_objects(), where=condition.text)  # a column's stray words may be gone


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
