"""What every study says of a fit besides its answers: the data, the model, and whether to trust them."""

import textwrap
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..assumptions.basis import bases_of, headline_period
from ..checks.diagnosis import diagnose_fit
from ..checks.ppc import checks_of, joint_checks, meaning_of
from ..distributions.arrays import quantiles
from ..errors import (
    as_notes,
    collected_warnings,
    counted,
    in_callers_terms,
    listing,
    warn,
)
from ..files.writing import replacing
from ..fits.fit import AnyFit, Fit, JointFit, fit_of
from ..fits.running import AnyProblem
from ..inference.stacks import InferenceData
from ..pricing.layer import Layer
from ..priors.entries import to_json
from ..problems.joint.problem import CHI, SIDES, JointProblem
from ..quantities.answers import interval
from ..quantities.labels import extremes, subject
from ..quantities.wording import effective_draws, formatted_summaries, number, simulated_range
from ..records.pairs import Pairs
from ..records.record import Record
from ..reporting.parts import record_table
from .runs import Run

_WIDTH = 100
_SHEETS = {"values": "Values", "periods": "Periods", "priors": "Priors", "others": "Other methods"}


def show_data(run: Run, source: str, record: Record) -> None:
    facts = {"source": source, "summary": str(record), "values": len(record), **record.settings.to_json()}
    warned = as_notes(doubt for doubt in run.doubts if not doubt.accepted)
    unsaid = [in_callers_terms(note) for note in record.notes if note not in warned]
    text = "\n".join([source, str(record), *filter(None, [_paragraphs(unsaid)])])
    units = {own.value: own.units for own in record.margins} if isinstance(record, Pairs) else record.units
    run.section("Data", text, data=facts | {"notes": record.notes}, units=units)
    run.remarks += [f"The record: {record}.", *record.notes]


def show_problem(run: Run, source: object, problem: AnyProblem) -> None:
    show_data(run, str(source), problem.record)
    sign = "\nxi > 0 is the heavy tail; SciPy's genextreme and Hosking's k have the other sign."
    run.section(
        f"Model {problem.model if isinstance(problem, JointProblem) else problem.model.name}, with the priors",
        f"{problem.priors}{sign if 'xi' in problem.priors else ''}",
        model=problem.model.to_json(),
        priors=to_json(problem.priors),
    )
    run.remarks += [f"Prior: {line}" for line in str(problem.priors).splitlines()]


def show_convergence(run: Run, fit: AnyFit) -> None:
    found = diagnose_fit(fit)
    facts = {"converged": found.ok, "verdict": found.verdict, "problems": found.problems}
    facts |= {"divergences": found.divergences, "max_rhat": found.max_rhat, "min_ess": found.min_ess}
    run.section("Convergence", in_callers_terms(str(found)), convergence=facts, sampling=fit.description["sampling"])
    if not found.ok:
        run.converged = False
        warn("not-converged", found.verdict)


def show_verdicts(run: Run, fit: Fit | JointFit) -> None:
    show_convergence(run, fit)
    if isinstance(fit, JointFit):
        draws, sides = {CHI.name: fit.values[CHI.name]}, list(zip(SIDES, fit.margins, strict=True))
    else:
        draws, sides = {}, [("", fit)]
    draws |= {side + term.label: term.draws for side, own in sides for term in own.problem.beliefs.terms(own.values)}
    show_parameters(run, draws, effective_draws(fit))
    show_checks(run, joint_checks(fit, fit.seed) if isinstance(fit, JointFit) else checks_of(fit, fit.seed))


def show_parameters(run: Run, draws: Mapping[str, np.ndarray], effective: float) -> None:
    summaries = {label: quantiles(x, interval(0.9)) for label, x in draws.items()}
    table = pd.DataFrame.from_dict(summaries, orient="index", columns=["median", "lower", "upper"])
    facts = table.rename_axis("parameter").reset_index().to_dict("records")
    text = formatted_summaries(table, effective).to_string(col_space=11)
    run.section("Parameters, with 90% intervals", text, parameters=facts)


