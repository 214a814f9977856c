"""Plots of a fit. Each draws on `ax` if given one, returns matplotlib objects, and changes no global setting."""

from .checks import pp, ppc, qq
from .levels import return_levels, trend
from .panel import diagnostics
from .parameters import prior_posterior

__all__ = ["diagnostics", "pp", "ppc", "prior_posterior", "qq", "return_levels", "trend"]
