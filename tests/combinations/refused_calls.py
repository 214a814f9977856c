"""Which calls of `test_functions.py` are refused, for which cases and in what words. Every other call must answer."""

import re
from collections.abc import Callable
from typing import NamedTuple

from combinations.features import CENSORED_MAXIMA, MAXIMA, ONE_SITE, POOLED, VOLUMES


class Refusal(NamedTuple):
    calls: tuple[str, ...]
    words: str
    when: Callable
    certain: bool = True  # or else it hangs on more than the case says, and an answer will do too


JOINT = ("margin", "joint_return_period", "predictive_joint_return_period", "plot.joint_periods", "plot.pickands")
LAYERS = ("price", "reserve", "reserve for ever", "ecomor_premium", "plot.premium", "plot.exceedance_curves")
LAYERS += ("report with layers", "basis with layers")
SHARES = ("value_at_risk", "predictive_value_at_risk", "expected_shortfall")
OF_FLOODS = ("growth_curve", "heterogeneity", "plot.index_flood", "plot.l_moment_ratios", "plot.site_map")
CORRELATION = ("site_correlation", "plot.site_correlation")
SCANS = ("threshold_scan", "plot.stability")
CLASSICAL = ("plot.mean_excess", "plot.tail_index")


def having(*values):
    return lambda case: case.has(values)


def lacking(*values):
    return lambda case: not case.has(values)


def always(case):
    return True


def has_one_climate(case):
    """A pooled model's covariate is a descriptor, which is the site's at both points."""
    return not case.has(("trend", *VOLUMES)) and ("covariate" not in case or case.has(POOLED))


REFUSALS = [
    Refusal((*JOINT, "plot.tail_dependence"), "two variables", always),
    Refusal(("attribution", "plot.attribution"), "same conditions", has_one_climate),
    Refusal((*LAYERS, *SHARES, "net_premium"), "frequency and size of every large value", having(*MAXIMA)),
    Refusal(LAYERS, "lower tail", having("lower")),
    # Only if the history lists values below the threshold too.
    Refusal(
        SHARES, "differs between sites or periods", having("groups", "reported_above", "developing"), certain=False
    ),
    Refusal(("ecomor_premium",), "Poisson counts", having("negative_binomial")),
    Refusal(
        ("reserve for ever",), "one steady rate", lambda case: "negative_binomial" in case or "no_seasons" not in case
    ),
    Refusal(("credibility",), "a rate and a tail index", having(*MAXIMA, "PointProcess", "RegionalGPD")),
    Refusal((*OF_FLOODS, *CORRELATION, "plot.shrinkage"), "needs a pooled fit", having(*ONE_SITE)),
    Refusal(("site_priors",), "needs a pooled fit|no covariate", having(*ONE_SITE, "PortfolioPareto")),
    Refusal(("site_priors",), "depends on its size", lambda case: case.has(POOLED) and case.has(VOLUMES)),
    Refusal(OF_FLOODS, "pooled fit of floods", having("PortfolioPareto")),
    Refusal(CORRELATION, "needs each value's year", having("no_time")),
    Refusal(("plot.site_map",), "coordinates", lacking("lonlat")),
    Refusal(("plot.development",), "no development pattern", lacking("developing")),
    Refusal(("plot.threshold_posterior",), "is fixed", lacking("Spliced")),
    Refusal(SCANS, "cannot take Maxima", having(*MAXIMA)),
    Refusal(SCANS, "exact values at one site", having("groups", "seasonal_threshold", "bands")),
    # Whether any value is then a bound depends on the history.
    Refusal(SCANS, "exact values at one site", having("caps", "resolution"), certain=False),
    Refusal(CLASSICAL, "has censored ones", having("caps", "resolution", *CENSORED_MAXIMA), certain=False),
    Refusal(CLASSICAL, "has censored ones", having("bands")),
    Refusal(CLASSICAL, "look at the upper tail", having("lower")),
    Refusal(("plot.trend",), "nothing to plot the level against", having("no_time"), certain=False),
]


def fault(name, case, refusal):
    """What is wrong with this outcome of a call, if anything. `refusal` is its message, or None if it answered."""
    rules = [rule for rule in REFUSALS if name in rule.calls and rule.when(case)]
    if refusal is None:
        return next((f"{name} answered, but must refuse: {rule.words}" for rule in rules if rule.certain), None)
    if not any(re.search(rule.words, refusal) for rule in rules):
        return f"{name} refused{' for another reason' if rules else ''}: {refusal}"
    return None
