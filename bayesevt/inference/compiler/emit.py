"""From steps to an LLVM module with the signatures that nutpie calls."""

import functools
import math
from contextlib import ExitStack
from typing import Any

from llvmlite import ir

from ..program import ROW
from .scalars import DOUBLE, INT, Scalars, loop, number
from .solve import LANES, solver
from .steps import BY_ROW, REDUCTIONS, Axis, Operand, Step, schedule

CODE = ir.IntType(32)
DOUBLES, TABLE = DOUBLE.as_pointer(), INT.as_pointer()
# To nutpie a positive code is a divergence, and a negative one ends the run.
_NOT_FINITE, _FAILED = 3, -1


def emit_module(density: list[Step], parameters: list[Step], axes: list[Axis], free: int) -> ir.Module:
    """`free` counts the table's first rows, which are the sampler's variables."""
    module = ir.Module()
    ir.Function(module, ir.FunctionType(DOUBLES, [INT]), "malloc").return_value.add_attribute("noalias")
    ir.Function(module, ir.FunctionType(ir.VoidType(), [DOUBLES]), "free")
    signatures: dict[str, dict[str, Any]] = {
        "density": {"size": INT, "position": DOUBLES, "result": DOUBLES, "logp": DOUBLES, "table": TABLE},
        "parameters": {"size": INT, "count": INT, "position": DOUBLES, "result": DOUBLES, "table": TABLE},
    }
    for (name, signature), outputs in zip(signatures.items(), (density, parameters), strict=True):
        function = ir.Function(module, ir.FunctionType(CODE, list(signature.values())), name)
        _Emitter(function, dict(zip(signature, function.args, strict=True)), free).run(schedule(outputs), axes)
    return module


def add_batches(module: ir.Module) -> None:
    """densities and all_parameters, each (count, size, positions, results, table): a function at many positions.

    The module's density must have no gradient, for which these leave no room.
    """
    kind = ir.FunctionType(CODE, [INT, INT, DOUBLES, DOUBLES, TABLE])
    for name, single in (("densities", module.globals["density"]), ("all_parameters", module.globals["parameters"])):
        # These let LLVM work out once whatever does not depend on the position.
        single.linkage = "internal"
        single.attributes.add("alwaysinline")
        function = ir.Function(module, kind, name)
        function.args[3].add_attribute("noalias")
        build, (count, size, positions, results, table) = ir.IRBuilder(function.append_basic_block()), function.args
        with loop(build, count) as row:
            position = build.gep(positions, [build.mul(row, size)])
            if name == "densities":
                code = build.call(single, [size, position, DOUBLES(None), build.gep(results, [row]), table])
            else:
                code = build.call(single, [size, size, position, build.gep(results, [build.mul(row, size)]), table])
            with build.if_then(build.icmp_signed("<", code, CODE(0)), likely=False):
                build.ret(code)
        build.ret(CODE(0))