def show_checks(run: Run, checks: pd.DataFrame) -> None:
    alarms = checks[checks["verdict"] == "alarm"]
    lines = [
        f"None of {counted(len(checks), 'check')} raises an alarm." if len(checks) else "There is no value to check."
    ]
    if len(alarms):
        lines = [f"Doubtful: the record differs from the model's simulations in {len(alarms)} of {len(checks)} checks."]
        warn(
            "check-alarm",
            f"The model may not fit the record. These checks raise an alarm: {listing(alarms.index, 20)}.",
        )
    for name, row in alarms.iterrows():
        observed, (lower, upper) = number(row["observed"]), simulated_range(row["lower"], row["upper"])
        lines.append(f"{name} ({meaning_of(name)}) is {observed}; 99% of simulated are from {lower} to {upper}.")
    run.section("Predictive checks", _paragraphs(lines), checks=checks.reset_index().to_dict("records"))


def show_assumptions(run: Run, fit: Fit | JointFit, at: Any, periods: Any, layers: Sequence[Layer] = ()) -> None:
    with collected_warnings():  # the answers have said all this
        run.bases = bases_of(fit, at, headline_period(periods), layers)
        sentences = [sentence for basis in run.bases for sentence in basis.assumptions]
    run.section("Assumptions", _paragraphs(sentences), assumptions=sentences)


def _paragraphs(sentences: list[str]) -> str:
    return "\n".join(textwrap.fill(sentence, _WIDTH, subsequent_indent="  ") for sentence in sentences)


def write_report(
    run: Run, idata: InferenceData, path: Path, at: Any, periods: Any, quotation: Any = None, title: str | None = None
) -> None:
    from ..reporting.page import write_page

    seed = fit_of(idata).seed if quotation is None else quotation.seed
    write_page(idata, path, at, periods, title, seed, quotation, run.study_text(), run.doubts, bases=run.bases)


def write_figure(draw: Callable[[Any], Any], path: Path, size: tuple[float, float] = (7, 4.5)) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=size, layout="constrained")
    draw(figure.add_subplot())
    with replacing(path) as temporary:
        figure.savefig(temporary, dpi=130)


def write_findings(run: Run, fit: Fit, answers: dict[str, pd.DataFrame], legend: str, path: Path) -> None:
    """`answers` are the first sheets, which the `legend` explains."""
    facts, problem = run.facts, fit.problem
    about = [
        ("source", facts["data"]["source"]),
        ("record", str(fit.record)),
        ("fitted", f"{subject(fit.record)}, from {extremes(fit.record)}"),
        *([] if fit.record.units is None else [("units", fit.record.units)]),
        *(("note", note) for note in fit.record.notes),
        *(("assumption", sentence) for sentence in facts["assumptions"]),
        ("model", problem.model.name),
        *((f"prior on {name}", str(prior)) for name, prior in problem.priors.flat().items()),
        ("convergence", facts["convergence"]["verdict"]),
        *(("region", remark) for remark in facts.get("region", ())),
        *(("warning", note) for note in as_notes(run.doubts)),
        (next(iter(answers)).lower(), " ".join(legend.split())),
        ("seed", str(fit.seed)),
        *((f"version of {name}", version) for name, version in fit.description["versions"].items()),
    ]
    sheets = answers | {
        "About": pd.DataFrame(about, columns=["item", "text"]),
        "Parameters": pd.DataFrame(facts["parameters"]),
        "Checks": pd.DataFrame(facts["checks"]),
        "Record": record_table(problem),
    }
    for name, table in run.bases[0].tables.items():
        sheets[_SHEETS[name]] = table.reset_index(drop=name == "periods", allow_duplicates=True)
    from ..files.workbook_out import write_workbook

    path.parent.mkdir(parents=True, exist_ok=True)
    write_workbook(sheets, path)
