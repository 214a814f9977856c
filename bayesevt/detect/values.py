"""Which column holds the values, and which of its numbers are codes, amounts or rounded."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from ..errors import BayesEVTError, Doubt, listing, warn
from ..frames.columns import find_column, is_date_column, is_number_column, number_or_name, spelt_like
from ..frames.source import Source
from .names import is_year_name, names_no_value

_FAR = 1e4  # times the largest value
_MISSING_CODES = (-99.0, -99.9, -99.99, -999.0, -999.9, -999.99, 999.0, 999.9, 9999.0, 9999.9, 99999.0, 999999.0)
_INTEGER_FILLS = (-32768.0, -32767.0, 32767.0, 65535.0, -2147483647.0, -9.99e8)
# Those of climate models, netCDF and GIS rasters. Single precision and printing blur their last digits.
_FLOAT_FILLS = (1e20, 1e30, 9.99e33, 1e34, 1e35, 1e36, 9.96921e36, 1e38, 3.402823e38)
_CERTAIN_CODES = (-9999.0, -9999.9, -99999.0, -999999.0)
_MOST_CODES = 4
_FEWEST_OTHERS = 10  # distinct values. A column with fewer may hold classes, such as -1, 0 and 1.
_NEGATIVE_CODE = re.compile(r"-(\d+|9+\.9+|8+\.8+|7+\.7+)")
_POSITIVE_CODE = re.compile(r"7{3,}|8{3,}|9{3,}8|9{2,}(\.9+)?|9\.9{2,}")
_MATTERS = 0.03  # of the mean excess. Misplacing a threshold by this much moves xi by about as much.
_MOST_LEVELS = 1000


def value_column(table: pd.DataFrame, value: str | None, *taken: object) -> str:
    """The named column, or else the only one that can be meant."""
    if value is not None or table.attrs.get("value") in table:
        return find_column(table, table.attrs["value"] if value is None else value)
    free = [name for name in table.columns if name not in taken and name not in table.index.names]
    if len(free) > 1:
        free = [name for name in free if name not in Source.of(table).not_values and not names_no_value(name)]
        free = [name for name in free if _mostly_numbers(table[name])]
    if len(free) != 1 or (len(table.columns) == 1 and is_year_name(free[0])):
        raise BayesEVTError(f"Name the column of values with `value`. The columns are: {listing(table.columns, 30)}.")
    return str(free[0])


def _mostly_numbers(column: pd.Series) -> bool:
    # A column with a stray word is still a candidate, or its neighbour would be fitted in its place.
    if is_date_column(column) or types.is_bool_dtype(column):
        return False
    present = column.dropna()
    return len(present) > 0 and (
        is_number_column(column) or pd.to_numeric(present.astype(str), errors="coerce").notna().mean() >= 0.5
    )


def amount_or_column(given: Any, values: np.ndarray, *tables: Any) -> Any:
    """An argument on the scale of `values`. Text is an amount, unless one of the tables has it as a column."""
    if not isinstance(given, str) or any(isinstance(x, pd.DataFrame) and spelt_like(x, given) for x in tables):
        return given
    amount = number_or_name(given)
    if not isinstance(amount, float) or not given.strip().lower().endswith("m"):
        return amount
    if amount > _FAR * (largest := np.nanmax(np.abs(values), initial=0)) > 0:
        raise BayesEVTError(
            f"{given!r} means {amount:,.0f}, but no value is over {largest:,.6g}. If the m is for metres, or the "
            "values are in millions already, leave it out."
        )
    return amount


# Numbers that stand for a missing value


def suspected_codes(values: np.ndarray) -> np.ndarray:
    """Marks values that lie apart from all the others, and that are well-known codes or repeat."""
    marked = _well_known(values)
    rest = np.where(marked, np.nan, values) if marked.any() else values
    if codes := [*_repeated_below(rest), *_repeated_above(rest)]:
        marked |= np.isin(values, codes)
    return marked


def _well_known(values: np.ndarray) -> np.ndarray:
    marked = (values <= -99) | (values >= 999)
    if not marked.any():
        return marked
    large = values[rows := np.flatnonzero(marked)]
    known, huge = np.isin(large, _MISSING_CODES + _INTEGER_FILLS + _CERTAIN_CODES), np.abs(large) > 9e19
    known[huge] = np.isclose(np.abs(large[huge, None]), _FLOAT_FILLS, rtol=1e-3).any(axis=1)
    marked[rows] = known
    if not known.any():
        return marked
    codes, (low, high) = values[marked], _extent(values, ~marked)
    apart = (codes < low - (high - low)) | (codes > high + 2 * (high - low)) | ((codes < 0) & (low >= 0))
    marked[marked] = apart | np.isin(codes, _CERTAIN_CODES) | (np.abs(codes) > 9e19)
    return marked


def _extent(values: np.ndarray, among: np.ndarray) -> tuple[float, float]:
    """NaN if there are no values."""
    low, high = (end.reduce(values, initial=np.nan, dtype=float, where=among) for end in (np.fmin, np.fmax))
    return low, high


def _is_spelt(value: float, pattern: re.Pattern[str]) -> bool:
    """In single precision or in double."""
    if float(value).is_integer():
        return bool(pattern.fullmatch(f"{value:.0f}"))
    return any(pattern.fullmatch(f"{value:.{digits}g}") for digits in (6, 10))


def _repeated_below(values: np.ndarray) -> list[float]:
    """The lowest few values, if they are negative, one of them repeats, and the rest could not have produced them."""
    lowest = np.fmin.reduce(values, initial=np.nan, dtype=float)
    if not lowest < 0 or not (_is_spelt(lowest, _NEGATIVE_CODE) or np.count_nonzero(values == lowest) > 2):
        return []
    distinct, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    found: list[float] = []
    for count in range(1, min(_MOST_CODES, len(distinct) - _FEWEST_OTHERS) + 1):
        code = distinct[count - 1]
        if code >= 0 or not (_is_spelt(code, _NEGATIVE_CODE) or (counts[count - 1] > 2 and distinct[count] >= 0)):
            break
        if counts[:count].max() > 1 and _is_impossible(code, distinct[count:], counts[count:]):
            found = distinct[:count].tolist()
    return found


def _is_impossible(code: float, others: np.ndarray, counts: np.ndarray) -> bool:
    gap, width = others[0] - code, others[-1] - others[0]
    spacing = np.median(np.diff(others[:6]))
    if others[0] < 0:  # temperatures and tides
        return bool(gap > width or (gap > width / 4 and gap >= 20 * spacing))
    has_floor = others[0] == 0 and counts[0] >= max(counts.max(), counts.sum() / 5)  # dry days
    return bool(has_floor or gap >= 5 * spacing or others[0] > 5 * -code)


def _repeated_above(values: np.ndarray) -> list[float]:
    """Only the likes of 99.9 and 8888: claims do repeat at a round limit."""
    highest = np.fmax.reduce(values, initial=np.nan, dtype=float)
    if not _is_spelt(highest, _POSITIVE_CODE) or np.sum(values == highest) < 2:
        return []
    low, high = _extent(values, values < highest)
    return [highest] if highest > high + 2 * (high - low) > high else []


def codes_in(table: pd.DataFrame) -> dict[str, list[str]]:
    numbers = {name: table[name].to_numpy() for name in table.columns if is_number_column(table[name])}
    found = {name: np.unique(values[suspected_codes(values)]) for name, values in numbers.items()}
    return {name: [str(code).removesuffix(".0") for code in codes] for name, codes in found.items() if codes.size}


def doubts_of_codes(table: pd.DataFrame) -> Iterator[Doubt]:
    """While a file is read, where the remedy is an argument."""
    for name, codes in codes_in(table).items():
        yield Doubt(
            "missing-code",
            f"The column {name!r} holds {listing(codes)}, which looks like a code for a missing value. "
            f"If it is, give `missing={codes[0]}`.",
        )


# Rounding


def warn_of_threshold_on_step(values: np.ndarray, thresholds: Any, sign: float, name: str) -> None:
    """`values` are those beyond their thresholds. If they are coarse, the threshold must lie halfway between steps."""
    levels = np.broadcast_to(thresholds, values.shape)
    for level in np.unique(levels)[:_MOST_LEVELS]:
        excesses = sign * (values[levels == level] - level)
        lowest, counts = (part[:6] for part in np.unique(excesses, return_counts=True))
        if len(lowest) < 3 or counts[0] < 3 or counts[1] < 2:
            continue
        step = np.median(np.diff(lowest))
        misplaced = lowest[0] - step / 2
        if max(step / 20, _MATTERS * excesses.mean()) < abs(misplaced) < step:
            warn(
                "rounded-values",
                f"{name!r} is rounded to steps of {step:.3g}, and the threshold {level:g} lies on or near one. The "
                f"values beyond it really start at {level + sign * misplaced:.6g}, so the tail will be misjudged. "
                f"Make that the `threshold`, and give `resolution` as {step:.3g}.",
            )
            return
