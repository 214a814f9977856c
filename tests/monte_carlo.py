"""Monte Carlo errors, for tolerances. A seed gives other draws on another processor, so no test may lean on one."""

import arviz as az
import numpy as np

ERRORS = 4  # a correct answer is further off once in 16,000 times


def effective_size(values):
    """Of draws in their order, one chain after another."""
    values = np.asarray(values, float).reshape(1, -1)
    return min(float(az.ess(values, method="bulk")), values.size)


def mean_error(values):
    return float(np.std(np.asarray(values)) / np.sqrt(effective_size(values)))


def quantile_error(values, q):
    """The error of the share of draws below the quantile, carried over to the values."""
    values = np.ravel(values)
    share = mean_error(values <= np.quantile(values, q))
    return float(np.ptp(np.quantile(values, np.clip([q - 2 * share, q + 2 * share], 0, 1))) / 4)


def size_for_a_cdf(values):
    """What the draws are worth at the worst of their quartiles."""
    values = np.ravel(values)
    return min(effective_size(values <= quartile) for quartile in np.quantile(values, [0.25, 0.5, 0.75]))


def largest_gap(*sizes):
    """Between a sample's cdf and the true one, or between two samples'. It is passed as seldom as `ERRORS` are."""
    return 2.28 * np.sqrt(sum(1 / size for size in sizes))


def assert_within_error(found, wanted, error, at_most):
    """`at_most` bounds the tolerance, as a share of `wanted`, since poor draws would agree with anything."""
    tolerance = ERRORS * error
    assert abs(found - wanted) < tolerance, f"{found} is not {wanted} +- {tolerance}"
    assert tolerance < at_most * abs(wanted), f"{tolerance} is too wide a tolerance for {wanted}"
