"""Run NUTS, and again with smaller steps after divergences or a stuck chain."""

import importlib
import secrets
from typing import Any

import numpy as np

from ..errors import BayesEVTError, require_choice
from ..records.columns import as_count
from . import stacks
from .program import Program, Run, Trace
from .progress import someone_is_watching

_SAMPLERS = ("nutpie", "pymc")
_TARGET_ACCEPT = (0.9, 0.97, 0.995)
_FEW_PARAMETERS = 3


def resolve_seed(seed: Any) -> int:
    """A whole number to record with the result, so that an unseeded run can be repeated too."""
    if seed is None:
        return secrets.randbits(32)
    if isinstance(seed, np.random.Generator):
        return int(seed.integers(2**32))
    return as_count(seed, "seed", least=0)


def _default_tune(program: Program, sampler: str) -> int:
    return 1000 if sampler == "pymc" else 200 if program.size <= _FEW_PARAMETERS and not program.pooled else 400


def sample(
    program: Program,
    *,
    draws: int,
    tune: int | None,
    chains: int,
    seed: Any,
    progress: bool | None,
    sampler: str,
    cores: int | None = None,
    thin: int = 1,
) -> tuple[Trace, dict[str, Any]]:
    """The trace of the last attempt, and an account of the run that fits in JSON."""
    require_choice("sampler", sampler, _SAMPLERS)
    draws, chains = as_count(draws, "draws"), as_count(chains, "chains")
    tune = _default_tune(program, sampler) if tune is None else as_count(tune, "tune")
    seed = resolve_seed(seed)
    show = someone_is_watching() if progress is None else bool(progress)
    if sampler == "pymc":
        stacks.import_quietly("pymc")
    backend = importlib.import_module(f"{__package__}.{sampler}_sampler")
    attempts = []
    seeds = np.random.SeedSequence(seed).generate_state(len(_TARGET_ACCEPT)).tolist()
    for target_accept, attempt_seed in zip(_TARGET_ACCEPT, seeds, strict=True):
        try:
            trace = backend.sample(program, Run(thin * draws, tune, chains, attempt_seed, target_accept, show, cores))
        except RuntimeError as error:
            if "initial" not in str(error).lower():
                raise
            raise BayesEVTError(
                "The sampler found no parameters under which the data are possible. A fixed or truncated prior "
                "probably rules the data out: check the priors, and that they are in the units of the data. "
                "A prior on a return level should have no hard bounds: use one such as a Normal."
            ) from error
        faults = {"divergences": trace.divergences, "stuck_chains": trace.stuck_chains}
        attempts.append({"target_accept": target_accept, **faults})
        if not any(faults.values()):
            break
    account = {"sampler": sampler, "seed": seed, "draws": draws, "tune": tune, "chains": chains, "attempts": attempts}
    return (trace, account) if thin == 1 else (trace.thinned(thin), account | {"thin": thin})
