"""What every cell is asked, and how it is fitted and reduced to a row of numbers."""

import hashlib
import inspect
import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..distributions.arrays import quantiles
from ..errors import BayesEVTError, Caller, Doubt, addressing, collected_warnings, give, ignoring, listing
from ..fits.running import RunSettings, Sampled, run
from ..formulas.design import sharing_designs
from ..guards.doubts import doubts_of_cell, require_priors_in_reach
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
from .notes import ARGUMENTS, FAILED, OK, as_lines, has_code, in_terms_of_cells, within

SPREAD = SUMMARY[:3]
DIAGNOSTICS = ("count", "rhat", "ess", "divergences")
CHAINS, DRAWS = 2, 700
# Their longest. Text of a fixed width can be written lazily: xarray computes objects, to find out what they are.
TEXTS = {"status": 400, "notes": 800, "sampler": 6}

_RUNS = ((1, 100), (4, 400))  # multiples of the draws, and warm-up; most cells need only the first


class Answer(NamedTuple):
    """One variable of a cell. `if_missing` is noted if it has a NaN."""

    name: str
    values: Any
    if_missing: Doubt | None = None


Answers = Iterator[Answer]


def _named(prefix: str, names: Sequence[str], values: Any, if_missing: Doubt | None = None) -> Answers:
    return (Answer(prefix + name, own, if_missing) for name, own in zip(names, values, strict=True))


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

    def worded(self, text: str) -> str:
        """For this caller. A study's keys and flags are spelt out by now, so an argument that is left is not one."""
        if "`" not in text:
            return text
        taken = () if self.caller.spellings else ARGUMENTS
        return in_terms_of_cells(text, taken, inspect.signature(type(self.model)).parameters)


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
            texts.append(_fill(row, task, cell, make_record))
    return Rows(numbers, *(np.array([x[name] for x in texts], object) for name in TEXTS))


def _fill(row: np.ndarray, task: Task, cell: Cell, make_record: Callable[[Cell], Record]) -> dict[str, str]:
    """Writes the cell's numbers into its row, and returns its `TEXTS`. No NaN leaves here without a note."""
    found, remarks = {"status": OK, "sampler": ""}, []
    explained = np.zeros(len(row), bool)
    with collected_warnings() as said:
        try:
            record = make_record(cell)
            remarks = [note for note in record.notes if not has_code(note)]
            for name, values, if_missing in _fit(task, cell, record):
                if name in TEXTS:
                    found[name] = values
                    continue
                row[task.slices[name]] = np.ravel(values)
                if if_missing is not None and np.isnan(values).any():
                    give(if_missing)
                    explained[task.slices[name]] = True
        except BayesEVTError as error:
            found["status"], explained[:] = within(task.worded(str(error)), TEXTS["status"]), True
            said.insert(0, Doubt(FAILED, found["status"]))
    if (unexplained := np.isnan(row) & ~explained).any():
        names = listing(name for name, part in task.slices.items() if unexplained[part].any())
        said.append(Doubt("figure-undefined", f"The cell's draws leave {names} undefined, in whole or in part."))
    doubts = [replace(doubt, text=task.worded(doubt.text)) for doubt in said]
    return found | {"notes": as_lines(remarks, doubts, TEXTS["notes"])}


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
    require_priors_in_reach(problem)
    sampled = run(Blueprint(problem), plan)
    values, found = sampled.values, sampled.convergence
    give(*doubts_of_cell(problem, values, task.make_record.members))
    yield Answer("sampler", sampled.account["sampler"])
    diagnostics = len(problem.record), max(found.rhat.values()), min(found.ess.values()), found.divergences
    yield from _named("", DIAGNOSTICS, diagnostics)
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
    is_short = np.isneginf(levels)
    short = Doubt(
        "below-threshold", "Some levels fall short of the threshold, where the model says nothing. They are NaN."
    )
    yield from _named("", SUMMARY, problem.sign * np.where(is_short, np.nan, levels), short if is_short.any() else None)
    if then is None:
        return
    with np.errstate(invalid="ignore"):
        changes = np.array([each_draw(now, x) - each_draw(then, x) for now in hazards for x in equations])
    spread = quantiles(problem.sign * changes.T, interval(task.ci_prob))
    # A draw that falls short of the threshold has no known change, and could rank anywhere.
    spread[:, np.mean(~np.isfinite(changes), axis=1) > 0.005] = np.nan
    unknown = Doubt(
        "below-threshold",
        "In some draws a level falls short of the threshold, at `at` or at `against`, so its change is NaN. Ask for "
        "longer `periods`, or choose a less extreme `threshold`.",
    )
    yield from _named("change_", SPREAD, spread, unknown if problem.by_threshold else None)


def _attribution(task: Task, hazards: list[Hazard], then: Hazard, level: float) -> Answers:
    if then.problem.sign * level >= max(hazard.floor for hazard in (*hazards, then)):
        figures = np.array([attributed(now, then, level, task.ci_prob) for now in hazards])
        why = _why_undefined(np.isnan(figures).any(axis=(0, 2)))
    else:
        figures = np.full((len(hazards), len(MEASURES), len(FIGURES)), np.nan)
        cause = "is missing" if np.isnan(level) else f"of {level:g} falls short of its threshold"
        why = Doubt("no-attribution", f"The cell's `level` {cause}, so it has no attribution.")
    yield from _named("attribution_", FIGURES, np.moveaxis(figures, -1, 0), why)


def _why_undefined(is_undefined: np.ndarray) -> Doubt:
    """For the marked `MEASURES`, of which the first is the ratio."""
    cause = (
        "the event is impossible under both conditions. Check `level` and its units"
        if is_undefined[0]
        else "no level that the model knows of is as rare under `against`"
    )
    names = listing(itertools.compress(MEASURES, is_undefined))
    return Doubt("ratio-undefined", f"The attribution has NaN for {names}, because in every draw {cause}.")


def _parameters(task: Task, problem: Problem, sampled: Sampled) -> Answers:
    scalars = {term.label: term.draws for term in problem.beliefs.terms(sampled.values, derived=False)}
    draws = np.array([scalars.get(label, np.full(sampled.stats["diverging"].size, np.nan)) for label in task.labels])
    why = None
    if absent := [label for label in task.labels if label not in scalars]:
        why = Doubt(
            "figure-undefined",
            f"There is no estimate of {listing(absent)}: it is fixed, or the cell's record has no value for that term.",
        )
    yield from _named("parameter_", SPREAD, quantiles(draws.T, interval(task.ci_prob)), why)
    if task.keep_draws:
        yield Answer("posterior", draws[:, :: draws.shape[1] // (CHAINS * task.draws)], why)
