"""Fit one cell, and reduce it to a row of numbers."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..errors import BayesEVTError, collected_warnings, warn
from ..fits.running import Settings, run
from ..models.model import Model
from ..problems.blueprint import Blueprint
from ..problems.draws import Values, count_draws
from ..problems.problem import Problem
from ..quantities.answers import interval, quantiles
from ..quantities.equations import each_draw, predictive, waiting
from ..quantities.scenario import Scenario
from ..records.codes import suspected_codes
from ..records.columns import as_numbers, is_date_column
from ..records.exceedances import Exceedances
from ..records.maxima import Maxima
from ..records.peaks import peaks_over_threshold
from ..records.record import Record

LEVELS, SUMMARIES = ("median", "lower", "upper", "predictive"), ("median", "lower", "upper")
DIAGNOSTICS = ("count", "rhat", "ess", "divergences")
OK, CHAINS, DRAWS = "ok", 2, 700
_RUNS = ((1, 100), (4, 400))  # multiples of the draws, and warm-up; most cells need only the first


class Cell(NamedTuple):
    """`label` is its place in the grid or its station's name, from which its seed comes."""

    label: str
    columns: Mapping[str, Any]
    threshold: Any
    years: Any


@dataclass(frozen=True)
class Task:
    """What every cell is asked. It travels to workers, so it holds no data and no compiled code."""

    model: Model
    value: str
    time: str | None
    tail: str
    run: Any
    periods: tuple[float, ...]
    at: Mapping[str, Any] | None
    ci_prob: float
    labels: tuple[str, ...]
    draws: int
    keep_draws: bool
    seed: int
    sampler: str

    @property
    def sizes(self) -> dict[str, int]:
        """The parts of a cell's row."""
        kept = len(self.labels) * CHAINS * self.draws * self.keep_draws
        levels, summaries = len(LEVELS) * len(self.periods), len(SUMMARIES) * len(self.labels)
        return {"levels": levels, "summaries": summaries, "diagnostics": len(DIAGNOSTICS), "draws": kept}


class Rows(NamedTuple):
    numbers: np.ndarray
    status: np.ndarray
    notes: np.ndarray


def fit_cells(task: Task, cells: Iterable[Cell]) -> Rows:
    numbers, statuses, notes = [], [], []
    for cell in cells:
        row = {name: np.full(size, np.nan) for name, size in task.sizes.items()}
        with collected_warnings() as said:
            try:
                statuses.append(_fit(task, cell, row))
            except BayesEVTError as error:
                statuses.append(str(error))
        numbers.append(np.concatenate(list(row.values())))
        notes.append(" ".join(dict.fromkeys(said)))
    return Rows(
        np.reshape(numbers, (-1, sum(task.sizes.values()))), np.array(statuses, object), np.array(notes, object)
    )


def _record(task: Task, cell: Cell) -> Record:
    table, options = pd.DataFrame(cell.columns), {"time": task.time, "tail": task.tail}
    values = as_numbers(table, task.value)
    if np.isnan(values).all():
        raise BayesEVTError("The cell is empty.")
    if (codes := suspected_codes(values)).any():
        raise BayesEVTError(
            f"The cell holds {values[codes][0]:g}, which looks like a code for a missing value. Mask it."
        )
    if not task.model.specification.by_threshold:
        return Maxima(table[~np.isnan(values)], task.value, **options)  # type: ignore[arg-type]
    options |= {"threshold": cell.threshold}
    if cell.years is None and task.time is not None and is_date_column(table[task.time]):
        return peaks_over_threshold(table, task.value, run=task.run, **options)  # type: ignore[arg-type]
    return Exceedances(table[~np.isnan(values)], task.value, years=cell.years, **options)  # type: ignore[arg-type]


class _Draws(NamedTuple):
    """As much of a fit as a scenario needs. ArviZ data would cost more than the sampling."""

    problem: Problem
    record: Record
    values: Values
    draws: int


def _fit(task: Task, cell: Cell, row: dict[str, np.ndarray]) -> str:
    problem = Problem.of(task.model.specification, _record(task, cell))
    seed = int.from_bytes(hashlib.sha256(f"{task.seed} {cell.label}".encode()).digest()[:7])
    plan = [
        Settings(multiple * task.draws, CHAINS, seed + multiple, tune, progress=False, sampler=task.sampler, cores=1)
        for multiple, tune in _RUNS
    ]
    sampled = run(Blueprint(problem), plan)
    values, found = sampled.values, sampled.convergence
    fit: Any = _Draws(problem, problem.record, values, count_draws(values))
    scalars = {term.label: term.draws.reshape(CHAINS, -1) for term in problem.beliefs.terms(values, derived=False)}
    for words in problem.beliefs.pressed_limits(values):
        warn(words)
    row["diagnostics"][:] = len(problem.record), max(found.rhat.values()), min(found.ess.values()), found.divergences
    if not found.ok:
        return f"The fit did not converge. {found.problems[0][0]}"
    hazard, probabilities = next(Scenario(fit, task.at).hazards()), interval(task.ci_prob)
    equations = [waiting(period, problem.blocks_per_year) for period in task.periods]
    spread = quantiles(np.transpose([each_draw(hazard, equation) for equation in equations]), probabilities)
    levels = np.vstack([spread if problem.sign > 0 else spread[[0, 2, 1]], [predictive(hazard, x) for x in equations]])
    row["levels"][:] = problem.sign * np.where(np.isneginf(levels), np.nan, levels).ravel()
    draws = np.array([scalars.get(label, np.full(sampled.stats["diverging"].shape, np.nan)) for label in task.labels])
    row["summaries"][:] = np.quantile(draws, probabilities, axis=(1, 2)).ravel()
    if task.keep_draws:
        row["draws"][:] = draws[:, :, :: draws.shape[2] // task.draws].ravel()
    return OK
