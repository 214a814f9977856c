"""The part of a report that prices layers."""

from contextlib import suppress
from typing import Any

from .. import plot
from ..errors import BayesEVTError
from ..inference.stacks import InferenceData
from ..models.fitted import Fit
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
        "picture": None,
    }
    if "rate" in fit.problem.parameter and not fit.problem.pools:
        blend = credibility(idata).reindex(columns=["prior", "experience", "posterior", "credibility"])
        section["blend"] = blend.map(number).reset_index().to_numpy().tolist()
    with suppress(BayesEVTError):  # an infinite premium has no curve, and the table says so
        section["picture"] = picture(
            lambda ax: plot.premium(idata, limit, at=at, ax=ax), "The band is the 90% interval.", WIDE
        )
    return section
