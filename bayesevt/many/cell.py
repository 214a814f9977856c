"""What every cell is asked, and how it is fitted and reduced to a row of numbers."""

import hashlib
import itertools
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..distributions.arrays import quantiles
from ..errors import BayesEVTError, Caller, Doubt, addressing, as_notes, collected_warnings, give, ignoring, warn
from ..fits.running import RunSettings, Sampled, run
from ..formulas.design import sharing_designs
from ..guards.doubts import doubts_of_draws
from ..models.model import Model
from ..problems.blueprint import Blueprint
from ..problems.draws import Values, count_draws
from ..problems.problem import Problem
from ..quantities.answers import interval
from ..quantities.attribution import FIGURES, MEASURES, attributed
from ..quantities.equations import each_draw, waiting
from ..quantities.hazard import Hazard
from ..quantities.levels import SUMMARY, summarised
from ..quantities.scenario import Scenario
from ..records.record import Record
from .cell_records import Cell, RecordMaker

SPREAD = SUMMARY[:3]
DIAGNOSTICS = ("count", "rhat", "ess", "divergences")
OK, CHAINS, DRAWS = "ok", 2, 700
# Their longest. Text of a fixed width can be written lazily: xarray computes objects, to find out what they are.
TEXTS = {"status": 400, "notes": 800, "sampler": 6}

_RUNS = ((1, 100), (4, 400))  # multiples of the draws, and warm-up; most cells need only the first
Answers = Iterator[tuple[str, Any]]


@dataclass(frozen=True, eq=False)
class Task:
    """It travels to workers, so it holds no data and no compiled code. `attributes` says that cells have a level."""

    model: Model
    caller: Caller
    make_record: RecordMaker
    periods: tuple[float, ...]
    at: Mapping[str, Any]
    against: Mapping[str, Any] | None
    attributes: bool
    ci_prob: float
    labels: tuple[str, ...]
    draws: int
    keep_draws: bool
    seed: int
    sampler: str

    @cached_property
    def varied(self) -> dict[str, list[Any]]:
        """The covariates of `at` that have several values. Each is a dimension of the result."""
        return {name: list(values) for name, values in self.at.items() if np.ndim(values)}

    @cached_property
    def coords(self) -> dict[str, list[Any]]:
        measures: dict[str, list[Any]] = {"measure": list(MEASURES)} if self.attributes else {}
        return {**self.varied, "period": list(self.periods), "parameter": list(self.labels), **measures}

    @cached_property
    def variables(self) -> dict[str, dict[str, int]]:
        """Each with its own dimensions, in the order of a row."""
        sizes = {name: len(labels) for name, labels in self.coords.items()} | {"chain": CHAINS, "draw": self.draws}
        dims = dict.fromkeys(SUMMARY, (*self.varied, "period"))
        if self.against is not None:
            dims |= {f"change_{name}": (*self.varied, "period") for name in SPREAD}
        if self.attributes:
            dims |= {f"attribution_{name}": (*self.varied, "measure") for name in FIGURES}
        dims |= {f"parameter_{name}": ("parameter",) for name in SPREAD} | dict.fromkeys(DIAGNOSTICS, ())
        if self.keep_draws:
            dims["posterior"] = ("parameter", "chain", "draw")
        return {name: {dim: sizes[dim] for dim in own} for name, own in dims.items()}

    @cached_property
    def slices(self) -> dict[str, slice]:
        ends = np.cumsum([0, *(np.prod(list(sizes.values()), dtype=int) for sizes in self.variables.values())])
        return dict(zip(self.variables, itertools.starmap(slice, itertools.pairwise(ends.tolist())), strict=True))

    @property
    def width(self) -> int:
        return max(part.stop for part in self.slices.values())


class Rows(NamedTuple):
    """One for each cell."""

    numbers: np.ndarray
    status: np.ndarray
    notes: np.ndarray
    sampler: np.ndarray


def fit_cells(task: Task, cells: Sequence[Cell]) -> Rows:
    numbers, texts = np.full((len(cells), task.width), np.nan), []
    make_record = task.make_record.for_chunk()
    # An ensemble has each year many times, and its members may be called sites.
    idle = ["not-annual-maxima", "several-sites"] if task.make_record.members else []
    with sharing_designs(), addressing(task.caller), ignoring(*idle):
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
                    found["status"] = _within(str(error), TEXTS["status"])
            texts.append(found | {"notes": _as_lines(said, TEXTS["notes"])})
    return Rows(numbers, *(np.array([x[name] for x in texts], object) for name in TEXTS))


def _within(text: str, width: int) -> str:
    return text if len(text) <= width else textwrap.shorten(text, width, placeholder=" ...")


def _as_lines(doubts: list[Doubt], width: int) -> str:
    """A line for each warning. Where they are too long together, their texts give way and their codes stay."""
    if len(whole := "\n".join(as_notes(doubts))) <= width:
        return whole
    first_of_each = list({doubt.code: doubt for doubt in reversed(doubts)}.values())[::-1]
    room = (width - sum(len(str(x)) - len(x.text) + 1 for x in first_of_each)) // len(first_of_each)
    return "\n".join(str(replace(x, text=_within(x.text, max(room, 8)))) for x in first_of_each)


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
        RunSettings(multiple * task.draws, CHAINS, seed + multiple, tune, progress=False, sampler=task.sampler, cores=1)
        for multiple, tune in _RUNS
    ]
    sampled = run(Blueprint(problem), plan)
    values, found = sampled.values, sampled.convergence
    give(*doubts_of_draws(problem, values, seed))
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
        yield from _attribution(task, hazards, then, cell.own["level"])
    yield from _parameters(task, problem, sampled)


def _levels(task: Task, hazards: list[Hazard], then: Hazard | None) -> Answers:
    problem = hazards[0].problem
    equations = [waiting(period, problem.blocks_per_year) for period in task.periods]
    levels = np.hstack([summarised(hazard, equations, task.ci_prob) for hazard in hazards])
    if np.isneginf(levels).any():
        warn("below-threshold", "Some levels fall short of the threshold, where the model says nothing. They are NaN.")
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
        warn(
            "no-attribution", "The cell's `level` is missing or falls short of its threshold, so it has no attribution."
        )
        return
    figures = np.vstack([attributed(now, then, level, task.ci_prob) for now in hazards])
    yield from zip((f"attribution_{name}" for name in FIGURES), figures.T, strict=True)


def _parameters(task: Task, problem: Problem, sampled: Sampled) -> Answers:
    scalars = {term.label: term.draws for term in problem.beliefs.terms(sampled.values, derived=False)}
    draws = np.array([scalars.get(label, np.full(sampled.stats["diverging"].size, np.nan)) for label in task.labels])
    yield from zip((f"parameter_{name}" for name in SPREAD), quantiles(draws.T, interval(task.ci_prob)), strict=True)
    if task.keep_draws:
        yield "posterior", draws[:, :: draws.shape[1] // (CHAINS * task.draws)]
