"""Run a sampler: NUTS again with smaller steps after divergences or a stuck chain."""

import importlib
import secrets
import threading
from typing import Any

import numpy as np

from ..errors import BayesEVTError, require_choice, warn
from ..frames.columns import as_count
from . import stacks
from .program import CannotAccelerate, Program, Run, Trace
from .progress import someone_is_watching

DIRECT = "direct"
SAMPLERS = ("nutpie", "numba", "pymc", DIRECT)
_TARGET_ACCEPT = (0.9, 0.97, 0.995)
_BOLD_TARGET = 0.8
_FEW_PARAMETERS, _MANY_PARAMETERS = 3, 300
_taken_over: set[str] = set()  # the keys of the programs that went from "nutpie" to "numba" in this process
_announcing = threading.Lock()


def resolve_seed(seed: Any) -> int:
    """A whole number to record with the result, so that an unseeded run can be repeated too."""
    if seed is None:
        return secrets.randbits(32)
    if isinstance(seed, np.random.Generator):
        return int(seed.integers(2**32))
    return as_count(seed, "seed", least=0)


def _default_tune(program: Program, sampler: str) -> int:
    if sampler == "pymc":
        return 1000
    starts_at_the_mode = sampler == "nutpie" and not program.pooled
    return 200 if starts_at_the_mode and program.size <= _FEW_PARAMETERS else 400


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
    """The trace of the last attempt, and an account of the run that fits in JSON.

    The account names the sampler that ran, which is "numba" where "nutpie" could not, and "nutpie" where "direct"
    was in doubt.
    """
    require_choice("sampler", sampler, SAMPLERS)
    draws, chains = as_count(draws, "draws"), as_count(chains, "chains")
    tune = None if tune is None or (sampler, tune) == (DIRECT, 0) else as_count(tune, "tune")
    seed = resolve_seed(seed)
    show = someone_is_watching() if progress is None else bool(progress)

    handed_over = {}
    if sampler == DIRECT:
        from . import direct_sampler

        try:
            trace, figures = direct_sampler.sample(program, Run(draws, 0, chains, seed, 1.0, show))
        except direct_sampler.InDoubt as doubt:
            sampler, handed_over = "nutpie", {"handed_over": str(doubt)}
        else:
            attempts = [{"target_accept": 1.0, "divergences": 0, **figures}]
            return trace, {
                "sampler": DIRECT,
                "seed": seed,
                "draws": draws,
                "tune": 0,
                "chains": chains,
                "attempts": attempts,
            }

    def sample_with(name: str) -> tuple[Trace, dict[str, Any]]:
        warm_up = _default_tune(program, name) if tune is None else tune
        run = Run(thin * draws, warm_up, chains, seed, _TARGET_ACCEPT[0], show, cores)
        trace, attempts = _until_clean(program, name, run)
        account = {"sampler": name, "seed": seed, "draws": draws, "tune": warm_up, "chains": chains}
        account |= {"attempts": attempts, **handed_over}
        return (trace, account) if thin == 1 else (trace.thinned(thin), account | {"thin": thin})

    if sampler != "nutpie":
        return sample_with(sampler)
    if program.key not in _taken_over:
        try:
            return sample_with("nutpie")
        except CannotAccelerate as reason:
            _announce_take_over(program, str(reason))
    return sample_with("numba")


def _announce_take_over(program: Program, reason: str) -> None:
    with _announcing:
        if program.key not in _taken_over:
            warn(
                "slow-sampler",
                f'{reason} The fit goes on with `sampler="numba"`, which gives the same posterior but may take a '
                "minute to compile. Ask for that sampler to be spared this notice.",
            )
            _taken_over.add(program.key)


def _until_clean(program: Program, sampler: str, run: Run) -> tuple[Trace, list[dict[str, Any]]]:
    """The trace of the last attempt, and the faults of each. Every attempt has its own seed and target."""
    if sampler == "pymc":
        stacks.import_quietly("pymc")
    backend = importlib.import_module(f"{__package__}.{sampler}_sampler")
    attempts = []
    # Each step in a large dependent region is dear, and its many sites leave no narrow neck to step over.
    targets = (
        (_BOLD_TARGET, *_TARGET_ACCEPT[1:]) if program.entangled and program.size > _MANY_PARAMETERS else _TARGET_ACCEPT
    )
    seeds = np.random.SeedSequence(run.seed).generate_state(len(targets)).tolist()
    for target_accept, seed in zip(targets, seeds, strict=True):
        try:
            trace = backend.sample(program, run._replace(seed=seed, target_accept=target_accept))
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
    return trace, attempts
