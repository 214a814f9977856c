"""The part of a report that covers every site of a pooled fit."""

from typing import Any

from .. import plot
from ..checks.regional import dependence_in_words, heterogeneity_in_words
from ..inference.stacks import InferenceData
from ..models.fitted import Fit
from ..models.pooling import Pooled
from ..models.regional import Regional
from ..quantities.levels import level_table
from ..quantities.scenario import Scenario
from ..quantities.wording import number
from .figures import picture


def site_section(idata: InferenceData, fit: Fit, period: float, seed: int) -> dict[str, Any] | None:
    problem = fit.problem
    if not isinstance(problem, Pooled):
        return None
    levels = level_table(Scenario(fit), period).map(number).to_numpy()
    rows = [
        (site, len(own), *row)
        for site, own, row in zip(problem.sites[problem.group], problem.site_rows, levels, strict=True)
    ]
    remarks, pictures = (
        [],
        [picture(lambda ax: plot.shrinkage(idata, ax=ax), "Short records are drawn towards the rest.")],
    )
    if isinstance(problem, Regional):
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
            pictures.append(
                picture(lambda ax: plot.site_correlation(idata, ax=ax), "The model assumes no correlation.")
            )
    return {"rows": rows, "remarks": remarks, "pictures": pictures}
