"""What pages and workbooks are made of: a fit's tables, and figures that a page carries inside itself."""

import base64
import io
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..checks.ppc import meaning_of
from ..distributions.arrays import quantiles
from ..fits.fit import Fit
from ..priors.entries import Belief
from ..priors.prior import Prior
from ..problems.problem import Problem
from ..quantities.answers import interval
from ..quantities.joint import JointScenario
from ..quantities.labels import in_units
from ..quantities.levels import level_table
from ..quantities.wording import effective_draws, formatted_summaries, number, simulated_range, summary

WIDE, _HALF, SMALL = (6.4, 4.0), (4.2, 3.4), (3.0, 2.1)


def record_table(problem: Problem) -> pd.DataFrame:
    """The columns that the fit used, with the bounds of censored values."""
    record, is_measured = problem.record, problem.observed.measured
    names = dict.fromkeys(
        [record.group, record.time, record.settings.kind, record.value, *problem.covariates, *problem.qualifiers]
    )
    rows = record.rows[[name for name in names if name in record.rows]]
    if is_measured.all():
        return rows
    bounds = zip(("at least", "at most"), record.bounds, strict=True)
    return rows.assign(**{name: np.where(is_measured | np.isinf(x), np.nan, x) for name, x in bounds})


def check_rows(checks: pd.DataFrame) -> list[tuple[Any, ...]]:
    return [
        (name, meaning_of(name), number(row["observed"]), *simulated_range(row["lower"], row["upper"]), *row.iloc[3:])
        for name, row in checks.iterrows()
    ]


def parameter_rows(fit: Fit, effective: float) -> list[dict[str, Any]]:
    problem = fit.problem
    draws = {term.label: term.draws for term in problem.beliefs.terms(fit.values)}
    return [
        parameter_row(
            label,
            problem.meaning(label),
            x,
            problem.was_given(label),
            draws.get(label),
            effective,
        )
        for label, x in problem.priors.flat().items()
    ]


def parameter_row(
    label: str, meaning: str, belief: Belief, is_given: bool, draws: Any, effective: float
) -> dict[str, Any]:
    is_sampled = isinstance(belief, Prior)
    return {
        "name": label,
        "meaning": meaning,
        "prior": str(belief) if is_sampled else f"fixed at {belief:g}",
        "given": is_given,
        "summary": summary(*quantiles(draws, interval(0.9)), draws=effective) if is_sampled else None,
    }


def formatted_joint_periods(scenario: JointScenario, table: pd.DataFrame) -> pd.DataFrame:
    """The table of `equally_rare` as text, with each variable's units in its heading."""
    draws, periods = effective_draws(scenario.fit), table.index.to_numpy()
    either, *both = table.columns[2:]
    text = formatted_summaries(table[both], draws)
    # The period of either has no interval here, and is known at least as well as that of both, for its size.
    scaled = table[both].mul(table[either] / table[both[0]], axis=0).assign(own=table[either])
    text.insert(0, either, formatted_summaries(scaled, draws)["own"])
    for side, own in enumerate(scenario.scenarios):
        levels = formatted_summaries(level_table(own, periods, quiet=True), draws)["predictive"]
        text.insert(side, in_units(own.fit.record.value, own.fit.record), levels.to_numpy())
    return text


class _Picture(NamedTuple):
    source: str
    caption: str


def picture(draw: Callable[..., Any], caption: str, size: tuple[float, float] = _HALF) -> _Picture:
    """`draw` is given its `ax` by name, as every plot takes it."""
    figure, buffer = Figure(figsize=size, layout="constrained"), io.BytesIO()
    draw(ax=figure.add_subplot())
    figure.savefig(buffer, format="png", dpi=150, metadata={"Software": None})
    return _Picture("data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode(), caption)
