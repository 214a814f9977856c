"""The observed variables of a model. In one that a person may change, they refuse data that the rest cannot follow."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import pymc as pm
import pytensor.tensor as pt
from pytensor.graph.basic import Constant
from pytensor.raise_op import CheckAndRaise

from ..distributions.arrays import Array
from ..distributions.family import Family
from ..distributions.steering import twin_read_by_bounds
from ..errors import BayesEVTError
from ..records.record import OBSERVATION
from .recipe import Inputs, Recipe

_STALE = (
    "These data are not those that the bound of the support reads, so the posterior would be wrong. Change them with "
    "pm.set_data on the model that `build` returned, and not with pm.observe or on a copy; or build from a new record."
)
_FIXED = "This model's other terms were made from the record's values, so those cannot be changed. Build it anew."
_MISCOUNTED = "The number of values must be the sum of count_observed. Set that too, and period_years, or build anew."


class Requirement(NamedTuple):
    """`holds` takes the observed values and then the `inputs`."""

    inputs: list[Array]
    holds: Callable[..., Array]
    message: str


class Observed:
    def __init__(self, data: Inputs, recipe: Recipe, model: pm.Model) -> None:
        self._data, self._recipe, self._model = data, recipe, model

    def values(self, name: str, family: Family, arguments: Sequence[Array], listed: Array) -> None:
        """The record's exact values, in the user's sign."""
        count = len(arguments)

        def logp(x: Array, *given: Array) -> Array:
            sign, listed = given[count : count + 2]
            return family.logpdf(sign * x, *given[:count]) - listed

        def draw(*given: Array) -> Array:
            sign, listed = given[count : count + 2]
            return sign * family.from_logsf(listed - pm.Exponential.dist(1.0, size=given[-1]), *given[:count])

        inputs = [*map(self._plain, arguments), self._data["sign"], pt.as_tensor(listed)]
        depends_on_values = "runners_up_observed" in self._data or not len(self._recipe.inputs["observed_values"])
        conditions = self._conditions(fixed=depends_on_values)
        values = self._data["observed_values"]
        options = _checked(inputs, ["()"] * len(inputs), "()", logp, conditions) if conditions else {"logp": logp}
        variable = pm.CustomDist(
            name,
            *inputs,
            *(tensor for condition in conditions for tensor in condition.inputs),
            dist=draw,
            observed=values,
            shape=values.shape,
            class_name=family.name,
            dims=OBSERVATION,
            **options,
        )
        _print_with(variable, [index for index, parameter in enumerate(family.parameters) if parameter != "sign"])

    def mixture(
        self, name: str, family: Family, parameters: list[Array], tables: list[Array], logp: Callable[..., Array]
    ) -> None:
        """The record's values as one draw, under one more parameter that is any entry of the first table.

        `logp` has that parameter summed out, and reads the values from the tables.
        """
        values, count = self._data["observed_values"], len(parameters)

        def draw(values: Array, sign: Array, threshold: Array, *given: Any) -> Array:
            options = given[count]
            chosen = options[pm.DiscreteUniform.dist(0, options.shape[0] - 1)]
            exponential = pm.Exponential.dist(1.0, size=values.shape)
            return sign * family.from_logsf(-exponential, *given[:count], chosen, threshold)

        inputs = [values, self._data["sign"], self._data["threshold"], *parameters, *tables]
        conditions = self._conditions(fixed=True)
        variable = pm.CustomDist(
            name,
            *inputs,
            *(tensor for condition in conditions for tensor in condition.inputs),
            dist=draw,
            class_name=family.name,
            observed=values,
            dims=OBSERVATION,
            **_checked(inputs, _cores(inputs, "a"), "(a0)", lambda x, *given: logp(*given[3:]), conditions),
        )
        _print_with(variable, range(3, 3 + count))

    def bounds(self, family: Family, arguments: Sequence[Array], listed: Array) -> None:
        """Of so many alike rows, the number that fell between their bounds: all of them."""
        counts, ends = self._data["censored_observed"], (self._data["censored_from"], self._data["censored_to"])

        def draw(alike: Array, listed: Array, *given: Array) -> Array:
            return pm.Binomial.dist(alike, pt.exp(family.log_between(*given[:-1]) - listed), size=given[-1])

        def logp(inside: Array, alike: Array, listed: Array, *given: Array) -> Array:
            return inside * (family.log_between(*given) - listed)

        inputs = [counts, pt.as_tensor(listed), *ends, *map(self._plain, arguments)]
        options = {"observed": counts, "shape": counts.shape, "class_name": f"Censored{family.name}"}
        _print_with(pm.CustomDist("censored", *inputs, dist=draw, logp=logp, **options), range(4, len(inputs)))

    def runners_up(self, parameters: list[Array], logp: Callable[..., Array], draw: Callable[..., Array]) -> None:
        """`draw` makes one from a standard exponential and the parameters."""
        values = self._data["runners_up_observed"]
        variable = pm.CustomDist(
            "runners_up",
            *map(self._plain, parameters),
            dist=lambda *given: draw(pm.Exponential.dist(1.0, size=given[-1]), *given[:-1]),
            logp=logp,
            observed=values,
            shape=values.shape,
            class_name="RunnerUp",
        )
        _print_with(variable, range(1, len(parameters)))

    def counts(self, expected: Array, variance: Array | None) -> None:
        """Poisson or negative-binomial counts. Unlike PyMC's own, the gradient is finite at a mean of 0."""

        def logp(counts: Array, mean: Array, *variance: Array) -> Array:
            common = counts * pt.log(pt.where(counts > 0, mean, 1.0)) - pt.gammaln(counts + 1)
            if not variance:
                return common - mean
            shape = 1 / pt.maximum(variance[0], 1e-8)  # beyond that the gamma functions lose their digits
            rising = pt.gammaln(counts + shape) - pt.gammaln(shape) - counts * pt.log(shape)
            return common + rising - (counts + shape) * pt.log1p(mean / shape)

        def draw(mean: Array, *rest: Any) -> Array:
            if len(rest) == 1:
                return pm.Poisson.dist(mean, size=rest[0])
            return pm.NegativeBinomial.dist(mean, 1 / rest[0], size=rest[1])

        counts = self._data["count_observed"]
        inputs, name = ([expected], "Poisson") if variance is None else ([expected, variance], "NegativeBinomial")
        variable = pm.CustomDist(
            "count", *inputs, dist=draw, logp=logp, class_name=name, observed=counts, shape=counts.shape
        )
        _print_with(variable, range(len(inputs)))

    def _plain(self, argument: Array) -> Array:
        """Without a factor of 1, which would make a parameter print as a function of itself."""
        node = getattr(argument, "owner", None)
        if not self._recipe.readable or node is None or str(node.op) != "Mul" or len(node.inputs) != 2:
            return argument
        return node.inputs[1] if isinstance(node.inputs[0], Constant) and node.inputs[0].data == 1 else argument

    def _conditions(self, *, fixed: bool) -> list[Requirement]:
        if not self._recipe.readable:
            return []
        conditions = []
        if fixed:
            original = pt.constant(self._recipe.inputs["observed_values"], dtype="float64")
            conditions.append(Requirement([], lambda x: _same(x, original), _FIXED))
        for data in self._model.data_vars:
            if (twin := twin_read_by_bounds(data)) is not None and data.name == "observed_values":
                conditions.append(Requirement([], lambda x, twin=twin: _same(x, twin), _STALE))
            elif twin is not None:
                conditions.append(Requirement([data], lambda x, now, twin=twin: _same(now, twin), _STALE))
        if "count_observed" in self._data:
            censored = self._recipe.inputs["censored_observed"].sum() if "censored_observed" in self._data else 0
            counts = [self._data["count_observed"]]
            conditions.append(Requirement(counts, lambda x, n: pt.eq(n.sum(), x.shape[0] + censored), _MISCOUNTED))
        return conditions


