"""A variable of a person's PyMC model that keeps its prior, but is sampled through the support's transform.

The transform's bounds depend on other variables and on data. The variables must be inputs of this one, or PyMC would
not put their values in. The data must not be, or PyMC would take a change of data as a reason to draw this variable
afresh when it predicts. So the transform reads each piece of data through a twin that shares its storage.
"""

import weakref
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import SymbolicRandomVariable, _support_point, support_point
from pymc.distributions.transforms import _default_transform
from pymc.logprob.abstract import MeasurableOp, _logprob
from pymc.logprob.rewriting import measurable_ir_rewrites_db
from pymc.logprob.transforms import IntervalTransform, LogTransform
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph.basic import Constant
from pytensor.graph.replace import clone_replace, graph_replace
from pytensor.graph.rewriting.basic import node_rewriter
from pytensor.graph.traversal import ancestors, graph_inputs
from pytensor.raise_op import CheckAndRaise

from ..errors import BayesEVTError
from .arrays import SOFTNESS, Array, double, rows_by_group
from .support import TINY, Anchor, Range, Support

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
    op.name = label  # which the drawing of a model shows
    # PyMC prints an operation by this name, and has no public way to set it.
    op._print_name = (label, f"\\operatorname{{{label}}}")  # noqa: SLF001
    dims = (dims,) if isinstance(dims, str) else dims
    variable = model.register_rv(op(*inputs), name, dims=dims, default_transform=op.transform)
    variable.str_repr = lambda *given, **options: pm.printing.str_for_dist(variable, *given, **options)
    return variable


# The scale of a GEV or a GPD in a user's own model


def supported_scale(name: str, prior: Array, offsets: Array, xi: Array, index: Any, dims: Any) -> Array:
    """`offsets` are the observations less their location or threshold. NaN asks nothing."""
    if not isinstance(getattr(getattr(prior, "owner", None), "op", None), MeasurableOp) or prior.name is not None:
        raise BayesEVTError("`prior` must be a distribution that is not yet in the model, such as pm.LogNormal.dist().")
    if dims is not None and not prior.ndim:
        lengths = [pm.modelcontext(None).dim_lengths[dim] for dim in ([dims] if isinstance(dims, str) else dims)]
        prior = pm.distributions.shape_utils.change_dist_size(prior, lengths)
    needed = pt.where(pt.isnan(offsets), 0.0, -double(xi) * pt.where(pt.isnan(offsets), 0.0, offsets))
    least = _most_by_group(needed, index, prior) if index is not None else _most_along_extra_axes(needed, prior)
    start, end = _range_of(prior)
    lower = pt.log(pt.maximum(pt.maximum(least, start), TINY))
    one, upper = double(1.0), double(np.inf) if end is None else pt.log(end)
    anchor = Anchor(pt.log(support_point(prior)), one, one, double(SOFTNESS), lower, upper)
    return steered(name, prior, Range(logged=True, below=True, above=end is not None), anchor, dims=dims)


def _range_of(prior: Array) -> tuple[Array, Array | None]:
    transform = _default_transform(prior.owner.op, prior)
    if isinstance(transform, LogTransform):
        return double(0.0), None
    if isinstance(transform, IntervalTransform):
        start, end = transform.args_fn(*prior.owner.inputs)
        if start is not None and not _is_known_negative(double(start)):
            return double(start), None if end is None else double(end)
    raise BayesEVTError(
        "The `prior` of a scale must keep it above 0. Use one such as LogNormal, Gamma or HalfNormal, "
        "and give a truncated one `lower=0`."
    )


def _is_known_negative(bound: Array) -> bool:
    is_fixed = all(isinstance(source, Constant) for source in graph_inputs([bound]))
    return is_fixed and bool(np.any(bound.eval(mode="FAST_COMPILE") < 0))


def _largest_of_rows(values: Array) -> Array:
    """Along the last axis. PyTensor's own `max` has the wrong gradient on ties."""
    return pt.take_along_axis(values, values.argmax(axis=-1, keepdims=True), axis=-1)[..., 0]


def _most_along_extra_axes(needed: Array, prior: Array) -> Array:
    """The scale broadcasts against the observations, and each of its elements serves all that it is laid over."""
    needed = pt.atleast_Nd(needed, n=prior.ndim)
    extra = needed.ndim - prior.ndim
    shared = [*range(extra), *(extra + axis for axis, one in enumerate(prior.type.broadcastable) if one)]
    for axis in shared:
        needed = pt.expand_dims(_largest_of_rows(pt.moveaxis(needed, axis, -1)), axis)
    return needed[(0,) * extra]


def _most_by_group(needed: Array, index: Any, prior: Array) -> Array:
    groups = np.asarray(index)
    if groups.dtype.kind not in "iu" or groups.ndim != 1 or needed.ndim != 1 or prior.ndim != 1 or groups.min() < 0:
        raise BayesEVTError(
            "`index` is a NumPy array of whole numbers, and no pm.Data: each observation's place in a vector of scales."
        )
    count = int(prior.shape[0].eval())
    if groups.max() >= count:
        raise BayesEVTError(f"`index` reaches {groups.max()}, but the prior has only {count} scales. Give it more.")
    one_each = CheckAndRaise(BayesEVTError, f"`index` has {len(groups)} numbers. It needs one for each observation.")
    needed = one_each(needed, pt.eq(needed.shape[0], len(groups)))
    return _largest_of_rows(pt.concatenate([needed, [0.0]])[rows_by_group(groups, count)])
