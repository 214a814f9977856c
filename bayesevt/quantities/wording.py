"""Numbers as people read them, for the terminal and the report."""

import numpy as np
import pandas as pd


def number(value: float, decimals: int | None = None) -> str:
    """Four significant digits, or else a fixed number of decimals."""
    if not np.isfinite(value):
        return "n/a" if np.isnan(value) else f"{value}"
    if value != 0 and not 1e-4 <= abs(value) < 1e13:
        return f"{value:.4g}"
    if decimals is None:
        decimals = max(0, 3 - int(np.floor(np.log10(abs(value) or 1e3))))
    return f"{value:,.{decimals}f}"


def formatted_levels(table: pd.DataFrame) -> pd.DataFrame:
    """A table of levels as text, with enough decimals to show its narrowest interval."""
    widths = (table["upper"] - table["lower"]).to_numpy()
    widths = widths[np.isfinite(widths) & (widths > 0)]
    decimals = int(np.clip(1 - np.floor(np.log10(widths.min())), 0, 12)) if widths.size else None
    return table.map(lambda value: number(value, decimals))


def percentage(chance: float) -> str:
    return f"{np.format_float_positional(100 * chance, 3, fractional=False, trim='-')}%"
