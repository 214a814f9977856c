"""A table's columns by name, and columns and arguments as checked numbers."""

import numbers
import re
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from ..errors import BayesEVTError, listing, unknown

MULTIPLES = {"": 1.0, "k": 1e3, "m": 1e6, "mn": 1e6, "bn": 1e9}
_AMOUNT = re.compile(r"(?=\.?\d)((?:\d{1,3}(?:,\d{3})+|\d+)?(?:\.\d+)?(?:e[+-]?\d+)?) ?(k|m|mn|bn|)")


def require_column(table: pd.DataFrame, name: Any, role: str = "column") -> str:
    if str(name) not in table:
        raise unknown(role, name, table.columns)
    return str(name)


def spelt_like(table: pd.DataFrame, name: Any) -> str | None:
    """The column of this name, whatever its case or padding, if there is one."""
    alike = [str(column) for column in table.columns if is_spelt_like(column, name)]
    return str(name) if str(name) in table else alike[0] if len(alike) == 1 else None


def is_spelt_like(name: object, *others: object) -> bool:
    """Whatever its case or padding."""
    return str(name).strip().lower() in (str(other).strip().lower() for other in others)


def find_column(table: pd.DataFrame, name: Any) -> str:
    return spelt_like(table, name) or require_column(table, name)


def is_number_column(column: pd.Series) -> bool:
    return types.is_numeric_dtype(column) and not types.is_bool_dtype(column)


def is_date_column(column: pd.Series) -> bool:
    return bool(types.is_datetime64_any_dtype(column))


def site_numbers(table: pd.DataFrame, group: str | None) -> np.ndarray:
    """From 0, for each row."""
    return np.zeros(len(table), int) if group is None else np.asarray(pd.factorize(table[group])[0])


def row_word(table: pd.DataFrame | pd.Series) -> str:
    """What the table's index counts. Lines count from 1, so a table with a row 0 has been numbered anew."""
    word = str(table.attrs.get("row_word", "row"))
    return "row" if word == "line" and 0 in table.index else word


def places(table: pd.DataFrame | pd.Series, rows: Any) -> str:
    """The marked rows by their labels, for a message."""
    labels = table.index[np.asarray(rows)]
    word = row_word(table)
    return f"{word}{'' if len(labels) == 1 else 's'} {listing(labels[:5])}{' and others' if len(labels) > 5 else ''}"


def as_numbers(table: pd.DataFrame, name: str, *, infinite: bool = False) -> np.ndarray:
    """A column as floats, with NaN for missing values. Text and infinities are errors."""
    column = table[name]
    if column.dtype.kind in "mMbc":
        raise BayesEVTError(f"The column {name!r} holds {column.dtype} values, not real numbers. Name another column.")
    if is_number_column(column):
        values = column.to_numpy(float, copy=True)
    else:
        text = column.astype(object).where(column.notna(), "").astype(str).str.strip()
        values = pd.to_numeric(text.where(text != ""), errors="coerce").to_numpy(float, copy=True)
        words = np.isnan(values) & (text != "").to_numpy()
        if words.any():
            raise BayesEVTError(
                f"The column {name!r} has text among its numbers: {text[words].iloc[0]!r} in {places(table, words)}. "
                "Write it as a plain number, or leave the cell empty if the value is missing."
            )
    if not infinite and np.isinf(values).any():
        raise BayesEVTError(
            f"The column {name!r} has an infinite value in {places(table, np.isinf(values))}. "
            "Correct it, or mark it as missing."
        )
    return values


def as_number(value: Any, name: str, *, positive: bool = False) -> float:
    """An argument that must be one finite number."""
    if hasattr(value, "item") and np.size(value) == 1:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not np.isfinite(float(value)):
        raise BayesEVTError(f"`{name}` must be a finite number, not {value!r}.")
    if positive and value <= 0:
        raise BayesEVTError(f"`{name}` must be above 0, not {value!r}.")
    return float(value)


def as_count(value: Any, name: str, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise BayesEVTError(f"`{name}` must be a whole number of at least {least}, not {value!r}.")
    return int(value)


# Amounts as the market writes them: 500k, 2.5m, 1,000,000 or unlimited


def as_amount(text: str) -> float | None:
    text = text.strip().lower().lstrip("$€£")
    if text in ("unlimited", "unltd", "inf"):
        return np.inf
    match = _AMOUNT.fullmatch(text)
    return None if match is None else round(float(match[1].replace(",", "")) * MULTIPLES[match[2]], 9)


def parse_amount(text: str) -> float:
    if (amount := as_amount(text)) is None:
        raise BayesEVTError(f"{text!r} is not an amount. Write it as 50, 500k, 2.5m or unlimited.")
    return amount


def number_or_name(text: str) -> float | str:
    """Text as a number or an amount, if it is one."""
    try:
        return float(text)
    except ValueError:
        amount = as_amount(text)
    return text if amount is None else amount


def as_share(given: Any) -> Any:
    """0.1 from "10%" or "0.1", also within a list. Anything else is left for its user to refuse."""
    if isinstance(given, list | tuple):
        return [as_share(item) for item in given]
    if not isinstance(given, str):
        return given
    number = number_or_name(given.strip().removesuffix("%"))
    return number / (100 if given.strip().endswith("%") else 1) if isinstance(number, float) else given


def as_shares(table: pd.DataFrame, name: str) -> np.ndarray:
    """A column of numbers, which may be written as percentages."""
    return as_numbers(table.assign(**{name: table[name].astype(object).map(as_share)}), name)
