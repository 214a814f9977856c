"""How often two variables are extreme together, in the record and in replicates of it. Ranks leave the margins out."""

import numpy as np

from ..distributions.bivariate import INDEPENDENT
from .draws import Values, count_draws
from .joint import JointProblem

TAIL_ORDER = "far-tail dependence"
MEANINGS = {
    "joint exceedances": "pairs in which both values are high",
    "rare joint exceedances": "pairs in which both values are very high",
    TAIL_ORDER: "eta, which is near 1 if the dependence lasts into the far tail",
}
_REPLICATES, _FEWEST_REPLICATES, _BUDGET, _AT_ONCE = 1000, 200, 1_500_000, 250_000
_FEWEST_IN_TAIL, _FADES = 15, 0.01


def joint_statistics(
    problem: JointProblem, values: Values, rng: np.random.Generator
) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """Observed and replicated, for each of some draws."""
    likelihood, size = problem.likelihood, len(problem.likelihood.complete)
    wanted = int(np.clip(_BUDGET / size, _FEWEST_REPLICATES, _REPLICATES))
    chosen = np.linspace(0, count_draws(values) - 1, wanted).astype(int)
    ranks = likelihood.ranks({name: x[chosen[:: wanted // 50]] for name, x in values.items()})
    high = min(likelihood.fewest_exact, size // 3)
    observed, parts = _of_ranks(ranks[:, None], high), []
    for chi in np.array_split(problem.split(values)[1][chosen], min(wanted, 1 + wanted * size // _AT_ONCE)):
        drawn = problem.dependence.draw(np.repeat(chi[:, None], size, axis=1), rng)
        # A replicate takes the record's own ranks, and so its ties.
        replicated = np.empty(drawn.shape)
        np.put_along_axis(replicated, drawn.argsort(axis=-1), np.sort(ranks)[:, None], axis=-1)
        parts.append(_of_ranks(replicated, high))
    return {name: (np.repeat(x, wanted), np.concatenate([own[name] for own in parts])) for name, x in observed.items()}


def _of_ranks(ranks: np.ndarray, high: int) -> dict[str, np.ndarray]:
    """The axes are the two variables, the records and their pairs."""
    milder, size = ranks.max(axis=0), ranks.shape[-1]
    usual, rare, _ = MEANINGS
    found = {usual: np.sum(milder <= high, axis=-1), rare: np.sum(milder <= max(high // 4, 1), axis=-1)}
    if size >= 2 * _FEWEST_IN_TAIL:
        count = max(size // 10, _FEWEST_IN_TAIL)
        top = np.log(np.partition(milder, count, axis=-1)[:, : count + 1])
        found[TAIL_ORDER] = top[:, count] - top[:, :count].mean(axis=-1)  # Hill's estimate
    return found


def doubt_of_far_tail(problem: JointProblem, values: Values, seed: int) -> str | None:
    if problem.model.dependence == INDEPENDENT:
        return None
    observed, replicated = joint_statistics(problem, values, np.random.default_rng(seed)).get(TAIL_ORDER, (0, 0))
    if np.mean(replicated <= observed) >= _FADES:
        return None
    return (
        f"The dependence fades in the far tail (eta is {np.median(observed):.2f}, where this model gives about "
        f"{np.median(replicated):.2f}). The model takes it to last, so it overstates how often both variables are very "
        "extreme. Read a long 'and' period as a lower bound, and that of dependence='independent' as an upper one."
    )
