"""Prices as people read them, for the terminal and the report."""

import numpy as np
import pandas as pd

from ..quantities.labels import with_units
from ..quantities.wording import estimate, formatted_summaries, number, percentage
from ..records.record import Record
from .layer import Layer
from .loadings import Loadings

_LABELS = {
    "expected_loss": "expected loss",
    "median": "  its median",
    "lower": "  its lower 5%",
    "upper": "  its upper 95%",
    "p_infinite": "  chance that it is infinite",
    "mc_error": "  its Monte Carlo error",
    "burning_cost": "burning cost",
    "premium": "initial pure premium",
    "p_attach": "chance of attachment",
    "p_exhaust": "chance of exhaustion",
    "std": "standard deviation",
    "var": "VaR {q}",
    "var_error": "  its Monte Carlo error ",
    "tvar": "TVaR {q}",
    "tvar_error": "  its Monte Carlo error  ",
}


def _errors(prices: pd.DataFrame, name: str) -> pd.Series:
    """A figure that has no error of its own is as rough, for its size, as the one that it follows."""
    leader = {"var": "var", "tvar": "tvar", "std": "tvar"}.get(name, "expected_loss")
    errors = prices["mc_error" if leader == "expected_loss" else f"{leader}_error"]
    return (errors * (prices[name] / prices[leader]).abs()).fillna(0)


def formatted_figures(prices: pd.DataFrame, name: str) -> list[str]:
    """A column of prices as text. The burning cost is the record's own arithmetic, and keeps its digits."""
    figures = prices[name]
    if name == "burning_cost":
        return list(map(number, figures))
    if name.endswith("_error"):
        return [estimate(error, error) for error in figures]
    if name.startswith(("p_", "rate_on_")):
        return list(map(_estimated_percent, figures, _errors(prices, name)))
    return list(map(estimate, figures, _errors(prices, name)))


def _estimated_percent(share: float, error: float) -> str:
    # Three digits serve a share, however well it is known.
    return f"{estimate(100 * share, max(100 * error, share))}%" if np.isfinite(share) else number(share)


def formatted_total(prices: pd.DataFrame, record: Record) -> str:
    """The layers share their draws, so their errors add up."""
    return with_units(estimate(prices["quote"].sum(skipna=False), _errors(prices, "quote").sum()), record)


def formatted_blend(blend: pd.DataFrame, draws: float) -> pd.DataFrame:
    """A table of credibility, from a fit of so many effective `draws`."""
    text, posterior = blend.map(estimate), ["posterior", "lower", "upper"]
    text[posterior] = formatted_summaries(blend[posterior], draws)
    return text


def formatted_prices(table: pd.DataFrame, draws: float) -> pd.DataFrame:
    """One row a figure, as text, and one column a layer. `draws` are the fit's effective ones."""
    rows, interval = {}, formatted_summaries(table[["median", "lower", "upper"]], draws)
    for name, label in _LABELS.items():
        if name in ("p_infinite", "mc_error") and not table[name].fillna(0).any():
            continue
        cells = list(interval[name]) if name in interval else formatted_figures(table, name)
        rows[label.format(q=f"{100 * table.attrs['q']:g}%")] = cells
    names = [": ".join(map(str, key)) if isinstance(key, tuple) else key for key in table.index]
    return pd.DataFrame.from_dict(rows, orient="index", columns=names)


def formatted_quotes(table: pd.DataFrame, income: str | None) -> pd.DataFrame:
    """One row a layer, as text. `income` names what `rate_on_income` is a rate on."""
    columns = {"quote": formatted_figures(table, "quote"), "rate on line": formatted_figures(table, "rate_on_line")}
    if "rate_on_income" in table:
        columns[f"rate on {income or 'premium income'}"] = formatted_figures(table, "rate_on_income")
    return pd.DataFrame(columns, table.index)


def short_names(layers: list[Layer]) -> list[str]:
    """For the heads of columns: each layer's name or its cover, or its number if those do not tell them apart."""
    names = [layer.name or str(Layer(limit=layer.limit, retention=layer.retention)) for layer in layers]
    return names if len(set(names)) == len(names) else [f"layer {number + 1}" for number in range(len(names))]


def percent(share: float) -> str:
    return percentage(share) if np.isfinite(share) else number(share)


def money_in_words(record: Record) -> str:
    units = "" if record.units is None else f"{record.units}, in "
    if record.settings.base_year is None:
        return f"The claims were not indexed, so amounts are in {units}the money that they were given in."
    return f"Amounts are in {units}the money of {record.settings.base_year:g}."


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
