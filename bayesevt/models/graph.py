"""Build a generative PyMC model from a problem. Every number enters as `pm.Data`, so one compilation serves many."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from ..distributions.arrays import Array, linear
from ..records.storage import OBSERVATION
from .parameters import Block, Parameter
from .prior_families import FAMILIES
from .support import Anchor, Support

if TYPE_CHECKING:
    from .problem import Problem

_TINY = 1e-150
_SITE_SOFTNESS = 2.0
Density = tuple[list[Array], Callable[..., Array], Callable[..., Array]]  # inputs, a draw, and the log density


def build_model(problem: "Problem") -> pm.Model:
    with pm.Model(
        coords=problem.coords | {OBSERVATION: np.arange(len(problem.inputs["observed_values"]))}, check_bounds=False
    ) as model:
        problem.declare(Graph(problem, model))
    return model


class Graph:
    """What a problem declares its variables with. `graph[name]` is one of its inputs."""

    def __init__(self, problem: "Problem", model: pm.Model) -> None:
        self._problem, self._model, self._inputs = problem, model, problem.inputs
        self.sites: dict[str, Array] = {}  # of a pooled model: its parameters at each site

    def __contains__(self, name: str) -> bool:
        return name in self._inputs

    def __getitem__(self, name: str) -> Array:
        return self._model[name] if name in self._model.named_vars else pm.Data(name, self._inputs[name])

    def has_parameter(self, name: str) -> bool:
        return name in self._problem.parameter

    def parameter(self, name: str, **anchor: Array) -> Array:
        """A parameter's variable, or its fixed value.

        At its first mention, `anchor` can keep the sampler between `lower` and `upper` with some `softness`,
        and move its `centre` and `spread`. None of that changes the posterior.
        """
        if name in self._model.named_vars:
            return self._model[name]
        if f"{name}_fixed" in self:
            return self[f"{name}_fixed"]
        return self._sampled(self._problem.blocks[name], **anchor)

    def shift(self, name: str, rows: str = "") -> Array | None:
        """How far the covariates move a parameter at each row; None without covariates."""
        if f"{name}_{rows}design" not in self:
            return None
        coefficients, dims = f"{name}_coef", f"{name}_term"
        if coefficients not in self._problem.blocks and coefficients not in self._model.named_vars:
            terms = [self.parameter(f"{coefficients}_{index}") for index in range(len(self._problem.coords[dims]))]
            pm.Deterministic(coefficients, pt.stack(terms), dims=dims)
        return linear(self[f"{name}_{rows}design"], self.parameter(coefficients))

    def rows(self, prefix: str = "") -> Mapping[str, Array]:
        """Parameters and constants at one set of rows. Each is declared when it is first looked up."""
        return _Rows(self, self._problem, prefix)

    def likelihood(
        self, name: str, parameters: list[Array], logp: Callable[..., Array], draw: Callable[..., Array], **options: Any
    ) -> None:
        """An observed variable. `draw` makes one from a standard exponential and the parameters."""
        values = options.pop("observed") if "observed" in options else self[f"{name}_observed"]
        pm.CustomDist(
            name,
            *parameters,
            dist=lambda *given: draw(pm.Exponential.dist(1.0, size=given[-1]), *given[:-1]),
            logp=logp,
            observed=values,
            shape=values.shape,
            **options,
        )

    def observe(self) -> None:
        """The record's values in the user's sign, the censored ones, and the priors on functions of the parameters."""
        problem, family = self._problem, self._problem.family
        self.likelihood(
            problem.observed_name,
            [self["sign"], *problem.arguments(self.rows())],
            lambda x, sign, *given: family.logpdf(sign * x, *given),
            lambda exponential, sign, *given: sign * family.from_logsf(-exponential, *given),
            observed=self["observed_values"],
            class_name=family.name,
            dims=OBSERVATION,
        )
        if "censored_observed" in self:
            # Of so many alike rows, the number that fell between their bounds: all of them.
            counts, arguments = self["censored_observed"], problem.arguments(self.rows("censored_"))
            pm.CustomDist(
                "censored",
                counts,
                self["censored_from"],
                self["censored_to"],
                *arguments,
                dist=lambda rows, *given: pm.Binomial.dist(
                    rows, pt.exp(family.log_between(*given[:-1])), size=given[-1]
                ),
                logp=lambda inside, rows, *given: inside * family.log_between(*given),
                observed=counts,
                shape=counts.shape,
            )
        for name, block in problem.derived_priors.items():
            value, (inputs, _, logp) = problem.derived(name, self.rows("mean_")), self.prior(block)
            pm.Potential(name, logp(value, *inputs) + (pt.log(value) if block.logged else 0))

    def observe_mixture(self, parameters: list[Array], tables: list[Array], logp: Callable[..., Array]) -> None:
        """The record's values as one draw, under one more parameter that is any entry of the first table.

        `logp` has that parameter summed out, and reads the values from the tables.
        """
        family, values, count = self._problem.family, self["observed_values"], len(parameters)

        def draw(values: Array, sign: Array, threshold: Array, *given: Any) -> Array:
            options = given[count]
            chosen = options[pm.DiscreteUniform.dist(0, options.shape[0] - 1)]
            return sign * family.from_logsf(
                -pm.Exponential.dist(1.0, size=values.shape), *given[:count], chosen, threshold
            )

        inputs = [values, self["sign"], self["threshold"], *parameters, *tables]
        cores = [("()", f"(a{index})", f"(a{index},b)")[tensor.ndim] for index, tensor in enumerate(inputs)]
        pm.CustomDist(
            self._problem.observed_name,
            *inputs,
            dist=draw,
            logp=lambda x, *given: logp(*given[3:]),
            signature=",".join(cores) + "->(a0)",
            class_name=family.name,
            observed=values,
            dims=OBSERVATION,
        )

    def site_effects(
        self,
        parameter: Parameter,
        mean: Array,
        spread: Array,
        centre: Array,
        stride: Array,
        floor: Array | None,
        dim: str,
    ) -> Array:
        """A value for each site, normal on the link's scale. `centre`, `stride` and `floor` steer the sampler alone."""
        kind, ranged = pm.LogNormal if parameter.logged else pm.Normal, not parameter.logged
        lower = pt.as_tensor(np.float64(parameter.lower)) if floor is None else pt.log(pt.maximum(floor, _TINY))
        softness = stride if floor is None else _SITE_SOFTNESS * stride
        return self._anchored(
            f"site_{parameter.name}",
            Support(logged=parameter.logged, below=ranged or floor is not None, above=ranged),
            Anchor(centre, stride, stride, softness, lower, pt.as_tensor(np.float64(parameter.upper))),
            (
                [mean, spread],
                lambda *given: kind.dist(*given[:2], size=given[2]),
                lambda x, *given: pm.logp(kind.dist(*given), x),
            ),
            class_name=kind.__name__,
            shape=stride.shape,
            dims=dim,
        )

    def count(self, name: str, expected: Array, overdispersion: Array | None) -> None:
        """Poisson or negative-binomial counts. Unlike PyMC's own, the gradient is finite at a mean of 0."""

        def logp(counts: Array, mean: Array, *variance: Array) -> Array:
            common = counts * pt.log(pt.where(counts > 0, mean, 1.0)) - pt.gammaln(counts + 1)
            if not variance:
                return common - mean
            shape = 1 / pt.maximum(variance[0], 1e-8)  # beyond that the gamma functions lose their digits
            rising = pt.gammaln(counts + shape) - pt.gammaln(shape) - counts * pt.log(shape)
            return common + rising - (counts + shape) * pt.log1p(mean / shape)

        def draw(mean: Array, *rest: Any) -> Array:
            return (
                pm.NegativeBinomial.dist(mean, 1 / rest[0], size=rest[1])
                if len(rest) > 1
                else pm.Poisson.dist(mean, size=rest[0])
            )

        counts, given = self[f"{name}_observed"], [expected] if overdispersion is None else [expected, overdispersion]
        pm.CustomDist(name, *given, dist=draw, logp=logp, class_name="Counts", observed=counts, shape=counts.shape)

    def _sampled(
        self,
        block: Block,
        lower: Array | None = None,
        upper: Array | None = None,
        softness: float | None = None,
        centre: Array | None = None,
        spread: Array | None = None,
    ) -> Array:
        distribution, below, above, _ = block.kind
        transform = Support(logged=block.logged, below=below or lower is not None, above=above or upper is not None)
        lower = _tighter(lower, self[f"{block.name}_prior_from"], below, pt.maximum)
        upper = _tighter(upper, self[f"{block.name}_prior_to"], above, pt.minimum)
        if block.logged:
            lower, upper = pt.log(pt.maximum(lower, _TINY)), pt.log(upper)
        centre = self[f"{block.name}_centre"] if centre is None else centre
        spread = self[f"{block.name}_width"] if spread is None else spread
        stride = self[f"{block.name}_stride"] if spread.ndim == 2 else spread
        width = stride if softness is None else pt.constant(softness, dtype="float64")
        return self._anchored(
            block.name,
            transform,
            Anchor(centre, spread, stride, width, lower, upper),
            self.prior(block),
            class_name=distribution,
            shape=centre.shape if block.shape else (),
            dims=block.name.removesuffix("coef") + "term" if block.shape else None,
        )

    def prior(self, block: Block) -> Density:
        distribution, below, above, truncated = block.kind
        family, tempered = FAMILIES[distribution], "prior_power" in self

        def untruncated(given: Any, **size: Any) -> Array:
            named = dict(zip(family.parameters, given, strict=True)) | size
            return getattr(pm, family.pymc or distribution).dist(**named, **dict(family.constants))

        def draw(power: Array, start: Array, end: Array, log_mass: Array, *given: Any) -> Array:
            base = untruncated(given[:-1], size=given[-1])
            if truncated:
                base = pm.Truncated.dist(
                    base, start - family.shift if below else None, end - family.shift if above else None
                )
            return base + family.shift

        def logp(x: Array, power: Array, start: Array, end: Array, log_mass: Array, *given: Any) -> Array:
            density = pm.logp(untruncated(given), x - family.shift)
            if tempered:
                density = power * density + ((power - 1) * pt.log(x) if block.logged else 0)
            return pt.where((x >= start) & (x <= end), density - log_mass, -np.inf) if truncated else density

        inputs = [self[f"{block.name}_prior_{key}"] for key in ("from", "to", "log_mass", *family.parameters)]
        return [self["prior_power"] if tempered else pt.constant(1.0), *inputs], draw, logp

    @staticmethod
    def _anchored(name: str, transform: Support, anchor: Anchor, density: Density, **options: Any) -> Array:
        """A variable whose first inputs are read by its transform alone, so that the model stays generative."""
        inputs, draw, logp = density
        return pm.CustomDist(
            name,
            *anchor,
            *inputs,
            dist=lambda *given: draw(*given[len(anchor) :]),
            logp=lambda x, *given: logp(x, *given[len(anchor) :]),
            support_point=lambda rv, size, *given: transform.backward(pt.zeros_like(given[0]), size, *given),
            signature=",".join("(m,n)" if tensor.ndim == 2 else "()" for tensor in (*anchor, *inputs)) + "->()",
            default_transform=transform,
            **options,
        )


class _Rows(dict[str, Array]):
    def __init__(self, graph: Graph, problem: "Problem", prefix: str) -> None:
        self.graph, self.problem, self.prefix = graph, problem, prefix

    def __missing__(self, name: str) -> Array:
        graph, prefix = self.graph, self.prefix
        if (special := self.problem.graph_rows(graph, prefix, name)) is not None:
            self[name] = special
        elif graph.has_parameter(name):
            self[name] = self.problem.parameter[name].shifted(graph.parameter(name), graph.shift(name, prefix))
        else:
            self[name] = graph[prefix + name if prefix + name in graph else name]
        return self[name]


def _tighter(moving: Array | None, stated: Array, applies: bool, choose: Callable[..., Array]) -> Array:
    if moving is None:
        return stated
    return choose(moving, stated) if applies else moving
