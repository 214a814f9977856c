"""The summary of a joint fit that reports and the command line give."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..distributions.arrays import quantiles
from ..records.pairs import Pairs
from .answers import interval
from .joint import JointScenario
from .levels import SUMMARY, level_table


def both_means(record: Pairs) -> str:
    if record.by_threshold:
        return f"'Both' means in one {'storm' if record.settings.run else 'observation'}."
    block = "year" if record.per_year[0] == 1 else "block"
    return f"'Both' means in one {block}, and not in one storm: the two may come at different times."


def period_summary(scenario: JointScenario, levels: Mapping[str, Any], kind: str) -> pd.Series:
    """The median, a 90% interval and the predictive period of one pair of levels."""
    periods = scenario.periods(levels, kind, lambda often: often).to_numpy().ravel()
    with np.errstate(divide="ignore"):
        return pd.Series([*quantiles(periods, interval(0.9)), 1 / np.mean(1 / periods)], SUMMARY)


def equally_rare(scenario: JointScenario, periods: np.ndarray) -> pd.DataFrame:
    """For each period: both variables' predictive levels, and the joint periods of those."""
    scenario.only_hazard()
    names, rows = scenario.fit.record.names, {}
    levels = np.column_stack([level_table(own, periods)["predictive"] for own in scenario.scenarios])
    for period, pair in zip(np.atleast_1d(periods), levels, strict=True):
        if np.isnan(pair).any():  # within a threshold, of which `level_table` has warned
            rows[period] = [*pair, *[np.nan] * 4]
            continue
        either, both = (period_summary(scenario, dict(zip(names, pair, strict=True)), kind) for kind in ("or", "and"))
        rows[period] = [*pair, either["predictive"], *both[["predictive", "lower", "upper"]]]
    columns = [*names, "period of either", "period of both", "both: lower", "both: upper"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("period")
