"""Rank-normalised R-hat and effective sample sizes, for many parameters at once.

These are ArviZ's definitions, and the tests hold them to its results. Calling it took a fifth of a small fit's time.
"""

import functools

import numpy as np
from scipy import fft, special

from ..distributions.arrays import quantiles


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
    order, places = np.argsort(flat, axis=1), np.arange(flat.shape[1])
    rows = np.arange(len(flat))[:, None]
    ordered = flat[rows, order]
    twice_the_ranks = 2 * places
    if (is_tied := ordered[:, 1:] == ordered[:, :-1]).any():
        first, last = np.zeros(flat.shape, int), np.full(flat.shape, places[-1])
        first[:, 1:], last[:, :-1] = np.where(is_tied, 0, places[1:]), np.where(is_tied, places[-1], places[:-1])
        twice_the_ranks = np.maximum.accumulate(first, axis=1) + np.minimum.accumulate(last[:, ::-1], axis=1)[:, ::-1]
    scores = np.empty(flat.shape)
    scores[rows, order] = _score_table(flat.shape[1])[twice_the_ranks]
    return scores.reshape(values.shape)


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