def _same(first: Array, second: Array) -> Array:
    first, second = first.ravel(), second.ravel()
    shared = pt.minimum(first.size, second.size)
    return pt.eq(first.size, second.size) & pt.all(pt.eq(first[:shared], second[:shared]))


def _cores(tensors: Sequence[Array], letter: str) -> list[str]:
    """Dimensions of their own, so that PyMC does not broadcast these against each other."""
    return [("()", f"({letter}{k})", f"({letter}{k},{letter}{k}b)")[tensor.ndim] for k, tensor in enumerate(tensors)]


def _checked(
    inputs: Sequence[Array], cores: list[str], core: str, logp: Callable[..., Array], conditions: Sequence[Requirement]
) -> dict[str, Any]:
    """The `logp` and `signature` of a variable whose `inputs` are followed by those of the conditions."""

    def checked_logp(x: Array, *given: Array) -> Array:
        density, rest = logp(x, *given[: len(inputs)]), iter(given[len(inputs) :])
        for own, holds, message in conditions if x.ndim else ():  # one number is a question, and no record
            density = CheckAndRaise(BayesEVTError, message)(density, holds(x, *(next(rest) for _ in own)))
        return density

    others = _cores([tensor for condition in conditions for tensor in condition.inputs], "c")
    return {"logp": checked_logp, "signature": f"{','.join([*cores, *others])}->{core}"}


def _print_with(variable: Array, positions: Sequence[int]) -> None:
    """PyMC prints what `dist_params` gives, and by default that is every input."""
    op = variable.owner.op
    op.dist_params = lambda node: [node.inputs[1 + position] for position in positions]  # the first input is the size
    names = op._print_name  # noqa: SLF001
    op._print_name = tuple(name.replace("CustomDist_", "") for name in names)  # noqa: SLF001
