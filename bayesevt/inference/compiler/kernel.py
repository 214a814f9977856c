"""Machine code for a program: made once for each structure, and kept in memory and on disk."""

import ctypes
import re
import threading
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import llvmlite.binding as llvm
import numpy as np

from ...errors import listing
from .. import machine, stacks
from ..program import Program
from ..progress import working
from . import cache
from .emit import add_batches, emit_module
from .scalars import SCIPY_FUNCTIONS


class Function(NamedTuple):
    address: int
    engine: Any  # owns the code


class Kernel(NamedTuple):
    density: Function
    parameters: Function

    def log_density(self, program: Program) -> Callable[[np.ndarray], tuple[float, np.ndarray]]:
        """The function from a position in the sampler's space to the log density and its gradient."""
        gradient, logp = np.empty(program.size), np.empty(1)
        call = _bind(self.density, program, [program.size], gradient, logp)

        def evaluate(position: np.ndarray) -> tuple[float, np.ndarray]:
            call(position)
            return logp.item(), gradient.copy()

        return evaluate

    def values(self, program: Program, position: np.ndarray) -> np.ndarray:
        """The parameters at a position in the sampler's space."""
        values = np.empty(program.size)
        _bind(self.parameters, program, [program.size] * 2, values)(position)
        return values


def _bind(function: Function, program: Program, sizes: list[int], *results: np.ndarray) -> Callable[[np.ndarray], None]:
    arrays = [np.empty(program.size), *results, program.table]
    signature = ctypes.CFUNCTYPE(ctypes.c_int, *[ctypes.c_uint64] * len(sizes), *[ctypes.c_void_p] * len(arrays))
    compiled, arguments = signature(function.address), [*sizes, *(array.ctypes.data for array in arrays)]

    def call(position: np.ndarray) -> None:
        arrays[0][:] = position
        if compiled(*arguments) < 0:
            raise RuntimeError(f"The lengths of the inputs do not agree: {listing(program.inputs)}.")

    return call


_Batch = ctypes.CFUNCTYPE(ctypes.c_int, *[ctypes.c_uint64] * 2, *[ctypes.c_void_p] * 3)


class BatchKernel(NamedTuple):
    """For many positions in one call, and without the gradient."""

    densities: Function
    all_parameters: Function

    def log_densities(self, program: Program, positions: np.ndarray) -> np.ndarray:
        """-inf wherever it is not a finite number."""
        found = _at_many(self.densities, program, positions, np.empty(len(positions)))
        return np.where(np.isfinite(found), found, -np.inf)

    def values(self, program: Program, positions: np.ndarray) -> np.ndarray:
        return _at_many(self.all_parameters, program, positions, np.empty(positions.shape))


def _at_many(function: Function, program: Program, positions: np.ndarray, results: np.ndarray) -> np.ndarray:
    assert positions.shape[1] == program.size
    arrays = np.ascontiguousarray(positions, float), results, program.table
    if _Batch(function.address)(*positions.shape, *(array.ctypes.data for array in arrays)) < 0:
        raise RuntimeError(f"The lengths of the inputs do not agree: {listing(program.inputs)}.")
    return results


_Kind = TypeVar("_Kind", Kernel, BatchKernel)
_kernels: dict[tuple[str, str], Any] = {}
_compiling = threading.Lock()


def kernel_for(program: Program, progress: bool = False) -> Kernel:
    return _made_once(Kernel, program, progress)


def batch_kernel_for(program: Program, progress: bool = False) -> BatchKernel:
    return _made_once(BatchKernel, program, progress)


def _made_once(kind: type[_Kind], program: Program, progress: bool) -> _Kind:
    machine.require_jit()
    with _compiling:
        key = kind.__name__, program.key
        if key not in _kernels:
            llvm.initialize_native_target()
            on_disk = repr(
                (key, llvm.get_process_triple(), llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten())
            )
            if (code := cache.fetch(on_disk)) is None:
                with working("Compiling the model", progress):
                    cache.keep(on_disk, code := _compile(program, in_batches=kind is BatchKernel))
            _kernels[key] = _load(kind, code)
        kernel: _Kind = _kernels[key]
        return kernel


def _machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    features = llvm.get_host_cpu_features().flatten()
    return target.create_target_machine(cpu=llvm.get_host_cpu_name(), features=features, opt=3, jit=True)


def _compile(program: Program, *, in_batches: bool = False) -> bytes:
    stacks.import_quietly("pymc")
    from .translate import translate

    target, emitted = _machine(), emit_module(*translate(program, gradient=not in_batches), free=len(program.shapes))
    if in_batches:
        add_batches(emitted)
    module = llvm.parse_assembly(str(emitted))
    module.triple, module.data_layout = target.triple, str(target.target_data)
    module.verify()
    optimiser = llvm.create_pass_builder(target, llvm.create_pipeline_tuning_options(speed_level=3))
    optimiser.getModulePassManager().run(module, optimiser)
    return bytes(target.emit_object(module))


def _link_scipy() -> None:
    from scipy.special import cython_special

    api = ctypes.pythonapi
    signature = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", api))
    pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(("PyCapsule_GetPointer", api))
    for op, name in SCIPY_FUNCTIONS.items():
        capsule = cython_special.__pyx_capi__.get(name)
        if capsule is None or not re.fullmatch(rb"double \((double, )+int \w+\)", signature(capsule)):
            raise NotImplementedError(f"This SciPy has changed its C function {name}.")
        llvm.add_symbol(f"bayesevt_{op}", pointer(capsule, signature(capsule)))


def _load(kind: type[_Kind], code: bytes) -> _Kind:
    # Once glibc has freed a block this large, it keeps smaller ones for reuse. Otherwise a long record's scratch
    # arrays would go back to the system after each gradient, and faulting them in again would take 40% of the time.
    np.empty(30_000_000, np.uint8)
    if b"bayesevt_" in code:
        _link_scipy()
    machine.bind_c_library()
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return kind(*(Function(engine.get_function_address(name), engine) for name in kind._fields))
