"""Bayesian extreme value analysis.

>>> import bayesevt as be
>>> record = be.Maxima(be.datasets.load("feather"), "flow", time="year")
>>> be.return_level_table(be.GEV().fit(record, seed=1))
"""

import importlib
from typing import TYPE_CHECKING, Any

from .errors import BayesEVTError, BayesEVTWarning
from .version import __version__

if TYPE_CHECKING:
    from . import datasets, distributions, plot
    from .checks.comparison import compare
    from .checks.diagnosis import diagnose
    from .checks.ppc import ppc
    from .checks.predictive import sample_predictive
    from .checks.sensitivity import sensitivity
    from .files.reading.reader import read
    from .files.saved_fit import load, save
    from .models import GEV, LogPareto, Pareto, PointProcess, PoissonGPD, Prior
    from .quantities.levels import (
        predictive_return_level,
        predictive_return_period,
        predictive_t_year_quantile,
        return_level,
        return_level_table,
        return_period,
        t_year_quantile,
    )
    from .records.blocks import block_maxima
    from .records.exceedances import Exceedances
    from .records.maxima import Maxima
    from .records.peaks import peaks_over_threshold
    from .reporting.page import report

__all__ = [
    "GEV",
    "BayesEVTError",
    "BayesEVTWarning",
    "Exceedances",
    "LogPareto",
    "Maxima",
    "Pareto",
    "PointProcess",
    "PoissonGPD",
    "Prior",
    "__version__",
    "block_maxima",
    "compare",
    "datasets",
    "diagnose",
    "distributions",
    "load",
    "peaks_over_threshold",
    "plot",
    "ppc",
    "predictive_return_level",
    "predictive_return_period",
    "predictive_t_year_quantile",
    "read",
    "report",
    "return_level",
    "return_level_table",
    "return_period",
    "sample_predictive",
    "save",
    "sensitivity",
    "t_year_quantile",
]

# Names are imported when first used, so that `import bayesevt` and `bayesevt --help` are quick.
_NAMESPACES = ("datasets", "distributions", "plot")
_HOMES = {
    "checks.comparison": "compare",
    "checks.diagnosis": "diagnose",
    "checks.ppc": "ppc",
    "checks.predictive": "sample_predictive",
    "checks.sensitivity": "sensitivity",
    "files.reading.reader": "read",
    "files.saved_fit": "load save",
    "models": "GEV LogPareto Pareto PoissonGPD Prior PointProcess",
    "quantities.levels": "return_level return_level_table return_period t_year_quantile predictive_return_level "
    "predictive_return_period predictive_t_year_quantile",
    "records.blocks": "block_maxima",
    "records.exceedances": "Exceedances",
    "records.maxima": "Maxima",
    "records.peaks": "peaks_over_threshold",
    "reporting.page": "report",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in _NAMESPACES:
            return importlib.import_module(f"{__name__}.{name}")
        for home, names in _HOMES.items():
            if name in names.split():
                globals()[name] = getattr(importlib.import_module(f"{__name__}.{home}"), name)
                return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
