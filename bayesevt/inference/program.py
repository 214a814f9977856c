"""What a model hands to a sampler, and what comes back."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

ROW = 4  # of the table: an address, or an offset into the position, and three lengths
_FAR_LESS_LIKELY = 20.0  # in log density


class CannotAccelerate(Exception):
    """Our compiler's code cannot sample this program, though nutpie's own can. The message says why."""


@dataclass(frozen=True)
class Program:
    """A PyMC model, split into a structure that is compiled and numbers that are not.

    Two programs with the same `key` differ only in the values and lengths of their `pm.Data`.
    The model's transforms put the bulk of the posterior within a few units of the origin.
    """

    structure: str
    inputs: dict[str, np.ndarray]
    shapes: dict[str, tuple[int, ...]]
    build: Callable[[], Any]
    pooled: bool = False  # then the density is highest in a funnel, which is no place to start
    entangled: bool = False  # a pooled one whose sites' parameters rise and fall together

    @cached_property
    def key(self) -> str:
        inputs = [(name, value.dtype.str, value.ndim) for name, value in self.inputs.items()]
        return repr((self.structure, inputs, [(name, len(shape)) for name, shape in self.shapes.items()]))

    @cached_property
    def slices(self) -> dict[str, slice]:
        """Where each variable lies in the sampler's flat vector."""
        ends = np.cumsum([0, *(int(np.prod(shape)) for shape in self.shapes.values())]).tolist()
        return {name: slice(ends[index], ends[index + 1]) for index, name in enumerate(self.shapes)}

    @cached_property
    def size(self) -> int:
        return max(part.stop for part in self.slices.values())

    @cached_property
    def table(self) -> np.ndarray:
        """Tells compiled code where each array is. It is good only while this program lives."""
        rows = [(part.start, *self.shapes[name]) for name, part in self.slices.items()]
        rows += [(array.__array_interface__["data"][0], *array.shape) for array in self.inputs.values()]
        return np.array([(*row, 0, 0, 0)[:ROW] for row in rows], dtype=np.int64)

    def by_name(self, flat: np.ndarray) -> dict[str, np.ndarray]:
        """The variables, from an array by chain, draw and place in the sampler's vector."""
        return {
            name: flat[..., part].reshape(*flat.shape[:2], *self.shapes[name]).copy()
            for name, part in self.slices.items()
        }

    def set_data(self, model: Any) -> None:
        """Put these inputs into a model that was built by another program with the same key."""
        for name, value in self.inputs.items():
            if name in model.named_vars:
                model[name].set_value(value.astype(model[name].dtype))

    def start(self, seed: Any) -> np.ndarray:
        """A starting point. Chains start apart, so that R-hat can tell whether they meet."""
        return np.random.default_rng(seed).uniform(-1.5, 1.5, self.size)


class Run(NamedTuple):
    """The settings of one pass of NUTS."""

    draws: int
    tune: int
    chains: int
    seed: int
    target_accept: float
    progress: bool
    cores: int | None = None


class Trace(NamedTuple):
    """Arrays whose first axes are chain and draw. The statistics have ArviZ's names."""

    draws: dict[str, np.ndarray]
    stats: dict[str, np.ndarray]

    @property
    def divergences(self) -> int:
        return int(self.stats["diverging"].sum())

    def thinned(self, step: int) -> "Trace":
        """One draw in `step`. It counts as divergent if any of those that it stands for was."""
        draws, stats = ({name: x[:, ::step].copy() for name, x in part.items()} for part in self)
        stats["diverging"] = self.stats["diverging"].reshape(*stats["diverging"].shape, step).sum(axis=2) > 0
        return Trace(draws, stats)

    @property
    def stuck_chains(self) -> int:
        """Chains that never came near the density at which another one spent its time."""
        density = self.stats["lp"]
        return int(np.sum(density.max(axis=1) < np.median(density, axis=1).max() - _FAR_LESS_LIKELY))
