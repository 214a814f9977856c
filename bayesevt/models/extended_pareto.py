"""Poisson arrivals with sizes that approach a Pareto tail, and need not have reached it at the threshold."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..distributions.extended_pareto import extended_pareto
from ..errors import by_caller, warn
from ..priors.entries import Entry
from ..priors.parameters import RATE, Guess, Parameter
from ..priors.prior import Prior
from ..problems.forms import ProblemView
from ..records.exceedances import Exceedances
from .model import RateModel
from .pareto import ScaledByThresholdForm, median_index

_FAR_ABOVE = 3


class ExtendedParetoForm(ScaledByThresholdForm):
    own_parameters = (
        RATE,
        Parameter("xi", "shape of the far tail: the higher, the heavier", 0),
        Parameter("bend", "1 for a Pareto tail; below 1, the tail looks heavier at the threshold than it ends", 0),
        Parameter("rho", "how fast the tail becomes Pareto: the lower, the faster", upper=0),
    )
    family = extended_pareto
    has_power_tail = True
    explanation = "Exceedances arrive at random, and their sizes approach a Pareto tail as they grow."

    def accept(self, record: Exceedances, given: Mapping[str, Any]) -> Exceedances:
        ratios = super().accept(record, given).values / record.thresholds_at(record.rows)
        if (ratios > _FAR_ABOVE).sum() > len(record) / 2 + np.sqrt(len(record)):
            warn(
                "threshold-far-below",
                f"Most values are over {_FAR_ABOVE} times the threshold, which sets this model's scale. Unless the "
                "tail has no mean, the levels will be far too high. Raise the threshold, or use "
                + by_caller(python="be.PoissonGPD or be.Burr.", study='`model="gpd"` or burr.'),
            )
        return record

    def guess(self, problem: ProblemView) -> dict[str, Guess]:
        xi, root = 1 / median_index(problem), problem.arrivals.root_count
        return {
            "xi": Guess(xi, 2 / root, Prior("LogNormal", mu=np.log(min(xi, 0.5)), sigma=1)),
            "bend": Guess(1.0, 3 / root, Prior("LogNormal", mu=0, sigma=0.5)),
            "rho": Guess(-1.0, 1.0, Prior("Normal", mu=-1, sigma=0.5)),
        }


class ExtendedPareto(RateModel):
    """A Pareto tail with a second-order term, which lets a lower threshold u > 0 be used with less bias.

    S(x) = (z (1 + d - d z^(rho / xi)))^(-1 / xi) for z = x / u, where d = (bend - 1) min(1, -xi / rho).

    Parameters
    ----------
    rate
        A formula for the log of the yearly number of exceedances.
    priors
        For `rate`, `xi`, `bend` and `rho`. Data say little of `rho`, so it is fixed at -1 unless given.
    counts
        "poisson", or "negative-binomial" for yearly counts that vary more.

    Examples
    --------
    >>> claims = be.Exceedances(be.datasets.load("fire_claims"), "claim", threshold=22, years=10)
    >>> be.ExtendedPareto().priors_for(claims)["rho"]
    -1.0
    """

    short_name = "extended-pareto"
    form = ExtendedParetoForm

    def __init__(self, rate: str = "1", priors: Mapping[str, Entry] | None = None, *, counts: str = "poisson") -> None:
        given: Any = {"rho": -1.0, **(priors or {})} if isinstance(priors, Mapping | None) else priors
        super().__init__(rate, given, counts=counts)
