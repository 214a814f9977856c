"""The models. Each file holds a public model, and the `Problem` that it becomes once it meets a record."""

from .gev import GEV
from .log_pareto import LogPareto
from .pareto import Pareto
from .point_process import PointProcess
from .poisson_gpd import PoissonGPD
from .priors import Prior

__all__ = ["GEV", "LogPareto", "Pareto", "PointProcess", "PoissonGPD", "Prior"]
