"""Numbers as people read them, for the terminal and the report.

An estimate ends at the first digit that its Monte Carlo error reaches. `_last_place` is that rule.
"""

import numpy as np
import pandas as pd
from scipy import special

from ..fits.fit import AnyFit

_FEWEST_DIGITS, _MOST_DIGITS = 2, 4
_STEPS_OF_AN_INTERVAL = 30  # from the median to an end, if that takes more than the most digits
# The error of the median of n normal draws is this share of the way to an end of their 90% interval, over root n.
_ERROR_OF_A_MEDIAN = np.sqrt(np.pi / 2) / special.ndtri(0.95)


def number(value: float, decimals: int | None = None) -> str:
    """For what is no estimate: its whole part and at least four significant digits, or a fixed number of decimals."""
    if not np.isfinite(value):
        return "n/a" if np.isnan(value) else f"{value}"
    if not _is_plain(value):
        return f"{value:.4g}"
    if decimals is None:
        decimals = max(0, 3 - _first_place(value or 1e3))
    return f"{value:,.{decimals}f}"


def _is_plain(value: float) -> bool:
    """Whether it is written without an exponent."""
    return value == 0 or 1e-4 <= abs(value) < 1e13


def _first_place(value: float) -> int:
    return int(np.floor(np.log10(abs(value))))


def _last_place(value: float, error: float, reach: float) -> int:
    """The power of ten of the last digit to show. An `error` or a `reach` of 0 or NaN is not known."""
    first = _first_place(value)
    place = first + 1 - _MOST_DIGITS
    if 0 < reach < np.inf:  # far from 0, as in kelvin, the leading digits tell nothing
        place = min(place, _first_place(reach / _STEPS_OF_AN_INTERVAL))
    if error > 0:
        place = max(place, _first_place(min(error, abs(value))))
    return int(np.clip(place, first - 14, first + 1 - _FEWEST_DIGITS))


def estimate(value: float, error: float = 0.0, reach: float = 0.0, *, size: float = 0.0) -> str:
    """With the digits that its Monte Carlo `error` supports. `reach` is half the width of its interval.

    A value that is smaller than `size` is so by chance, and earns no more decimals for it.
    """
    if not np.isfinite(value) or value == 0:
        return number(value + 0.0)
    size = max(size, abs(value))
    place = _last_place(size, error, reach)
    if not _is_plain(size):
        return f"{value:.{max(_first_place(value) - place, 0)}e}"
    return f"{round(float(value), -place):z,.{max(0, -place)}f}"


def effective_draws(fit: AnyFit) -> float:
    """Those of the parameter that mixed worst, which any answer may follow."""
    return max(min(fit.convergence.ess.values()), 1.0)


def summary(median: float, lower: float, upper: float, *others: float, draws: float) -> list[str]:
    """A median, its 90% interval, and `others` that are known about as well, from so many effective `draws`."""
    sides = [abs(float(end) - float(median)) for end in (lower, upper)]
    known = [side for side in sides if 0 < side < np.inf]
    # A skewed posterior is dense on its short side and thin on its long one, and so is the error of its quantiles.
    central = float(np.exp(np.mean(np.log(known)))) if known else 0.0
    size = central if min(lower, upper) < 0 < max(lower, upper) else 0.0

    def text(value: float) -> str:
        reach = float(np.fmax(central, abs(float(value) - float(median))))
        error = _ERROR_OF_A_MEDIAN * reach / np.sqrt(draws) if reach < np.inf else 0.0
        return estimate(value, error, reach, size=size)

    return [text(value) for value in (median, lower, upper, *others)]


def formatted_summaries(table: pd.DataFrame, draws: float) -> pd.DataFrame:
    """As text, each row by its own interval. The columns are those of `summary`, in its order."""
    rows = [summary(*row, draws=draws) for row in table.to_numpy(float)]
    return pd.DataFrame(rows, table.index, table.columns)


def simulated_range(lower: float, upper: float) -> list[str]:
    """The ends of a check's range. They lie so far out that its replicates fix them no better than 400 fix a median."""
    return summary((float(lower) + float(upper)) / 2, lower, upper, draws=400)[1:]


def percentage(chance: float) -> str:
    return f"{np.format_float_positional(100 * chance, 3, fractional=False, trim='-')}%"
