"""Poisson arrivals with sizes whose tail lies between the exponential and the Pareto."""

from ..distributions.medium_tails import benktander, converse_weibull
from ..priors.parameters import RATE, Guess, Parameter
from ..priors.prior import Prior
from ..problems.forms import ProblemView
from .model import RateModel
from .pareto import MEAN_ALPHA, ScaledByThresholdForm, median_index, weak_gamma

_FAR_FROM_PARETO = 0.9


class _MediumTailForm(ScaledByThresholdForm):
    own_parameters = (
        RATE,
        Parameter("a", "how fast the tail falls", 0),
        Parameter("b", "from 0 for an exponential tail to 1 for a Pareto tail", 0, 1, may_be_zero=True),
    )

    def guess(self, problem: ProblemView) -> dict[str, Guess]:
        index, root = median_index(problem), problem.arrivals.root_count
        return {
            "a": Guess(index, 2 / root, weak_gamma(max(index, MEAN_ALPHA))),
            "b": Guess(0.5, min(4 / root, 1.0), Prior("Uniform")),
        }


class BenktanderForm(_MediumTailForm):
    family = benktander
    explanation = "Exceedances arrive at random, and their mean excess grows as a power of the level (Benktander II)."

    def least_tail_index(self, problem: ProblemView) -> float:
        """Each draw has every moment. But the mean goes as 1 / a, and as b nears 1 the index falls to 1 + a."""
        least, highest_b = problem.priors.range_of("a")[0], problem.priors.range_of("b")[1]
        is_light = highest_b == 0 or (least > 0 and highest_b <= _FAR_FROM_PARETO)  # at b = 0 the data keep a from 0
        return float("inf") if is_light else 1 + least


class ConverseWeibullForm(_MediumTailForm):
    family = converse_weibull
    explanation = "Exceedances arrive at random, and their sizes follow the tail of a Weibull distribution."

    def least_tail_index(self, problem: ProblemView) -> float:
        """Each draw has every moment, but as b nears 1 the index falls to a."""
        is_light = problem.priors.range_of("b")[1] <= _FAR_FROM_PARETO
        return float("inf") if is_light else problem.priors.range_of("a")[0]


class Benktander(RateModel):
    """Benktander's type II above a threshold u > 0: S(x) = z^-b exp(-a (z^(1 - b) - 1) / (1 - b)) for z = x / u.

    Its mean excess over x is u z^b / a.

    Parameters
    ----------
    rate
        A formula for the log of the yearly number of exceedances.
    priors
        For `rate`, `a` and `b`. `{"b": 0}` is the exponential model.
    counts
        "poisson", or "negative-binomial" for yearly counts that vary more.

    Examples
    --------
    >>> claims = be.Exceedances(be.datasets.load("fire_claims"), "claim", threshold=22, years=10)
    >>> sorted(be.Benktander().priors_for(claims))
    ['a', 'b', 'rate']
    """

    short_name = "benktander"
    form = BenktanderForm


class ConverseWeibull(RateModel):
    """A Weibull tail above a threshold u > 0: S(x) = exp(-a (z^(1 - b) - 1) / (1 - b)) for z = x / u.

    Parameters
    ----------
    rate
        A formula for the log of the yearly number of exceedances.
    priors
        For `rate`, `a` and `b`. `{"b": 0}` is the exponential model.
    counts
        "poisson", or "negative-binomial" for yearly counts that vary more.

    Examples
    --------
    >>> claims = be.Exceedances(be.datasets.load("fire_claims"), "claim", threshold=22, years=10)
    >>> sorted(be.ConverseWeibull().priors_for(claims))
    ['a', 'b', 'rate']
    """

    short_name = "converse-weibull"
    form = ConverseWeibullForm
