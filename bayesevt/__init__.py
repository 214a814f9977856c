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
    from . import classical, datasets, distributions, plot
    from .checks.comparison import compare
    from .checks.diagnosis import diagnose
    from .checks.ppc import ppc
    from .checks.predictive import sample_predictive
    from .checks.regional import heterogeneity, site_correlation
    from .checks.sensitivity import sensitivity
    from .checks.threshold_scan import threshold_scan
    from .files.reading.reader import read
    from .files.saved_fit import load, save
    from .files.usgs_peaks import read_peaks
    from .many.fitting import fit_many
    from .models import (
        GEV,
        Burr,
        LogNormal,
        LogPareto,
        LogPearson3,
        Pareto,
        PointProcess,
        PoissonGPD,
        PortfolioPareto,
        Prior,
        RegionalGEV,
        RegionalGPD,
        Spliced,
    )
    from .pricing.credibility import credibility
    from .pricing.layer import Layer
    from .pricing.prices import price
    from .pricing.reserves import reserve
    from .quantities.levels import (
        predictive_return_level,
        predictive_return_period,
        predictive_t_year_quantile,
        return_level,
        return_level_table,
        return_period,
        t_year_quantile,
    )
    from .quantities.regional import growth_curve, site_priors
    from .quantities.risk import expected_shortfall, net_premium, predictive_value_at_risk, value_at_risk
    from .records.blocks import block_maxima
    from .records.exceedances import Exceedances
    from .records.maxima import Maxima
    from .records.peaks import peaks_over_threshold
    from .reporting.page import report

__all__ = [
    "GEV",
    "BayesEVTError",
    "BayesEVTWarning",
    "Burr",
    "Exceedances",
    "Layer",
    "LogNormal",
    "LogPareto",
    "LogPearson3",
    "Maxima",
    "Pareto",
    "PointProcess",
    "PoissonGPD",
    "PortfolioPareto",
    "Prior",
    "RegionalGEV",
    "RegionalGPD",
    "Spliced",
    "__version__",
    "block_maxima",
    "classical",
    "compare",
    "credibility",
    "datasets",
    "diagnose",
    "distributions",
    "expected_shortfall",
    "fit_many",
    "growth_curve",
    "heterogeneity",
    "load",
    "net_premium",
    "peaks_over_threshold",
    "plot",
    "ppc",
    "predictive_return_level",
    "predictive_return_period",
    "predictive_t_year_quantile",
    "predictive_value_at_risk",
    "price",
    "read",
    "read_peaks",
    "report",
    "reserve",
    "return_level",
    "return_level_table",
    "return_period",
    "sample_predictive",
    "save",
    "sensitivity",
    "site_correlation",
    "site_priors",
    "t_year_quantile",
    "threshold_scan",
    "value_at_risk",
]

# Names are imported when first used, so that `import bayesevt` and `bayesevt --help` are quick.
_NAMESPACES = ("classical", "datasets", "distributions", "plot")
_HOMES = {
    "checks.comparison": "compare",
    "checks.diagnosis": "diagnose",
    "checks.ppc": "ppc",
    "checks.predictive": "sample_predictive",
    "checks.regional": "heterogeneity site_correlation",
    "checks.sensitivity": "sensitivity",
    "checks.threshold_scan": "threshold_scan",
    "files.reading.reader": "read",
    "files.saved_fit": "load save",
    "files.usgs_peaks": "read_peaks",
    "many.fitting": "fit_many",
    "models": "GEV LogPareto Pareto PoissonGPD Prior PointProcess LogNormal LogPearson3 RegionalGEV "
    "RegionalGPD Burr PortfolioPareto Spliced",
    "pricing.credibility": "credibility",
    "pricing.layer": "Layer",
    "pricing.prices": "price",
    "pricing.reserves": "reserve",
    "quantities.levels": "return_level return_level_table return_period t_year_quantile predictive_return_level "
    "predictive_return_period predictive_t_year_quantile",
    "quantities.regional": "growth_curve site_priors",
    "quantities.risk": "net_premium value_at_risk predictive_value_at_risk expected_shortfall",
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
