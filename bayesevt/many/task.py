"""What every cell is asked, and where each answer lies in its row of numbers."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..models.model import Model
from ..quantities.attribution import FIGURES, MEASURES
from ..quantities.levels import SUMMARY
from .cell_records import RecordMaker

SPREAD = SUMMARY[:3]
DIAGNOSTICS = ("count", "rhat", "ess", "divergences")
OK, CHAINS, DRAWS = "ok", 2, 700
# Their longest. Text of a fixed width can be written lazily: xarray computes objects, to find out what they are.
TEXTS = {"status": 400, "notes": 800, "sampler": 6}


@dataclass(frozen=True, eq=False)
class Task:
    """It travels to workers, so it holds no data and no compiled code. `attributes` says that cells have a level."""

    model: Model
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
