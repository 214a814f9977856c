"""The number of events in a period."""

from .arrays import Array, namespace, special


def count_logp(counts: Array, mean: Array, variance: Array | None = None) -> Array:
    """Poisson; or negative binomial, if the period's own rate has this squared coefficient of variation.

    Unlike that of PyMC's distributions, the gradient is finite at a mean of 0.
    """
    xp = namespace(counts, mean)
    common = counts * xp.log(xp.where(counts > 0, mean, 1.0)) - special("gammaln", counts + 1)
    if variance is None:
        return common - mean
    shape = 1 / xp.maximum(variance, 1e-8)  # beyond that the gamma functions lose their digits
    rising = special("gammaln", counts + shape) - special("gammaln", shape) - counts * xp.log(shape)
    return common + rising - (counts + shape) * xp.log1p(mean / shape)
