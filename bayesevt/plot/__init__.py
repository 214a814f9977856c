"""Plots of a fit. Each draws on `ax` if given one, returns matplotlib objects, and changes no global setting."""

from .checks import diagnostics, pp, ppc, prior_posterior, qq
from .daily import backtest
from .joint import joint_periods, pickands, tail_dependence
from .levels import attribution, return_levels, trend
from .pricing import development, exceedance_curves, premium
from .regional import index_flood, l_moment_ratios, shrinkage, site_correlation, site_map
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
