"""Build a generative PyMC model from a recipe."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from ..distributions.arrays import Array, linear
from ..distributions.steering import Printed, steered
from ..distributions.support import TINY, Anchor, Range, Support
from ..priors.law import FAMILIES
from ..priors.parameters import Parameter
from ..records.record import OBSERVATION
from .observed import Observed
from .recipe import CHECKSUM, SITE, Block, Inputs, Recipe, is_changeable

_SITE_SOFTNESS = 2.0
_Density = tuple[list[Array], Callable[..., Array], Callable[..., Array]]  # inputs, a draw, and the log density


def build_model(recipe: Recipe, declare: Callable[["Graph"], None]) -> pm.Model:
    coords = {**recipe.coords, OBSERVATION: np.arange(len(recipe.inputs["observed_values"]))}
    with pm.Model(coords=coords, check_bounds=recipe.readable) as model:
        declare(Graph(recipe, model))
        if recipe.checksum is not None:
            pm.Data(CHECKSUM, float(recipe.checksum))
    return model


def build_from_parts(recipes: Sequence[Recipe], declare: Callable[[Sequence["Graph"]], None]) -> pm.Model:
    coords = {recipe.prefix + dim: labels for recipe in recipes for dim, labels in recipe.coords.items()}
    with pm.Model(coords=coords, check_bounds=recipes[0].readable) as model:
        declare([Graph(recipe, model) for recipe in recipes])
    return model


class Graph:
    """What a problem declares its variables with. `graph[name]` is one of its inputs."""

    def __init__(self, recipe: Recipe, model: pm.Model) -> None:
        self._recipe, self._model, self._prefix = recipe, model, recipe.prefix
        self.sites: dict[str, Array] = {}  # of a pooled model: its parameters at each site
        self.observed = Observed(self, recipe, model)

    # The inputs

    def __contains__(self, name: Any) -> bool:
        return name in self._recipe.inputs

    def __getitem__(self, name: str) -> Array:
        value = self._recipe.inputs[name]
        if not self._is_data(name):
            return pt.constant(value, dtype=value.dtype.name)
        if self._prefix + name in self._model.named_vars:
            return self._model[self._prefix + name]
        return pm.Data(self._prefix + name, value, dims=self._dims(name) if self._recipe.readable else None)

    def _is_data(self, name: str) -> bool:
        """A person sees only what describes the record and may be changed."""
        return not self._recipe.readable or (not self._prefix and is_changeable(name, self._recipe.parameters))

    def _dims(self, name: str) -> tuple[str, ...] | None:
        parameter = name.removesuffix("_design")
        if parameter in self._recipe.parameters:
            return OBSERVATION, f"{parameter}_term"
        return (OBSERVATION,) if name == "observed_values" else None

    # The parameters

    def has_parameter(self, name: str) -> bool:
        return name in self._recipe.parameters

    def parameter(self, name: str, **anchor: Array) -> Array:
        """A parameter's variable, or its fixed value.

        At its first mention, `anchor` can keep the sampler between `lower` and `upper` with some `softness`,
        and move its `centre` and `spread`. None of that changes the posterior.
        """
        if self._prefix + name in self._model.named_vars:
            return self._model[self._prefix + name]
        if f"{name}_fixed" in self:
            return self[f"{name}_fixed"]
        return self._sampled(self._recipe.blocks[name], **anchor)

    def shift(self, name: str, rows: str = "") -> Array | None:
        """How far the covariates move a parameter at each row; None without covariates."""
        if f"{name}_{rows}design" not in self:
            return None
        coefficients, dims = f"{name}_coef", f"{name}_term"
        if coefficients not in self._recipe.blocks and self._prefix + coefficients not in self._model.named_vars:
            terms = [self.parameter(f"{coefficients}_{index}") for index in range(len(self._recipe.coords[dims]))]
            pm.Deterministic(self._prefix + coefficients, pt.stack(terms), dims=self._prefix + dims)
        return linear(self[f"{name}_{rows}design"], self.parameter(coefficients))

    def rows(self, prefix: str = "") -> Mapping[str, Array]:
        """Parameters and constants at one set of rows. Each is declared when it is first looked up."""
        return _Rows(lambda name: self._at_rows(prefix, name))

    def _at_rows(self, prefix: str, name: str) -> Array:
        if name in self.sites:
            return self.sites[name][self[f"{SITE}_{prefix}design"]]
        if self.has_parameter(name):
            return self._recipe.parameters[name].shifted(self.parameter(name), self.shift(name, prefix))
        return self[prefix + name if prefix + name in self else name]

    def _sampled(
        self,
        block: Block,
        lower: Array | None = None,
        upper: Array | None = None,
        softness: float | None = None,
        centre: Array | None = None,
        spread: Array | None = None,
    ) -> Array:
        name, kind = block.name, block.kind
        bounded = Range(block.logged, below=kind.below or lower is not None, above=kind.above or upper is not None)
        lower = _tighter(lower, self[f"{name}_prior_from"], kind.below, pt.maximum)
        upper = _tighter(upper, self[f"{name}_prior_to"], kind.above, pt.minimum)
        if block.logged:
            lower, upper = pt.log(pt.maximum(lower, TINY)), pt.log(upper)
        centre = self[f"{name}_centre"] if centre is None else centre
        spread = self[f"{name}_width"] if spread is None else spread
        stride = self[f"{name}_stride"] if spread.ndim == 2 else spread
        width = stride if softness is None else pt.constant(softness, dtype="float64")
        anchor = Anchor(centre, spread, stride, width, lower, upper)
        name = self._prefix + name
        dims = name.removesuffix("coef") + "term" if block.shape else None
        if self._recipe.readable:
            prior, printed = _as_stated(block)
            return steered(name, prior, bounded, anchor, dims=dims, printed=printed)
        shape = centre.shape if block.shape else ()
        return _anchored(name, _density_of(block, self), bounded, anchor, kind.distribution, shape=shape, dims=dims)

    def site_effects(
        self, parameter: Parameter, mean: Array, spread: Array, centre: Array, stride: Array, floor: Any, dim: str
    ) -> Array:
        """A value for each site, normal on the link's scale. `centre`, `stride` and `floor` steer the sampler alone."""
        name, kind = f"site_{parameter.name}", pm.LogNormal if parameter.logged else pm.Normal
        bounded = Range(parameter.logged, below=not parameter.logged or floor is not None, above=not parameter.logged)
        lower = pt.as_tensor(np.float64(parameter.lower)) if floor is None else pt.log(pt.maximum(floor, TINY))
        softness = stride if floor is None else _SITE_SOFTNESS * stride
        anchor = Anchor(centre, stride, stride, softness, lower, pt.as_tensor(np.float64(parameter.upper)))
        if self._recipe.readable:
            return steered(
                name, kind.dist(mean, spread, shape=len(self._recipe.coords[dim])), bounded, anchor, dims=dim
            )
        density = (
            [mean, spread],
            lambda mean, spread, size: kind.dist(mean, spread, size=size),
            lambda x, mean, spread: pm.logp(kind.dist(mean, spread), x),
        )
        return _anchored(name, density, bounded, anchor, kind.__name__, shape=stride.shape, dims=dim)

    def prior_density(self, name: str) -> tuple[list[Array], Callable[..., Array]]:
        """A parameter's log prior as a function of a value and of some inputs, and those inputs."""
        inputs, _, logp = _density_of(self._recipe.blocks[name], self)
        return inputs, logp

    def factor(self, name: str, log_density: Array) -> None:
        """A further term of the density, such as a copula."""
        pm.Potential(self._prefix + name, log_density.sum())

    def belief(self, block: Block, value: Array) -> None:
        """A prior on a function of the parameters."""
        inputs, _, logp = _density_of(block, self)
        pm.Potential(self._prefix + block.name, logp(value, *inputs) + (pt.log(value) if block.logged else 0))


