"""NUTS through nutpie."""

import threading
from typing import Any

import numpy as np

from . import stacks
from .program import Program, Run, Trace
from .progress import working

_STATS = {
    "diverging": "diverging",
    "energy": "energy",
    "energy_error": "energy_error",
    "logp": "lp",
    "mean_tree_accept": "acceptance_rate",
    "step_size": "step_size",
    "n_steps": "n_steps",
    "depth": "tree_depth",
    "maxdepth_reached": "reached_max_treedepth",
}
_kernels: dict[str, tuple[Any, Any]] = {}
_compiling = threading.Lock()


def kernel_for(program: Program, progress: bool = False) -> tuple[Any, Any]:
    with _compiling:
        if program.key not in _kernels:
            with working("Compiling the model (once for each kind of model)", progress):
                from .kernel import compile_kernel

                _kernels[program.key] = compile_kernel(program)
        return _kernels[program.key]


def address_table(program: Program) -> np.ndarray:
    """Tells the kernel where each array is. The program must outlive it."""
    rows = [(program.slices[name].start, *shape) for name, shape in program.shapes.items()]
    rows += [(array.ctypes.data, *array.shape) for array in program.inputs.values()]
    return np.array([(*row, 0, 0)[:3] for row in rows], dtype=np.int64)


def sample(program: Program, run: Run) -> Trace:
    density, parameters = kernel_for(program, run.progress)
    compiled = stacks.nutpie_model(density, parameters, address_table(program), program.size, program.start)
    # In the background, because nutpie otherwise answers Ctrl-C with a truncated trace and no word of it.
    sampler = stacks.import_quietly("nutpie").sample(
        compiled,
        draws=run.draws,
        tune=run.tune,
        chains=run.chains,
        seed=run.seed,
        target_accept=run.target_accept,
        progress_bar=run.progress,
        return_raw_trace=True,
        blocking=False,
    )
    try:
        positions, stats = sampler.wait().get_arrow_trace()
    except KeyboardInterrupt:
        sampler.cancel()
        raise
    flat = _column(positions, "parameters").reshape(run.chains, -1, program.size)[:, -run.draws :]
    draws = {
        name: flat[..., part].reshape(run.chains, run.draws, *program.shapes[name]).copy()
        for name, part in program.slices.items()
    }
    return Trace(draws, {name: _column(stats, own)[:, -run.draws :].copy() for own, name in _STATS.items()})


def _column(batches: list[Any], name: str) -> np.ndarray:
    import pyarrow

    arrays = [pyarrow.array(batch.column(name)) for batch in batches]
    chains = [(array.flatten() if hasattr(array, "flatten") else array).to_numpy(False) for array in arrays]
    stacked = np.stack(chains)
    return stacked.astype(np.int64) if stacked.dtype.kind == "u" else stacked
