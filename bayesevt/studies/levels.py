"""The studies whose answer is a table of return levels: fit, regional, levels and demo."""

import textwrap
from typing import Any

import pandas as pd

from .. import datasets
from ..checks.regional import dependence_in_words, heterogeneity_in_words
from ..errors import in_callers_terms
from ..files.saved_fit import read_tree, save
from ..files.writing import write_csv
from ..fits.fit import Fit
from ..inference.stacks import InferenceData
from ..models.gev import GEV
from ..problems.problem import Problem
from ..quantities.labels import extremes, in_units, subject
from ..quantities.levels import annual_chances, level_table
from ..quantities.regional import is_regional
from ..quantities.scenario import Scenario
from ..quantities.wording import effective_draws, formatted_summaries, percentage
from ..records.maxima import Maxima
from .fitting import fitted, problem_of, regional_problem
from .points import PERIODS, point_of
from .runs import FIT, REPORT, Run
from .sections import show_assumptions, show_problem, show_verdicts, write_figure, write_findings, write_report

LEVELS, PLOT = "levels.csv", "return_levels.png"
_LEGEND = (
    "aep is the annual exceedance probability: the chance that a year goes beyond the level.\n"
    "The true level lies between lower and upper with probability 90%.\n"
    "predictive is the single figure that allows for that uncertainty."
)


def fit(run: Run) -> InferenceData:
    return _fit_and_answer(run, run.file, problem_of(run, "gev"))


def regional(run: Run) -> InferenceData:
    return _fit_and_answer(run, run.file, regional_problem(run))


def demo(run: Run) -> InferenceData:
    floods = datasets.load("feather")
    run.choose(seed=1)
    source = f"{floods.attrs['description']}\nSource: {floods.attrs['credit']}"
    return _fit_and_answer(
        run, source, Problem.of(GEV().specification, Maxima(floods, "flow", time="year", units="cfs"))
    )


def reopen(run: Run) -> InferenceData:
    run.require_room(LEVELS, PLOT, REPORT, or_workbook=True)
    idata = read_tree(run.file)
    problem = Fit(idata).problem
    point = _question(run, run.file, problem)
    _answer(run, idata, point, [LEVELS, PLOT, REPORT])
    return idata


def _fit_and_answer(run: Run, source: object, problem: Problem) -> InferenceData:
    run.require_room(FIT, LEVELS, PLOT, REPORT, or_workbook=True)
    point = _question(run, source, problem)
    _answer(run, idata := fitted(run, problem), point, [FIT, LEVELS, PLOT, REPORT])
    return idata


def _question(run: Run, source: object, problem: Problem) -> dict[str, Any] | None:
    point = point_of(run, problem)
    show_problem(run, source, problem)
    if point is not None:  # every site's table has one period, but its plot and its report have them all
        run.choose(periods=PERIODS)
    return point


def _answer(run: Run, idata: InferenceData, point: dict[str, Any] | None, names: list[str]) -> None:
    fit, asked = Fit(idata), run.study.question.periods
    show_verdicts(run, fit)
    scenario = Scenario(fit, point)
    table = level_table(scenario, asked or [100])
    periods = table.index.get_level_values("period")
    chances = periods.map(dict(zip(periods.unique(), annual_chances(scenario, periods.unique()), strict=True)))
    text = formatted_summaries(table, effective_draws(fit))
    text.insert(0, "aep", chances.map(percentage))
    text = text.rename(index=lambda period: f"{period:,g}", level="period").reset_index()
    lines = text.rename(columns={"period": "years"}).to_string(index=False, col_space=11)
    run.section(
        f"Return levels of {in_units(subject(fit.record), fit.record)}{scenario.where if point else ''}, "
        f"from {extremes(fit.record)}",
        f"{lines}\n\n{_LEGEND}",
        at=point,
        ci_prob=0.9,
        levels=table.reset_index().assign(aep=chances).to_dict("records"),
    )
    if is_regional(fit.problem):
        remarks = [heterogeneity_in_words(fit, fit.seed), dependence_in_words(fit)]
        run.section("The region", "\n".join(textwrap.fill(in_callers_terms(x), 100) for x in remarks), region=remarks)
    show_assumptions(run, fit, point, asked or PERIODS)
    where = pd.DataFrame({f"at_{name}": value for name, value in (point or {}).items()}, range(len(table)))
    if run.workbook is not None:
        table.insert(0, "aep", chances)
        write_findings(run, fit, {"Levels": table.reset_index().join(where)}, _LEGEND, run.workbook)
        run.written(run.workbook)
    elif run.out is not None:
        from ..plot.levels import return_levels, usual_axis

        longest, axis = max(asked or PERIODS), usual_axis(fit)
        with run.writing(*names) as new:
            if FIT in names:
                save(idata, new[FIT])
            write_csv(table.reset_index().join(where).assign(aep=chances), new[LEVELS])
            write_figure(lambda ax: return_levels(idata, at=point, longest=longest, axis=axis, ax=ax), new[PLOT])
            write_report(run, idata, new[REPORT], point, asked or PERIODS)
