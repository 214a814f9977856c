"""What lets one formula serve NumPy and PyTensor, and the functions of a shape that may pass through 0."""

import functools
import importlib
import sys
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np

Array: TypeAlias = Any  # a number, a NumPy array or a PyTensor variable
Function = TypeVar("Function", bound=Callable[..., Any])

# Below this the series is exact to rounding; above it the gradient of the closed form loses under 1e-11.
_SERIES_BELOW = 1e-4
_SURELY_NOT_ZERO = 1e-12
_NEWTON_STEPS = 12
# How gradually the bound on a scale takes hold. At 1/2 it bends the posterior from further off, and costs a third of
# the effective sample size.
SOFTNESS = 1 / 3


def namespace(*arrays: Array) -> Any:
    """`pytensor.tensor` if any argument is symbolic, else `numpy`."""
    tensor = sys.modules.get("pytensor.tensor")
    if tensor is not None and any(isinstance(array, tensor.TensorVariable) for array in arrays):
        return tensor
    return np


def quietly(function: Function) -> Function:
    """Silence NumPy where an infinity is the right answer or sits in an unused branch."""

    @functools.wraps(function)
    def wrapper(*args: Any, **kwargs: Any) -> Any:
        with np.errstate(all="ignore"):
            return function(*args, **kwargs)

    return cast(Function, wrapper)


def _through_zero(z: Array, shape: Array, closed_form: Callable[[Array], Array], series: tuple[float, ...]) -> Array:
    """closed_form(shape z) / shape. Both branches stay finite, or the unused one would spoil the gradient."""
    xp = namespace(z, shape)
    w = shape * z
    if xp is np and np.all(np.abs(shape) > _SURELY_NOT_ZERO):  # only a gradient needs the series, or a shape of 0
        return closed_form(w) / shape
    small = xp.abs(w) < _SERIES_BELOW
    near = xp.where(small, w, 0.0)
    first, second, third = series
    expansion = z * (1 + near * (first + near * (second + near * third)))
    return xp.where(small, expansion, closed_form(w) / xp.where(small, 1.0, shape))


@quietly
def shaped_log(z: Array, shape: Array) -> Array:
    """log(1 + shape z) / shape, which is z at shape 0. Needs a finite z with 1 + shape z > 0."""
    return _through_zero(z, shape, namespace(z, shape).log1p, (-1 / 2, 1 / 3, -1 / 4))


@quietly
def shaped_exp(h: Array, shape: Array) -> Array:
    """(exp(shape h) - 1) / shape, the inverse of `shaped_log`. An infinite h gives the endpoint."""
    xp = namespace(h, shape)
    infinite = xp.isinf(h)
    bounded = infinite & (xp.sign(h) * shape < 0)
    endpoint = xp.where(bounded, -1 / xp.where(bounded, shape, 1.0), h)
    inner = _through_zero(xp.where(infinite, 0.0, h), shape, xp.expm1, (1 / 2, 1 / 6, 1 / 24))
    return xp.where(infinite, endpoint, inner)


@quietly
def log1mexp(x: Array) -> Array:
    """log(1 - exp(x)) for x <= 0, accurate at both ends."""
    xp = namespace(x)
    near_zero = x > -np.log(2)
    return xp.where(
        near_zero,
        xp.log(-xp.expm1(xp.where(near_zero, x, -1.0))),
        xp.log1p(-xp.exp(xp.where(near_zero, -1.0, x))),
    )


def newton_root(value_and_slope: Callable[[Array], tuple[Array, Array]], goal: Array, start: Array) -> Array:
    """Where a function that rises without end meets a goal of 0 or more. The steps from `start` must not overshoot."""
    xp, root = namespace(goal, start), start
    for _ in range(_NEWTON_STEPS):
        value, slope = value_and_slope(root)
        root = root - (value - goal) / slope
    return xp.where(xp.isinf(goal), goal, root)


def linear(design: Array, coefficients: Array) -> Array:
    """The design's rows times the coefficients, which in NumPy may lead with an axis of draws."""
    if namespace(design, coefficients) is np:
        return coefficients @ design.T
    # BLAS is slower than a plain loop for a few columns, and would start threads of its own.
    return (design * coefficients).sum(axis=-1)


def taken(values: Array, index: Array) -> Array:
    """values[index]. In NumPy the values lead with an axis of draws, which stays."""
    return values[:, index] if namespace(values, index) is np else values[index]


def solved(matrices: Array, sides: Array) -> Array:
    """For a batch of positive definite matrices, each with one right-hand side."""
    xp = namespace(matrices, sides)
    if xp is np:
        return np.linalg.solve(matrices, sides[..., None])[..., 0]
    return xp.linalg.solve(matrices, sides, assume_a="pos", b_ndim=1)


def largest(values: Array) -> Array:
    """The maximum of a vector. PyTensor's own `max` has the wrong gradient on ties."""
    return values[values.argmax()]


def double(value: Array) -> Array:
    """As a tensor. PyTensor would narrow a constant such as 2.5 to float32, and then take its logarithm in float32."""
    import pytensor.tensor as pt

    return pt.as_tensor(value.to_numpy() if hasattr(value, "to_numpy") else value).astype("float64")


def rows_by_group(groups: np.ndarray, count: int) -> np.ndarray:
    """For each of `count` groups, the rows that belong to it, padded with the row after the last."""
    sizes, order = np.bincount(groups, minlength=count), np.argsort(groups, kind="stable")
    rows = np.full((count, sizes.max(initial=0) + 1), len(groups))
    rows[groups[order], np.arange(len(groups)) - np.repeat(np.cumsum(sizes) - sizes, sizes)] = order
    return rows


def held(value: Array) -> Array:
    """The same value, which no gradient passes through."""
    if namespace(value) is np:
        return value
    from pytensor.gradient import disconnected_grad

    return disconnected_grad(value)


def special(name: str, *arguments: Array) -> Array:
    """One of SciPy's special functions, or PyTensor's of the same name."""
    xp = namespace(*arguments)
    return getattr(importlib.import_module("scipy.special") if xp is np else xp, name)(*arguments)


def differenced(function: Callable[..., Array], *arguments: Array) -> Array:
    """function(*arguments), with a gradient by central differences.

    For functions whose exact gradient is a slow series. NUTS stays exact, as the value is.
    """
    xp = namespace(*arguments)
    if xp is np:
        return function(*arguments)
    tensors = [xp.as_tensor(argument).astype("float64") for argument in arguments]
    still = [held(tensor) for tensor in tensors]
    result = function(*still)
    for index, tensor in enumerate(tensors):
        up, down = (function(*still[:index], still[index] + step, *still[index + 1 :]) for step in (1e-5, -1e-5))
        result += (tensor - still[index]) * xp.where(xp.abs(up - down) < np.inf, (up - down) / 2e-5, 0.0)
    return result


def quantiles(draws: np.ndarray, probabilities: Any) -> np.ndarray:
    """Quantiles along the first axis, which stay infinite where interpolation would give NaN."""
    ordered = np.sort(draws, axis=0)
    position = np.asarray(probabilities) * (len(draws) - 1)
    below, above = ordered[np.floor(position).astype(int)], ordered[np.ceil(position).astype(int)]
    share = np.reshape(position % 1, position.shape + (1,) * (draws.ndim - 1))
    with np.errstate(invalid="ignore"):
        return np.where(np.isinf(below), below, np.where(np.isinf(above), above, below + share * (above - below)))
