"""Many small positive definite systems, solved several at a time in the lanes of a vector."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir

from .scalars import DOUBLE, INT, loop

LANES = 8
_VECTOR = ir.VectorType(DOUBLE, LANES)
_NAME = "solve_many"


def solver(module: ir.Module) -> ir.Function:
    """solve_many(count, size, matrices, sides, solutions, scratch). The last has size (size + 1) `LANES` doubles."""
    if _NAME not in module.globals:
        kind = ir.FunctionType(ir.VoidType(), [INT, INT, *[DOUBLE.as_pointer()] * 4])
        function = ir.Function(module, kind, _NAME)
        function.linkage = "internal"
        _Solver(function).emit()
    return module.globals[_NAME]


class _Solver:
    """By A = L D L'. The scratch holds a lower triangle, and the right-hand side as one more row."""

    def __init__(self, function: ir.Function) -> None:
        self.build = ir.IRBuilder(function.append_basic_block())
        self.count, self.size, self.matrices, self.sides, self.solutions, scratch = function.args
        self.scratch = self.build.bitcast(scratch, _VECTOR.as_pointer())

    def emit(self) -> None:
        build = self.build
        last = build.sub(self.count, INT(1))
        with loop(build, build.udiv(build.add(last, INT(LANES)), INT(LANES))) as block:
            wanted = [build.add(build.mul(block, INT(LANES)), INT(lane)) for lane in range(LANES)]
            systems = [build.select(build.icmp_signed("<", k, last), k, last) for k in wanted]  # spare lanes repeat
            self._load(systems)
            self._eliminate()
            self._substitute(systems)
        build.ret_void()

    def _flat(self, row: Any, column: Any) -> Any:
        return self.build.add(self.build.mul(row, self.size), column)

    def _get(self, row: Any, column: Any) -> Any:
        return self.build.load(self.build.gep(self.scratch, [self._flat(row, column)]), align=8)

    def _set(self, row: Any, column: Any, value: Any) -> None:
        self.build.store(value, self.build.gep(self.scratch, [self._flat(row, column)]), align=8)

    def _subtract(self, row: Any, column: Any, first: Any, second: Any) -> None:
        product = self.build.fmul(first, second, flags=("contract",))
        self._set(row, column, self.build.fsub(self._get(row, column), product, flags=("contract",)))

    def _lanes(self, array: Any, systems: list[Any], offset: Callable[[Any], Any]) -> Any:
        vector = _VECTOR(ir.Undefined)
        for lane, system in enumerate(systems):
            value = self.build.load(self.build.gep(array, [offset(system)]))
            vector = self.build.insert_element(vector, value, INT(lane))
        return vector

    def _load(self, systems: list[Any]) -> None:
        with loop(self.build, self.size) as row:
            self._set(self.size, row, self._lanes(self.sides, systems, lambda k: self._flat(k, row)))
            with loop(self.build, self.build.add(row, INT(1))) as column:
                self._set(
                    row, column, self._lanes(self.matrices, systems, lambda k: self._flat(self._flat(k, row), column))
                )

    def _eliminate(self) -> None:
        """Leaves L D beneath the diagonal, and 1 / D on it."""
        build = self.build
        with loop(build, self.size) as pivot:
            inverse = build.fdiv(_VECTOR([1.0] * LANES), self._get(pivot, pivot))
            self._set(pivot, pivot, inverse)
            with loop(build, self.size, build.add(pivot, INT(1))) as column:
                factor = build.fmul(self._get(column, pivot), inverse)
                with loop(build, build.add(self.size, INT(1)), column) as row:
                    self._subtract(row, column, self._get(row, pivot), factor)

    def _substitute(self, systems: list[Any]) -> None:
        build = self.build
        with loop(build, self.size) as step:
            row = build.sub(build.sub(self.size, INT(1)), step)
            solved = build.fmul(self._get(self.size, row), self._get(row, row))
            for lane, system in enumerate(systems):
                build.store(
                    build.extract_element(solved, INT(lane)), build.gep(self.solutions, [self._flat(system, row)])
                )
            with loop(build, row) as column:
                self._subtract(self.size, column, self._get(row, column), solved)
