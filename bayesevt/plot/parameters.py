"""What the data changed: each parameter's prior and posterior."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..errors import require_choice
from ..fits.fit import Fit
from ..inference.stacks import InferenceData
from ..priors.terms import PriorTerm
from .canvas import BLUE, ORANGE, finish, panels, short_ticks


def prior_posterior(idata: InferenceData, names: str | Sequence[str] | None = None, *, ax: Any = None) -> np.ndarray:
    """One panel for each parameter, or for those in `names`, such as "xi" or "mu_coef[year]". Returns the axes.

    Examples
    --------
    >>> record = be.Maxima(be.datasets.load("feather"), "flow", time="year")
    >>> idata = be.GEV().fit(record, seed=1)
    >>> axes = be.plot.prior_posterior(idata, ["sigma", "xi"])
    """
    fit = Fit(idata)
    terms = list(fit.problem.beliefs.terms(fit.values))
    if names is not None:
        wanted = [names] if isinstance(names, str) else list(names)
        for name in wanted:
            require_choice("parameter", name, [x for term in terms for x in (term.label, term.label.split("[")[0])])
        terms = [term for term in terms if term.label in wanted or term.label.split("[")[0] in wanted]
    found = panels(ax, len(terms))
    for index, (panel, term) in enumerate(zip(found, terms, strict=True)):
        draw_parameter(panel, term, fit.record.value, legend=index == 0)
    return found


def draw_parameter(ax: Axes, term: PriorTerm, value: str, legend: bool = True) -> Axes:
    """`value` names the record's values, in whose units a location and a scale are."""
    low, high = np.quantile(term.draws, [0.002, 0.998])
    start, end = term.prior.law.support
    grid = np.linspace(max(start, low - (high - low) / 2), min(end, high + (high - low) / 2), 302)[1:-1]
    heights, *_ = ax.hist(term.draws, 40, range=(low, high), density=True, color=BLUE, alpha=0.55, label="posterior")
    density = np.exp(term.prior.law.logpdf(grid))
    ax.plot(grid, density, color=ORANGE, label="prior")
    ax.set_ylim(0, 1.3 * max(np.max(heights), np.quantile(density, 0.95)))
    ax.set_yticks([])
    short_ticks(ax.xaxis)
    in_units = term.label in ("mu", "sigma")
    label = f"{term.label} ({value})" if in_units else term.label
    return finish(ax, label, "density", legend="upper right" if legend else None)
