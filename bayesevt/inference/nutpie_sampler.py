"""NUTS through nutpie."""

from typing import Any

import numpy as np

from . import stacks
from .compiler.kernel import kernel_for, table_for
from .mode import rough_mode
from .program import Program, Run, Trace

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


def sample(program: Program, run: Run) -> Trace:
    kernel = kernel_for(program, run.progress)
    centre = 0.0 if program.pooled else rough_mode(kernel.log_density(program), program.size)
    compiled = stacks.nutpie_model(*kernel, table_for(program), program.size, lambda seed: centre + program.start(seed))
    # In the background, because nutpie otherwise answers Ctrl-C with a truncated trace and no word of it.
    sampler = stacks.import_quietly("nutpie").sample(
        compiled,
        draws=run.draws,
        tune=run.tune,
        chains=run.chains,
        cores=run.cores,
        seed=run.seed,
        target_accept=run.target_accept,
        progress_bar=run.progress,
        return_raw_trace=True,
        blocking=False,
        **({} if program.pooled else stacks.correlated_adaptation()),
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
