"""From whatever a user passes to a plain table, and from its columns to checked numbers."""

import numbers
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from ..errors import BayesEVTError, counted, listing, unknown, warn
from .codes import suspected_codes
from .frames import as_pandas
from .model_calendars import CALENDAR, as_real_dates, calendar_of, with_decoded_times
from .source import Source

_YEAR_NAME = re.compile(
    r"((water|hydro\w*|calendar|accident|loss|uw|u/w|underwriting|treaty|policy)[ _.-]?)?(years?|yr)|wy|uwy"
    r"|(schaden|anfall|zeichnungs)?jahr|ann[eé]e|a[nñ]o",
    re.I,
)
_LABEL_NAME = re.compile(r"(.*[ _])?(id|no|nr|cd|code|huc)\.?|site|station|gauge|gage|staid|cedant|policy", re.I)
_SITE_NAMES = ("site", "site_no", "station", "gauge", "gage")
_CLAIM_ID = re.compile(
    r"(.*[ _])?(claim|loss|schaden|sinistre|siniestro|schade)s?[ _.-]?(id|no|nr|nbr|n°|num|number|"
    r"nummer|ref|reference|#)\.?"
    r"|(no|n°|n[uú]m[eé]ro)\.?[ _](de[ _])?(sinistre|siniestro)|ucr",
    re.I,
)


def as_table(data: Any, value: str | None = None, *, keep_zone: bool = False) -> pd.DataFrame:
    """A private copy of the data as a table with text headers. A named or dated index becomes a column."""
    data = as_pandas(data)
    if hasattr(data, "dims") and hasattr(data, "to_dataframe"):
        data = _from_xarray(data, value)
    elif isinstance(data, pd.Series):
        data = data.to_frame(value or ("value" if data.name is None else data.name))
    elif isinstance(data, Mapping):
        try:
            data = pd.DataFrame(dict(data))
        except ValueError as error:
            raise BayesEVTError(f"The columns do not form a table ({error}). Give equally long lists.") from None
    elif not isinstance(data, pd.DataFrame):
        data = _from_sequence(data).to_frame(value or "value")
    table = data.copy()
    table.columns = [str(name) for name in table.columns]
    if table.columns.has_duplicates:
        raise BayesEVTError(f"The column {table.columns[table.columns.duplicated()][0]!r} occurs twice. Rename one.")
    for level, name in enumerate(table.index.names):
        labels = table.index.get_level_values(level)
        is_models = calendar_of(labels) is not None
        name = name or ("time" if is_models or isinstance(labels, pd.DatetimeIndex | pd.PeriodIndex) else None)
        if is_models:
            table.attrs.setdefault("time", str(name))
        if name is not None and str(name) not in table:
            table[str(name)] = labels
    for name in table.columns:
        if keep_zone and isinstance(table[name].dtype, pd.DatetimeTZDtype):
            continue
        if table[name].dtype == object and (calendar := calendar_of(table[name].to_numpy())) is not None:
            table[name], table.attrs[CALENDAR] = as_real_dates(table[name].to_numpy()), calendar
        elif not isinstance(table[name].dtype, np.dtype) or table[name].dtype == object:
            table[name] = _plain(table[name])
    return table


def _from_xarray(data: Any, value: str | None) -> pd.DataFrame:
    if len(data.dims) != 1:
        raise BayesEVTError(f"The data have the dimensions {tuple(data.dims)}. Select one series from them.")
    data = with_decoded_times(data)
    if hasattr(data, "data_vars"):
        table = data.to_dataframe()
    else:
        table = data.reset_coords(drop=True).to_dataframe(value or data.name or "value")
        for name, coordinate in data.coords.items():
            if coordinate.ndim == 1 and name not in data.dims:
                table[name] = coordinate.to_numpy()
        table.attrs["value"] = table.columns[0]
    return table if next(iter(data.dims)) in data.coords else table.reset_index(drop=True)


def _from_sequence(data: Any) -> pd.Series:
    if isinstance(data, str | bytes) or not hasattr(data, "__iter__") or getattr(data, "ndim", 1) == 0:
        raise BayesEVTError(f"The data must be a sequence, array, Series or DataFrame, not {data!r}.")
    items = data if isinstance(data, np.ndarray) else list(data)
    nested = items.ndim > 1 if isinstance(items, np.ndarray) else any(np.ndim(item) for item in items[:1])
    if nested:
        raise BayesEVTError("The data have more than one dimension. Pass one column, or a DataFrame and `value`.")
    return pd.Series(items) if len(items) else pd.Series([], dtype=float)


