"""Attribute an event to a change of conditions."""

import textwrap

import numpy as np
import pandas as pd

from ..detect.values import amount_or_column
from ..errors import BayesEVTError, in_callers_terms, in_full
from ..files.saved_fit import save
from ..files.writing import write_csv
from ..fits.fit import Fit
from ..frames.columns import as_number
from ..inference.stacks import InferenceData
from ..quantities.attribution import attribution, two_climates
from ..quantities.labels import subject, with_units
from ..quantities.levels import period_table
from ..quantities.wording import effective_draws, formatted_summaries, percentage, summary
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
    scenarios, draws = two_climates(Fit(idata), now, then), effective_draws(Fit(idata))
    periods = pd.concat([period_table(x, level) for x in scenarios]).set_axis([x.where.strip() for x in scenarios])
    run.section(
        f"Return period of {subject(problem.record)} = {with_units(in_full(level), problem.record)}, in years",
        _formatted(periods, draws).to_string(col_space=11),
        return_periods=periods.set_axis(["at", "against"]).to_dict("index"),
    )
    table = attribution(idata, level, at=now, against=then)
    figures = _formatted(table.rename_axis(None), draws).to_string(col_space=11)
    text = "\n\n".join([figures, _LEGEND, textwrap.fill(_in_words(table, draws), 100)])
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


def _formatted(table: pd.DataFrame, draws: float) -> pd.DataFrame:
    """The figures with the digits that their error supports, and the shares of the draws as percentages."""
    shares = [name for name in table.columns if name.startswith("p_")]
    return formatted_summaries(table.drop(columns=shares), draws).assign(**table[shares].map(percentage))[table.columns]


def _in_words(table: pd.DataFrame, draws: float) -> str:
    ratio = table.loc["probability_ratio"]
    median, lower, upper = summary(*ratio[["median", "lower", "upper"]], draws=draws)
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
