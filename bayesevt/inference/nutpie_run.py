"""One run of nutpie, whoever compiled the model."""

from typing import Any

import numpy as np

from . import stacks
from .program import Program, Run

# ArviZ's name for each of nutpie's statistics
STATS = {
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


def run_nutpie(compiled: Any, program: Program, run: Run, **options: Any) -> Any:
    """What `nutpie.sample` returns with these options."""
    if program.entangled or not program.pooled:
        options |= stacks.correlated_adaptation()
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
        blocking=False,
        **options,
    )
    try:
        return sampler.wait()
    except KeyboardInterrupt:
        sampler.cancel()
        raise


def signed(values: np.ndarray) -> np.ndarray:
    """Nutpie's counts are unsigned, so that a difference of two would wrap around."""
    return values.astype(np.int64) if values.dtype.kind == "u" else values
