"""PyTensor's scalar operations as LLVM instructions. Every value is a double; truth is 1 or 0."""

import functools
import math
from typing import Any

from llvmlite import ir

from . import elementary

DOUBLE = ir.DoubleType()
# Freedoms that keep infinities and NaN intact.
_FLAGS = ("arcp", "contract", "nsz")
_ARITHMETIC = {"Add": "fadd", "Sub": "fsub", "Mul": "fmul", "TrueDiv": "fdiv"}
_COMPARISONS = {"LT": "<", "LE": "<=", "GT": ">", "GE": ">=", "EQ": "=="}
_LIBRARY = {
    "Abs": "llvm.fabs.f64",
    "Sqrt": "llvm.sqrt.f64",
    "Exp": "llvm.exp.f64",
    "Log": "llvm.log.f64",
    "Pow": "llvm.pow.f64",
    "Log1p": "log1p",
    "Expm1": "expm1",
    "GammaLn": "lgamma",
    "Erfc": "erfc",
}
# By their names in scipy.special.cython_special, where each takes a flag after its arguments.
SCIPY_FUNCTIONS = {
    "Psi": "__pyx_fuse_1psi",
    "Erfcinv": "erfcinv",
    "GammaInc": "gammainc",
    "GammaIncC": "gammaincc",
    "GammaIncInv": "gammaincinv",
    "GammaIncCInv": "gammainccinv",
}


def number(value: float) -> Any:
    return ir.Constant(DOUBLE, value)


class Scalars:
    def __init__(self, builder: ir.IRBuilder) -> None:
        self.builder = builder
        self.in_loop = False

    def __call__(self, op: str, *operands: Any) -> Any:
        values = [x if isinstance(x, ir.Value) else number(x) for x in operands]
        if op in _ARITHMETIC:
            return functools.reduce(functools.partial(getattr(self.builder, _ARITHMETIC[op]), flags=_FLAGS), values)
        if op in _COMPARISONS:
            return self.builder.uitofp(self.builder.fcmp_ordered(_COMPARISONS[op], *values), DOUBLE)
        if self.in_loop and op in elementary.FUNCTIONS:
            return elementary.FUNCTIONS[op](self, *values)
        if op in _LIBRARY:
            return self.call(_LIBRARY[op], *values)
        if op in SCIPY_FUNCTIONS:
            return self.call(f"bayesevt_{op}", *values, ir.IntType(32)(0))
        if not hasattr(self, f"on_{op}"):
            raise NotImplementedError(f"The compiler has no rule for the scalar operation {op}.")
        return getattr(self, f"on_{op}")(*values)

    def call(self, name: str, *values: Any) -> Any:
        module = self.builder.module
        if name not in module.globals:
            function = ir.Function(module, ir.FunctionType(DOUBLE, [value.type for value in values]), name)
            function.attributes.add("readnone")
            function.attributes.add("nounwind")
        return self.builder.call(module.globals[name], values)

    def truth(self, x: Any) -> Any:
        return self.builder.fcmp_unordered("!=", x, number(0))

    def on_Switch(self, condition: Any, then: Any, otherwise: Any) -> Any:
        return self.builder.select(self.truth(condition), then, otherwise)

    def on_AND(self, *values: Any) -> Any:
        return self.builder.uitofp(functools.reduce(self.builder.and_, map(self.truth, values)), DOUBLE)

    def on_OR(self, *values: Any) -> Any:
        return self.builder.uitofp(functools.reduce(self.builder.or_, map(self.truth, values)), DOUBLE)

    def on_Invert(self, x: Any) -> Any:
        return self("EQ", x, 0)

    def on_NEQ(self, x: Any, y: Any) -> Any:
        return self("Invert", self("EQ", x, y))

    def on_IsNan(self, x: Any) -> Any:
        return self("NEQ", x, x)

    def on_IsInf(self, x: Any) -> Any:
        return self("EQ", self("Abs", x), math.inf)

    def on_Neg(self, x: Any) -> Any:
        return self.builder.fneg(x)

    def on_Sign(self, x: Any) -> Any:
        return self("Sub", self("GT", x, 0), self("LT", x, 0))

    def on_Sqr(self, x: Any) -> Any:
        return self("Mul", x, x)

    def on_Reciprocal(self, x: Any) -> Any:
        return self("TrueDiv", 1, x)

    def on_Maximum(self, x: Any, y: Any) -> Any:
        return self("Switch", self("OR", self("GT", x, y), self("IsNan", x)), x, y)

    def on_Minimum(self, x: Any, y: Any) -> Any:
        return self("Switch", self("OR", self("LT", x, y), self("IsNan", x)), x, y)

    on_ScalarMaximum, on_ScalarMinimum = on_Maximum, on_Minimum

    def _decay(self, x: Any) -> Any:
        # The softplus and its derivative, the sigmoid, both start here, so LLVM computes it once.
        return self("Exp", self("Neg", self("Abs", x)))

    def on_Softplus(self, x: Any) -> Any:
        return self("Add", self("Maximum", x, 0), self("Log1p", self._decay(x)))

    def on_Sigmoid(self, x: Any) -> Any:
        decay = self._decay(x)
        return self("TrueDiv", self("Switch", self("GT", x, 0), 1, decay), self("Add", 1, decay))
