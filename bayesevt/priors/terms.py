"""One scalar's prior beside its draws."""

from typing import NamedTuple

import numpy as np

from .prior import Prior


class PriorTerm(NamedTuple):
    """A scalar that has a prior, with its draws."""

    label: str
    prior: Prior
    draws: np.ndarray
    logged: bool

    @property
    def log_density(self) -> np.ndarray:
        """On the scale of the link, where a power of a normal, log-normal or gamma prior keeps its centre."""
        return self.prior.law.logpdf(self.draws) + (np.log(self.draws) if self.logged else 0)

    @property
    def pressed_limits(self) -> list[float]:
        """The ends of the prior's range at which the draws pile up, because the likelihood still rises beyond them.

        The median of such a pile is 0.7 standard deviations from the limit, and that of a half-normal 1.1.
        """
        law = self.prior.law
        limits = [limit for limit in law.support if np.isfinite(limit) and not (self.logged and limit == 0)]
        if not limits:
            return []
        spread, middle = self.draws.std(), np.median(self.draws)
        near = [limit for limit in limits if abs(middle - limit) < 0.9 * spread]
        return near if near and spread < np.ptp(law.quantile([0.16, 0.84])) / 6 else []
