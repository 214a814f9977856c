"""A counted loop in LLVM."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite import ir

INT = ir.IntType(64)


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
