"""A map of a region's sites."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, LogNorm, Normalize

from ..errors import BayesEVTError, require_choice
from ..fits.fit import Fit
from ..inference.stacks import InferenceData
from ..problems.places import Coordinates
from ..quantities.equations import each_draw
from ..quantities.levels import upward_levels
from ..quantities.regional import regional_problem
from ..quantities.scenario import Scenario
from ..records.columns import as_number
from .canvas import INK, axes, finish, plain_ticks


def site_map(
    idata: InferenceData,
    show: str = "levels",
    *,
    period: float = 100,
    lonlat: Sequence[str] | None = None,
    xy: Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The sites, coloured by their median "levels" for `period`, or by their index floods' "residuals".

    A residual is the log of the index flood less its regression. If close sites have alike ones, coordinates will help
    the model. A fit that had none needs `lonlat` or `xy` here.

    Examples
    --------
    >>> rng = np.random.default_rng(1)  # 10 simulated sites
    >>> sites = pd.DataFrame({"site": range(10), "east": rng.uniform(0, 90, 10), "north": rng.uniform(0, 90, 10)})
    >>> peaks = sites[["site"]].merge(pd.DataFrame({"year": range(1991, 2021)}), how="cross")
    >>> peaks["flow"] = rng.gumbel(1, 0.3, 300) * np.repeat(rng.lognormal(4, 0.4, 10), 30)
    >>> record = be.Maxima(peaks, "flow", time="year", group="site", descriptors=sites)
    >>> idata = be.RegionalGEV(priors={"dispersion_spread": 0, "xi_spread": 0}).fit(record, seed=1)
    >>> ax = be.plot.site_map(idata, "residuals", xy=("east", "north"))
    """
    require_choice("thing to `show`", show, ("levels", "residuals"))
    fit = Fit(idata)
    problem, period = regional_problem(fit), as_number(period, "period")
    coordinates = Coordinates.of(lonlat=lonlat, xy=xy) or problem.sites.coordinates
    if coordinates is None:
        raise BayesEVTError("A map needs the sites' coordinates. Name those descriptors with `lonlat` or `xy`.")
    (x, y), ax = coordinates.values(problem.sites.by_label).T, axes(ax)
    if coordinates.kind == "lonlat":
        x = _in_one_piece(x)
    ax.set_aspect(1 / max(np.cos(np.radians(y.mean())), 0.1) if coordinates.kind == "lonlat" else 1, "datalim")
    norm: Normalize
    if show == "levels":
        levels = upward_levels(Scenario(fit).for_plotting(always=True), period, "mean", each_draw)
        shades = levels.median(("chain", "draw")).to_numpy()
        title, name, colours, norm = f"The {period:,g}-year level", fit.record.value, "viridis", LogNorm()
    else:
        shades = np.median(problem.site_effects.residuals(fit.values, "index"), axis=0)
        title, name, colours, norm = (
            "Residuals of the index flood",
            "log of site over regression",
            "RdBu",
            CenteredNorm(),
        )
    dots = ax.scatter(x, y, 34, shades, cmap=colours, norm=norm, edgecolors=INK, linewidths=0.4, zorder=3)
    bar = ax.figure.colorbar(dots, ax=ax)
    bar.set_label(name, parse_math=False)
    plain_ticks(bar.ax.yaxis)
    return finish(ax, *coordinates.columns, title)


def _in_one_piece(longitudes: np.ndarray) -> np.ndarray:
    """So that the date line does not cut a region in two."""
    return min((longitudes + 180) % 360 - 180, longitudes % 360, key=lambda x: np.ptp(x).round(6))