class _Emitter:
    def __init__(self, function: ir.Function, arguments: dict[str, Any], free: int) -> None:
        self.builder = ir.IRBuilder(function.append_basic_block())
        self.scalars = Scalars(self.builder)
        self.arguments, self.free = arguments, free
        self.lengths: dict[Axis, Any] = {}
        self.memory: dict[Step, Any] = {}
        self.registers: dict[Step, Any] = {}
        self.cells: dict[Step, tuple[Any, Any]] = {}
        self.code = self.builder.alloca(CODE)
        self.builder.store(CODE(0), self.code)

    def run(self, passes: list[list[Step]], axes: list[Axis]) -> None:
        build, module = self.builder, self.builder.module
        steps = [step for steps in passes for step in steps]
        for step in steps:
            if step.op in ("sum", "argmax") and not step.shape:
                self.cells[step] = build.alloca(DOUBLE), build.alloca(DOUBLE)
        self.measure(axes)
        for source in dict.fromkeys(source for step in steps for source, _ in step.operands if source.op == "input"):
            self.locate(source)
        buffers = self.allocate(passes)
        for steps in passes:
            self.emit_pass(steps)
        for buffer in buffers:
            build.call(module.globals["free"], [buffer])
        build.ret(build.load(self.code))

    def fail_if(self, condition: Any) -> None:
        with self.builder.if_then(condition, likely=False):
            self.builder.ret(CODE(_FAILED))

    def entry(self, row: int, column: int) -> Any:
        return self.builder.load(self.builder.gep(self.arguments["table"], [INT(ROW * row + column)]))

    def measure(self, axes: list[Axis]) -> None:
        """Read the lengths, and refuse any that would let a loop run past the end of an array."""
        self.lengths = {a: INT(a.length) if isinstance(a.length, int) else self.entry(*a.length) for a in axes}
        for axis in axes:
            if axis.root is not axis:
                self.fail_if(self.builder.icmp_signed("!=", self.lengths[axis], self.lengths[axis.root]))

    def size(self, axes: tuple[Axis, ...]) -> Any:
        return functools.reduce(self.builder.mul, (self.lengths[axis.root] for axis in axes), INT(1))

    def locate(self, step: Step) -> None:
        row, dtype = step.detail
        if row < self.free:
            self.memory[step] = self.builder.gep(self.arguments["position"], [self.entry(row, 0)])
        else:
            self.memory[step] = self.builder.inttoptr(self.entry(row, 0), DOUBLES if dtype == "float64" else TABLE)
        if not step.shape:
            self.registers[step] = self.load(step, INT(0))

    def allocate(self, passes: list[list[Step]]) -> list[Any]:
        """Memory for the arrays that outlive their pass. Chains run in threads, so each call has its own."""
        home = {step: index for index, steps in enumerate(passes) for step in steps}
        reads = ((step, source) for step in home for source, _ in step.operands)
        kept = dict.fromkeys(source for step, source in reads if source.shape and home.get(source, -1) != home[step])
        buffers = []
        for step in (step for step in kept if step.op != "input"):
            self.memory[step] = self.doubles(self.size(step.shape))
            buffers.append(self.memory[step])
        return buffers

    def doubles(self, count: Any) -> Any:
        size = self.builder.mul(self.builder.add(count, INT(1)), INT(8))
        memory = self.builder.call(self.builder.module.globals["malloc"], [size])
        self.fail_if(self.builder.icmp_unsigned("==", memory, DOUBLES(None)))
        return memory

    def solve(self, step: Step) -> None:
        build, (count, size) = self.builder, (self.lengths[axis.root] for axis in step.shape)
        scratch = self.doubles(build.mul(build.mul(size, build.add(size, INT(1))), INT(LANES)))
        arrays = [self.memory[source] for source, _ in step.operands]
        build.call(solver(build.module), [count, size, *arrays, self.memory[step], scratch])
        build.call(build.module.globals["free"], [scratch])

    def emit_pass(self, steps: list[Step]) -> None:
        build = self.builder
        for step in steps:
            if step in self.cells:
                build.store(number(0), self.cells[step][0])
                build.store(number(-math.inf), self.cells[step][1])
            elif step.op in ("sum", "scatter"):
                with loop(build, self.size(step.shape)) as index:
                    build.store(number(0), build.gep(self.memory[step], [index]))
        current = {} if steps[0].loop else self.registers
        self.scalars.in_loop = bool(steps[0].loop)
        with ExitStack() as loops:
            indices = [loops.enter_context(loop(build, self.lengths[axis])) for axis in steps[0].domain]
            for step in steps:
                if step.op == "solve":
                    self.solve(step)
                    continue
                if step.op in REDUCTIONS:
                    self.reduce(step, indices, current)
                    continue
                current[step] = self.compute(step, indices, current)
                if step in self.memory:
                    build.store(current[step], build.gep(self.memory[step], [self.offset(step, indices)]))
        self.registers |= {step: build.load(self.cells[step][0]) for step in steps if step in self.cells}

    def offset(self, step: Step, indices: list[Any]) -> Any:
        offset = INT(0)
        for axis, index in zip(step.shape, indices, strict=True):
            offset = self.builder.add(self.builder.mul(offset, self.lengths[axis.root]), index)
        return offset

    def load(self, step: Step, offset: Any) -> Any:
        value = self.builder.load(self.builder.gep(self.memory[step], [offset]))
        return value if value.type == DOUBLE else self.builder.sitofp(value, DOUBLE)

    def read(self, operand: Operand, indices: list[Any], current: dict[Step, Any]) -> Any:
        step, places = operand
        if step.op == "constant":
            return number(step.detail)
        if step in current or not step.shape:
            return current[step] if step in current else self.registers[step]
        return self.load(step, self.offset(step, [indices[place] for place in places]))

    def compute(self, step: Step, indices: list[Any], current: dict[Step, Any]) -> Any:
        if step.op == "index":
            return self.builder.sitofp(indices[0], DOUBLE)
        if step.op == "gather":
            return self.load(step.operands[0].step, self.indexed(step, indices, current))
        return self.scalars(step.op, *(self.read(operand, indices, current) for operand in step.operands))

    def indexed(self, step: Step, indices: list[Any], current: dict[Step, Any]) -> Any:
        """The offset that a gather reads from, or a scatter adds to."""
        build, (source, places) = self.builder, step.operands[1]
        if source.op == "input" and source.shape and source.detail[1] == "int64":
            place = build.load(build.gep(self.memory[source], [self.offset(source, [indices[k] for k in places])]))
        else:
            place = build.fptosi(self.read(step.operands[1], indices, current), INT)
        if step.detail != BY_ROW:
            return place
        return build.add(build.mul(place, self.lengths[step.domain[-1]]), indices[-1])

    def reduce(self, step: Step, indices: list[Any], current: dict[Step, Any]) -> None:
        build, value = self.builder, self.read(step.operands[0], indices, current)
        if step.op == "store":
            target, row = step.detail
            offset = INT(0) if row is None else functools.reduce(build.add, indices, self.entry(row, 0))
            build.store(value, build.gep(self.arguments[target], [offset]))
            if "logp" in self.arguments:
                finite = self.scalars.truth(self.scalars("LT", self.scalars("Abs", value), math.inf))
                build.store(build.select(finite, build.load(self.code), CODE(_NOT_FINITE)), self.code)
        elif step.op == "argmax":
            place, best = self.cells[step]
            better = build.fcmp_ordered(">", value, build.load(best))
            build.store(build.select(better, build.sitofp(indices[0], DOUBLE), build.load(place)), place)
            build.store(build.select(better, value, build.load(best)), best)
        else:
            if step in self.cells:
                total = self.cells[step][0]
            elif step.op == "scatter":
                total = build.gep(self.memory[step], [self.indexed(step, indices, current)])
            else:
                total = build.gep(self.memory[step], [self.offset(step, [indices[place] for place in step.detail])])
            build.store(build.fadd(build.load(total), value, flags=("reassoc", "nsz")), total)
