"""A prior as numbers: its support, quantiles and density, from SciPy."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from .families import FAMILIES

# Every record makes its default priors anew, and SciPy's distributions take a tenth of a millisecond for each call.
_QUICK: dict[tuple[str, str], Callable[..., Any]] = {
    ("norm", "support"): lambda mu, sigma: (-np.inf, np.inf),
    ("norm", "cdf"): lambda x, mu, sigma: special.ndtr((x - mu) / sigma),
    ("norm", "ppf"): lambda q, mu, sigma: mu + sigma * special.ndtri(q),
    ("lognorm", "ppf"): lambda q, mu, sigma: np.exp(mu) * np.exp(sigma * special.ndtri(q)),
}


@dataclass(frozen=True, eq=False)
class Law:
    """`arguments` are in the one form that the sampler and SciPy are given. `limits` truncate the distribution."""

    distribution: str
    arguments: Mapping[str, float]
    limits: tuple[float, float]

    def _scipy(self, function: str, *x: Any) -> Any:
        family = FAMILIES[self.distribution]
        if (quick := _QUICK.get((family.twin, function))) is not None and self.arguments["sigma"] > 0:
            return quick(*map(np.asarray, x), **self.arguments)
        from scipy import stats

        return getattr(getattr(stats, family.twin), function)(*x, *family.scipy(**self.arguments))

    @cached_property
    def natural_support(self) -> tuple[float, float]:
        low, high = self._scipy("support")
        return float(low), float(high)

    @property
    def support(self) -> tuple[float, float]:
        (low, high), (lower, upper) = self.natural_support, self.limits
        return max(low, lower), min(high, upper)

    @property
    def is_truncated(self) -> bool:
        return self.support != self.natural_support

    @cached_property
    def _tail(self) -> tuple[str, float, float]:
        """The inverse function that keeps its precision between the bounds, and its argument at each bound."""
        if self.limits == (-np.inf, np.inf) and not np.isnan(self.natural_support[0]):
            return "ppf", 0.0, 1.0
        below = self._scipy("cdf", self.limits)
        inverse, (first, second) = ("isf", self._scipy("sf", self.limits)) if below[0] > 0.5 else ("ppf", below)
        return inverse, first, second

    @property
    def mass(self) -> float:
        """Of the untruncated distribution, between the limits."""
        _, start, end = self._tail
        return float(abs(end - start))

    def quantile(self, q: Any) -> np.ndarray:
        inverse, start, end = self._tail
        return np.clip(self._scipy(inverse, start + np.asarray(q) * (end - start)), *self.support)

    @property
    def mean(self) -> float:
        if not self.is_truncated:
            return float(self._scipy("mean"))
        from scipy.integrate import tanhsinh

        return float(tanhsinh(self.quantile, 1e-14, 1 - 1e-14).integral)

    def cdf(self, x: np.ndarray) -> np.ndarray:
        inverse, start, end = self._tail
        return (self._scipy("cdf" if inverse == "ppf" else "sf", x) - start) / (end - start)

    def logpdf(self, x: np.ndarray) -> np.ndarray:
        low, high = self.support
        return np.where((x >= low) & (x <= high), self._scipy("logpdf", x) - np.log(self.mass), -np.inf)
