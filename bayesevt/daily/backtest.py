"""Forecasts of risk against the losses that came."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

from ..errors import BayesEVTError
from .losses import LAST_LOSS, NEXT, as_losses, require_forward

_NEEDED, _FEWEST_BREACHES = ["var", "es", "volatility", "q"], 5
_ROUNDING = 0.05  # in volatilities; the table may have been through a spreadsheet


def backtest(losses: Any, risk: pd.DataFrame) -> pd.Series:
    """Did the losses pass the value at risk of `be.conditional_risk` as it said they would?

    `days`, `breaches` and `expected` are counts. Each of three p-values is small if something is wrong: `p_count`
    the number of breaches (Kupiec), `p_clustering` a breach's dependence on the day before (Christoffersen), and
    `p_shortfall` breaches that were larger than `es`. `shortfall_error` is their mean excess over it, in
    volatilities. Both are NaN with under 5 breaches.

    Examples
    --------
    >>> losses = np.random.default_rng(1).standard_t(5, 1100)  # simulated
    >>> be.backtest(losses, be.conditional_risk(losses, 0.99, seed=1))["days"]
    100
    """
    days = with_outcomes(losses, risk)
    is_breach, chance = (days["loss"] > days["var"]).to_numpy(), 1 - days["q"].iloc[0]
    breaches, expected = int(is_breach.sum()), chance * len(days)
    turns = np.bincount(2 * is_breach[:-1] + is_breach[1:], minlength=4).reshape(2, 2)
    errors = ((days["loss"] - days["es"]) / days["volatility"])[is_breach]
    is_enough = breaches >= _FEWEST_BREACHES
    found = {
        "days": len(days),
        "breaches": breaches,
        "expected": float(expected),
        "p_count": _g_test([breaches, len(days) - breaches], [expected, len(days) - expected]),
        "p_clustering": _g_test(turns, np.outer(turns.sum(axis=1), turns.sum(axis=0)) / max(turns.sum(), 1)),
        "shortfall_error": float(errors.mean()) if is_enough else np.nan,
        "p_shortfall": float(stats.ttest_1samp(errors, 0, alternative="greater").pvalue) if is_enough else np.nan,
    }
    return pd.Series(found, dtype=object)


def _g_test(observed: Any, expected: Any) -> float:
    return float(stats.chi2.sf(2 * special.rel_entr(observed, expected).sum(), 1))


def with_outcomes(losses: Any, risk: Any) -> pd.DataFrame:
    """The forecasts, each beside its day's `loss`. Only the last may lack one."""
    if not isinstance(risk, pd.DataFrame) or not set(_NEEDED) <= set(risk.columns) or risk["q"].nunique() != 1:
        raise BayesEVTError("`risk` is the table of be.conditional_risk, with its columns var, es, volatility and q.")
    require_forward(risk.index.drop(NEXT, errors="ignore") if risk.index.dtype.kind == "O" else risk.index)
    series = as_losses(losses)
    days = risk.assign(loss=series.reindex(risk.index))
    if days["loss"].iloc[:-1].isna().any() or days["loss"].isna().all() or days[_NEEDED].isna().any(axis=None):
        raise BayesEVTError(
            "Some days lack their loss or their forecast. Give the series that the risk was computed from, with the "
            "same index, and longer than the `window`."
        )
    if LAST_LOSS in risk:
        _require_own_losses(series, risk)
    return days.dropna(subset="loss")


def _require_own_losses(losses: pd.Series, risk: pd.DataFrame) -> None:
    """Labels can match by chance, as row numbers do. The forecasts' own memory of the day before cannot."""
    gaps = (losses.shift().reindex(risk.index) - risk[LAST_LOSS]).abs()
    # A few days may differ, where days were left out or a value was corrected.
    if (gaps > _ROUNDING * risk["volatility"]).sum() > gaps.count() / 2:
        raise BayesEVTError(
            "These are not the losses that the forecasts were made from, day for day. Check their sign and unit, and "
            f"keep the index of both. To test against another series on purpose, drop the column {LAST_LOSS!r}."
        )
