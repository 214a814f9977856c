"""NUTS through PyMC's own sampler."""

import logging
import threading
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

import numpy as np
import pymc as pm
import pytensor

from . import machine
from .nutpie_run import STATS
from .program import Program, Run, Trace
from .progress import working

_compiled: dict[str, tuple[Any, Any, Any]] = {}
_in_use = threading.Lock()


def sample(program: Program, run: Run) -> Trace:
    with _in_use, _silence(), _usable_backend():
        model, density, constrain = _compile(program, run.progress)
        program.set_data(model)
        starts = [_start(model, program, (run.seed, chain)) for chain in range(run.chains)]
        with model:
            step = pm.NUTS(target_accept=run.target_accept, logp_dlogp_func=density, initial_point=starts[0])
            result = pm.sample(
                draws=run.draws,
                tune=run.tune,
                chains=run.chains,
                cores=1,
                step=step,
                initvals=[dict(zip(program.shapes, constrain(start), strict=True)) for start in starts],
                random_seed=run.seed,
                progressbar=run.progress,
                var_names=list(program.shapes),
                compute_convergence_checks=False,
            )
    stats = {name: result.sample_stats[name].to_numpy() for name in STATS.values()}
    if stats["diverging"].shape != (run.chains, run.draws):
        raise KeyboardInterrupt  # PyMC swallows it and returns what it has
    return Trace({name: result.posterior[name].to_numpy() for name in program.shapes}, stats)


def _usable_backend() -> AbstractContextManager[Any]:
    """PyMC 6 compiles with Numba, which needs executable memory. C libraries on disk and plain Python do not."""
    if machine.allows_jit():
        return nullcontext()
    return pytensor.config.change_flags(linker="cvm" if pytensor.config.cxx else "vm")


def _compile(program: Program, progress: bool) -> tuple[Any, Any, Any]:
    key = program.key + repr(program.shapes)
    if key not in _compiled:
        with working("Compiling the model", progress):
            model = program.build()
            model.named_vars_to_dims.clear()  # later data may have other lengths than these coordinates
            variables = [model[name] for name in program.shapes]
            # In the model's own order, which is how PyMC flattens a point, and need not be the program's.
            density = model.logp_dlogp_function(ravel_inputs=True)
            density.trust_input = True
            # PyMC takes starting values in the user's units once a transform reads other variables.
            constrain = model.compile_fn(model.replace_rvs_by_values(variables), inputs=model.value_vars)
            _compiled[key] = model, density, constrain
    return _compiled[key]


def _start(model: Any, program: Program, seed: tuple[int, int]) -> dict[str, np.ndarray]:
    position = program.start(seed)
    return {
        model.rvs_to_values[model[name]].name: position[part].reshape(program.shapes[name])
        for name, part in program.slices.items()
    }


@contextmanager
def _silence() -> Iterator[None]:
    """We judge the run ourselves, in plainer words than PyMC's log and its overflow warnings."""
    logger = logging.getLogger("pymc")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)
            yield
    finally:
        logger.setLevel(level)
