"""What a report says of two variables."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .. import plot
from ..assumptions.basis import headline_period
from ..checks.ppc import joint_checks
from ..errors import listing
from ..fits.fit import JointFit
from ..inference.stacks import InferenceData
from ..plot.checks import draw_parameter
from ..priors.entries import PriorTerm
from ..priors.prior import Prior
from ..problems.joint.problem import CHI, SIDES
from ..quantities.joint import JointScenario, both_means, equally_rare
from ..quantities.labels import subject, with_units
from ..quantities.wording import effective_draws
from .parts import SMALL, WIDE, check_rows, formatted_joint_periods, parameter_row, parameter_rows, picture


def joint_content(idata: InferenceData, fit: JointFit, at: Any, periods: np.ndarray, seed: int) -> dict[str, Any]:
    problem, record = fit.problem, fit.record
    at = problem.latest() if at is None else at
    scenario, checks = JointScenario(fit, at), joint_checks(fit, seed)
    table = formatted_joint_periods(scenario, equally_rare(scenario, periods))
    headline = headline_period(table.index)
    first, second, either, both = table.loc[headline].iloc[:4]
    return {
        "subject": " and ".join(map(subject, record.margins)),
        "subjects": list(map(subject, record.margins)),
        "where": scenario.where,
        "both_means": both_means(record),
        "period": f"{headline:,g}",
        "answer": [*map(with_units, (first, second), record.margins), either, both],
        "joint_periods": table.set_axis(pd.Index([f"{x:,g}" for x in table.index], name="Own period")),
        "model_name": problem.model,
        "explanation": _explanation(fit),
        "parameters": _parameters(fit),
        "checks": check_rows(checks),
        "alarms": listing(checks.index[checks["verdict"] == "alarm"], 20),
        "check_scale": None,
        "pictures": _pictures(idata, fit, at, periods),
        "sites": None,
    }


def _explanation(fit: JointFit) -> str:
    first, second = fit.record.names
    joined = fit.problem.dependence.explanation if fit.values[CHI.name].any() else "The variables are independent."
    return f"The first margin is {first}, and the second {second}. {joined}"


def _parameters(fit: JointFit) -> list[dict[str, Any]]:
    rows = [
        x | {"name": side + x["name"]}
        for side, own in zip(SIDES, fit.margins, strict=True)
        for x in parameter_rows(own, effective_draws(fit))
    ]
    chi = fit.problem.chi
    is_given = bool(fit.problem.model.priors) or not isinstance(chi, Prior)
    return [parameter_row(CHI.name, CHI.meaning, chi, is_given, fit.values[CHI.name], effective_draws(fit)), *rows]


def _pictures(idata: InferenceData, fit: JointFit, at: Any, periods: np.ndarray) -> dict[str, Any]:
    curves = partial(plot.joint_periods, idata, periods[periods >= 10] if periods.max() >= 10 else periods, at=at)
    fading = "If the dependence lasts into the far tail, chi levels off above 0 and chi-bar rises towards 1."
    return {
        "curves": picture(curves, "Each curve joins the pairs of levels that are equally rare.", WIDE),
        "evidence": picture(lambda ax: plot.tail_dependence(idata, ax=ax), fading, (6.4, 3.0)),
        "record": None,
        "threshold": None,
        "parameters": [
            picture(partial(_draw_parameter, term=term, value=value, units=units), term.label, SMALL)
            for value, units, term in _terms(fit)
        ],
        "checks": [
            picture(lambda ax: plot.pickands(idata, ax=ax), "The data should follow the fitted dependence."),
            *(
                picture(partial(plot.qq, fit.margin(side)), f"The extremes of {name}.")
                for side, name in enumerate(fit.record.names)
            ),
        ],
    }


def _terms(fit: JointFit) -> Iterator[tuple[str, str | None, PriorTerm]]:
    """Each free parameter, after the name and the units of what it describes."""
    if isinstance(fit.problem.chi, Prior):
        yield "dependence", None, PriorTerm(CHI.name, fit.problem.chi, fit.values[CHI.name], logged=False)
    for own in fit.margins:
        for term in own.problem.beliefs.terms(own.values):
            yield own.record.value, own.record.units, term


def _draw_parameter(ax: Any, term: PriorTerm, value: str, units: str | None) -> None:
    draw_parameter(ax, term, units or value, legend=term.label == CHI.name)
    ax.set_title(value, parse_math=False, loc="left", fontsize="small")
