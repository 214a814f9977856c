"""The part of a report that covers every site of a pooled fit."""

from collections.abc import Callable
from functools import partial
from typing import Any

from .. import plot
from ..checks.regional import dependence_in_words, heterogeneity_in_words
from ..fits.fit import Fit
from ..inference.stacks import InferenceData
from ..quantities.levels import level_table
from ..quantities.regional import is_regional
from ..quantities.scenario import Scenario
from ..quantities.wording import number
from .parts import picture


def site_section(idata: InferenceData, fit: Fit, period: float, seed: int) -> dict[str, Any] | None:
    problem = fit.problem
    if not problem.pools:
        return None
    levels = level_table(Scenario(fit), period).map(number).to_numpy()
    rows = [
        (site, len(own), *row) for site, own, row in zip(problem.sites.labels, problem.sites.rows, levels, strict=True)
    ]
    remarks, pictures = [], []

    def add(draw: Callable[..., Any], caption: str, **options: Any) -> None:
        pictures.append(picture(partial(draw, idata, **options), caption))

    add(plot.shrinkage, "Short records are drawn towards the rest.")
    if is_regional(problem):
        remarks = [heterogeneity_in_words(fit, seed), dependence_in_words(fit)]
        add(plot.l_moment_ratios, "The sites should scatter round the model's curve.", seed=seed)
        if "index" in problem.designs and not all(map(problem.is_category, problem.designs["index"].columns)):
            add(plot.index_flood, "The scatter round the line is the uncertainty at an ungauged site.")
        if fit.record.time is not None:
            caption = (
                "The pairs should scatter round the model."
                if problem.is_dependent
                else "The model assumes no correlation."
            )
            add(plot.site_correlation, caption)
        if problem.sites.coordinates is not None:
            add(plot.site_map, "Each site's median level.", period=period)
            add(plot.site_map, "Blue sites flood more than their descriptors say.", show="residuals")
    return {"rows": rows, "remarks": remarks, "pictures": pictures}
