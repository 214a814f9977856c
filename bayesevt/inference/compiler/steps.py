"""A computation as steps over axes, and the order of the loops that carry them out."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any, NamedTuple

SOURCES = ("input", "constant")
REDUCTIONS = ("sum", "argmax", "scatter", "store")
BY_ROW = "by row"  # the detail of a gather or scatter whose index names rows of a matrix
# These go one value at a time, and would hold up any pass that they joined.
_ALONE = ("scatter", "argmax", "Erfcinv")


class Axis:
    """A length: a number, or (row, column) in the table. Axes found to be equally long are merged."""

    def __init__(self, length: int | tuple[int, int]) -> None:
        self.length, self.merged_into = length, self

    @property
    def root(self) -> "Axis":
        return self if self.merged_into is self else self.merged_into.root

    def merge(self, other: "Axis") -> None:
        other.root.merged_into = self.root


class Operand(NamedTuple):
    """A step's result as read inside another's loop: its axis k runs with loop `places[k]`."""

    step: "Step"
    places: tuple[int, ...]


@dataclass(eq=False)
class Step:
    """One operation, done at every point of `loop`. Its result has the axes `shape`."""

    op: str
    operands: tuple[Operand, ...]
    loop: tuple[Axis, ...]
    shape: tuple[Axis, ...]
    detail: Any = None

    @property
    def domain(self) -> tuple[Axis, ...]:
        return tuple(axis.root for axis in self.loop)

    @property
    def goes_alone(self) -> bool:
        """The short rows of a matrix gain little from vectors, so a scatter of them holds up nothing."""
        return self.op in _ALONE and len(self.loop) < 2

    def can_share_loop(self, position: int) -> bool:
        """Whether an operand can be computed in the same pass, and so never touch memory."""
        source, places = self.operands[position]
        apart = (self.op == "gather" and position == 0) or self.goes_alone or source.goes_alone
        aligned = source.domain == self.domain and places == tuple(range(len(self.loop)))
        return aligned and not apart and source.op not in REDUCTIONS


def _in_order(outputs: list[Step]) -> list[Step]:
    done: dict[Step, None] = {}
    pending = list(outputs)
    while pending:
        waiting = [source for source, _ in pending[-1].operands if source not in done]
        if waiting:
            pending += waiting
        else:
            done[pending.pop()] = None
    return [step for step in done if step.op not in SOURCES]


def schedule(outputs: list[Step]) -> list[list[Step]]:
    """The steps that the outputs need, as passes in the order to run them. A pass shares one loop."""
    steps = _in_order(outputs)
    stage: dict[Step, int] = {}
    readers: dict[Step, list[tuple[Step, int]]] = defaultdict(list)
    for step in steps:
        stage[step] = 0
        for position, (source, _) in enumerate(step.operands):
            if source.op not in SOURCES:
                gap = 0 if step.can_share_loop(position) else 1
                readers[source].append((step, gap))
                stage[step] = max(stage[step], stage[source] + gap)
    # Arrays are computed as late as they can be, which puts most of them in the pass that reads them.
    for step in reversed(steps):
        if step.loop and step.op not in REDUCTIONS:
            stage[step] = min(stage[reader] - gap for reader, gap in readers[step])
    passes: dict[tuple[int, tuple[Axis, ...], bool], list[Step]] = defaultdict(list)
    for step in sorted(steps, key=stage.__getitem__):
        passes[stage[step], step.domain, step.goes_alone].append(step)
    return list(passes.values())
