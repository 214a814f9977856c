"""Fit or reopen, then print the verdict and the levels and write the files."""

import re
import textwrap
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from ..checks.regional import dependence_in_words, heterogeneity_in_words
from ..errors import BayesEVTError, ConvergenceWarning, listing, require_choice, warn
from ..files.atomic import replacing, replacing_together
from ..files.csv_out import write_csv
from ..files.saved_fit import read_tree, save
from ..fits.fit import Fit
from ..fits.fitting import fit_problem
from ..inference.stacks import InferenceData
from ..models.model import Model
from ..problems.points import describe_point
from ..problems.problem import Problem
from ..quantities.levels import DEFAULT_PERIODS, annual_chances, checked_periods, level_table
from ..quantities.regional import is_regional
from ..quantities.scenario import Scenario
from ..quantities.wording import formatted_levels, percentage
from ..records.amounts import number_or_name
from ..records.claims import CAP
from ..records.columns import spelt_like
from ..records.exposure import VOLUME
from ..records.record import Record
from .console import Console
from .groups import Limits, Reading, RecordFlags
from .programme import Programme
from .sections import print_convergence, print_problem, print_verdicts
from .side_tables import SideTables

FIT, LEVELS, PLOT, REPORT = "fit.nc", "levels.csv", "return_levels.png", "report.html"
PERIODS = tuple(sorted({*DEFAULT_PERIODS, 25}))
_LEGEND = (
    "aep is the annual exceedance probability: the chance that a year goes beyond the level.\n"
    "The true level lies between lower and upper with probability 90%.\n"
    "predictive is the single figure that allows for that uncertainty."
)


def parse_point(texts: list[str] | None, flag: str) -> dict[str, str]:
    point: dict[str, str] = {}
    for pair in (pair for text in texts or () for pair in re.split(r",(?=[^,=]+=)", text)):
        name, equals, value = (part.strip() for part in pair.partition("="))
        if not (name and equals and value) or name in point:
            raise BayesEVTError(
                f"{flag} takes NAME=VALUE once for each covariate, as in {flag} year=2030, not {pair!r}."
            )
        point[name] = value
    return point


