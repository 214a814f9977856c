"""Fit some cells, and reduce each to a row of numbers."""

import hashlib
import textwrap
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..distributions.arrays import quantiles
from ..errors import BayesEVTError, collected_warnings, warn
from ..fits.running import Sampled, Settings, run
from ..formulas.design import sharing_designs
from ..problems.blueprint import Blueprint
from ..problems.draws import Values, count_draws
from ..problems.problem import Problem
from ..quantities.answers import interval
from ..quantities.attribution import FIGURES, attributed
from ..quantities.equations import each_draw, waiting
from ..quantities.hazard import Hazard
from ..quantities.levels import SUMMARY, summarised
from ..quantities.scenario import Scenario
from ..records.record import Record
from .cell_records import Cell
from .task import CHAINS, DIAGNOSTICS, OK, SPREAD, TEXTS, Rows, Task

_RUNS = ((1, 100), (4, 400))  # multiples of the draws, and warm-up; most cells need only the first
Answers = Iterator[tuple[str, Any]]


def fit_cells(task: Task, cells: Sequence[Cell]) -> Rows:
    numbers, texts = np.full((len(cells), task.width), np.nan), []
    make_record = task.make_record.for_chunk()
    with sharing_designs():
        for cell, row in zip(cells, numbers, strict=True):
            found = {"status": OK, "sampler": ""}
            with collected_warnings() as said:
                try:
                    for name, answer in _fit(task, cell, make_record(cell)):
                        if name in TEXTS:
                            found[name] = answer
                        else:
                            row[task.slices[name]] = np.ravel(answer)
                except BayesEVTError as error:
                    found["status"] = str(error)
            texts.append(found | {"notes": " ".join(dict.fromkeys(said))})
    return Rows(numbers, *(np.array([_within(x[name], width) for x in texts], object) for name, width in TEXTS.items()))


def _within(text: str, width: int) -> str:
    return text if len(text) <= width else textwrap.shorten(text, width, placeholder=" ...")


class _Draws(NamedTuple):
    """As much of a fit as a scenario needs. ArviZ data would cost more than the sampling."""

    problem: Problem
    record: Record
    values: Values
    draws: int


def _fit(task: Task, cell: Cell, record: Record) -> Answers:
    """The cell's variables by name. Those that come before an error are kept."""
    problem = Problem.of(task.model.specification, record)
    seed = int.from_bytes(hashlib.sha256(f"{task.seed} {cell.label}".encode()).digest()[:7])
    plan = [
        Settings(multiple * task.draws, CHAINS, seed + multiple, tune, progress=False, sampler=task.sampler, cores=1)
        for multiple, tune in _RUNS
    ]
    sampled = run(Blueprint(problem), plan)
    values, found = sampled.values, sampled.convergence
    for words in problem.beliefs.pressed_limits(values):
        warn(words)
    yield "sampler", sampled.account["sampler"]
    diagnostics = len(problem.record), max(found.rhat.values()), min(found.ess.values()), found.divergences
    yield from zip(DIAGNOSTICS, diagnostics, strict=True)
    if not found.ok:
        raise BayesEVTError(f"The fit did not converge. {found.problems[0][0]}")
    fit: Any = _Draws(problem, problem.record, values, count_draws(values))
    hazards = list(Scenario(fit, task.at or None).hazards())
    then = None if task.against is None else next(Scenario(fit, task.against).hazards())
    yield from _levels(task, hazards, then)
    if then is not None and task.attributes:
        yield from _attribution(task, hazards, then, cell.level)
    yield from _parameters(task, problem, sampled)


def _levels(task: Task, hazards: list[Hazard], then: Hazard | None) -> Answers:
    problem = hazards[0].problem
    equations = [waiting(period, problem.blocks_per_year) for period in task.periods]
    levels = np.hstack([summarised(hazard, equations, task.ci_prob) for hazard in hazards])
    if np.isneginf(levels).any():
        warn("Some levels fall short of the threshold, where the model says nothing. They are NaN.")
    yield from zip(SUMMARY, problem.sign * np.where(np.isneginf(levels), np.nan, levels), strict=True)
    if then is None:
        return
    with np.errstate(invalid="ignore"):
        changes = np.array([each_draw(now, x) - each_draw(then, x) for now in hazards for x in equations])
    spread = quantiles(problem.sign * changes.T, interval(task.ci_prob))
    # A draw that falls short of the threshold has no known change, and could rank anywhere.
    spread[:, np.mean(~np.isfinite(changes), axis=1) > 0.005] = np.nan
    yield from zip((f"change_{name}" for name in SPREAD), spread, strict=True)


def _attribution(task: Task, hazards: list[Hazard], then: Hazard, level: float) -> Answers:
    if not then.problem.sign * level >= max(hazard.floor for hazard in (*hazards, then)):
        warn("The cell's `level` is missing or falls short of its threshold, so it has no attribution.")
        return
    figures = np.vstack([attributed(now, then, level, task.ci_prob) for now in hazards])
    yield from zip((f"attribution_{name}" for name in FIGURES), figures.T, strict=True)


def _parameters(task: Task, problem: Problem, sampled: Sampled) -> Answers:
    scalars = {term.label: term.draws for term in problem.beliefs.terms(sampled.values, derived=False)}
    draws = np.array([scalars.get(label, np.full(sampled.stats["diverging"].size, np.nan)) for label in task.labels])
    yield from zip((f"parameter_{name}" for name in SPREAD), quantiles(draws.T, interval(task.ci_prob)), strict=True)
    if task.keep_draws:
        yield "posterior", draws[:, :: draws.shape[1] // (CHAINS * task.draws)]
