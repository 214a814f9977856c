"""The posterior of a gamma prior on a rate."""

from .prior import Prior


def gamma_update(name: str, prior: Prior, count: float, exposure: float) -> dict[str, Prior]:
    """Nothing if the prior is not a gamma."""
    if prior.distribution != "Gamma":
        return {}
    (lower, upper), given = prior.law.limits, prior.law.arguments
    return {name: Prior("Gamma", alpha=given["alpha"] + count, beta=given["beta"] + exposure, lower=lower, upper=upper)}
