"""The Gaussian copula, as a log density with one term for each normal score. In NumPy, draws are the first axis."""

from typing import NamedTuple

import numpy as np

from .arrays import Array, namespace, quietly, solved, special, taken

ITSELF, ABSENT = -1.0, 1e30  # distances: of a site from itself, and of a neighbour that is not there


class Neighbours(NamedTuple):
    """Each score is conditioned on a few earlier ones (Vecchia's approximation), so that the cost is linear.

    Scores with the same site and the same neighbours share a pattern, and so one small system of equations.
    """

    distances: Array  # every one that occurs; the next two index these
    among: Array  # by pattern: between each two neighbours
    towards: Array  # by pattern: from each neighbour to the site
    patterns: Array  # by score
    scores: Array  # by score: which ones are its neighbours


class Groups(NamedTuple):
    """Scores that all correlate equally within their group."""

    members: Array  # by group, padded
    present: Array  # 1, or 0 for padding
    groups: Array  # by score


def correlation_at(distance: Array, nearby: Array, reach: Array) -> Array:
    xp = namespace(distance, nearby, reach)
    return xp.where(distance < 0, 1.0, nearby * xp.exp(-xp.abs(distance) / reach))


def conditional(among: Array, towards: Array) -> tuple[Array, Array]:
    """The weights of the neighbours in a score's mean, and the variance that they leave."""
    weights = solved(among, towards)
    return weights, 1 - (weights * towards).sum(axis=-1)


def by_neighbours(z: Array, plan: Neighbours, nearby: Array, reach: Array) -> Array:
    correlations = correlation_at(plan.distances, nearby, reach)
    weights, variance = conditional(taken(correlations, plan.among), taken(correlations, plan.towards))
    surprise = z - (taken(weights, plan.patterns) * taken(z, plan.scores)).sum(axis=-1)
    log_variance = taken(namespace(variance).log(variance), plan.patterns)
    return (z * z - surprise * surprise / taken(variance, plan.patterns) - log_variance) / 2


def by_groups(z: Array, plan: Groups, correlation: Array) -> Array:
    """Exact. A group's determinant is shared evenly among its scores."""
    xp, sizes = namespace(z, correlation), plan.present.sum(axis=-1)
    common = 1 + (sizes - 1) * correlation  # the largest eigenvalue; the others are 1 - correlation
    pull = correlation * (taken(z, plan.members) * plan.present).sum(axis=-1) / common
    log_determinant = ((sizes - 1) * xp.log1p(-correlation) + xp.log(common)) / sizes
    return (z * z - z * (z - taken(pull, plan.groups)) / (1 - correlation) - taken(log_determinant, plan.groups)) / 2


@quietly
def normal_scores(logcdf: Array) -> Array:
    """From the nearer tail, where the probability has all its digits."""
    xp = namespace(logcdf)
    below = xp.exp(logcdf)
    above = xp.where(logcdf > -1e-5, -logcdf * (1 + logcdf / 2), 1 - below)
    tail = xp.maximum(xp.where(below < 0.5, below, above), 1e-290)
    return xp.where(below < 0.5, -np.sqrt(2), np.sqrt(2)) * special("erfcinv", 2 * tail)
