"""Draws without NUTS, for a few parameters: from an adapted proposal, corrected by importance resampling."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from .compiler.kernel import batch_kernel_for
from .program import Program, Run, Trace

_LogDensities = Callable[[np.ndarray], np.ndarray]  # at positions, one a row

_FREEDOM = 6
_WIDTH = 0.92  # of the posterior's. The t's own tails add to it.
_WIDE_SHARE, _WIDE = 0.05, 3.0  # some draws go further out, to find what the others would miss
_POINTS_A_PARAMETER, _MOST_ROUNDS = 130, 25
_TRUSTED, _SETTLED = 0.1, 0.45  # effective shares of a round's points

MOST_PARAMETERS = 8
_LEAST_SHARE, _PARETO_K_LIMIT = 0.15, 0.7
_WORTH_A_DRAW, _FEWEST_POINTS = 1.3, 1000  # effective points for each draw that is kept, and points for a chain
_HARMLESS = 6.0  # a point with up to this many times the mean weight is drawn only a few times
_WIDER, _UNLIKE = 1.2, "its proposal could not be made to resemble the posterior"
_PROBES, _PROBE_STRETCH = 200, 6.0
_UNDERSAMPLED, _NEGLIGIBLE = 25.0, 0.002  # a ratio to the mean weight, and the share of the posterior that may have it


class _Weighted(NamedTuple):
    """`log_ratios` are those of the posterior's density, which is `log_density`, to the proposal's."""

    positions: np.ndarray
    log_density: np.ndarray
    log_ratios: np.ndarray

    @property
    def weights(self) -> np.ndarray:
        return np.asarray(np.exp(self.log_ratios - self.log_ratios.max()))


class _Proposal(NamedTuple):
    """`scale` is a lower triangle."""

    centre: np.ndarray
    scale: np.ndarray

    @classmethod
    def adapted(cls, target: _LogDensities, size: int, rng: np.random.Generator) -> tuple[Self, float]:
        """From the origin, until it stops improving; and the effective share of its points at the last round."""
        proposal, share = cls(np.zeros(size), np.eye(size)), 0.0
        for turn in range(_MOST_ROUNDS):
            points = proposal.draw(target, _POINTS_A_PARAMETER * max(size, 3), rng)
            if np.isfinite(points.log_ratios).mean() < 2 * _TRUSTED:
                proposal = proposal._replace(scale=proposal.scale / 2)
                continue
            share, before = _effective_share(points.weights), share
            if share < _TRUSTED:
                proposal = proposal.moved_towards(points.positions, points.log_ratios)
                continue
            proposal = cls.matched(points.positions, points.weights)
            if turn and (share > _SETTLED or share < 1.2 * before):
                break
        return proposal, share

    @classmethod
    def matched(
        cls, positions: np.ndarray, weights: np.ndarray, around: np.ndarray | None = None, width: float = _WIDTH
    ) -> Self:
        weights = weights / weights.sum()
        centre = weights @ positions
        offsets = positions - (centre if around is None else around)
        return cls(centre, width * np.linalg.cholesky((offsets.T * weights) @ offsets))

    def moved_towards(self, positions: np.ndarray, log_ratios: np.ndarray) -> Self:
        """Too few points carry the weight to trust it. The best of them then count alike.

        Their spread around the old centre stretches the proposal the way that it moves, so that it does not stall.
        """
        is_best = log_ratios >= np.quantile(log_ratios, 1 - _TRUSTED, method="higher")
        return self.matched(positions, 1.0 * is_best, around=self.centre)

    def draw(self, target: _LogDensities, count: int, rng: np.random.Generator, stretch: float = 1.0) -> _Weighted:
        size = len(self.centre)
        reach = stretch * np.sqrt(_FREEDOM / rng.chisquare(_FREEDOM, count))
        reach[rng.random(count) < _WIDE_SHARE] *= _WIDE
        standard = rng.standard_normal((size, count)) * reach
        positions = (self.scale @ standard + self.centre[:, None]).T
        log_density = target(positions)
        return _Weighted(positions, log_density, log_density - self._log_density((standard**2).sum(axis=0), stretch))

    def log_density(self, positions: np.ndarray) -> np.ndarray:
        return self._log_density((np.linalg.solve(self.scale, (positions - self.centre).T) ** 2).sum(axis=0), 1.0)

    def _log_density(self, squared_distance: np.ndarray, stretch: float) -> np.ndarray:
        """Up to a constant that is the same for every `stretch`."""
        size = len(self.centre)
        near, far = (
            share * width**-size * (1 + squared_distance / (_FREEDOM * width**2)) ** (-(_FREEDOM + size) / 2)
            for share, width in ((1 - _WIDE_SHARE, stretch), (_WIDE_SHARE, stretch * _WIDE))
        )
        return np.asarray(np.log(near + far))


def _effective_share(weights: np.ndarray) -> float:
    """How many independent draws a weighted point is worth."""
    return float(weights.sum() ** 2 / (len(weights) * np.square(weights).sum()))


class InDoubt(Exception):
    """This sampler cannot vouch for its draws, so NUTS should run. The message says why."""


def sample(program: Program, run: Run) -> tuple[Trace, dict[str, float]]:
    """The trace, and the figures by which it was judged."""
    if program.pooled or program.size > MOST_PARAMETERS:
        raise InDoubt(f"it takes one site and up to {MOST_PARAMETERS} parameters")
    try:
        kernel = batch_kernel_for(program, run.progress)
    except NotImplementedError:
        raise InDoubt("bayesevt's own compiler cannot take this model") from None
    target, rng = partial(kernel.log_densities, program), np.random.default_rng(run.seed)
    points, chosen, figures = _drawn(target, program.size, run.draws, run.chains, rng)
    values = kernel.values(program, points.positions[chosen.ravel()]).reshape(*chosen.shape, program.size)
    stats = {"diverging": np.zeros(chosen.shape, bool), "lp": points.log_density[chosen]}
    return Trace(program.by_name(values), stats), figures


def draws_from(target: _LogDensities, size: int, count: int, seed: int) -> np.ndarray:
    """Positions, from any density whose bulk lies within a few units of the origin."""
    if size > MOST_PARAMETERS:
        raise InDoubt(f"it takes up to {MOST_PARAMETERS} parameters")
    points, chosen, _ = _drawn(target, size, count, 1, np.random.default_rng(seed))
    return np.asarray(points.positions[chosen[0]])


def _drawn(
    target: _LogDensities, size: int, draws: int, chains: int, rng: np.random.Generator
) -> tuple[_Weighted, np.ndarray, dict[str, float]]:
    try:
        return _drawn_and_judged(target, size, draws, chains, rng)
    except np.linalg.LinAlgError:
        raise InDoubt(_UNLIKE) from None


def _drawn_and_judged(
    target: _LogDensities, size: int, draws: int, chains: int, rng: np.random.Generator
) -> tuple[_Weighted, np.ndarray, dict[str, float]]:
    """The points, which of them each chain draws, and the figures. After a doubt, a wider proposal gets one try."""
    proposal, share = _Proposal.adapted(target, size, rng)
    if share < _LEAST_SHARE:
        raise InDoubt(_UNLIKE)
    count = max(int(draws * _WORTH_A_DRAW / share), _FEWEST_POINTS)
    points = proposal.draw(target, chains * count, rng)
    try:
        figures = _judged(proposal, target, points, rng)
    except InDoubt:
        proposal = _Proposal.matched(points.positions, points.weights, width=_WIDER)
        points = proposal.draw(target, 2 * chains * count, rng)
        figures = _judged(proposal, target, points, rng)
    return points, _resampled(points.weights.reshape(chains, -1), draws, rng), figures


def _resampled(weights: np.ndarray, draws: int, rng: np.random.Generator) -> np.ndarray:
    """Systematically, and each chain from its own points.

    The order is kept, so a point that is drawn twice repeats at once, and the usual diagnostics count it as one.
    """
    totals = weights.cumsum(axis=1)
    steps = (rng.random((len(weights), 1)) + np.arange(draws)) * (totals[:, -1:] / draws)
    chosen = np.array([np.searchsorted(own, step) for own, step in zip(totals, steps, strict=True)])
    return np.asarray(np.minimum(chosen, weights.shape[1] - 1) + weights.shape[1] * np.arange(len(weights))[:, None])


def _mass_missed(proposal: _Proposal, target: _LogDensities, log_mean: float, rng: np.random.Generator) -> float:
    """The share of the posterior that a far wider search finds where the proposal hardly ever goes."""
    probes = proposal.draw(target, _PROBES, rng, _PROBE_STRETCH)
    is_missed = probes.log_density - proposal.log_density(probes.positions) - log_mean > np.log(_UNDERSAMPLED)
    return float(np.exp(np.minimum(probes.log_ratios[is_missed] - log_mean, 50)).sum() / _PROBES)


def _judged(
    proposal: _Proposal, target: _LogDensities, points: _Weighted, rng: np.random.Generator
) -> dict[str, float]:
    weights = points.weights
    ratios = weights / weights.mean()
    missed = _mass_missed(proposal, target, points.log_ratios.max() + np.log(weights.mean()), rng)
    share, k = _effective_share(ratios), pareto_k(ratios)
    far_tail = max(missed, float(ratios[ratios > _UNDERSAMPLED].sum() / len(ratios)))
    if share < _LEAST_SHARE:
        raise InDoubt(f"a point was worth only {share:.2f} draws")
    if k > _PARETO_K_LIMIT and ratios.max() > _HARMLESS:
        raise InDoubt(f"its weights had a heavy tail (Pareto k {k:.2f})")
    if far_tail > _NEGLIGIBLE:
        raise InDoubt("the posterior has a far tail that its proposal seldom reaches")
    return {"effective_share": round(share, 3), "pareto_k": round(k, 2), "far_tail": round(far_tail, 5)}


def pareto_k(ratios: np.ndarray) -> float:
    """The shape of the weights' tail, by Zhang and Stephens' estimator as in PSIS. Importing ArviZ's takes seconds."""
    count = int(np.ceil(min(len(ratios) / 5, 3 * np.sqrt(len(ratios)))))
    top = np.sort(np.partition(ratios, -count - 1)[-count - 1 :])
    excesses = top[1:] - top[0]
    if not (quartile := excesses[int(count / 4 + 0.5) - 1]) > 0:
        return 0.0
    size = 30 + int(np.sqrt(count))
    slopes = 1 / excesses[-1] + (1 - np.sqrt(size / (np.arange(size) + 0.5))) / (3 * quartile)
    shapes = np.log1p(-slopes[:, None] * excesses).mean(axis=1)
    profile = count * (np.log(-slopes / shapes) - shapes - 1)
    weights = np.exp(profile - profile.max())
    shape = np.log1p(-(weights @ slopes) / weights.sum() * excesses).mean()
    return float((count * shape + 5) / (count + 10))  # with a weak prior at 0.5