def _plain(column: pd.Series) -> pd.Series:
    """The column as NumPy numbers, naive dates, categories or text: the kinds that a saved fit can hold."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column
    if isinstance(column.dtype, pd.PeriodDtype):
        return column.dt.to_timestamp()
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        return column.dt.tz_localize(None)
    if isinstance(column.dtype, pd.StringDtype) and column.dtype.na_value is not pd.NA:
        return column
    kind = types.infer_dtype(column, skipna=True)
    if kind in ("integer", "boolean") and column.notna().all():
        return column.astype("int64" if kind == "integer" else bool)
    if kind in ("integer", "floating", "mixed-integer-float", "decimal", "empty"):
        return pd.Series(column.astype(object).where(column.notna(), np.nan).to_numpy(float), column.index)
    if kind in ("date", "datetime", "datetime64"):
        return pd.to_datetime(column.map(lambda time: pd.Timestamp(time).tz_localize(None)))
    return column.astype(str).where(column.notna())


def require_column(table: pd.DataFrame, name: Any, role: str = "column") -> str:
    if str(name) not in table:
        raise unknown(role, name, table.columns)
    return str(name)


def spelt_like(table: pd.DataFrame, name: Any) -> str | None:
    """The column of this name, whatever its case or padding, if there is one."""
    alike = [str(column) for column in table.columns if str(column).strip().lower() == str(name).strip().lower()]
    return str(name) if str(name) in table else alike[0] if len(alike) == 1 else None


def find_column(table: pd.DataFrame, name: Any) -> str:
    return spelt_like(table, name) or require_column(table, name)


def site_column(table: pd.DataFrame) -> str | None:
    return next((name for name in table.columns if name.lower() in _SITE_NAMES), None)


def is_label_name(name: str) -> bool:
    """Whether a column of this name identifies things, even if it holds digits."""
    return _LABEL_NAME.fullmatch(name.strip()) is not None


def is_claim_id_name(name: str) -> bool:
    return _CLAIM_ID.fullmatch(name.strip()) is not None


def is_year_name(name: str) -> bool:
    return _YEAR_NAME.fullmatch(name.strip()) is not None


def is_number_column(column: pd.Series) -> bool:
    return types.is_numeric_dtype(column) and not types.is_bool_dtype(column)


def is_date_column(column: pd.Series) -> bool:
    return bool(types.is_datetime64_any_dtype(column))


def value_column(table: pd.DataFrame, value: str | None, *taken: object) -> str:
    """The named column, or else the only one that can be meant."""
    if value is not None or table.attrs.get("value") in table:
        return find_column(table, table.attrs["value"] if value is None else value)
    free = [name for name in table.columns if name not in taken and name not in table.index.names]
    if len(free) > 1:
        free = [name for name in free if name not in Source.of(table).not_values and not _names_no_value(name)]
        free = [name for name in free if _mostly_numbers(table[name])]
    if len(free) != 1 or (len(table.columns) == 1 and is_year_name(free[0])):
        raise BayesEVTError(f"Name the column of values with `value`. The columns are: {listing(table.columns, 30)}.")
    return str(free[0])


def _names_no_value(name: str) -> bool:
    is_label = is_label_name(name) or is_claim_id_name(name)
    return is_label or is_year_name(name) or name.lower() in ("month", "day", "hour")


def _mostly_numbers(column: pd.Series) -> bool:
    # A column with a stray word is still a candidate, or its neighbour would be fitted in its place.
    if is_date_column(column) or types.is_bool_dtype(column):
        return False
    present = column.dropna()
    return len(present) > 0 and (
        is_number_column(column) or pd.to_numeric(present.astype(str), errors="coerce").notna().mean() >= 0.5
    )


def places(table: pd.DataFrame | pd.Series, rows: Any) -> str:
    """The marked rows by their labels, for a message."""
    labels = table.index[np.asarray(rows)]
    word = table.attrs.get("row_word", "row")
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


def measurements(table: pd.DataFrame, name: str) -> np.ndarray:
    """The column of values as floats, with a warning about any that look like codes."""
    values = as_numbers(table, name)
    codes = suspected_codes(values)
    if codes.any():
        warn(
            f"The column {name!r} holds {listing(f'{code:g}' for code in np.unique(values[codes]))} in "
            f"{places(table, codes)}, which looks like a code for a missing value but is used as a number. "
            "If it is a code, replace it with NaN."
        )
    return values


def drop_missing(table: pd.DataFrame, missing: np.ndarray, what: str) -> pd.DataFrame:
    if not missing.any():
        return table
    if missing.all():
        raise BayesEVTError(f"All {len(table)} values of {what} are missing, so the record is empty. Check the column.")
    if missing.sum() != Source.of(table).told_missing:
        warn(f"Dropped {counted(int(missing.sum()), 'missing value')} of {what} ({places(table, missing)}).")
    return table[~missing]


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