class _Rows(dict[str, Array]):
    def __init__(self, declare: Callable[[str], Array]) -> None:
        self._declare = declare

    def __missing__(self, name: str) -> Array:
        self[name] = self._declare(name)
        return self[name]


def _tighter(moving: Array | None, stated: Array, applies: bool, choose: Callable[..., Array]) -> Array:
    if moving is None:
        return stated
    return choose(moving, stated) if applies else moving


# A block's prior: as PyMC's own distribution, or as a density whose numbers are all data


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


def _as_stated(block: Block) -> tuple[Array, Printed]:
    """The prior with its numbers in it, and how to print it."""
    numbers = {name: pt.constant(value, dtype="float64") for name, value in block.prior_numbers().items()}
    name, limits = block.kind.distribution, [numbers["from"], numbers["to"]]
    arguments = [numbers[key] for key in FAMILIES[name].parameters]
    prior = _distribution(block, arguments, *limits, size=block.shape)
    if block.kind.truncated:
        return prior, Printed(f"Truncated{name.removeprefix('Truncated')}", [*arguments, *limits])
    return prior, Printed(name, arguments)


def _density_of(block: Block, data: Inputs) -> _Density:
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


def _anchored(name: str, density: _Density, bounded: Range, anchor: Anchor, class_name: str, **options: Any) -> Array:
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
