"""What a case can be made of, and what cannot go together.

A case takes one value of each feature. No two values are spelt alike, so `"caps" in case` asks for one.
"""

from collections import namedtuple

MAXIMA = ("GEV", "LogNormal", "LogPearson3", "GeneralizedLogistic", "RegionalGEV")
PARETO_LIKE = ("Pareto", "LogPareto", "Burr", "ExtendedPareto", "Benktander", "ConverseWeibull")
THRESHOLD = ("PoissonGPD", "PointProcess", *PARETO_LIKE, "Spliced", "RegionalGPD", "PortfolioPareto")
POOLED = ("RegionalGEV", "RegionalGPD", "PortfolioPareto")
ONE_SITE = tuple(model for model in MAXIMA + THRESHOLD if model not in POOLED)

BY_MONTH = ("C(season)", "C(month)", "annual(month/12)")
SEASONAL_FORMULAS = (*BY_MONTH, "annual(time)")
CENSORED_MAXIMA = ("bounds", "perception", "low_outlier", "mgbt")
VOLUMES = ("exposure", "GNPI")

# The first value of each feature is the plain one.
FEATURES = {
    "model": MAXIMA + THRESHOLD,
    "tail": ("upper", "lower"),
    "covariate": ("steady", "trend", "covariate"),  # the covariate of a pooled model is a descriptor
    "seasons": ("no_seasons", *SEASONAL_FORMULAS, "seasonal_threshold"),
    "months": ("all_year", "winter"),
    "time": ("whole_years", "dates", "decimal_years", "no_time"),
    "periods": ("yearly", "monthly", "five_yearly", "no_periods"),  # the blocks, or the rows of the exposure table
    "source": ("list", "series"),
    "censoring": ("exact", *CENSORED_MAXIMA, "r_largest", "bands"),
    "caps": ("no_caps", "caps"),
    "ceiling": ("unbounded", "maximum"),
    "lateness": ("all_known", "reported", "developing"),
    "rounding": ("unrounded", "resolution"),
    "volume": ("no_volume", *VOLUMES),
    "inflation": ("no_inflation", "inflation"),
    "listing": ("complete", "reported_above"),
    "counts": ("poisson", "negative_binomial"),
    "groups": ("one_site", "groups"),
    "places": ("unplaced", "lonlat"),
    "dependence": ("independent", "dependence"),
    "kinds": ("one_kind", "kinds"),
    "duration": ("instant", "duration"),
    "form": ("shifted", "scaling"),
    "search": ("all_months", "months"),
    "sampler": ("nuts", "direct"),
    "fixed": ("free", "fixed"),
    "prior": ("default_priors", "level_prior"),
}


class Case(namedtuple("Case", FEATURES, defaults=[values[0] for values in FEATURES.values()])):
    def has(self, values):
        return any(value in self for value in values)

    def __str__(self):
        return "-".join([self.model, *(value for value in self[1:] if value not in self._field_defaults.values())])


class Rule:
    """Bars every case that has a value from each of the `sides`."""

    def __init__(self, why, *sides):
        self.why, self.sides = why, [(side,) if isinstance(side, str) else side for side in sides]