@dataclass(frozen=True)
class Question:
    at: dict[str, str]
    periods: list[float] | None
    out: Path | None
    force: bool
    ceilings: dict[str, Any] = field(default_factory=dict)  # the part of `at` that other flags give
    profile: str | None = None  # where some of those were read

    @classmethod
    def parse(cls, at: list[str] | None, periods: list[str] | None, out: Path | None, force: bool) -> "Question":
        point = parse_point(at, "--at")
        try:
            years = [float(word) for text in periods or () for word in re.split(r"[,;\s]+", text.strip())]
        except ValueError:
            raise BayesEVTError(f"--periods takes numbers such as 10,100, not {listing(periods or ())!r}.") from None
        return cls(point, [int(period) if period.is_integer() else period for period in years] or None, out, force)

    def under(self, limits: Limits, file: Path, reading: Reading) -> "Question":
        ceilings: dict[str, Any] = {} if limits.keep_caps is None else {CAP: limits.keep_caps}
        if limits.profile is not None:
            profile = SideTables(file, reading, RecordFlags()).read(limits.profile, "--profile")
            name = CAP if spelt_like(profile, CAP) else "maximum"
            if ceilings.pop(name, True) is False:
                raise BayesEVTError("--profile gives the coming caps. Leave out --no-keep-caps.")
            ceilings[name] = profile
        return replace(self, ceilings=ceilings, profile=limits.profile)

    def point(self, problem: Problem, latest: dict[str, Any] | None = None) -> dict[str, Any] | None:
        """The covariates asked for, checked before any time is spent. None is every site of a pooled fit.

        Those that were not asked for are as in the last observation, unless `latest` has them.
        """
        checked_periods(self.periods or PERIODS, "mean", problem.blocks_per_year)
        example = (problem.record.sites if problem.pools else problem.record.rows)[:1]
        names = _askable(problem)
        if self.at and not names:
            raise BayesEVTError("--at has no meaning here, as the model has no covariates. Add --mu, or omit --at.")
        point = {}
        for name, text in self.at.items():
            name = name if name in names else next((x for x in names if x.lower() == name.lower()), name)
            require_choice("covariate", name, names)
            point[name] = _like(text, example[name].iloc[0] if name in example and len(example) else 0)
        assumed = {} if problem.pools else _assumed(problem, point)
        assumed = {name: (latest or {}).get(name, value) for name, value in assumed.items()}
        if assumed:
            warn(f"The answers hold at {describe_point(assumed)}, as in the last observation. Choose others with --at.")
        for design in problem.designs.values():
            if all(name in point or name in example for name in design.columns) and len(example):
                design.matrix(example.assign(**point))
        if problem.pools and problem.sites.coordinates and not set(point).isdisjoint(problem.qualifiers):
            problem.sites.coordinates.points(pd.DataFrame(point, [0]))
        if twice := [name for name in point if name in self.ceilings or (self.profile and name in problem.qualifiers)]:
            raise BayesEVTError(f"--at gives {listing(twice)}, and so does --profile or --keep-caps. Keep one of them.")
        point |= self.ceilings
        return (point or None) if problem.pools else assumed | point

    @property
    def workbook(self) -> Path | None:
        return (
            self.out if self.out is not None and self.out.suffix.lower() == ".xlsx" and not self.out.is_dir() else None
        )

    def require_folder_or_workbook(self, *names: str) -> None:
        """In a folder for these files, or for one workbook."""
        if self.out is not None and self.out.suffix.lower() == ".xls" and not self.out.is_dir():
            raise BayesEVTError("--out writes workbooks only as .xlsx. Change the name.")
        if self.workbook is None:
            self.require_room(*names)
        else:
            replace(self, out=self.workbook.parent).require_room(self.workbook.name)

    def require_room(self, *names: str) -> None:
        if self.out is None:
            return
        if self.workbook is not None:
            raise BayesEVTError("This command writes no workbook. Give --out a folder.")
        if any(path.exists() and not path.is_dir() for path in (self.out, *self.out.parents)):
            raise BayesEVTError(
                f"--out takes a folder, but {self.out} is a file or lies under one. Choose another name."
            )
        existing = [name for name in names if (self.out / name).exists()]
        if existing and not self.force:
            folder = "This folder" if self.out == Path() else self.out
            raise BayesEVTError(
                f"{folder} already holds {listing(existing)}. Add --force to overwrite, or change --out."
            )


def _askable(problem: Problem) -> list[str]:
    """The names that --at can give."""
    record, year = problem.record, problem.year
    names = [*problem.covariates, *problem.qualifiers, *filter(None, [record.group])]
    if problem.covariates and not problem.pools:
        names += [name for name in record.rows.columns if name in year.clocks or year.calendar.is_seasonal(name)]
    if problem.by_threshold:
        names += [CAP, *["maximum"] * (record.settings.maximum is not None)]
        names += [VOLUME, *filter(None, [problem.arrivals.volumes.column])]
    return list(dict.fromkeys(names))


def _assumed(problem: Problem, point: dict[str, Any]) -> dict[str, Any]:
    """The part of the record's last point that the one asked for neither gives nor settles."""
    settled = set(point)
    if problem.by_threshold and problem.arrivals.volumes.names_in(list(point)):
        settled |= set(problem.arrivals.volumes.names_in([VOLUME, str(problem.arrivals.volumes.column)]))
    if not settled.isdisjoint(problem.year.clocks):
        settled |= {name for name in problem.covariates if problem.year.calendar.names_the_year(name)}
    return {name: value for name, value in problem.latest().items() if name not in settled}


def _like(text: str, example: Any) -> Any:
    """A flag's text as a number, unless the covariate holds text."""
    return text if isinstance(example, str) else number_or_name({"true": "1", "false": "0"}.get(text.lower(), text))


def fit_and_answer(console: Console, source: str, model: Model, record: Record, question: Question, **run: Any) -> None:
    question.require_folder_or_workbook(FIT, LEVELS, PLOT, REPORT)
    problem = Problem.of(model.specification, record)
    point = question.point(problem)
    print_problem(console, source, problem)
    _answer(console, fit_quietly(problem, **run), point, question, save_fit=True)


def fit_quietly(problem: Problem, **run: Any) -> InferenceData:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # the verdict follows
        return fit_problem(problem, **run)


