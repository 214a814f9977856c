"""The part of a report that covers every site of a pooled fit."""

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
    remarks, pictures = (
        [],
        [picture(lambda ax: plot.shrinkage(idata, ax=ax), "Short records are drawn towards the rest.")],
    )
    if is_regional(problem):
        remarks = [heterogeneity_in_words(fit, seed), dependence_in_words(fit)]
        pictures.append(
            picture(
                lambda ax: plot.l_moment_ratios(idata, seed=seed, ax=ax),
                "The sites should scatter round the model's curve.",
            )
        )
        if "index" in problem.designs and not all(map(problem.is_category, problem.designs["index"].columns)):
            pictures.append(
                picture(
                    lambda ax: plot.index_flood(idata, ax=ax),
                    "The scatter round the line is the uncertainty at an ungauged site.",
                )
            )
        if fit.record.time is not None:
            caption = (
                "The pairs should scatter round the model."
                if problem.is_dependent
                else "The model assumes no correlation."
            )
            pictures.append(picture(lambda ax: plot.site_correlation(idata, ax=ax), caption))
        if problem.sites.coordinates is not None:
            pictures += [
                picture(lambda ax: plot.site_map(idata, period=period, ax=ax), "Each site's median level."),
                picture(
                    lambda ax: plot.site_map(idata, "residuals", ax=ax),
                    "Blue sites flood more than their descriptors say.",
                ),
            ]
    return {"rows": rows, "remarks": remarks, "pictures": pictures}
