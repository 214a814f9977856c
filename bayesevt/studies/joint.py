"""Fit two variables together."""

import numpy as np
import pandas as pd

from ..detect.times import guess_time
from ..errors import BayesEVTError, listing, refusing
from ..files.saved_fit import save
from ..files.writing import write_csv
from ..fits.fit import JointFit
from ..formulas.design import describe_point
from ..frames.columns import as_number, find_column, number_or_name
from ..inference.stacks import InferenceData
from ..models.joint import Joint
from ..problems.joint.problem import JointProblem
from ..quantities.joint import JointScenario, both_means, equally_rare, period_summary
from ..quantities.wording import effective_draws, formatted_summaries
from ..records.pairs import Pairs
from ..reporting.parts import formatted_joint_periods
from .fitting import REFUSED, choose_model, choose_sampling, fitted
from .points import point_of
from .runs import FIT, REPORT, Run
from .sections import show_assumptions, show_problem, show_verdicts, write_figure, write_report
from .study import Point
from .tables import overrides_of, read_table, refuse_codes

TABLE, PLOT = "joint_periods.csv", "joint_periods.png"
JOINT_PERIODS = (10, 50, 100, 1000)


def fit_pairs(run: Run) -> InferenceData:
    run.require_room(FIT, TABLE, PLOT, REPORT)
    run.choose(margins="gpd" if run.study.pairs.thresholds else "gev", dependence="logistic", tails="upper")
    choose_sampling(run)
    first, second = (choose_model(run, name) for name in _two(run.study.pairs.margins, "margins"))
    model = Joint(first, second, str(run.study.pairs.dependence)).joined
    record = _record(run, [x for own in model.margins for x in own.syntax.columns])
    with refusing(*REFUSED):
        problem = JointProblem.of(model, record)
    at, levels = point_of(run, problem), _levels(run.study.pairs.levels, problem.record)
    run.choose(periods=JOINT_PERIODS)
    show_problem(run, run.file, problem)
    idata, periods = fitted(run, problem), np.array(run.study.question.periods)
    show_verdicts(run, fit := JointFit(idata))
    table = _show_periods(run, JointScenario(fit, at), periods, levels)
    show_assumptions(run, fit, at, periods)
    if run.out is not None:
        from ..plot import joint_periods

        with run.writing(FIT, TABLE, PLOT, REPORT) as new:
            save(idata, new[FIT])
            write_csv(table.reset_index(), new[TABLE])
            write_figure(lambda ax: joint_periods(idata, periods, at=at, ax=ax), new[PLOT])
            write_report(run, idata, new[REPORT], at, periods)
    return idata


def _record(run: Run, covariates: list[str]) -> Pairs:
    study, table = run.study, read_table(run, run.file, overrides_of(run.study.reading))
    if not study.pairs.values:
        raise BayesEVTError(f'Name two columns with `values="FIRST,SECOND"`. There are: {listing(table.columns, 30)}.')
    names = [find_column(table, name) for name in _two(study.pairs.values, "values")]
    refuse_codes(study, table, [*names, *covariates])
    run.choose(time=guess_time(table.drop(columns=names)))
    options = study.given("series", "peaks")
    options |= {"time": run.study.data.time, "tail": _two(study.pairs.tails, "tails")}
    if study.data.units is not None:
        options["units"] = _two(study.data.units, "units")
    if study.peaks.years is not None:
        options["years"] = number_or_name(study.peaks.years)
    if study.pairs.thresholds:
        options["thresholds"] = list(map(number_or_name, _two(study.pairs.thresholds, "thresholds")))
    # Undated pairs are refused only by the joint problem, whose remedy suits two variables.
    with refusing(*(code for code in REFUSED if options["time"] is not None or code != "not-annual-maxima")):
        return Pairs(table, names, **options)


def _levels(asked: Point, record: Pairs) -> dict[str, float]:
    levels = {find_column(record.rows, name): as_number(number_or_name(x), "levels") for name, x in asked.items()}
    if levels and set(levels) != set(record.names):
        raise BayesEVTError(f"`levels` takes both variables, as in {'=...,'.join(record.names)}=...")
    for own in record.margins if levels and record.by_threshold else ():
        if own.sign * (levels[own.value] - as_number(own.settings.threshold, "threshold")) < 0:
            raise BayesEVTError(f"The level of {own.value} is within its threshold, where the model says nothing.")
    return levels


def _two(text: str | None, key: str) -> list[str]:
    words = [word.strip() for word in str(text).split(",")]
    if len(words) > 2 or not all(words):
        raise BayesEVTError(f"`{key}` takes one entry for each variable, with a comma between; not {text!r}.")
    return words * (3 - len(words))


def _show_periods(run: Run, scenario: JointScenario, periods: np.ndarray, levels: dict[str, float]) -> pd.DataFrame:
    table, meaning = equally_rare(scenario, periods), both_means(scenario.fit.record)
    legend = "Levels and periods are predictive. The last two columns are a 90% interval for the period of both."
    text = formatted_joint_periods(scenario, table).reset_index().to_string(index=False, col_space=9)
    run.section(
        f"Each variable's return level{scenario.where}, and the years between passing them",
        f"{text}\n\n{legend}\n{meaning}",
        joint_periods=table.reset_index().to_dict("records"),
    )
    if levels:
        kinds = {"either": "or", "both": "and"}
        asked = pd.DataFrame({word: period_summary(scenario, levels, kind) for word, kind in kinds.items()}).T
        title = f"Years between passing {describe_point(levels)}"
        text = formatted_summaries(asked, effective_draws(scenario.fit)).to_string(col_space=11)
        run.section(title, text, return_periods=asked.to_dict("index"))
    return table