def reopen_and_answer(console: Console, path: Path, question: Question) -> None:
    question.require_folder_or_workbook(LEVELS, PLOT, REPORT)
    idata = read_tree(path)
    problem = Fit(idata).problem
    point = question.point(problem)
    print_problem(console, str(path), problem)
    _answer(console, idata, point, question, save_fit=False)


def _answer(
    console: Console, idata: InferenceData, point: dict[str, Any] | None, question: Question, save_fit: bool
) -> None:
    fit = Fit(idata)
    print_verdicts(console, fit)
    scenario = Scenario(fit, point)
    table = level_table(scenario, question.periods or (PERIODS if point is not None else [100]))
    periods = table.index.get_level_values("period")
    chances = periods.map(dict(zip(periods.unique(), annual_chances(scenario, periods.unique()), strict=True)))
    text = formatted_levels(table)
    text.insert(0, "aep", chances.map(percentage))
    text = text.rename(index=lambda period: f"{period:,g}", level="period").reset_index()
    title = f"Return levels of {fit.record.value}" + (scenario.where if point else "")
    lines = text.rename(columns={"period": "years"}).to_string(index=False, col_space=11)
    console.section(
        title,
        f"{lines}\n\n{_LEGEND}",
        at=point,
        ci_prob=0.9,
        levels=table.reset_index().assign(aep=chances).to_dict("records"),
    )
    if is_regional(fit.problem):
        remarks = [heterogeneity_in_words(fit, fit.seed), dependence_in_words(fit)]
        console.section("The region", "\n".join(textwrap.fill(remark, 100) for remark in remarks), region=remarks)
    if question.out is None:
        return
    where = pd.DataFrame({f"at_{name}": value for name, value in (point or {}).items()}, range(len(table)))
    if question.workbook is not None:
        from .workbook import write_findings

        table.insert(0, "aep", chances)
        write_findings(console, fit, {"Levels": table.reset_index().join(where)}, _LEGEND, question.workbook)
        console.written(question.workbook)
    else:
        _write_folder(console, idata, table.reset_index().join(where).assign(aep=chances), point, question, save_fit)


def _write_folder(
    console: Console,
    idata: InferenceData,
    levels: pd.DataFrame,
    point: dict[str, Any] | None,
    question: Question,
    save_fit: bool,
) -> None:
    from ..plot.levels import return_levels, usual_axis

    assert question.out is not None
    axis = usual_axis(Fit(idata))
    longest, names = max(question.periods or PERIODS), [*[FIT] * save_fit, LEVELS, PLOT, REPORT]
    with replacing_together(question.out, names) as new:
        if save_fit:
            save(idata, new[FIT])
        write_csv(levels, new[LEVELS])
        write_figure(lambda ax: return_levels(idata, at=point, longest=longest, axis=axis, ax=ax), new[PLOT])
        write_report(idata, point, question, new[REPORT])
    files = [str(question.out / name) for name in names]
    console.written(*files)


def page_for(path: Path, question: Question) -> Path:
    """Where the report of a saved fit goes."""
    target = question.out or path.with_suffix(".html")
    if target.suffix.lower() not in (".html", ".htm"):
        target /= REPORT
    replace(question, out=target.parent).require_room(target.name)
    return target


def report_saved(
    console: Console, idata: InferenceData, target: Path, question: Question, programme: Programme
) -> None:
    fit = Fit(idata)
    point = question.point(fit.problem)
    print_convergence(console, fit)
    target.parent.mkdir(parents=True, exist_ok=True)
    programme.require_money_of(fit.record)
    write_report(idata, point, question, target, layers=programme.layers, title=programme.title, **programme.terms)
    console.written(target)


def write_report(
    idata: InferenceData, point: dict[str, Any] | None, question: Question, path: Path, **options: Any
) -> None:
    from ..reporting.page import report

    report(idata, path, at=point, periods=question.periods or PERIODS, **options)


def write_figure(draw: Callable[[Any], Any], path: Path, size: tuple[float, float] = (7, 4.5)) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=size, layout="constrained")
    draw(figure.add_subplot())
    with replacing(path) as temporary:
        figure.savefig(temporary, dpi=130)
