"""NUTS through nutpie, on our compiler's code. All that we assume of nutpie's private parts is in this module."""

import dataclasses
import functools
import inspect
import re
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from scipy import optimize

from . import stacks
from .compiler.kernel import Kernel, kernel_for
from .nutpie_run import STATS, run_nutpie, signed
from .program import CannotAccelerate, Program, Run, Trace

# The C functions for the density and for the parameters, as nutpie declares them to Numba
_SIGNATURES = (
    "int64(uint64,CPointer(double),CPointer(double),CPointer(double),voidptr,)",
    "int64(uint64,uint64,CPointer(double),CPointer(double),voidptr,)",
)
_SIGNS_OF_CHANGE = (AttributeError, ImportError, LookupError, OSError, TypeError, ValueError)
_WORST = 1e100
_STEEP = 1e3
_HALVINGS = 12

_LogDensity = Callable[[np.ndarray], tuple[float, np.ndarray]]


def sample(program: Program, run: Run) -> Trace:
    try:
        kernel = kernel_for(program, run.progress)
    except NotImplementedError as error:
        raise CannotAccelerate(f"bayesevt's own compiler cannot take this model. {error}") from error
    start = program.start if program.pooled else _starts_around_the_mode(kernel, program)
    with _expecting("private fields are"):
        compiled = _as_nutpie_model(kernel, program, start)
        raw = run_nutpie(compiled, program, run, return_raw_trace=True)
    with _expecting("raw trace is"):
        return _read(raw, program, run)


def _starts_around_the_mode(kernel: Kernel, program: Program) -> Callable[[int], np.ndarray]:
    log_density, one_at_a_time = kernel.log_density(program), threading.Lock()
    mode = rough_mode(log_density, program.size)

    def start(seed: int) -> np.ndarray:
        with one_at_a_time:  # each chain asks from a thread of its own
            return _start_near(mode, program.start(seed), log_density)

    return start


@contextmanager
def _expecting(what: str) -> Iterator[None]:
    """If the fault lies elsewhere, nutpie's public route will meet it again and raise it."""
    try:
        yield
    except _SIGNS_OF_CHANGE as error:
        raise CannotAccelerate(
            f"In nutpie {stacks.installed('nutpie')}, the {what} not as bayesevt expects ({error!r}). "
            "A newer bayesevt may know this release."
        ) from error


@functools.cache
def _declarations() -> str:
    """Nutpie states its C signatures nowhere but in its source."""
    source = inspect.getsource(stacks.import_quietly("nutpie.compile_pymc"))
    return re.sub(r"\s|numba\.types\.", "", source)


def _as_nutpie_model(kernel: Kernel, program: Program, start: Callable[[int], np.ndarray]) -> Any:
    # A call with other arguments would not raise an error, but end the process.
    if not all(signature in _declarations() for signature in _SIGNATURES):
        raise TypeError("its C functions have other signatures")
    kind = stacks.import_quietly("nutpie.compile_pymc").CompiledPyMCModel
    size = program.size
    ours = {
        "compiled_logp_func": kernel.density,
        "compiled_expand_func": kernel.parameters,
        "initial_point_func": start,
        "user_data": program.table,
        "_n_dim": size,
        "n_expanded": size,
        "shape_info": (["parameters"], [slice(0, size)], [(size,)]),
        "_shapes": {"parameters": (size,)},
        "_coords": {},
        "dims": {},
    }
    # The releases for the two stacks differ in fields that we leave empty.
    empty = dict.fromkeys(field.name for field in dataclasses.fields(kind))
    return kind(**(empty | ours))


def _read(raw: Any, program: Program, run: Run) -> Trace:
    positions, stats = raw.get_arrow_trace()
    steps = (run.chains, run.tune + run.draws)
    flat = _column(positions, "parameters").reshape(*steps, program.size)[:, run.tune :]
    return Trace(
        program.by_name(flat),
        {name: _column(stats, own).reshape(steps)[:, run.tune :].copy() for own, name in STATS.items()},
    )


def _column(batches: list[Any], name: str) -> np.ndarray:
    import pyarrow

    arrays = [pyarrow.array(batch.column(name)) for batch in batches]
    chains = [(array.flatten() if hasattr(array, "flatten") else array).to_numpy(False) for array in arrays]
    return signed(np.stack(chains))


# A rough posterior mode, for the chains to start around


def rough_mode(log_density: _LogDensity, size: int) -> np.ndarray:
    """Never less probable than the origin, where the search begins."""

    def loss(position: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = log_density(position)
        return (-value, -gradient) if np.isfinite(value + gradient.sum()) else (_WORST, np.zeros(size))

    def flattened_loss(position: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = loss(position)
        return float(np.arcsinh(value)), gradient / np.hypot(1, value)

    position = np.zeros(size)
    with np.errstate(all="ignore"):
        # A tight prior on a level can give the origin a loss of 1e20, from where no line search finds its way.
        if np.abs(loss(position)[1]).max() > _STEEP:
            position = _descend(flattened_loss, position, 1e-3)
        return _descend(loss, position, 0.2)


def _descend(loss: _LogDensity, start: np.ndarray, tolerance: float) -> np.ndarray:
    found = optimize.minimize(loss, start, jac=True, method="L-BFGS-B", options={"gtol": tolerance, "maxiter": 100})
    return np.asarray(found.x if loss(found.x)[0] < loss(start)[0] else start)


def _start_near(mode: np.ndarray, offset: np.ndarray, log_density: _LogDensity) -> np.ndarray:
    """The offset is halved while it leads off a cliff, as it can where a tight prior on a level leaves a thin ridge."""
    floor = log_density(mode)[0] - 25 - 2 * len(mode)
    for _ in range(_HALVINGS):
        if log_density(mode + offset)[0] > floor:
            break
        offset = offset / 2
    return np.asarray(mode + offset)
