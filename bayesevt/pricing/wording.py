"""Prices as people read them, for the terminal and the report."""

import numpy as np
import pandas as pd

from ..quantities.wording import number, percentage
from ..records.record import Record
from .layer import Layer
from .loadings import Loadings

_LABELS = {
    "expected_loss": "expected loss",
    "median": "  its median",
    "lower": "  its lower 5%",
    "upper": "  its upper 95%",
    "p_infinite": "  chance that it is infinite",
    "mc_error": "  its simulation error",
    "burning_cost": "burning cost",
    "premium": "initial pure premium",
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
        cells = [f"{100 * x:.3g}%" if name.startswith("p_") and np.isfinite(x) else number(x) for x in table[name]]
        rows[label.format(q=f"{100 * table.attrs['q']:g}%")] = cells
    names = [": ".join(map(str, key)) if isinstance(key, tuple) else key for key in table.index]
    return pd.DataFrame.from_dict(rows, orient="index", columns=names)


def formatted_quotes(table: pd.DataFrame, income: str | None) -> pd.DataFrame:
    """One row a layer, as text. `income` names what `rate_on_income` is a rate on."""
    columns = {"quote": table["quote"].map(number), "rate on line": table["rate_on_line"].map(percent)}
    if "rate_on_income" in table:
        columns[f"rate on {income or 'premium income'}"] = table["rate_on_income"].map(percent)
    return pd.DataFrame(columns)


def short_names(layers: list[Layer]) -> list[str]:
    """For the heads of columns: each layer's name or its cover, or its number if those do not tell them apart."""
    names = [layer.name or str(Layer(limit=layer.limit, retention=layer.retention)) for layer in layers]
    return names if len(set(names)) == len(names) else [f"layer {number + 1}" for number in range(len(names))]


def percent(share: float) -> str:
    return percentage(share) if np.isfinite(share) else number(share)


def money_in_words(record: Record) -> str:
    if record.settings.base_year is None:
        return "The claims were not indexed, so amounts are in the money that they were given in."
    return f"Amounts are in the money of {record.settings.base_year:g}."


def loadings_in_words(loadings: list[Loadings]) -> str:
    if not np.any(loadings):
        return "No loading or brokerage was given, so the quote is the pure premium."
    by_layer = ([percent(x) for x in own] for own in zip(*loadings, strict=True))
    loading, sd_loading, brokerage = (own[0] if len(set(own)) == 1 else " / ".join(own) for own in by_layer)
    return (
        f"The quote adds {loading} of the expected loss and {sd_loading} of the standard deviation, and allows for "
        f"brokerage of {brokerage}."
    )


def formatted_pattern(pattern: pd.DataFrame) -> pd.DataFrame:
    text = pattern.map("{:.3f}".format)
    return text.assign(claims=pattern["claims"].map("{:,}".format), reported=pattern["reported"].map(percent))
