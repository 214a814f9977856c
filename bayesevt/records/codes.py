"""Numbers that probably stand for a missing value."""

import re

import numpy as np

_MISSING_CODES = (-99.0, -99.9, -99.99, -999.0, -999.9, -999.99, 999.0, 999.9, 9999.0, 9999.9, 99999.0, 999999.0)
_INTEGER_FILLS = (-32768.0, -32767.0, 32767.0, 65535.0, -2147483647.0, -9.99e8)
# Those of climate models, netCDF and GIS rasters. Single precision and printing blur their last digits.
_FLOAT_FILLS = (1e20, 1e30, 9.99e33, 1e34, 1e35, 1e36, 9.96921e36, 1e38, 3.402823e38)
_CERTAIN_CODES = (-9999.0, -9999.9, -99999.0, -999999.0)
_MOST_CODES = 4
_FEWEST_OTHERS = 10  # distinct values. A column with fewer may hold classes, such as -1, 0 and 1.
_NEGATIVE_CODE = re.compile(r"-(\d+|9+\.9+|8+\.8+|7+\.7+)")
_POSITIVE_CODE = re.compile(r"7{3,}|8{3,}|9{3,}8|9{2,}(\.9+)?|9\.9{2,}")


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
    return any(pattern.fullmatch(f"{value:.{digits}g}" if value % 1 else f"{value:.0f}") for digits in (6, 10))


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
