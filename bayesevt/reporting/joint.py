"""What a report says of two variables."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .. import plot
from ..checks.ppc import joint_checks
from ..errors import listing
from ..fits.fit import JointFit
from ..inference.stacks import InferenceData
from ..plot.checks import draw_parameter
from ..priors.entries import PriorTerm
from ..priors.prior import Prior
from ..problems.joint.problem import CHI, SIDES
from ..quantities.joint import JointScenario, both_means, equally_rare
from ..quantities.wording import number
from .parts import SMALL, WIDE, check_rows, parameter_row, parameter_rows, picture, text_rows


def joint_content(idata: InferenceData, fit: JointFit, at: Any, periods: np.ndarray, seed: int) -> dict[str, Any]:
    problem, record = fit.problem, fit.record
    at = problem.latest() if at is None else at
    scenario, checks = JointScenario(fit, at), joint_checks(fit, seed)
    table = equally_rare(scenario, periods).map(number)
    headline = 100 if 100 in table.index else table.index.max()
    columns = [*filter(None, [record.time]), *record.names]
    return {
        "subject": " and ".join(record.names),
        "where": scenario.where,
        "both_means": both_means(record),
        "period": f"{headline:,g}",
        "answer": table.loc[headline].tolist(),
        "joint_periods": table.set_axis(pd.Index([f"{x:,g}" for x in table.index], name="Own period")),
        "columns": columns,
        "rows": text_rows(record.rows[columns]),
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
        for x in parameter_rows(own)
    ]
    chi = fit.problem.chi
    is_given = bool(fit.problem.model.priors) or not isinstance(chi, Prior)
    return [parameter_row(CHI.name, CHI.meaning, chi, is_given, fit.values[CHI.name]), *rows]


def _pictures(idata: InferenceData, fit: JointFit, at: Any, periods: np.ndarray) -> dict[str, Any]:
    curves = partial(plot.joint_periods, idata, periods[periods >= 10] if periods.max() >= 10 else periods, at=at)
    fading = "If the dependence lasts into the far tail, chi levels off above 0 and chi-bar rises towards 1."
    return {
        "curves": picture(curves, "Each curve joins the pairs of levels that are equally rare.", WIDE),
        "evidence": picture(lambda ax: plot.tail_dependence(idata, ax=ax), fading, (6.4, 3.0)),
        "record": None,
        "threshold": None,
        "parameters": [
            picture(partial(_draw_parameter, term=term, value=value), term.label, SMALL) for value, term in _terms(fit)
        ],
        "checks": [
            picture(lambda ax: plot.pickands(idata, ax=ax), "The data should follow the fitted dependence."),
            *(
                picture(partial(plot.qq, fit.margin(side)), f"The extremes of {name}.")
                for side, name in enumerate(fit.record.names)
            ),
        ],
    }


def _terms(fit: JointFit) -> Iterator[tuple[str, PriorTerm]]:
    """Each free parameter, and the name of what it describes."""
    if isinstance(fit.problem.chi, Prior):
        yield "dependence", PriorTerm(CHI.name, fit.problem.chi, fit.values[CHI.name], logged=False)
    for own in fit.margins:
        for term in own.problem.beliefs.terms(own.values):
            yield own.record.value, term


def _draw_parameter(ax: Any, term: PriorTerm, value: str) -> None:
    draw_parameter(ax, term, value, legend=term.label == CHI.name)
    ax.set_title(value, parse_math=False, loc="left", fontsize="small")
