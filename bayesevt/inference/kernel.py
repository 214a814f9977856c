"""Compile a program's log density and gradient into the two C functions that nutpie calls.

nutpie's own compiler fixes the lengths of the parameters and compiles three more functions that we do not need.
Here every array reaches the compiled code through a table of addresses and shapes, so one compilation serves
any data, any prior parameters and any number of terms or sites.
"""

import warnings
from typing import Any

import numba
import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array
from pytensor.graph import graph_replace, rewrite_graph

from .program import Program

_DOUBLES = types.CPointer(types.float64)
_TABLE = types.CPointer(types.int64)
ROW = 3  # an address, or an offset into the position, and two lengths


def compile_kernel(program: Program) -> tuple[Any, Any]:
    """The function for the log density with its gradient, and the one for the parameters at a position."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", numba.NumbaWarning)
        evaluate = _jit_graph(program)
        arguments = _unpacker(program)

        @numba.njit
        def outputs(position: Any, table: Any) -> Any:
            return evaluate(*arguments(position, table))[0]

        @numba.cfunc(types.int64(types.uint64, _DOUBLES, _DOUBLES, _DOUBLES, _TABLE))
        def density(size: Any, position: Any, gradient: Any, logp: Any, table: Any) -> int:
            try:
                result = outputs(position, table)
            except Exception:
                return 1
            # A positive code is a divergence to nutpie; a negative one would end the run.
            code = 0 if np.isfinite(result[0]) else 4
            logp[0] = result[0]
            for index in range(np.int64(size)):
                gradient[index] = result[1 + index]
                if not np.isfinite(result[1 + index]):
                    code = 3
            return code

        @numba.cfunc(types.intc(types.uint64, types.uint64, _DOUBLES, _DOUBLES, _TABLE))
        def parameters(size: Any, _: Any, position: Any, values: Any, table: Any) -> int:
            try:
                result = outputs(position, table)
            except Exception:
                return -2
            count = np.int64(size)
            for index in range(count):
                values[index] = result[1 + count + index]
            return 0

    return density, parameters


def _jit_graph(program: Program) -> Any:
    """A Numba function from the unconstrained variables and the inputs to [logp, gradient, parameters]."""
    model = program.build()
    variables = [model[name] for name in program.shapes]
    free = [model.rvs_to_values[variable] for variable in variables]
    inputs = {name: pt.tensor(name, dtype=x.dtype.name, shape=(None,) * x.ndim) for name, x in program.inputs.items()}
    swaps = {model[name]: tensor for name, tensor in inputs.items() if name in model.named_vars}
    graphs = graph_replace([model.logp(), *model.replace_rvs_by_values(variables)], swaps, strict=False)
    logp, *values = rewrite_graph(graphs, include=("canonicalize", "stabilize", "local_remove_check_parameter"))
    parts = [logp, *pt.grad(logp, free), *values]
    flat = pt.concatenate([pt.atleast_1d(part) for part in parts])
    with model:
        function = pm.pytensorf.compile([*free, *inputs.values()], [flat], mode="NUMBA", on_unused_input="ignore")
    if any(isinstance(variable, pytensor.compile.SharedVariable) for variable in function.maker.fgraph.inputs):
        raise RuntimeError("The model reads data that is not among the program's inputs.")
    return function.vm.jit_fn


def _unpacker(program: Program) -> Any:
    """A Numba intrinsic that views the position and the inputs as a tuple of arrays, without copying."""
    free = [types.Array(types.float64, len(shape), "C") for shape in program.shapes.values()]
    fixed = [types.Array(numba.from_dtype(x.dtype), x.ndim, "C") for x in program.inputs.values()]
    result = types.Tuple(free + fixed)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        position, table = arguments
        arrays = []
        for row, kind in enumerate(result):
            where, *shape = (builder.load(cgutils.gep(builder, table, ROW * row + k)) for k in range(1 + kind.ndim))
            array = context.make_array(kind)(context, builder)
            data = builder.gep(position, [where]) if row < len(free) else builder.inttoptr(where, array.data.type)
            item = context.get_constant(types.intp, kind.dtype.bitwidth // 8)
            strides = [builder.mul(shape[1], item), item] if kind.ndim == 2 else [item] * kind.ndim
            populate_array(array, data=data, shape=shape, strides=strides, itemsize=item, meminfo=None)
            arrays.append(array._getvalue())
        return context.make_tuple(builder, result, arrays)

    @intrinsic
    def unpack(typing_context: Any, position: Any, table: Any) -> Any:
        return result(position, table), generate

    return unpack
