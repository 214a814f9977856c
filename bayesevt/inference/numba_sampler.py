"""NUTS through nutpie, on code from PyTensor's Numba backend. It uses only nutpie's public interface."""

import threading
import warnings
from typing import Any, NamedTuple

import numpy as np

from . import machine, stacks
from .nutpie_run import STATS, run_nutpie, signed
from .program import Program, Run, Trace
from .progress import working


class _Compilation(NamedTuple):
    model: Any
    code: Any
    reads: list[str]  # the inputs that the code reads, which are the only ones that nutpie accepts
    has_fixed_lengths: bool  # it reads the length of a coordinate, which no input would bring up to date


_compiled: dict[str, _Compilation] = {}
_in_use = threading.Lock()


def sample(program: Program, run: Run) -> Trace:
    machine.require_jit()
    with _in_use:
        compilation = _compilation_for(program, run.progress)
        # Nutpie draws starting points from the model itself, which `with_data` does not reach.
        program.set_data(compilation.model)
        code = compilation.code.with_data(**{name: program.inputs[name] for name in compilation.reads})
        result = run_nutpie(code, program, run, save_warmup=False)
    draws = {name: result.posterior[name].to_numpy() for name in program.shapes}
    stats = {name: signed(result.sample_stats[own].to_numpy()) for own, name in STATS.items()}
    return Trace(draws, stats)


def _compilation_for(program: Program, progress: bool) -> _Compilation:
    any_lengths = program.key + repr(program.shapes)
    these_lengths = any_lengths + repr([value.shape for value in program.inputs.values()])
    found = _compiled.get(any_lengths) or _compiled.get(these_lengths)
    if found is None:
        with working("Compiling the model with Numba", progress):
            found = _compile(program)
        _compiled[these_lengths if found.has_fixed_lengths else any_lengths] = found
    return found


def _compile(program: Program) -> _Compilation:
    stacks.import_quietly("pymc")
    pytensor = stacks.import_quietly("pytensor")
    # Without a C compiler PyTensor folds its few constants in Python, which is quicker than compiling each.
    with pytensor.config.change_flags(cxx=""), warnings.catch_warnings(), np.errstate(all="ignore"):
        # Both concern speed alone, and nothing that a user could change.
        warnings.filterwarnings("ignore", "Loop fusion failed")
        warnings.filterwarnings("ignore", "Numba will use object mode")
        model = program.build()
        dims = dict(model.named_vars_to_dims)
        model.named_vars_to_dims.clear()  # later data may have other lengths than these coordinates
        code = stacks.import_quietly("nutpie").compile_pymc_model(
            model, backend="numba", var_names=list(program.shapes), freeze_model=False
        )
    reads = [name for name, value in program.inputs.items() if _takes(code, name, value)]
    # The coordinates of the variables are as long as their shapes, which are part of the key.
    of_variables = {dim for name in program.shapes for dim in dims.get(name, ())}
    lengths = {dim: length.eval(mode="FAST_COMPILE") for dim, length in model.dim_lengths.items()}
    has_fixed_lengths = any(_takes(code, dim, lengths[dim]) for dim in lengths.keys() - of_variables)
    return _Compilation(model, code, reads, has_fixed_lengths)


def _takes(code: Any, name: str, value: Any) -> bool:
    try:
        code.with_data(**{name: value})
    except KeyError:
        return False
    return True
