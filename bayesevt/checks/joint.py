"""How well a joint fit predicts each pair from all the others."""

from typing import Any

import numpy as np

from ..errors import BayesEVTError, counted, warn
from ..fits.joint_fit import JointFit
from ..fits.joint_fitting import run_joint
from ..fits.running import Settings
from ..inference.sampling import resolve_seed
from ..problems.joint_blueprint import JointBlueprint
from .leaving_out import PARETO_K_LIMIT, LeftOut, by_importance, log_mean

_MOST_REFITS = 20


def leave_pairs_out(fit: JointFit, seed: int | None, label: str) -> LeftOut:
    """Each variable's most extreme pair is left out by a new fit, as is any that weighs too much to be reweighted."""
    likelihood = fit.problem.likelihood
    settings = Settings(1000, 4, fit.seed if seed is None else resolve_seed(seed), progress=False)
    elpd, within, pareto_k = np.array(by_importance(likelihood.by_unit(fit.values).T))[:, likelihood.units]
    influential = [row for row in np.argsort(-pareto_k) if pareto_k[row] > PARETO_K_LIMIT]
    doubtful = list(dict.fromkeys([*np.nanargmax(fit.record.upward, axis=1), *influential]))
    is_rough = len(doubtful) > _MOST_REFITS or not fit.convergence.ok
    for row in doubtful[:_MOST_REFITS]:
        sampled = run_joint(JointBlueprint(fit.problem, [row]), settings)
        elpd[row] = log_mean(likelihood.pointwise(sampled.values, [row]).T)[0]
        is_rough |= sampled.convergence.divergences > 0
    if is_rough:
        warn(f"The score of {label} is rough: it has {counted(len(doubtful), 'influential pair')}, or a fit diverged.")
    return LeftOut(elpd, within, min(len(doubtful), _MOST_REFITS))


def require_same_pairs(fits: dict[str, JointFit]) -> None:
    def identity(fit: JointFit) -> list[Any]:
        states = [side.state.tolist() for side in fit.problem.likelihood.sides]
        return [np.nan_to_num(fit.record.upward).tolist(), states]

    (first, reference), *others = fits.items()
    for name, fit in others:
        if identity(fit) != identity(reference):
            raise BayesEVTError(
                f"{first!r} and {name!r} were fitted to different pairs or thresholds, so their likelihoods cannot be "
                "compared. Fit every model to the same record."
            )
