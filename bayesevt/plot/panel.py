"""The plots to look at first, in one figure."""

from typing import Any

from matplotlib.figure import Figure

from ..checks.ppc import replicate_statistics, summarise
from ..fits.fit import Fit
from ..inference.stacks import InferenceData
from .canvas import panels
from .checks import draw_statistic, pp, qq
from .levels import has_trend_plot, return_levels, trend
from .parameters import draw_parameter


def diagnostics(idata: InferenceData, *, at: Any = None, seed: Any = 0, ax: Any = None) -> Figure:
    """Return levels, QQ, PP, the record in time, the shape parameter and the least favourable check.

    `ax` is six axes, or one subplot to divide. Returns the figure.

    Examples
    --------
    >>> record = be.Maxima(be.datasets.load("feather"), "flow", time="year")
    >>> idata = be.GEV().fit(record, seed=1)
    >>> figure = be.plot.diagnostics(idata)
    """
    fit = Fit(idata)
    found = panels(ax, 6, size=(4.3, 3.4))
    return_levels(idata, at=at, ax=found[0])
    qq(idata, seed=seed, ax=found[1])
    pp(idata, seed=seed, ax=found[2])
    pairs = replicate_statistics(fit, seed)
    ranked = (summarise(pairs)["p_value"] - 0.5).abs().sort_values(ascending=False).index
    if has_trend_plot(fit):
        trend(idata, at=at, ax=found[3])
    else:
        draw_statistic(found[3], fit, pairs, ranked[1])
    terms = list(fit.problem.beliefs.terms(fit.values))
    shape = next((term for term in terms if term.label in ("xi", "alpha", "skew")), terms[-1])
    draw_parameter(found[4], shape, fit.record.value).set_title("Prior and posterior", loc="left", fontsize="medium")
    draw_statistic(found[5], fit, pairs, ranked[0])
    return found[0].figure
