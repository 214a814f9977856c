"""The column that a record fits: which one it is, and which rows belong to it."""

import re
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..detect.units import require_one_currency, require_one_quantity
from ..detect.values import suspected_codes, value_column
from ..errors import BayesEVTError, counted, listing, warn
from ..frames.as_read import stated_units
from ..frames.columns import as_numbers, find_column, places, spelt_like
from ..frames.source import QUANTITY, Source


def with_values(
    table: pd.DataFrame, value: str | None, *taken: object, group: str | None = None
) -> tuple[pd.DataFrame, str]:
    """The rows of one quantity, and the name of its column. `taken` are the columns that have other roles."""
    if terms := summed_columns(table, value):
        require_one_currency(table, terms)
        for name in terms:
            require_one_quantity(table, name, taken, group)
        table = table.assign(**{str(value): _total(table, terms)})
    name = value_column(table, value, group, *taken)
    table = _own_rows(table, name)
    require_one_currency(table, [name])
    require_one_quantity(table, name, taken, group)
    return table, name


def summed_columns(table: pd.DataFrame, text: str | None) -> dict[str, float]:
    """The columns of a sum such as "Paid + Reserve - Recovered", and their signs. A name may hold a sign itself."""
    if not isinstance(text, str) or spelt_like(table, text):
        return {}
    pieces = re.split(r"([+-])", text.replace("`", ""))
    terms: dict[str, float] = {}
    start = 0
    while start < len(pieces) and len(pieces) > 1:
        spans = {end: "".join(pieces[start:end]) for end in range(len(pieces), start, -2)}
        end = next((end for end, span in spans.items() if spelt_like(table, span)), None)
        if end is None and "+" not in text and not terms:
            return {}  # one misspelt name, with a hyphen
        name = find_column(table, spans[end or start + 1].strip())
        if name in terms:
            raise BayesEVTError(f"The sum {text!r} has {name!r} twice. Name each column once.")
        terms[name] = -1.0 if start and pieces[start - 1] == "-" else 1.0
        start = (end or start) + 1
    return terms


def _total(table: pd.DataFrame, terms: dict[str, float]) -> np.ndarray:
    parts = np.column_stack([sign * measurements(table, name) for name, sign in terms.items()])
    is_known = ~np.isnan(parts).all(axis=1)
    for name in terms:
        if (empty := np.isnan(as_numbers(table, name)) & is_known).any():
            warn(
                "empty-part-of-sum",
                f"{name!r} is empty in {counted(int(empty.sum()), 'row')} ({places(table, empty)}), where it counts "
                "as 0 in the sum. If it is unknown there, fill it in.",
            )
    # Rounding keeps 0.1 + 0.2 from passing a threshold or a cap of 0.3.
    return np.where(is_known, [float(f"{x:.14g}") for x in np.nansum(parts, axis=1)], np.nan)


def _own_rows(table: pd.DataFrame, value: str) -> pd.DataFrame:
    source = Source.of(table)
    if value not in source.value_columns:
        return table
    if source.by_quantity and QUANTITY in table and value in source.value_columns[1:]:
        own = (table[QUANTITY] == value).to_numpy()
        if len(table) and not own.any():
            raise BayesEVTError(
                f"No row holds {value!r}. Name one of these with `value`: {listing(table[QUANTITY].unique())}."
            )
        table = table[own]
    return table.drop(columns=[name for name in source.value_columns if name != value], errors="ignore")


def measurements(table: pd.DataFrame, name: str) -> np.ndarray:
    """The column of values as floats, with a warning about any that look like codes."""
    values = as_numbers(table, name)
    codes = suspected_codes(values)
    if codes.any():
        warn(
            "missing-code",
            f"The column {name!r} holds {listing(f'{code:g}' for code in np.unique(values[codes]))} in "
            f"{places(table, codes)}, which looks like a code for a missing value but is used as a number. "
            "If it is a code, replace it with NaN.",
        )
    return values


def drop_missing(table: pd.DataFrame, missing: np.ndarray, what: str) -> pd.DataFrame:
    if not missing.any():
        return table
    if missing.all():
        raise BayesEVTError(f"All {len(table)} values of {what} are missing, so the record is empty. Check the column.")
    if missing.sum() != Source.of(table).told_missing:
        warn(
            "missing-values",
            f"Dropped {counted(int(missing.sum()), 'missing value')} of {what} ({places(table, missing)}).",
        )
    return table[~missing]


def warn_of_undated(table: pd.DataFrame, time: str) -> bool:
    """Says whether there were any such rows."""
    if (undated := table[time].isna().to_numpy()).any():
        warn(
            "undated-values",
            f"{time!r} is missing in {places(table, undated)}, whose value is fitted all the same. "
            "If that is a total or a mean, remove it.",
        )
    return bool(undated.any())


def units_of(given: Any, data: Any, name: str) -> str | None:
    """The label that was given, or else what the data state of this column: by their file, or as a CF attribute."""
    if given is not None:
        if not isinstance(given, str) or not given.strip():
            raise BayesEVTError(f"`units` is a label such as 'm3/s', and converts nothing; not {given!r}.")
        return given.strip()
    if isinstance(data, xr.Dataset) and name in data:
        data = data[name]
    if isinstance(data, xr.DataArray):
        stated = str(data.attrs.get("units", "")).strip()
        return stated if stated not in ("", "1") else None  # CF writes 1 for a pure number
    return stated_units(data, name) or Source.of(data).currencies.get(name)
