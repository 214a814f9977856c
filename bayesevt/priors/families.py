"""The PyMC distributions that can be priors, each with its SciPy twin so that no question needs PyMC."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

Arguments = dict[str, float]


class PriorFamily(NamedTuple):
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


_NORMAL = PriorFamily({"mu": 0, "sigma": 1}, "norm", lambda mu, sigma: (mu, sigma), (_by_precision("mu"),))
_SHAPES: dict[str, float | None] = {"alpha": None, "beta": None}

FAMILIES = {
    "Normal": _NORMAL,
    "TruncatedNormal": _NORMAL._replace(pymc="Normal"),
    "LogNormal": PriorFamily(
        {"mu": 0, "sigma": 1}, "lognorm", lambda mu, sigma: (sigma, 0, np.exp(mu)), (_by_precision("mu"),)
    ),
    "Gamma": PriorFamily(
        _SHAPES, "gamma", lambda alpha, beta: (alpha, 0, 1 / beta), ((("mu", "sigma"), _gamma_by_moments),)
    ),
    "InverseGamma": PriorFamily(
        {"alpha": None, "beta": 1},
        "invgamma",
        lambda alpha, beta: (alpha, 0, beta),
        ((("mu", "sigma"), _inverse_gamma_by_moments),),
    ),
    "Beta": PriorFamily(_SHAPES, "beta", lambda alpha, beta: (alpha, beta), ((("mu", "sigma"), _beta_by_moments),)),
    "Uniform": PriorFamily({"lower": 0, "upper": 1}, "uniform", lambda lower, upper: (lower, upper - lower)),
    "Triangular": PriorFamily(
        {"lower": 0, "upper": 1, "c": 0.5},
        "triang",
        lambda lower, upper, c: ((c - lower) / (upper - lower), lower, upper - lower),
    ),
    "Exponential": PriorFamily(
        {"lam": 1}, "expon", lambda lam: (0, 1 / lam), ((("scale",), lambda scale: {"lam": 1 / scale}),)
    ),
    "HalfNormal": PriorFamily({"sigma": 1}, "halfnorm", lambda sigma: (0, sigma), (_by_precision(),)),
    "StudentT": PriorFamily({"nu": None, "mu": 0, "sigma": 1}, "t", lambda nu, mu, sigma: (nu, mu, sigma)),
    "Cauchy": PriorFamily(_SHAPES, "cauchy", lambda alpha, beta: (alpha, beta)),
    "HalfCauchy": PriorFamily({"beta": None}, "halfcauchy", lambda beta: (0, beta)),
    "Laplace": PriorFamily({"mu": None, "b": None}, "laplace", lambda mu, b: (mu, b)),
    "Logistic": PriorFamily({"mu": 0, "s": 1}, "logistic", lambda mu, s: (mu, s)),
    "Gumbel": PriorFamily({"mu": None, "beta": None}, "gumbel_r", lambda mu, beta: (mu, beta)),
    "Weibull": PriorFamily(_SHAPES, "weibull_min", lambda alpha, beta: (alpha, 0, beta)),
    "Pareto": PriorFamily({"alpha": None, "m": None}, "pareto", lambda alpha, m: (alpha, 0, m)),
    "ChiSquared": PriorFamily({"nu": None}, "chi2", lambda nu: (nu,)),
    # Martins and Stedinger's prior for the shape of floods, in our sign.
    "Geophysical": PriorFamily(
        {}, "beta", lambda: (9, 6, -0.5, 1), pymc="Beta", constants=(("alpha", 9), ("beta", 6)), shift=-0.5
    ),
}
