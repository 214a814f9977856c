"""The scale of a GEV or a GPD in a user's own model, sampled so that every observation stays inside the support."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import support_point
from pymc.distributions.transforms import _default_transform
from pymc.logprob.abstract import MeasurableOp
from pymc.logprob.transforms import IntervalTransform, LogTransform
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import graph_inputs
from pytensor.raise_op import CheckAndRaise

from ..errors import BayesEVTError
from .arrays import SOFTNESS, Array, double, rows_by_group
from .steering import steered
from .support import TINY, Anchor, Range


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
