"""What differs between machines: whether code made in memory may run, and where it finds the C library."""

import ctypes
import functools
import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from ..errors import BayesEVTError

# The C functions that our kernels call, then those that LLVM may put in place of a call, an intrinsic or a loop.
C_FUNCTIONS = (
    *("malloc", "free", "exp", "expm1", "log", "log1p", "pow", "sqrt", "fabs", "lgamma", "erfc"),
    *("calloc", "memset", "memcpy", "memmove", "exp2", "log2", "log10", "ldexp", "cbrt", "fma", "trunc"),
)


def _is_windows() -> bool:
    return sys.platform == "win32"


@functools.cache
def allows_jit() -> bool:
    """Whether this process may run machine code that it made itself."""
    import llvmlite.binding as llvm

    try:
        llvm.check_jit_execution()
    except OSError:
        return False
    return True


def require_jit() -> None:
    """LLVM does not notice a refusal, and the first call to its code would end the process."""
    if not allows_jit():
        raise BayesEVTError(
            "This system denies executable memory, so a compiled model cannot run. The usual causes are SELinux's "
            "deny_execmem and systemd's MemoryDenyWriteExecute. Allow it for this process, or fit with "
            'sampler="pymc", which is much slower but does without.'
        )


def bind_c_library() -> None:
    """On Windows, LLVM takes each C function from whichever DLL was loaded last, and some of those give NaN."""
    if not _is_windows():
        return
    import llvmlite.binding as llvm

    library = ctypes.CDLL("ucrtbase")
    for name in C_FUNCTIONS:
        if hasattr(library, name):  # a name that one Windows lacks must not stop the models that never call it
            llvm.add_symbol(name, ctypes.cast(getattr(library, name), ctypes.c_void_p).value)


def hide_unusable_numba() -> None:
    """Without executable memory, importing Numba raises an OSError, which takes ArviZ 0.x and PyMC down with it.

    They do work if Numba is missing, and this is Python's way to say that a module is.
    """
    if not allows_jit():
        sys.modules.setdefault("numba", None)  # type: ignore[arg-type]


@contextmanager
def no_compiler_advice() -> Iterator[None]:
    """On import, PyTensor warns that it will be slow without g++. Windows seldom has it, and our fits do not use it."""

    def is_worth_showing(record: logging.LogRecord) -> bool:
        return not (_is_windows() and record.getMessage().startswith("g++ not "))

    logger = logging.getLogger("pytensor.configdefaults")
    logger.addFilter(is_worth_showing)
    try:
        yield
    finally:
        logger.removeFilter(is_worth_showing)
