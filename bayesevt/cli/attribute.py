"""Attribute an event to a change of conditions."""

import textwrap
from dataclasses import replace

import numpy as np
import pandas as pd

from ..errors import BayesEVTError
from ..files.atomic import replacing_together
from ..files.csv_out import write_csv
from ..files.saved_fit import save
from ..fits.fit import Fit
from ..quantities.attribution import attribution, two_climates
from ..quantities.rarity import period_table
from ..quantities.wording import number, percentage
from ..records.amounts import amount_or_column
from ..records.columns import as_number
from .console import Console
from .levels import FIT, Question, write_figure
from .sections import print_problem, print_verdicts
from .source import Source

TABLE, PLOT = "attribution.csv", "attribution.png"
_LEGEND = (
    "lower and upper bound 90% intervals. probability is the chance that a year passes the level.\n"
    "level_change is the level less the one that is as rare under --against; relative_change is its share of that."
)


def attribute_event(console: Console, source: Source, size: str, question: Question, against: dict[str, str]) -> None:
    if not question.at or not against:
        raise BayesEVTError("Give the two conditions to compare, as in --at gmst=1.2 --against gmst=0.")
    names = [*[FIT] * (source.saved is None), TABLE, PLOT]
    question.require_room(*names)
    problem = source.problem(console, "gev")
    level = as_number(amount_or_column(size, problem.record.values), "--level")
    for text in (*question.at.values(), *against.values()):
        # A label of the record's own, such as "Fire, Marine", is one value.
        if "," in text and not problem.record.rows.isin([text]).any(axis=None):
            raise BayesEVTError("--at and --against are one point each here. Give a single value for each covariate.")
    now, then = question.point(problem), replace(question, at=against).point(problem)
    print_problem(console, str(source.file), problem)
    idata = source.fitted(problem)
    print_verdicts(console, Fit(idata))
    scenarios = two_climates(Fit(idata), now, then)
    periods = pd.concat([period_table(x, level) for x in scenarios]).set_axis([x.where.strip() for x in scenarios])
    console.section(
        f"Return period of {problem.record.value} = {level:g}, in years",
        _as_text(periods),
        return_periods=periods.set_axis(["at", "against"]).to_dict("index"),
    )
    table = attribution(idata, level, at=now, against=then)
    text = "\n\n".join([_as_text(table.rename_axis(None)), _LEGEND, textwrap.fill(_in_words(table), 100)])
    console.section(
        "Attribution", text, level=level, at=now, against=then, attribution=table.reset_index().to_dict("records")
    )
    if question.out is None:
        return
    from ..plot import climates

    with replacing_together(question.out, names) as new:
        if FIT in names:
            save(idata, new[FIT])
        write_csv(table.reset_index(), new[TABLE])
        write_figure(lambda ax: climates.attribution(idata, level, at=now, against=then, ax=ax), new[PLOT])
    files = [str(question.out / name) for name in names]
    console.written(*files)


def _as_text(table: pd.DataFrame) -> str:
    styles = {name: percentage if name.startswith("p_") else number for name in table.columns}
    return str(table.to_string(formatters=styles, col_space=11))


def _in_words(table: pd.DataFrame) -> str:
    ratio = table.loc["probability_ratio"]
    median, lower, upper = map(number, ratio[["median", "lower", "upper"]])
    if np.isinf(ratio["lower"]):
        words = "Under --against the event was all but certainly impossible."
    elif np.isinf(ratio["upper"]):
        words = (
            f"With probability 95%, the event is at least {lower} times as likely. There is no upper bound: under "
            f"--against it was impossible in {percentage(ratio['p_infinite'] + ratio['p_undefined'])} of the draws."
        )
    else:
        words = f"The event is about {median} times as likely, and with probability 90% from {lower} to {upper} times."
    if not ratio["p_undefined"]:
        return words
    return (
        f"{words} The ratio leaves out the {percentage(ratio['p_undefined'])} that rule it out under both conditions."
    )
