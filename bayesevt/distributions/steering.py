"""A variable of a person's PyMC model that keeps its prior, but is sampled through the support's transform.

The transform's bounds depend on other variables and on data. The variables must be inputs of this one, or PyMC would
not put their values in. The data must not be, or PyMC would take a change of data as a reason to draw this variable
afresh when it predicts. So the transform reads each piece of data through a twin that shares its storage.
"""

import weakref
from collections.abc import Sequence
from typing import Any, NamedTuple

import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import SymbolicRandomVariable, _support_point
from pymc.logprob.abstract import _logprob
from pymc.logprob.rewriting import measurable_ir_rewrites_db
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph.replace import clone_replace, graph_replace
from pytensor.graph.rewriting.basic import node_rewriter
from pytensor.graph.traversal import ancestors

from .arrays import Array
from .support import Anchor, Range, Support

_twins: "weakref.WeakKeyDictionary[Any, Any]" = weakref.WeakKeyDictionary()


class Printed(NamedTuple):
    name: str
    parameters: Sequence[Array]


class SteeredRV(SymbolicRandomVariable):
    """Its first input is the prior, and it is nothing more than that. The others are for its transform."""

    transform: Support
    printed: Printed | None
    twins: Sequence[Array]

    def dist_params(self, node: Any) -> Sequence[Array]:
        prior = node.inputs[0].owner
        return self.printed.parameters if self.printed else prior.op.dist_params(prior)


@_logprob.register(SteeredRV)
def _logp(op: SteeredRV, values: Sequence[Array], prior: Array, *parents: Array, **_: Any) -> Array:
    return pm.logp(prior, values[0], warn_rvs=False)


@_support_point.register(SteeredRV)
def _start(op: SteeredRV, variable: Array, *inputs: Array) -> Array:
    return op.transform.backward(pt.zeros(inputs[0].shape, "float64"), *inputs)


@node_rewriter([SteeredRV])
def _admit_twins(graph: Any, node: Any) -> None:
    """PyMC applies transforms inside a graph that refuses any input that it has not been told of."""
    for twin in node.op.twins:
        if twin not in graph.inputs:
            graph.add_input(twin)


measurable_ir_rewrites_db.register("bayesevt_admit_twins", _admit_twins, "basic")


def twin_read_by_bounds(data: Any) -> Any:
    """The twin of a data variable, if any bound reads it."""
    return _twins.get(data)


def _twin(data: Any) -> Any:
    if data not in _twins:
        _twins[data] = data.clone()
        _twins[data].name = f"{data.name} in a bound"
    return _twins[data]


class _DetachedAnchor:
    """An anchor as a function of the model's variables that it depends on, its `parents`."""

    def __init__(self, anchor: Anchor, variables: Sequence[Array]) -> None:
        reached = list(ancestors(anchor, blockers=variables))
        parents = [variable for variable in variables if any(variable is other for other in reached)]
        self._placeholders = [parent.type() for parent in parents]
        twins = {data: _twin(data) for data in reached if isinstance(data, SharedVariable)}
        swaps = dict(zip(parents, self._placeholders, strict=True)) | twins
        # Unlike graph_replace, this copes with a parent that depends on another.
        self._template = clone_replace(list(anchor), swaps) if swaps else list(anchor)
        self.parents, self.twins = parents, list(twins.values())

    def __call__(self, inputs: Sequence[Array]) -> Anchor:
        if not self._placeholders:
            return Anchor(*self._template)
        swaps = dict(zip(self._placeholders, inputs[1:], strict=True))
        return Anchor(*graph_replace(self._template, swaps, strict=False))


def steered(
    name: str, prior: Array, bounded: Range, anchor: Anchor, *, dims: Any = None, printed: Printed | None = None
) -> Array:
    """Add a variable with this `prior`, a `.dist()`, to the model in context."""
    model = pm.modelcontext(None)
    detached = _DetachedAnchor(anchor, model.root.basic_RVs)
    inputs = [prior, *detached.parents]
    placeholders = [tensor.type() for tensor in inputs]
    op = SteeredRV(inputs=placeholders, outputs=[placeholders[0].copy()], ndim_supp=0, on_unused_input="ignore")
    op.transform, op.printed, op.twins = Support(bounded, detached), printed, detached.twins
    label = printed.name if printed else getattr(prior.owner.op, "_print_name", ("Unknown",))[0]
    # PyMC prints an operation by this name, and has no public way to set it.
    op._print_name = (label, f"\\operatorname{{{label}}}")  # noqa: SLF001
    dims = (dims,) if isinstance(dims, str) else dims
    variable = model.register_rv(op(*inputs), name, dims=dims, default_transform=op.transform)
    variable.str_repr = lambda *given, **options: pm.printing.str_for_dist(variable, *given, **options)
    return variable
