"""Attribute an event to a change of conditions."""

import textwrap

import numpy as np
import pandas as pd

from ..detect.values import amount_or_column
from ..errors import BayesEVTError, in_callers_terms
from ..files.saved_fit import save
from ..files.writing import write_csv
from ..fits.fit import Fit
from ..frames.columns import as_number
from ..inference.stacks import InferenceData
from ..quantities.attribution import attribution, two_climates
from ..quantities.levels import period_table
from ..quantities.wording import number, percentage
from .fitting import fitted, problem_of, saved_fit
from .points import asked_point, point_of
from .runs import FIT, Run
from .sections import show_problem, show_verdicts, write_figure

TABLE, PLOT = "attribution.csv", "attribution.png"
_LEGEND = (
    "lower and upper bound 90% intervals. probability is the chance that a year passes the level.\n"
    "level_change is the level less the one that is as rare under `against`; relative_change is its share of that."
)


def attribute(run: Run) -> InferenceData:
    question = run.study.question
    if not question.at or not question.against or question.level is None:
        raise BayesEVTError("Give the event's `level`, and the two conditions to compare as `at` and `against`.")
    saved = saved_fit(run)
    names = [*[FIT] * (saved is None), TABLE, PLOT]
    run.require_room(*names)
    problem = problem_of(run, "gev") if saved is None else Fit(saved).problem
    level = as_number(amount_or_column(question.level, problem.record.values), "level")
    for text in (*question.at.values(), *question.against.values()):
        # A label of the record's own, such as "Fire, Marine", is one value.
        if "," in text and not problem.record.rows.isin([text]).any(axis=None):
            raise BayesEVTError("`at` and `against` are one point each here. Give a single value for each covariate.")
    now, then = point_of(run, problem), asked_point(problem, question.against)
    show_problem(run, run.file, problem)
    idata = fitted(run, problem) if saved is None else saved
    show_verdicts(run, Fit(idata))
    scenarios = two_climates(Fit(idata), now, then)
    periods = pd.concat([period_table(x, level) for x in scenarios]).set_axis([x.where.strip() for x in scenarios])
    run.section(
        f"Return period of {problem.record.value} = {level:g}, in years",
        _as_text(periods),
        return_periods=periods.set_axis(["at", "against"]).to_dict("index"),
    )
    table = attribution(idata, level, at=now, against=then)
    text = "\n\n".join([_as_text(table.rename_axis(None)), _LEGEND, textwrap.fill(_in_words(table), 100)])
    run.section(
        "Attribution",
        in_callers_terms(text),
        level=level,
        at=now,
        against=then,
        attribution=table.reset_index().to_dict("records"),
    )
    if run.out is not None:
        from ..plot.levels import attribution as draw

        with run.writing(*names) as new:
            if FIT in names:
                save(idata, new[FIT])
            write_csv(table.reset_index(), new[TABLE])
            write_figure(lambda ax: draw(idata, level, at=now, against=then, ax=ax), new[PLOT])
    return idata


def _as_text(table: pd.DataFrame) -> str:
    styles = {name: percentage if name.startswith("p_") else number for name in table.columns}
    return str(table.to_string(formatters=styles, col_space=11))


def _in_words(table: pd.DataFrame) -> str:
    ratio = table.loc["probability_ratio"]
    median, lower, upper = map(number, ratio[["median", "lower", "upper"]])
    if np.isinf(ratio["lower"]):
        words = "Under `against` the event was all but certainly impossible."
    elif np.isinf(ratio["upper"]):
        words = (
            f"With probability 95%, the event is at least {lower} times as likely. There is no upper bound: under "
            f"`against` it was impossible in {percentage(ratio['p_infinite'] + ratio['p_undefined'])} of the draws."
        )
    else:
        words = f"The event is about {median} times as likely, and with probability 90% from {lower} to {upper} times."
    if not ratio["p_undefined"]:
        return words
    return (
        f"{words} The ratio leaves out the {percentage(ratio['p_undefined'])} that rule it out under both conditions."
    )
