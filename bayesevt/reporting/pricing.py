"""The part of a report that prices layers."""

from contextlib import suppress
from typing import Any

import pandas as pd

from .. import plot
from ..errors import BayesEVTError, listing
from ..fits.fit import Fit
from ..inference.stacks import InferenceData
from ..pricing.credibility import credibility
from ..pricing.layer import as_layers
from ..pricing.prices import price
from ..pricing.wording import formatted_prices
from ..quantities.wording import number
from .figures import WIDE, picture


def pricing_section(idata: InferenceData, fit: Fit, layers: Any, at: Any, seed: int) -> dict[str, Any]:
    table, limit = formatted_prices(price(idata, layers, at=at, seed=seed)), min(x.limit for x in as_layers(layers))
    section = {
        "layers": list(table.columns),
        "rows": table.reset_index().to_numpy().tolist(),
        "blend": [],
        "blend_notes": [],
        "picture": None,
    }
    if "rate" in fit.problem.parameter and not fit.problem.pools:
        blend = credibility(idata).reindex(columns=["prior", "experience", "posterior", "credibility"])
        section["blend"] = blend.map(number).reset_index().to_numpy().tolist()
        section["blend_notes"] = _explain_gaps(blend, fit)
    with suppress(BayesEVTError):  # an infinite premium has no curve, and the table says so
        section["picture"] = picture(
            lambda ax: plot.premium(idata, limit, at=at, ax=ax), "The band is the 90% interval.", WIDE
        )
    return section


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
