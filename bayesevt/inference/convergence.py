"""Whether a run of NUTS can be trusted, in plain words."""

import functools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy import fft, special

from ..distributions.arrays import quantiles

RHAT_LIMIT = 1.01
ESS_LIMIT = 400
THIN = 3
_AT_ONCE = 32
_SHAPE_REMEDY = "Check the data for errors, then simplify the model or give firmer priors, above all on the shape."


@dataclass(frozen=True)
class Convergence:
    """R-hat and the effective sample size of each scalar parameter, and the count of divergences."""

    rhat: dict[str, float]
    ess: dict[str, float]
    divergences: int
    draws: int
    divergence_remedy: str = _SHAPE_REMEDY

    @classmethod
    def of_scalars(cls, scalars: Mapping[str, np.ndarray], divergences: int) -> "Convergence":
        """From (chain, draw) arrays. A parameter that never moved, or has too few draws to judge, fails."""
        arrays = list(scalars.values())
        rhat, ess = np.full((2, len(arrays)), np.nan)
        for first in range(0, len(arrays) if arrays[0].shape[1] >= 8 else 0, _AT_ONCE):
            with np.errstate(all="ignore"):
                rhat[first : first + _AT_ONCE], ess[first : first + _AT_ONCE] = mixing(
                    np.array(arrays[first : first + _AT_ONCE])
                )
        found = np.where(np.isfinite(rhat), rhat, np.inf), np.where(np.isfinite(ess + rhat), ess, 0.0)
        rhats, sizes = (dict(zip(scalars, x.tolist(), strict=True)) for x in found)
        return cls(rhats, sizes, divergences, arrays[0].size)

    @property
    def problems(self) -> list[tuple[str, str]]:
        """What is wrong, and what to do about it."""
        found = []
        if self.divergences:
            found.append((
                f"The sampler lost its way in {self.divergences:,} of {self.draws:,} draws (divergences), "
                "so part of the posterior may be missing.",
                self.divergence_remedy,
            ))  # fmt: skip
        worst = max(self.rhat, key=self.rhat.__getitem__)
        if self.rhat[worst] > RHAT_LIMIT:
            found.append((
                f"The chains disagree about {worst} (R-hat {self.rhat[worst]:.3f}, where {RHAT_LIMIT} is the limit).",
                "Run longer, with more `tune` and `draws`. If that does not help, give firmer priors.",
            ))  # fmt: skip
        least = min(self.ess, key=self.ess.__getitem__)
        if self.ess[least] < ESS_LIMIT:
            found.append((
                f"The draws of {least} are worth only {self.ess[least]:.0f} independent ones "
                f"(ESS, where {ESS_LIMIT} are needed), so intervals are imprecise.",
                "Ask for more `draws`.",
            ))  # fmt: skip
        return found

    @property
    def ok(self) -> bool:
        return not self.problems

    @property
    def merely_slow(self) -> bool:
        """Whether the run fell short, but one that is `THIN` times as long, and thinned, should pass."""
        within_reach = min(self.ess.values()) * THIN > ESS_LIMIT and self.draws >= 5 * ESS_LIMIT
        return within_reach and not self.divergences and not self.ok

    @property
    def verdict(self) -> str:
        if not self.ok:
            return "The fit did not converge; do not rely on its numbers."
        return (
            f"Converged: no divergences, R-hat at most {max(self.rhat.values()):.3f}, "
            f"effective sample size at least {min(self.ess.values()):,.0f}."
        )

    def __str__(self) -> str:
        return " ".join([self.verdict, *map(" ".join, self.problems)])


def scalar_draws(posterior: xr.Dataset) -> Iterator[tuple[str, np.ndarray]]:
    """Each scalar of a posterior as a (chain, draw) array, with a label such as `mu_coef[year]`."""
    for name, variable in posterior.variables.items():
        if not {"chain", "draw"} <= set(variable.dims):
            continue
        variable = variable.transpose("chain", "draw", ...)
        values, axes = variable.to_numpy(), [posterior[dim].to_numpy() for dim in variable.dims[2:]]
        for index in np.ndindex(values.shape[2:]):
            labels = ", ".join(str(axis[position]) for axis, position in zip(axes, index, strict=True))
            yield f"{name}[{labels}]" if index else str(name), values[(..., *index)]


