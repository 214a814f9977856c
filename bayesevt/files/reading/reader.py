"""Read any supported file, recognised by its content."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...errors import BayesEVTError, listing, require_choice, warn
from ...records.columns import as_count, is_number_column, suspected_codes
from . import usgs, workbook
from .account import Account, Overrides
from .cells import sheet_cells, text_cells
from .column_types import typed_table
from .dates import ORDERS
from .text import as_utf8

LARGEST_FILE = 2_000_000_000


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
) -> pd.DataFrame:
    r"""A CSV, TSV, whitespace table, workbook, USGS RDB or WATSTORE file as a DataFrame.

    Everything is detected. What the file leaves ambiguous is an error that names one of these:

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
        A workbook's sheet, by name or counting from 1.
    missing
        Codes or words for a missing value, such as -9999, beyond the usual ones.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("gauge.csv").write_text("year;flow\n2001;310,5\n2002;128,25\n")
    >>> be.read("gauge.csv")["flow"].tolist()
    [310.5, 128.25]
    """
    words = tuple(map(str, missing if isinstance(missing, list | tuple | set) else [missing]))
    table, account = read_with_account(path, Overrides(delimiter, decimal, date_format, encoding, header, sheet, words))
    for doubt in account.doubts:
        warn(doubt)
    table = table.reset_index(drop=True)
    del table.attrs["row_word"]
    return table


def read_with_account(path: str | os.PathLike[str], overrides: Overrides) -> tuple[pd.DataFrame, Account]:
    """The table, indexed by line numbers, and how the file was understood."""
    file, account = Path(path).expanduser(), Account({"format": "text table"})
    if not file.exists() or file.is_dir():
        raise BayesEVTError(f"There is no file {path}. Check the path.")
    try:
        table = _read(file, _checked(overrides), account)
    except BayesEVTError as error:
        raise BayesEVTError(f"In {path}: {error}") from None
    except OSError as error:
        raise BayesEVTError(f"Cannot read {path}: {error.strerror or error}.") from None
    table.attrs["row_word"] = "line"
    for name, codes in codes_in(table).items():
        account.doubts.append(
            f"The column {name!r} holds {listing(codes)}, which looks like a code for a missing value. "
            f"If it is, give `missing` {codes[0]}."
        )
    return table, account


def codes_in(table: pd.DataFrame) -> dict[str, list[str]]:
    numbers = {name: table[name].to_numpy() for name in table.columns if is_number_column(table[name])}
    found = {name: np.unique(values[suspected_codes(values)]) for name, values in numbers.items()}
    return {
        name: [repr(float(code)).removesuffix(".0") for code in codes] for name, codes in found.items() if codes.size
    }


def _checked(overrides: Overrides) -> Overrides:
    decimal: Any = {"point": ".", "comma": ","}.get(overrides.decimal or "", overrides.decimal)
    if decimal is not None:
        require_choice("decimal mark", decimal, (".", ",", "point", "comma"))
    if overrides.date_format is not None and "%" not in overrides.date_format:
        require_choice("date format", overrides.date_format, (*ORDERS, "%d/%m/%Y"))
    if overrides.header is not None:
        as_count(overrides.header, "header", least=0)
    return replace(overrides, decimal=decimal)


def _read(file: Path, overrides: Overrides, account: Account) -> pd.DataFrame:
    too_large = BayesEVTError(
        f"The file is over {LARGEST_FILE / 1e9:g} GB, the limit. Split it, or keep only the columns you need."
    )
    size = file.stat().st_size
    if size > LARGEST_FILE:
        raise too_large
    with file.open("rb") as stream:
        raw = stream.read() if file.is_file() else stream.read(LARGEST_FILE + 1)  # a pipe has no size
    if len(raw) > LARGEST_FILE:
        raise too_large
    if raw.startswith(workbook.SIGNATURES):
        cells = sheet_cells(workbook.sheet_rows(file, overrides.sheet, account), overrides, account)
        return typed_table(cells, overrides, account)
    raw = as_utf8(raw, overrides.encoding, account)
    if re.match(rb"\s*(<!doctype|<html|<\?xml|[{\[]\s*[{\[\"])", raw[:200], re.I):
        raise BayesEVTError("This is a web page, XML or JSON, not a table. Download or save it as CSV.")
    if usgs.is_rdb(raw):
        return usgs.read_rdb(raw, overrides, account)
    if usgs.is_watstore(raw):
        return usgs.read_watstore(raw, overrides, account)
    cells = text_cells(raw, overrides, account)
    del raw
    return typed_table(cells, overrides, account)