# These cannot be put to the package at all.
MEANINGLESS = [
    Rule("the model takes no coordinates", "lonlat", (*ONE_SITE, "PortfolioPareto")),
    Rule("the model has no `dependence`", "dependence", (*ONE_SITE, "RegionalGPD", "PortfolioPareto")),
    Rule("only Maxima takes `kind`", "kinds", (*THRESHOLD, "series")),
    Rule("only block_maxima takes `duration`", "duration", (*THRESHOLD, "list")),
    Rule("only the GEV has `scaling`", "scaling", tuple(model for model in MAXIMA + THRESHOLD if model != "GEV")),
    Rule("only block_maxima takes `months`", "months", (*THRESHOLD, "list")),
    Rule("the months that are searched are the winter's", "months", "all_year"),
    Rule("a winter's rate is simulated as one", "negative_binomial", "winter", ("trend", "covariate")),
    Rule("Maxima has no such argument", MAXIMA, ("seasonal_threshold", "bands", "caps", *VOLUMES, "inflation")),
    Rule("maxima are neither listed nor counted", MAXIMA, ("reported_above", "negative_binomial", "no_periods")),
    Rule("longer blocks have no annual maximum to simulate", MAXIMA, "five_yearly"),
    Rule("Exceedances has no such argument", THRESHOLD, (*CENSORED_MAXIMA, "r_largest")),
    Rule("Spliced has no formulas", "Spliced", ("trend", "covariate", *SEASONAL_FORMULAS)),
    Rule("the model has no `counts`", ("PointProcess", "Spliced", *POOLED), "negative_binomial"),
    Rule(
        "only a monthly table can name months",
        (*BY_MONTH, "seasonal_threshold", "winter"),
        ("yearly", "five_yearly", "no_periods"),
    ),
    Rule("the time of year is not known", "annual(time)", ("whole_years", "no_time")),
    Rule("a whole year places no event in its month", THRESHOLD, "monthly", "whole_years"),
    Rule("periods with no times do not show that months are missing", THRESHOLD, "no_time", "winter"),
    Rule("it goes by the time", "no_time", ("trend", "inflation", "reported_above", "perception")),
    Rule("without times, a covariate of four values passes for the seasons", MAXIMA, "no_time", "monthly", "covariate"),
    Rule("no observation is the last", "no_time", "covariate", "level_prior"),
    Rule("it is a column of the exposure table", "no_periods", (*VOLUMES, "reported_above")),
    Rule("the rate's covariate is a column of the exposure table", "no_periods", "covariate", ONE_SITE),
    Rule("only Exceedances takes these", ("maximum", "reported", "developing"), (*MAXIMA, "series")),
    Rule("the share is a column of the exposure table", "no_periods", "reported"),
    Rule("ages are counted from the time", "no_time", "developing"),
    Rule("a series is daily", "series", ("whole_years", "decimal_years", "no_time", "five_yearly", "no_periods")),
    Rule(
        "block_maxima and peaks_over_threshold have no such argument",
        "series",
        (*CENSORED_MAXIMA, "bands", "caps", *VOLUMES, "inflation", "reported_above", "groups"),
    ),
]

# The package refuses these, with a message that matches the first argument.
REFUSED = [
    Rule("dependence", "dependence", ("no_time", "monthly", "r_largest", "resolution")),
    Rule("kind", "kinds", ("no_time", "monthly", "r_largest", "groups", "mgbt", "level_prior")),
    Rule("water years", "kinds", "perception", "dates"),
    Rule("Grubbs-Beck", "mgbt", "lower"),
    Rule("resolution", "duration", "resolution"),
    Rule("group", POOLED, "one_site"),
    Rule("group|site", ONE_SITE, "groups"),
    Rule("upper tail", ("RegionalGEV", "RegionalGPD"), "lower"),
    Rule("descriptors", POOLED, ("trend", *SEASONAL_FORMULAS)),
    Rule("threshold", POOLED, "seasonal_threshold"),
    Rule("level", POOLED, "level_prior"),
    Rule("Spliced", "Spliced", ("seasonal_threshold", "bands", "caps", "resolution", "reported_above", "level_prior")),
    Rule("upper tail", "lower", ("bands", "caps", "inflation", "reported_above")),
    Rule("bands", "bands", ("caps", "inflation", "resolution", "reported_above")),
    Rule("maximum", "maximum", ("PointProcess", "Spliced", *POOLED, "lower", "bands", "level_prior")),
    Rule("development listing", "developing", ("monthly", "five_yearly", "groups", "resolution", "bands", "Spliced")),
    Rule("upper tail", "developing", "lower"),
    Rule("threshold", "bands", "seasonal_threshold"),
    Rule("resolution", "resolution", ("inflation", "r_largest")),
    Rule(
        "known for all the observed time",
        ("PoissonGPD", "PointProcess", *PARETO_LIKE),
        "no_time",
        ("covariate", *BY_MONTH),
    ),
    Rule("several blocks a year", MAXIMA, "yearly", "annual(time)"),
    Rule("annual maxima", "perception", "monthly"),
    Rule("perception", "perception", "covariate", ONE_SITE),
    Rule("known for all the observed time", "PointProcess", "no_time", "seasonal_threshold"),
    Rule("Negative-binomial", "negative_binomial", (*SEASONAL_FORMULAS, "no_time")),
    Rule("Negative-binomial", "negative_binomial", "trend", "decimal_years", "monthly"),
    Rule("Negative-binomial", "negative_binomial", "seasonal_threshold", "reported_above"),
    # It changes at New Year, in the middle of the winter that is counted as one.
    Rule("Negative-binomial", "negative_binomial", "winter", "reported_above"),
]

# These are slow to fit, so the tests that fit again and again avoid them where they can.
DEAR = [
    Rule("each gradient solves for the level", "level_prior"),
    Rule("an interval needs the incomplete gamma function", "LogPearson3", ("resolution", *CENSORED_MAXIMA)),
    Rule("no two days are alike", THRESHOLD, "trend", "annual(time)"),
]
