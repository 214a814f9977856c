"""The PyMC distributions that can be priors, with the SciPy twins that give their quantiles and densities."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import special

Arguments = dict[str, float]


def _log(x: np.ndarray) -> Any:
    return np.log(np.maximum(x, np.finfo(float).tiny))


def _normal_logpdf(x: np.ndarray, mu: float, sigma: float) -> Any:
    return -(((x - mu) / sigma) ** 2) / 2 - np.log(sigma * np.sqrt(2 * np.pi))


# Every record makes its default priors anew, and SciPy's distributions take a tenth of a millisecond for each call.
_QUICK: dict[tuple[str, str], Callable[..., Any]] = {
    ("norm", "support"): lambda mu, sigma: (-np.inf, np.inf),
    ("norm", "cdf"): lambda x, mu, sigma: special.ndtr((x - mu) / sigma),
    ("norm", "ppf"): lambda q, mu, sigma: mu + sigma * special.ndtri(q),
    ("norm", "logpdf"): _normal_logpdf,
    ("lognorm", "cdf"): lambda x, mu, sigma: special.ndtr((_log(x) - mu) / sigma),
    ("lognorm", "ppf"): lambda q, mu, sigma: np.exp(mu) * np.exp(sigma * special.ndtri(q)),
    ("lognorm", "logpdf"): lambda x, mu, sigma: _normal_logpdf(_log(x), mu, sigma) - _log(x),
    ("gamma", "cdf"): lambda x, alpha, beta: special.gammainc(alpha, beta * np.maximum(x, 0)),
    ("gamma", "logpdf"): lambda x, alpha, beta: (
        special.xlogy(alpha - 1, beta * x) - beta * x + np.log(beta) - special.gammaln(alpha)
    ),
}


class _PriorFamily(NamedTuple):
    """`parameters` holds PyMC's names with their defaults; `scipy` gives the twin's shapes, location and scale."""

    parameters: dict[str, float | None]
    twin: str
    scipy: Callable[..., tuple[Any, ...]]
    other_forms: tuple[tuple[tuple[str, ...], Callable[..., Arguments]], ...] = ()
    pymc: str | None = None  # the PyMC distribution, if it has another name
    constants: tuple[tuple[str, float], ...] = ()
    shift: float = 0.0


def _by_precision(*kept: str) -> tuple[tuple[str, ...], Callable[..., Arguments]]:
    return (*kept, "tau"), lambda tau, **rest: {**rest, "sigma": np.float64(tau) ** -0.5}


def _gamma_by_moments(mu: float, sigma: float) -> Arguments:
    return {"alpha": (mu / sigma) ** 2, "beta": mu / sigma**2}


def _inverse_gamma_by_moments(mu: float, sigma: float) -> Arguments:
    return {"alpha": 2 + (mu / sigma) ** 2, "beta": mu * (1 + (mu / sigma) ** 2)}


def _beta_by_moments(mu: float, sigma: float) -> Arguments:
    size = mu * (1 - mu) / sigma**2 - 1
    return {"alpha": mu * size, "beta": (1 - mu) * size}


_NORMAL = _PriorFamily({"mu": 0, "sigma": 1}, "norm", lambda mu, sigma: (mu, sigma), (_by_precision("mu"),))
_SHAPES: dict[str, float | None] = {"alpha": None, "beta": None}

FAMILIES = {
    "Normal": _NORMAL,
    "TruncatedNormal": _NORMAL._replace(pymc="Normal"),
    "LogNormal": _PriorFamily(
        {"mu": 0, "sigma": 1}, "lognorm", lambda mu, sigma: (sigma, 0, np.exp(mu)), (_by_precision("mu"),)
    ),
    "Gamma": _PriorFamily(
        _SHAPES, "gamma", lambda alpha, beta: (alpha, 0, 1 / beta), ((("mu", "sigma"), _gamma_by_moments),)
    ),
    "InverseGamma": _PriorFamily(
        {"alpha": None, "beta": 1},
        "invgamma",
        lambda alpha, beta: (alpha, 0, beta),
        ((("mu", "sigma"), _inverse_gamma_by_moments),),
    ),
    "Beta": _PriorFamily(_SHAPES, "beta", lambda alpha, beta: (alpha, beta), ((("mu", "sigma"), _beta_by_moments),)),
    "Uniform": _PriorFamily({"lower": 0, "upper": 1}, "uniform", lambda lower, upper: (lower, upper - lower)),
    "Triangular": _PriorFamily(
        {"lower": 0, "upper": 1, "c": 0.5},
        "triang",
        lambda lower, upper, c: ((c - lower) / (upper - lower), lower, upper - lower),
    ),
    "Exponential": _PriorFamily(
        {"lam": 1}, "expon", lambda lam: (0, 1 / lam), ((("scale",), lambda scale: {"lam": 1 / scale}),)
    ),
    "HalfNormal": _PriorFamily({"sigma": 1}, "halfnorm", lambda sigma: (0, sigma), (_by_precision(),)),
    "StudentT": _PriorFamily({"nu": None, "mu": 0, "sigma": 1}, "t", lambda nu, mu, sigma: (nu, mu, sigma)),
    "Cauchy": _PriorFamily(_SHAPES, "cauchy", lambda alpha, beta: (alpha, beta)),
    "HalfCauchy": _PriorFamily({"beta": None}, "halfcauchy", lambda beta: (0, beta)),
    "Laplace": _PriorFamily({"mu": None, "b": None}, "laplace", lambda mu, b: (mu, b)),
    "Logistic": _PriorFamily({"mu": 0, "s": 1}, "logistic", lambda mu, s: (mu, s)),
    "Gumbel": _PriorFamily({"mu": None, "beta": None}, "gumbel_r", lambda mu, beta: (mu, beta)),
    "Weibull": _PriorFamily(_SHAPES, "weibull_min", lambda alpha, beta: (alpha, 0, beta)),
    "Pareto": _PriorFamily({"alpha": None, "m": None}, "pareto", lambda alpha, m: (alpha, 0, m)),
    "ChiSquared": _PriorFamily({"nu": None}, "chi2", lambda nu: (nu,)),
    # Martins and Stedinger's prior for the shape of floods, in our sign.
    "Geophysical": _PriorFamily(
        {}, "beta", lambda: (9, 6, -0.5, 1), pymc="Beta", constants=(("alpha", 9), ("beta", 6)), shift=-0.5
    ),
}


@dataclass(frozen=True, eq=False)
class Law:
    """`arguments` are in the one form that the sampler and SciPy are given. `limits` truncate the distribution."""

    distribution: str
    arguments: Mapping[str, float]
    limits: tuple[float, float]

    def _scipy(self, function: str, *x: Any) -> Any:
        family = FAMILIES[self.distribution]
        is_proper = all(value > 0 for name, value in self.arguments.items() if name != "mu")
        if (quick := _QUICK.get((family.twin, function))) is not None and is_proper:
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
