"""Extreme value distributions for use in any PyMC model.

>>> with pm.Model():
...     mu = pm.Normal("mu", 100, 50)
...     flow = be.distributions.GEV("flow", mu=mu, sigma=30, xi=0.1, observed=[95, 140, 210])

Besides `pm.logp`, `pm.logcdf`, `pm.icdf` and `pm.draw`, each class has the functions `logpdf`, `pdf`, `cdf`, `sf`,
`logsf`, `isf` and `ppf`. They take a value and then the parameters, as NumPy arrays or as tensors.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .variables import GEV, GPD, Burr, LogPareto, Pareto

__all__ = ["GEV", "GPD", "Burr", "LogPareto", "Pareto"]


if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        # PyMC takes seconds to import, and the formulas in this package do not need it.
        if name in __all__:
            from . import variables

            return getattr(variables, name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
