"""exp, log and log1p without branches or calls, so that LLVM can run a loop on several values at once.

They are good to a few units in the last place.
"""

import math
import struct
from typing import TYPE_CHECKING, Any

from llvmlite import ir

if TYPE_CHECKING:
    from .scalars import Scalars

_BITS, _DOUBLE = ir.IntType(64), ir.DoubleType()
_LN2_HIGH = 0.693147180369123816490  # few enough bits that its product with an exponent is exact
_LN2_LOW = 1.90821492927058770002e-10
_ROUNDER = 1.5 * 2.0**52  # adding this leaves the nearest integer in the lowest bits


def _bits(value: float) -> int:
    return int(struct.unpack("<q", struct.pack("<d", value))[0])


def _polynomial(do: "Scalars", x: Any, coefficients: list[float]) -> Any:
    """By Estrin's scheme, whose products do not wait for each other."""
    terms: list[Any] = coefficients
    while len(terms) > 1:
        pairs = [do("Add", terms[k], do("Mul", terms[k + 1], x)) for k in range(0, len(terms) - 1, 2)]
        terms, x = pairs + terms[2 * len(pairs) :], do("Sqr", x)
    return terms[0]


def exp(do: "Scalars", x: Any) -> Any:
    build = do.builder
    shifted = do("Add", do("Mul", x, 1 / math.log(2)), _ROUNDER)
    twos = do("Sub", shifted, _ROUNDER)
    rest = do("Sub", do("Sub", x, do("Mul", twos, _LN2_HIGH)), do("Mul", twos, _LN2_LOW))
    power = build.bitcast(build.shl(build.add(build.bitcast(shifted, _BITS), _BITS(1023)), _BITS(52)), _DOUBLE)
    value = do("Mul", _polynomial(do, rest, [1 / math.factorial(k) for k in range(14)]), power)
    return do("Switch", do("LT", x, -708.0), 0.0, do("Switch", do("GT", x, 709.0), math.inf, value))


def log(do: "Scalars", x: Any) -> Any:
    build, root_half = do.builder, _bits(math.sqrt(0.5))
    tiny = do("LT", x, 1e-300)
    moved = build.add(
        build.bitcast(do("Switch", tiny, do("Mul", x, 2.0**100), x), _BITS), _BITS(_bits(1.0) - root_half)
    )
    exponent = build.bitcast(build.or_(build.lshr(moved, _BITS(52)), _BITS(_bits(2.0**52))), _DOUBLE)
    twos = do("Sub", exponent, do("Switch", tiny, 2.0**52 + 1123, 2.0**52 + 1023))
    mantissa = build.bitcast(build.add(build.and_(moved, _BITS(2**52 - 1)), _BITS(root_half)), _DOUBLE)
    s = do("TrueDiv", do("Sub", mantissa, 1.0), do("Add", mantissa, 1.0))
    series = do("Mul", s, _polynomial(do, do("Sqr", s), [2 / (2 * k + 1) for k in range(11)]))
    value = do("Switch", do("LT", x, math.inf), do("Add", do("Mul", twos, math.log(2)), series), x)
    return do("Switch", do("GT", x, 0.0), value, do("Switch", do("EQ", x, 0.0), -math.inf, math.nan))


def log1p(do: "Scalars", x: Any) -> Any:
    """The log of the rounded sum, plus what the rounding lost."""
    total = do("Add", x, 1.0)
    lost = do("TrueDiv", do("Sub", x, do("Sub", total, 1.0)), total)
    return do("Add", log(do, total), do("Switch", do("LT", do("Abs", x), 1.0), lost, 0.0))


FUNCTIONS = {"Exp": exp, "Log": log, "Log1p": log1p}
