"""The models. Each file holds a public model, and the `Problem` that it becomes once it meets a record."""

from .burr import Burr
from .gev import GEV
from .log_pareto import LogPareto
from .log_pearson import LogNormal, LogPearson3
from .pareto import Pareto
from .point_process import PointProcess
from .poisson_gpd import PoissonGPD
from .portfolio import PortfolioPareto
from .priors import Prior
from .regional import RegionalGEV, RegionalGPD
from .spliced import Spliced

__all__ = [
    "GEV",
    "Burr",
    "LogNormal",
    "LogPareto",
    "LogPearson3",
    "Pareto",
    "PointProcess",
    "PoissonGPD",
    "PortfolioPareto",
    "Prior",
    "RegionalGEV",
    "RegionalGPD",
    "Spliced",
]
