"""Prices as people read them, for the terminal and the report."""

import numpy as np
import pandas as pd

from ..quantities.wording import number

_LABELS = {
    "expected_loss": "expected loss",
    "median": "  its median",
    "lower": "  its lower 5%",
    "upper": "  its upper 95%",
    "p_infinite": "  chance that it is infinite",
    "mc_error": "  its simulation error",
    "burning_cost": "burning cost",
    "premium": "initial pure premium",
    "rate_on_line": "rate on line",
    "p_attach": "chance of attachment",
    "p_exhaust": "chance of exhaustion",
    "std": "standard deviation",
    "var": "VaR {q}",
    "var_error": "  its simulation error ",
    "tvar": "TVaR {q}",
    "tvar_error": "  its simulation error  ",
}


def formatted_prices(table: pd.DataFrame) -> pd.DataFrame:
    """One row a figure, as text, and one column a layer."""
    rows = {}
    for name, label in _LABELS.items():
        if name in ("p_infinite", "mc_error") and not table[name].fillna(0).any():
            continue
        share = name.startswith(("p_", "rate"))
        cells = [f"{100 * x:.3g}%" if share and np.isfinite(x) else number(x) for x in table[name]]
        rows[label.format(q=f"{100 * table.attrs['q']:g}%")] = cells
    names = [": ".join(map(str, key)) if isinstance(key, tuple) else key for key in table.index]
    return pd.DataFrame.from_dict(rows, orient="index", columns=names)
