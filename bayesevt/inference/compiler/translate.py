"""From a PyMC model to steps."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import toposort

from ..program import Program
from .steps import BY_ROW, Axis, Operand, Step

_UNCHANGED = (
    "DisconnectedGrad",
    "CheckParameterValue",
    "Assert",
    "SpecifyShape",
    "ScalarFromTensor",
    "TensorFromScalar",
    "ViewOp",
)


class Tensor(NamedTuple):
    """A graph variable. `axes` has None where it broadcasts; its step varies only along the dimensions `varies`."""

    step: Step
    axes: tuple[Axis | None, ...] = ()
    varies: tuple[int, ...] = ()


class Translation(NamedTuple):
    density: list[Step]
    parameters: list[Step]
    axes: list[Axis]


def translate(program: Program, *, gradient: bool = True) -> Translation:
    # Without a C compiler PyTensor folds its few constants in Python, which is quicker than compiling each.
    # It would also note the call stack of every node, which takes a sixth of the time.
    with pytensor.config.change_flags(cxx="", traceback__limit=0):
        model = program.build()
        variables = [model[name] for name in program.shapes]
        free = [model.rvs_to_values[variable] for variable in variables]
        logp = sum(term.sum() for term in model.logp(sum=False))
        values, gradients = model.replace_rvs_by_values(variables), pt.grad(logp, free) if gradient else []
    translator = _Translator([*free, *(model.named_vars.get(name) for name in program.inputs)])
    density = [translator.store(logp, "logp", None)]
    density += [translator.store(slope, "result", row) for row, slope in enumerate(gradients)]
    parameters = [translator.store(value, "result", row) for row, value in enumerate(values)]
    return Translation(density, parameters, translator.axes)


def _is_zero(tensor: Tensor) -> bool:
    return tensor.step.op == "constant" and tensor.step.detail == 0


class _Translator:
    def __init__(self, inputs: Sequence[Any]) -> None:
        self.axes: list[Axis] = []
        self.steps: dict[Any, Step] = {}
        self.tensors: dict[Any, Tensor] = {}
        self.inputs = inputs
        for row, variable in enumerate(inputs):
            if variable is None:  # an input that this model does not read
                continue
            axes = tuple(self.axis((row, 1 + k)) for k in range(variable.ndim))
            step = Step("input", (), axes, axes, (row, variable.dtype))
            self.tensors[variable] = Tensor(step, axes, tuple(range(variable.ndim)))

    def axis(self, length: Any) -> Axis:
        self.axes.append(Axis(length))
        return self.axes[-1]

    def store(self, variable: Any, target: str, row: int | None) -> Step:
        tensor = self.tensor(variable)
        axes = tensor.axes if row is None else self.merged([tensor, self.tensors[self.inputs[row]]])
        return self.step("store", [tensor], axes, range(len(axes)), (), (target, row))

    def tensor(self, variable: Any) -> Tensor:
        if variable.owner is not None and variable not in self.tensors:
            for node in toposort([variable], blockers=self.tensors):
                self.tensors.update(dict.fromkeys(node.outputs, self.attempt(node)))
        if isinstance(variable, Constant) and np.size(variable.data) == 1 and variable.data is not None:
            return self.constant(np.asarray(variable.data).item())._replace(axes=(None,) * np.ndim(variable.data))
        found = self.tensors.get(variable, NotImplementedError(f"The model reads {variable}, which is not an input."))
        if isinstance(found, Exception):
            raise found
        return found

    def attempt(self, node: Any) -> Any:
        """A node that cannot be translated is an error only if it is read: the checks of parameters never are."""
        name = type(node.op).__name__
        try:
            if name in _UNCHANGED:
                return self.tensor(node.inputs[0])
            if not hasattr(self, f"on_{name}"):
                raise NotImplementedError(f"The compiler has no rule for {node.op}.")
            return getattr(self, f"on_{name}")(node.op, *node.inputs)
        except NotImplementedError as error:
            return error

    def step(self, op: str, operands: Sequence[Tensor], axes: Any, over: Any, shape: Any, detail: Any = None) -> Step:
        """A step that loops over the dimensions `over`. Equal steps are made once."""
        dims = [dim for dim in sorted(set(over)) if axes[dim] is not None]
        reads = tuple(Operand(x.step, tuple(dims.index(dim) for dim in x.varies)) for x in operands)
        loop = tuple(axes[dim].root for dim in dims)
        result = loop if shape is None else tuple(axis.root for axis in shape)
        return self.steps.setdefault((op, reads, loop, result, repr(detail)), Step(op, reads, loop, result, detail))

    def constant(self, value: float) -> Tensor:
        return Tensor(self.step("constant", [], (), (), None, float(value)))

    def position(self, axis: Axis | None) -> Tensor:
        return Tensor(self.step("index", [], (axis,), (0,), None), (axis,), (0,)) if axis else self.constant(0)

    def merged(self, tensors: Sequence[Tensor]) -> tuple[Axis | None, ...]:
        axes: list[Axis | None] = [None] * max(len(tensor.axes) for tensor in tensors)
        for tensor in tensors:
            for dim, axis in enumerate(tensor.axes):
                axes[dim] = known = axes[dim] or axis
                if axis and known:
                    known.merge(axis)
        return tuple(axes)

    def apply(self, op: str, *operands: Tensor) -> Tensor:
        # The gradient through a comparison is a literal 0. As in PyTensor's own rewrites it stays 0, even times inf.
        axes, zero = self.merged(operands), [_is_zero(x) for x in operands]
        vanishes = {"Mul": any(zero), "TrueDiv": zero[0], "Neg": zero[0], "Add": all(zero), "Switch": all(zero[1:])}
        if vanishes.get(op):
            return self.constant(0)._replace(axes=axes)
        if op == "Add":
            operands = tuple(x for x in operands if not _is_zero(x))
            if len(operands) == 1:
                return operands[0]._replace(axes=axes)
        varies = tuple(sorted({dim for x in operands for dim in x.varies}))
        return Tensor(self.step(op, operands, axes, varies, None), axes, varies)

    def on_Elemwise(self, op: Any, *inputs: Any) -> Tensor:
        name, operands = type(op.scalar_op).__name__, [self.tensor(x) for x in inputs]
        if name in ("Second", "Identity", "Cast"):  # all numbers are doubles here
            return operands[-1]._replace(axes=self.merged(operands))
        return self.apply(name, *operands)

    def on_Alloc(self, op: Any, variable: Any, *shape: Any) -> Tensor:
        """PyMC resizes each log density to its variable's shape, which ours already have."""
        x = self.tensor(variable)
        if len(x.axes) != len(shape) or None in x.axes:
            raise NotImplementedError("The compiler cannot broadcast to a computed shape.")
        return x

    def on_DimShuffle(self, op: Any, variable: Any) -> Tensor:
        x, order = self.tensor(variable), list(op.new_order)
        axes = tuple(None if dim == "x" else x.axes[dim] for dim in order)
        return Tensor(x.step, axes, tuple(order.index(dim) for dim in x.varies))

    def on_Sum(self, op: Any, variable: Any) -> Tensor:
        x = self.tensor(variable)
        summed = range(len(x.axes)) if op.axis is None else op.axis
        rest = [dim for dim in range(len(x.axes)) if dim not in summed]
        kept = [dim for dim in rest if dim in x.varies]
        axes, over = tuple(x.axes[dim] for dim in rest), sorted({*x.varies, *(dim for dim in summed if x.axes[dim])})
        if over == kept or _is_zero(x):
            return Tensor(x.step, axes, tuple(rest.index(dim) for dim in x.varies))
        step = self.step("sum", [x], x.axes, over, [x.axes[dim] for dim in kept], tuple(map(over.index, kept)))
        return Tensor(step, axes, tuple(map(rest.index, kept)))

    def on_Argmax(self, op: Any, variable: Any) -> Tensor:
        x = self.vector(variable)
        return Tensor(self.step("argmax", [x], x.axes, (0,), ())) if x.varies else self.constant(0)

    def vector(self, variable: Any) -> Tensor:
        if variable.ndim != 1:
            raise NotImplementedError(f"The compiler can index only vectors, not {variable}.")
        return self.tensor(variable)

    def index(self, indices: Sequence[Any]) -> Tensor:
        if len(indices) != 1:
            raise NotImplementedError("The compiler takes one index, and no slices.")
        return self.tensor(indices[0])

    def rows(self, matrix: Tensor, index: Tensor) -> Tensor:
        """An index of rows, stretched along the matrix's columns."""
        if len(matrix.axes) != 2 or None in matrix.axes or index.varies != (0,) or len(index.axes) != 1:
            raise NotImplementedError("The compiler can index only vectors, and the rows of a matrix.")
        return index._replace(axes=(index.axes[0], matrix.axes[1]))

    def on_Subtensor(self, op: Any, variable: Any, *indices: Any) -> Tensor:
        if variable.ndim > 1:
            x = self.tensor(variable)
            index = self.rows(x, self.index(indices))
            step = self.step("gather", [self.whole(x), index], index.axes, (0, 1), None, BY_ROW)
            return Tensor(step, index.axes, (0, 1))
        x, index = self.vector(variable), self.index(indices)
        if not x.varies:
            return Tensor(x.step, index.axes)
        return index._replace(step=self.step("gather", [Tensor(x.step), index], index.axes, index.varies, None))

    def on_IncSubtensor(self, op: Any, variable: Any, increment: Any, *indices: Any) -> Tensor:
        x, y, index = self.tensor(variable), self.tensor(increment), self.index(indices)
        if op.set_instead_of_inc:
            raise NotImplementedError("The compiler can add to elements, but not set them.")
        by_row = len(x.axes) > 1
        index = self.rows(x, index) if by_row else index
        if not index.axes:
            here = self.apply("EQ", self.position(x.axes[0]), index)
            return self.apply("Add", x, self.apply("Switch", here, y, self.constant(0)))
        axes = self.merged([y, index])
        step = self.step("scatter", [y, index], axes, range(len(axes)), x.axes, BY_ROW if by_row else None)
        return self.apply("Add", x, Tensor(step, x.axes, tuple(range(len(x.axes)))))

    on_AdvancedSubtensor = on_AdvancedSubtensor1 = on_Subtensor
    on_AdvancedIncSubtensor = on_AdvancedIncSubtensor1 = on_IncSubtensor

    def whole(self, x: Tensor) -> Tensor:
        """As an operand that is read from memory, row by row."""
        if x.varies != tuple(range(len(x.axes))):
            raise NotImplementedError("The compiler needs this array in full, and in its own order.")
        return Tensor(x.step)

    def on_Blockwise(self, op: Any, *inputs: Any) -> Tensor:
        """A batch of positive definite systems, and the outer products in their gradient."""
        a, b, name = self.tensor(inputs[0]), self.tensor(inputs[-1]), type(op.core_op).__name__
        if name == "Dot" and len(a.axes) == len(b.axes) == 3 and a.axes[2] is None and b.axes[1] is None:
            return self.apply("Mul", a, b)
        if name != "Solve" or op.core_op.assume_a != "pos" or (len(a.axes), len(b.axes)) != (3, 2):
            raise NotImplementedError(f"The compiler has no rule for {op}.")
        a = a._replace(varies=(0, 1, 2)) if a.varies == (0, 2, 1) else a  # it is symmetric
        operands = [self.whole(a), self.whole(b)]
        axes = self.merged([b, a._replace(axes=a.axes[:2]), a._replace(axes=a.axes[::2])])
        return Tensor(self.step("solve", operands, (), (), axes), axes, (0, 1))

    def on_MakeVector(self, op: Any, *items: Any) -> Tensor:
        axis = self.axis(len(items))
        result = self.constant(0)
        for place, item in enumerate(items):
            here = self.apply("EQ", self.position(axis), self.constant(place))
            result = self.apply("Switch", here, self.tensor(item), result)
        return result