# Rank-normalised R-hat and effective sample sizes, for many parameters at once


def mixing(draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For (parameter, chain, draw) values: R-hat, and the lesser of the bulk and tail effective sample sizes."""
    half = draws.shape[2] // 2
    halves = np.concatenate([draws[:, :, :half], draws[:, :, -half:]], axis=1)
    low, high = (x[:, None, None] for x in _quantiles(draws, (0.05, 0.95)))
    bulk, folded = _normal_scores(halves), _normal_scores(np.abs(halves - _quantiles(halves, (0.5,))[0, :, None, None]))
    sizes = _effective_size(np.concatenate([bulk, halves <= low, halves <= high])).reshape(3, -1)
    return np.maximum(_rhat(bulk), _rhat(folded)), np.fmin.reduce(sizes)


def _quantiles(draws: np.ndarray, probabilities: tuple[float, ...]) -> np.ndarray:
    return quantiles(draws.reshape(len(draws), -1).T, probabilities)


@functools.lru_cache(maxsize=4)
def _score_table(size: int) -> np.ndarray:
    """By twice the rank, which is whole even among ties."""
    return np.asarray(special.ndtri((np.arange(2, 2 * size + 1) / 2 - 0.375) / (size + 0.25)))


def _normal_scores(values: np.ndarray) -> np.ndarray:
    flat = values.reshape(len(values), -1)
    return scored_by_rank(flat, _score_table(flat.shape[1])).reshape(values.shape)


def scored_by_rank(flat: np.ndarray, table: np.ndarray) -> np.ndarray:
    """For each value, the entry of `table` at twice its rank in its row, counted from 0. Ties have their mean rank."""
    order, places = np.argsort(flat, axis=1), np.arange(flat.shape[1])
    rows = np.arange(len(flat))[:, None]
    ordered = flat[rows, order]
    twice_the_ranks = 2 * places
    if (is_tied := ordered[:, 1:] == ordered[:, :-1]).any():
        first, last = np.zeros(flat.shape, int), np.full(flat.shape, places[-1])
        first[:, 1:], last[:, :-1] = np.where(is_tied, 0, places[1:]), np.where(is_tied, places[-1], places[:-1])
        twice_the_ranks = np.maximum.accumulate(first, axis=1) + np.minimum.accumulate(last[:, ::-1], axis=1)[:, ::-1]
    scores = np.empty(flat.shape)
    scores[rows, order] = table[twice_the_ranks]
    return scores


def _rhat(chains: np.ndarray) -> np.ndarray:
    between, within = chains.mean(axis=2).var(axis=1, ddof=1), chains.var(axis=2, ddof=1).mean(axis=1)
    return np.asarray(np.sqrt(between / within + 1 - 1 / chains.shape[2]))


def _effective_size(chains: np.ndarray) -> np.ndarray:
    """Geyer's initial monotone sequence."""
    count, length = chains.shape[1:]
    means, padded = chains.mean(axis=2, keepdims=True), fft.next_fast_len(2 * length, real=True)
    spectrum = fft.rfft(chains - means, padded)
    covariance = fft.irfft((spectrum.real**2 + spectrum.imag**2).mean(axis=1), padded)[:, :length] / length
    total = covariance[:, :1] + means.var(axis=1, ddof=1)
    rho = 1 - (covariance[:, :1] * length / (length - 1) - covariance) / total
    rho[:, 0], limit, rows = 1, (length - 3) // 2, np.arange(len(chains))
    pairs = rho[:, 0 : 2 * limit + 1 : 2] + rho[:, 1 : 2 * limit + 2 : 2]
    stop = np.where((pairs <= 0).any(axis=1), (pairs <= 0).argmax(axis=1), limit)
    summed = np.where(np.arange(limit + 1) < stop[:, None], np.minimum.accumulate(pairs, axis=1), 0).sum(axis=1)
    even = rho[rows, 2 * stop]
    time = 2 * summed - 1 + np.where((even > 0) | (pairs[rows, stop] >= 0), even, 0)
    return np.asarray(count * length / np.maximum(time, 1 / np.log10(count * length)))
