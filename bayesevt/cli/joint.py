"""Fit two variables together."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..checks.ppc import joint_checks
from ..errors import BayesEVTError, listing, unknown
from ..files.atomic import replacing_together
from ..files.csv_out import write_csv
from ..files.saved_fit import save
from ..fits.joint_fit import JointFit
from ..fits.joint_fitting import fit_joint
from ..inference.stacks import InferenceData
from ..models.joint import Joint
from ..problems.joint import CHI, SIDES, JointProblem
from ..problems.points import describe_point
from ..quantities.joint import JointScenario
from ..quantities.joint_tables import both_means, equally_rare, period_summary
from ..quantities.wording import number
from ..records.amounts import number_or_name
from ..records.columns import as_number, find_column
from ..records.pairs import Pairs
from ..records.times import guess_time
from .console import Console
from .groups import PairFlags, Reading, Sampling
from .levels import FIT, REPORT, Question, parse_point, write_figure
from .records import MOST_UNDATED_MAXIMA, choose_model, read_table, refuse_codes
from .sections import print_checks, print_convergence, print_data, print_parameters

TABLE, PLOT = "joint_periods.csv", "joint_periods.png"
_PERIODS = (10, 50, 100, 1000)


@dataclass(frozen=True)
class JointCommand:
    file: Path
    reading: Reading
    flags: PairFlags
    formulas: dict[str, str | None]

    def run(self, console: Console, sampling: Sampling, question: Question) -> None:
        question.require_room(FIT, TABLE, PLOT, REPORT)
        model = self._model().joined
        problem = JointProblem.of(model, self._record([x for own in model.margins for x in own.syntax.columns]))
        at, levels = joint_point(problem, question), self._levels(problem.record)
        print_data(console, str(self.file), problem.record)
        console.section(f"Model {problem.model}, with the priors", str(problem.priors), model=problem.model.to_json())
        idata = fit_joint(problem, progress=False, **vars(sampling))
        fit, periods = JointFit(idata), np.array(question.periods or _PERIODS)
        print_convergence(console, fit)
        print_parameters(console, _draws(fit))
        print_checks(console, joint_checks(fit, fit.seed))
        table = _print_periods(console, JointScenario(fit, at), periods, levels)
        if question.out is None:
            return
        from ..plot import joint_periods
        from ..reporting.page import report

        with replacing_together(question.out, [FIT, TABLE, PLOT, REPORT]) as new:
            save(idata, new[FIT])
            write_csv(table.reset_index(), new[TABLE])
            write_figure(lambda ax: joint_periods(idata, periods, at=at, ax=ax), new[PLOT])
            report(idata, new[REPORT], at=at, periods=periods)
        files = [str(question.out / name) for name in new]
        console.written(*files)

    def _model(self) -> Joint:
        usual = "gpd" if self.flags.thresholds else "gev"
        first, second = (choose_model(name, **self.formulas) for name in _two(self.flags.margins or usual, "--margins"))
        return Joint(first, second, self.flags.dependence)

    def _record(self, covariates: list[str]) -> Pairs:
        flags, table = self.flags, read_table(self.file, self.reading)
        if not flags.values:
            raise BayesEVTError(
                f"Name two columns with --values FIRST,SECOND. There are: {listing(table.columns, 30)}."
            )
        names = [find_column(table, name) for name in _two(flags.values, "--values")]
        refuse_codes(table, self.reading, [*names, *covariates])
        time = flags.time or guess_time(table.drop(columns=names))
        if not flags.thresholds and time is None and len(table) > MOST_UNDATED_MAXIMA:
            raise BayesEVTError(
                f"The file has {len(table):,} rows and no years, too many to be annual maxima. Give --thresholds and "
                "--years, or add a column of years."
            )
        thresholds = flags.thresholds and list(map(number_or_name, _two(flags.thresholds, "--thresholds")))
        tails = _two(flags.tails, "--tails")
        return Pairs(
            table,
            names,
            time=time,
            thresholds=thresholds or None,
            years=flags.years,
            tail=tails,
            run=flags.run,
            blocks_per_year=flags.blocks_per_year,
        )

    def _levels(self, record: Pairs) -> dict[str, float]:
        given = {find_column(record.rows, name): x for name, x in parse_point(self.flags.levels, "--levels").items()}
        if given and set(given) != set(record.names):
            raise BayesEVTError(f"--levels takes both variables, as in {'=...,'.join(record.names)}=...")
        levels = {name: as_number(number_or_name(text), "levels") for name, text in given.items()}
        for own in record.margins if levels and record.by_threshold else ():
            if own.sign * (levels[own.value] - as_number(own.settings.threshold, "threshold")) < 0:
                raise BayesEVTError(f"The level of {own.value} is within its threshold, where the model says nothing.")
        return levels


def _two(text: str, flag: str) -> list[str]:
    words = [word.strip() for word in text.split(",")]
    if len(words) > 2 or not all(words):
        raise BayesEVTError(f"{flag} takes one entry for each variable, with a comma between; not {text!r}.")
    return words * (3 - len(words))


def joint_point(problem: JointProblem, question: Question) -> dict[str, Any]:
    covariates = {name.lower() for margin in problem.margins for name in margin.covariates}
    for name in (name for name in question.at if name.lower() not in covariates):
        raise unknown("covariate", name, sorted(covariates))
    asked = {name.lower(): text for name, text in question.at.items()}
    point: dict[str, Any] = {}
    for margin in problem.margins:
        own = {name: asked[name.lower()] for name in margin.covariates if name.lower() in asked}
        point |= replace(question, at=own).point(margin, problem.latest()) or {}
    return point


def _draws(fit: JointFit) -> dict[str, np.ndarray]:
    draws = {CHI.name: fit.values[CHI.name]}
    for side, own in zip(SIDES, fit.margins, strict=True):
        draws |= {side + term.label: term.draws for term in own.problem.beliefs.terms(own.values)}
    return draws


def _print_periods(
    console: Console, scenario: JointScenario, periods: np.ndarray, levels: dict[str, float]
) -> pd.DataFrame:
    table, meaning = equally_rare(scenario, periods), both_means(scenario.fit.record)
    legend = "Levels and periods are predictive. The last two columns are a 90% interval for the period of both."
    console.section(
        f"Each variable's return level{scenario.where}, and the years between passing them",
        f"{table.map(number).reset_index().to_string(index=False, col_space=9)}\n\n{legend}\n{meaning}",
        joint_periods=table.reset_index().to_dict("records"),
    )
    if levels:
        kinds = {"either": "or", "both": "and"}
        asked = pd.DataFrame({word: period_summary(scenario, levels, kind) for word, kind in kinds.items()}).T
        title = f"Years between passing {describe_point(levels)}"
        console.section(title, asked.map(number).to_string(col_space=11), return_periods=asked.to_dict("index"))
    return table


def report_again(console: Console, idata: InferenceData, page: Path, question: Question) -> None:
    from ..reporting.page import report

    page.parent.mkdir(parents=True, exist_ok=True)
    print_convergence(console, fit := JointFit(idata))
    report(idata, page, at=joint_point(fit.problem, question), periods=question.periods or _PERIODS)
    console.written(page)
