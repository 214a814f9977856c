"""PyTensor's scalar operations, and a counted loop, as LLVM instructions. Every value is a double; truth is 1 or 0."""

import functools
import math
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite import ir

DOUBLE = ir.DoubleType()
INT = ir.IntType(64)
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
_LN2_HIGH = 0.693147180369123816490  # few enough bits that its product with an exponent is exact
_LN2_LOW = 1.90821492927058770002e-10
_ROUNDER = 1.5 * 2.0**52  # adding this leaves the nearest integer in the lowest bits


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
        if self.in_loop and op in _VECTORISED:
            return _VECTORISED[op](self, *values)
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


# exp, log and log1p without branches or calls, so that LLVM can run a loop on several values at once.
# They are good to a few units in the last place.


def _bits(value: float) -> int:
    return int(struct.unpack("<q", struct.pack("<d", value))[0])


def _polynomial(do: Scalars, x: Any, coefficients: list[float]) -> Any:
    """By Estrin's scheme, whose products do not wait for each other."""
    terms: list[Any] = coefficients
    while len(terms) > 1:
        pairs = [do("Add", terms[k], do("Mul", terms[k + 1], x)) for k in range(0, len(terms) - 1, 2)]
        terms, x = pairs + terms[2 * len(pairs) :], do("Sqr", x)
    return terms[0]


def _exp(do: Scalars, x: Any) -> Any:
    build = do.builder
    shifted = do("Add", do("Mul", x, 1 / math.log(2)), _ROUNDER)
    twos = do("Sub", shifted, _ROUNDER)
    rest = do("Sub", do("Sub", x, do("Mul", twos, _LN2_HIGH)), do("Mul", twos, _LN2_LOW))
    power = build.bitcast(build.shl(build.add(build.bitcast(shifted, INT), INT(1023)), INT(52)), DOUBLE)
    value = do("Mul", _polynomial(do, rest, [1 / math.factorial(k) for k in range(14)]), power)
    return do("Switch", do("LT", x, -708.0), 0.0, do("Switch", do("GT", x, 709.0), math.inf, value))


def _log(do: Scalars, x: Any) -> Any:
    build, root_half = do.builder, _bits(math.sqrt(0.5))
    tiny = do("LT", x, 1e-300)
    moved = build.add(build.bitcast(do("Switch", tiny, do("Mul", x, 2.0**100), x), INT), INT(_bits(1.0) - root_half))
    exponent = build.bitcast(build.or_(build.lshr(moved, INT(52)), INT(_bits(2.0**52))), DOUBLE)
    twos = do("Sub", exponent, do("Switch", tiny, 2.0**52 + 1123, 2.0**52 + 1023))
    mantissa = build.bitcast(build.add(build.and_(moved, INT(2**52 - 1)), INT(root_half)), DOUBLE)
    s = do("TrueDiv", do("Sub", mantissa, 1.0), do("Add", mantissa, 1.0))
    series = do("Mul", s, _polynomial(do, do("Sqr", s), [2 / (2 * k + 1) for k in range(11)]))
    value = do("Switch", do("LT", x, math.inf), do("Add", do("Mul", twos, math.log(2)), series), x)
    return do("Switch", do("GT", x, 0.0), value, do("Switch", do("EQ", x, 0.0), -math.inf, math.nan))


def _log1p(do: Scalars, x: Any) -> Any:
    """The log of the rounded sum, plus what the rounding lost."""
    total = do("Add", x, 1.0)
    lost = do("TrueDiv", do("Sub", x, do("Sub", total, 1.0)), total)
    return do("Add", _log(do, total), do("Switch", do("LT", do("Abs", x), 1.0), lost, 0.0))


_VECTORISED = {"Exp": _exp, "Log": _log, "Log1p": _log1p}


@contextmanager
def loop(build: ir.IRBuilder, count: Any, first: Any = None) -> Iterator[Any]:
    """Gives the index, which runs from `first`, or 0, to below `count`."""
    before, (test, body, after) = build.block, (build.append_basic_block() for _ in range(3))
    build.branch(test)
    build.position_at_end(test)
    index = build.phi(INT)
    index.add_incoming(INT(0) if first is None else first, before)
    build.cbranch(build.icmp_signed("<", index, count), body, after)
    build.position_at_end(body)
    yield index
    index.add_incoming(build.add(index, INT(1), flags=("nsw",)), build.block)
    build.branch(test)
    build.position_at_end(after)
