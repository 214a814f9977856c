"""A Student t that is adapted to a posterior, in the sampler's own space."""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

LogDensities = Callable[[np.ndarray], np.ndarray]  # at positions, one a row

_FREEDOM = 6
_WIDTH = 0.92  # of the posterior's. The t's own tails add to it.
_WIDE_SHARE, _WIDE = 0.05, 3.0  # some draws go further out, to find what the others would miss
_POINTS_A_PARAMETER, _MOST_ROUNDS = 130, 25
_TRUSTED, _SETTLED = 0.1, 0.45  # effective shares of a round's points


class Weighted(NamedTuple):
    """`log_ratios` are those of the posterior's density, which is `log_density`, to the proposal's."""

    positions: np.ndarray
    log_density: np.ndarray
    log_ratios: np.ndarray

    @property
    def weights(self) -> np.ndarray:
        return np.asarray(np.exp(self.log_ratios - self.log_ratios.max()))


class Proposal(NamedTuple):
    """`scale` is a lower triangle."""

    centre: np.ndarray
    scale: np.ndarray

    @classmethod
    def adapted(cls, target: LogDensities, size: int, rng: np.random.Generator) -> tuple[Self, float]:
        """From the origin, until it stops improving; and the effective share of its points at the last round."""
        proposal, share = cls(np.zeros(size), np.eye(size)), 0.0
        for turn in range(_MOST_ROUNDS):
            points = proposal.draw(target, _POINTS_A_PARAMETER * max(size, 3), rng)
            if np.isfinite(points.log_ratios).mean() < 2 * _TRUSTED:
                proposal = proposal._replace(scale=proposal.scale / 2)
                continue
            share, before = effective_share(points.weights), share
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

    def draw(self, target: LogDensities, count: int, rng: np.random.Generator, stretch: float = 1.0) -> Weighted:
        size = len(self.centre)
        reach = stretch * np.sqrt(_FREEDOM / rng.chisquare(_FREEDOM, count))
        reach[rng.random(count) < _WIDE_SHARE] *= _WIDE
        standard = rng.standard_normal((size, count)) * reach
        positions = (self.scale @ standard + self.centre[:, None]).T
        log_density = target(positions)
        return Weighted(positions, log_density, log_density - self._log_density((standard**2).sum(axis=0), stretch))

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


def effective_share(weights: np.ndarray) -> float:
    """How many independent draws a weighted point is worth."""
    return float(weights.sum() ** 2 / (len(weights) * np.square(weights).sum()))
