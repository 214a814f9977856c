"""The part of a page that quotes layers."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from .. import plot
from ..errors import BayesEVTError, listing
from ..fits.fit import Fit
from ..guards.conflict import Conflicts
from ..plot.pricing import draw_curves
from ..pricing.burning_cost import CLAIMS
from ..pricing.wording import (
    formatted_blend,
    formatted_figures,
    formatted_pattern,
    formatted_prices,
    formatted_quotes,
    formatted_total,
    percent,
    short_names,
)
from ..quantities.wording import effective_draws, number
from ..records.claims.development import KNOWN
from .parts import WIDE, picture
from .quotation import Quotation

_NOTICEABLE = 0.1


def pricing_section(quotation: Quotation) -> dict[str, Any]:
    prices, blend, draws = quotation.prices, quotation.credibility, effective_draws(quotation.fit)
    summary, pattern = formatted_quotes(prices, quotation.income), quotation.record.development
    for name in ("expected_loss", "burning_cost"):
        summary[name.replace("_", " ")] = formatted_figures(prices, name)
    return {
        "total": formatted_total(prices, quotation.record),
        "adds_up": not isinstance(quotation.years, str),
        "count": len(prices),
        "basis": quotation.basis,
        "summary": summary,
        "details": formatted_prices(prices, draws).set_axis(short_names(quotation.layers), axis=1),
        "as_if": _as_if(quotation),
        "volume": quotation.record.volume and f"{quotation.record.volume} of {quotation.coming_volume:,.10g}",
        "pattern": None if pattern is None else formatted_pattern(pattern),
        "blend": None if blend is None else formatted_blend(blend, draws),
        "blend_notes": [] if blend is None else _explain_gaps(quotation.blend, quotation.fit),
        "sensitivity": _sensitivity(quotation),
        "bad_years": quotation.formatted_bad_years,
        "why_no_years": quotation.years if isinstance(quotation.years, str) else "",
        "pictures": _pictures(quotation),
    }


def _as_if(quotation: Quotation) -> pd.DataFrame | None:
    if (table := quotation.as_if) is None:
        return None
    styles = {KNOWN: percent, CLAIMS: "{:,}".format}
    text = pd.concat([column.map(styles.get(name, number)) for name, column in table.items()], axis=1)
    text.index = pd.Index(["another" if np.isnan(year) else f"{year:g}" for year in table.index], name="year")
    others = list(table.columns[: -len(quotation.layers)])
    text.loc["burning cost"] = [""] * len(others) + list(quotation.prices["burning_cost"].map(number))
    return text.set_axis(others + short_names(quotation.layers), axis=1)


def _sensitivity(quotation: Quotation) -> dict[str, Any] | None:
    if (found := quotation.sensitivity) is None:
        return None
    return {
        "priors": _largest_change(found.priors),
        "threshold": _largest_change(found.threshold),
        "why_no_threshold": found.why_no_threshold,
        "conflicts": listing(Conflicts(quotation.fit.problem, quotation.fit.values).contradicted),
        "table": found.changes.map(lambda change: f"{change:+z.0%}" if np.isfinite(change) else "n/a"),
    }


def _largest_change(changes: pd.DataFrame) -> dict[str, Any] | None:
    sizes = np.abs(changes.to_numpy(float))
    if not np.isfinite(sizes).any():
        return None
    row, column = np.unravel_index(np.where(np.isfinite(sizes), sizes, -1).argmax(), sizes.shape)
    return {
        "noticeable": sizes[row, column] > _NOTICEABLE,
        "words": f"With {changes.index[row]}, the largest change in an expected loss is "
        f"{changes.iloc[row, column]:+z.0%}, for {changes.columns[column]}.",
    }


def _pictures(quotation: Quotation) -> dict[str, Any]:
    idata, years, limit = quotation.idata, quotation.years, min(layer.limit for layer in quotation.layers)
    pictures: dict[str, Any] = dict.fromkeys(("premium", "curves", "development"))
    with suppress(BayesEVTError):  # an infinite premium has no curve, and the table says so
        pictures["premium"] = picture(
            lambda ax: plot.premium(idata, limit, at=quotation.at, ax=ax), "The band is the 90% interval.", WIDE
        )
    if not isinstance(years, str):
        caption = f"From {len(years):,} simulated years."
        pictures["curves"] = picture(lambda ax: draw_curves(ax, years, quotation.record), caption, WIDE)
    if quotation.record.development is not None:
        caption = "What is known at each age, as a share of what will be."
        pictures["development"] = picture(lambda ax: plot.development(idata, ax=ax), caption, WIDE)
    return pictures


def _explain_gaps(blend: pd.DataFrame, fit: Fit) -> list[str]:
    """A sentence for each reason that the table of credibility lacks a figure."""
    is_default = ~blend.index.isin(list(fit.problem.model.priors))
    lacks_experience = blend["experience"].isna()
    is_no_blend = blend["credibility"].isna() & ~is_default & ~lacks_experience
    reasons = {
        "No credibility is shown for {}: a default prior is nobody's opinion and may be scaled to these same claims, "
        "so there is nothing to weigh them against.": is_default,
        "No experience is shown for {}, because the likelihood of these claims alone has no maximum.": lacks_experience,
        "No credibility is shown for {}, because no weight from 0 to 1 gives the posterior.": is_no_blend,
    }
    return [sentence.format(listing(blend.index[marked])) for sentence, marked in reasons.items() if marked.any()]
