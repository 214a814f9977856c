"""Plots of a fit. Each draws on `ax` if given one, returns matplotlib objects, and changes no global setting."""

from .checks import pp, ppc, qq
from .climates import attribution
from .daily import backtest
from .joint import joint_periods, pickands, tail_dependence
from .levels import return_levels, trend
from .panel import diagnostics
from .parameters import prior_posterior
from .pricing import development, exceedance_curves, premium
from .regional import index_flood, l_moment_ratios, shrinkage, site_correlation
from .site_map import site_map
from .thresholds import mean_excess, stability, tail_index, threshold_posterior

__all__ = [
    "attribution",
    "backtest",
    "development",
    "diagnostics",
    "exceedance_curves",
    "index_flood",
    "joint_periods",
    "l_moment_ratios",
    "mean_excess",
    "pickands",
    "pp",
    "ppc",
    "premium",
    "prior_posterior",
    "qq",
    "return_levels",
    "shrinkage",
    "site_correlation",
    "site_map",
    "stability",
    "tail_dependence",
    "tail_index",
    "threshold_posterior",
    "trend",
]
