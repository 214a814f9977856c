"""A point of the covariates, in words."""

from collections.abc import Mapping
from typing import Any

import pandas as pd


def describe_point(at: Mapping[str, Any], group: str | None = None) -> str:
    """In a pooled fit, a point that does not name its `group` is a new one."""
    new = [f"a new {group}"] if group is not None and group not in at else []
    return ", ".join([*new, *(f"{name} = {_word(value)}" for name, value in at.items())])


def _word(value: Any) -> str:
    if isinstance(value, pd.Timestamp):
        return str(value.date())
    if isinstance(value, float) and 1e6 <= abs(value) < 1e15:
        return f"{value:,.0f}"
    return f"{value:.6g}" if isinstance(value, float) else str(value)
