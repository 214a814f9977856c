"""A block's prior in the graph: as PyMC's own distribution, or as a density whose numbers are all data."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from ..distributions.arrays import Array
from ..distributions.steering import Printed
from ..distributions.support import Anchor, Range, Support
from ..priors.families import FAMILIES
from .blocks import Block
from .endpoints import Source

Density = tuple[list[Array], Callable[..., Array], Callable[..., Array]]  # inputs, a draw, and the log density


def _untruncated(block: Block, arguments: Sequence[Array], **size: Any) -> Array:
    name = block.kind.distribution
    family = FAMILIES[name]
    named = dict(zip(family.parameters, arguments, strict=True)) | dict(family.constants) | size
    return getattr(pm, family.pymc or name).dist(**named)


def _distribution(block: Block, arguments: Sequence[Array], start: Array, end: Array, **size: Any) -> Array:
    kind, base = block.kind, _untruncated(block, arguments, **size)
    shift = FAMILIES[kind.distribution].shift
    if kind.truncated:
        lowest = start - shift if kind.below or block.logged else None
        base = pm.Truncated.dist(base, lowest, end - shift if kind.above else None)
    return base + shift if shift else base


def as_stated(block: Block) -> tuple[Array, Printed]:
    """The prior with its numbers in it, and how to print it."""
    numbers = {name: pt.constant(value, dtype="float64") for name, value in block.prior_numbers().items()}
    name, limits = block.kind.distribution, [numbers["from"], numbers["to"]]
    arguments = [numbers[key] for key in FAMILIES[name].parameters]
    prior = _distribution(block, arguments, *limits, size=block.shape)
    if block.kind.truncated:
        return prior, Printed(f"Truncated{name.removeprefix('Truncated')}", [*arguments, *limits])
    return prior, Printed(name, arguments)


def density_of(block: Block, data: Source) -> Density:
    family, tempered = FAMILIES[block.kind.distribution], "prior_power" in data and not block.is_from_data

    def draw(power: Array, start: Array, end: Array, log_mass: Array, *given: Any) -> Array:
        return _distribution(block, given[:-1], start, end, size=given[-1])

    def logp(x: Array, power: Array, start: Array, end: Array, log_mass: Array, *given: Any) -> Array:
        density = pm.logp(_untruncated(block, given), x - family.shift)
        if tempered:
            density = power * density + ((power - 1) * pt.log(x) if block.logged else 0)
        return pt.where((x >= start) & (x <= end), density - log_mass, -np.inf) if block.kind.truncated else density

    inputs = [data[f"{block.name}_prior_{key}"] for key in ("from", "to", "log_mass", *family.parameters)]
    return [data["prior_power"] if tempered else pt.constant(1.0), *inputs], draw, logp


def anchored(name: str, density: Density, bounded: Range, anchor: Anchor, class_name: str, **options: Any) -> Array:
    """A variable whose first inputs are read by its transform alone, so that the model stays generative."""
    inputs, draw, logp = density
    transform = Support(bounded, _leading_anchor)
    return pm.CustomDist(
        name,
        *anchor,
        *inputs,
        dist=lambda *given: draw(*given[len(anchor) :]),
        logp=lambda x, *given: logp(x, *given[len(anchor) :]),
        support_point=lambda rv, size, *given: transform.backward(pt.zeros_like(given[0]), size, *given),
        signature=",".join("(m,n)" if tensor.ndim == 2 else "()" for tensor in (*anchor, *inputs)) + "->()",
        default_transform=transform,
        class_name=class_name,
        **options,
    )


def _leading_anchor(inputs: Sequence[Array]) -> Anchor:
    return Anchor(*inputs[1 : 1 + len(Anchor._fields)])  # the first input is the size
