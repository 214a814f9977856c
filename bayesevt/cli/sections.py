"""What the terminal says of a fit before its answers: the data, the model, and whether to trust them."""

import textwrap
from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..checks.diagnosis import diagnose_fit
from ..checks.ppc import checks_of, meaning_of
from ..distributions.arrays import quantiles
from ..errors import counted, listing, warn
from ..fits.fit import Fit
from ..fits.joint_fit import JointFit
from ..priors.entries import to_json
from ..problems.problem import Problem
from ..quantities.answers import interval
from ..quantities.wording import number
from ..records.record import Record
from .console import NOT_CONVERGED, Console

_WIDTH = 100


def print_data(console: Console, source: str, record: Record) -> None:
    facts = {"source": source, "summary": str(record), "values": len(record), **record.settings.to_json()}
    unsaid = [note for note in record.notes if not console.has_warned(note)]
    text = "\n".join([source, str(record), *filter(None, [_paragraphs(unsaid)])])
    console.section("Data", text, data=facts | {"notes": record.notes})


def print_problem(console: Console, source: str, problem: Problem) -> None:
    print_data(console, source, problem.record)
    sign = "\nxi > 0 is the heavy tail; SciPy's genextreme and Hosking's k have the other sign."
    console.section(
        f"Model {problem.model.name}, with the priors",
        f"{problem.priors}{sign if 'xi' in problem.priors else ''}",
        model=problem.model.to_json(),
        priors=to_json(problem.priors),
    )


def print_convergence(console: Console, fit: Fit | JointFit) -> None:
    found = diagnose_fit(fit)
    facts = {"converged": found.ok, "verdict": found.verdict, "problems": found.problems}
    facts |= {"divergences": found.divergences, "max_rhat": found.max_rhat, "min_ess": found.min_ess}
    console.section("Convergence", str(found), convergence=facts, sampling=fit.description["sampling"])
    if not found.ok:
        console.exit_code = NOT_CONVERGED
        warn(found.verdict)


def print_verdicts(console: Console, fit: Fit) -> None:
    print_convergence(console, fit)
    print_parameters(console, {term.label: term.draws for term in fit.problem.beliefs.terms(fit.values)})
    print_checks(console, checks_of(fit, fit.seed))


def print_parameters(console: Console, draws: Mapping[str, np.ndarray]) -> None:
    summaries = {label: quantiles(x, interval(0.9)) for label, x in draws.items()}
    table = pd.DataFrame.from_dict(summaries, orient="index", columns=["median", "lower", "upper"])
    facts = table.rename_axis("parameter").reset_index().to_dict("records")
    console.section("Parameters, with 90% intervals", table.map(number).to_string(col_space=11), parameters=facts)


def print_checks(console: Console, checks: pd.DataFrame) -> None:
    alarms = checks[checks["verdict"] == "alarm"]
    lines = [
        f"None of {counted(len(checks), 'check')} raises an alarm." if len(checks) else "There is no value to check."
    ]
    if len(alarms):
        lines = [f"Doubtful: the record differs from the model's simulations in {len(alarms)} of {len(checks)} checks."]
        warn(f"The model may not fit the record. These checks raise an alarm: {listing(alarms.index, 20)}.")
    for name, row in alarms.iterrows():
        observed, lower, upper = map(number, row[["observed", "lower", "upper"]])
        lines.append(f"{name} ({meaning_of(name)}) is {observed}; 99% of simulated are from {lower} to {upper}.")
    console.section("Predictive checks", _paragraphs(lines), checks=checks.reset_index().to_dict("records"))


def _paragraphs(sentences: list[str]) -> str:
    return "\n".join(textwrap.fill(sentence, _WIDTH, subsequent_indent="  ") for sentence in sentences)
