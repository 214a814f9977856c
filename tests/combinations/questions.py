"""What is asked of each fit, and the true answers, counted in simulated years."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from combinations import truth
from combinations.features import BY_MONTH, MAXIMA, VOLUMES
from combinations.user import allowing
from scipy import special
from warned import warns

import bayesevt as be

BATCHES = 20
SITE = "D"


@dataclass(frozen=True)
class Years:
    """Simulated years. A `sign` of -1 makes the low values the extreme ones.

    A period is one over the mean yearly count. For negative-binomial counts the manual defines it by the log of the
    chance of a quiet year instead, which is too rare to count at a common level, and so is worked out from the mean.
    """

    count: int
    year: np.ndarray
    value: np.ndarray
    sign: float
    overdispersion: float

    def batches(self):
        size = self.count // BATCHES
        ends = np.searchsorted(self.year, size * np.arange(BATCHES + 1))
        for first, last in itertools.pairwise(ends):
            yield replace(self, count=size, year=self.year[first:last] % size, value=self.value[first:last])

    def level(self, period):
        """The level that is passed once in `period` years on average."""
        rank = round(self.count * special.exprel(self.overdispersion / period) / period)
        return self.sign * np.partition(self.sign * self.value, -rank)[-rank]

    def frequency(self, level):
        mean = np.sum(self.sign * (self.value - level) > 0) / self.count
        return np.log1p(self.overdispersion * mean) / self.overdispersion if self.overdispersion else mean

    def extremes(self, span):
        """Of each run of `span` years, with the sign that makes them maxima."""
        found = np.full(self.count, -np.inf)
        np.maximum.at(found, self.year, self.sign * self.value)
        return found[: self.count // span * span].reshape(-1, span).max(axis=1)

    def quantile(self, span, q):
        return self.sign * np.quantile(self.extremes(span), q, method="inverted_cdf")

    def losses(self, retention, limit):
        return np.bincount(self.year, np.clip(self.value - retention, 0, limit), self.count)


@dataclass(frozen=True)
class Question:
    name: str
    draws: Callable  # (user, fit) -> posterior draws in the truth's units
    count: Callable  # (years) -> the true answer
    years: tuple[Years, ...]
    numbers: Callable = lambda user, fit: {}  # other functions' one-number answers to the same question

    def ask(self, user, fit):
        with user.rightly_warned():
            return self.draws(user, fit)

    def twins(self, user, fit):
        with user.rightly_warned():
            return self.numbers(user, fit)

    def truth(self):
        """The true answer, and its Monte Carlo error from batches of the years."""
        batches = [self.count(*batch) for batch in zip(*(years.batches() for years in self.years), strict=True)]
        return self.count(*self.years), np.std(batches, ddof=1) / BATCHES**0.5


class Questions:
    """The questions that suit a history, under the conditions of its end and of a future unlike it."""

    def __init__(self, history, rng, years):
        self.case, self._rng, self._years = history.case, rng, years
        last = history.last(SITE if "groups" in self.case else None)
        self.site = {"site": SITE} if "groups" in self.case else {}
        self.present = {name: last[name] for name in ("year", "soi", "area", "volume")}
        self.future = self.present | {"year": truth.LAST_YEAR - 25, "soi": -0.5}
        self.future["volume"] = 0.45 if self.case.has(VOLUMES) else 1.0
        self._simulated = {}

    def simulate(self, conditions):
        key = str(conditions)
        if key not in self._simulated:
            year, value = truth.simulate_years(self.case, self._years, self._rng, **conditions)
            sign = -1.0 if "lower" in self.case else 1.0
            overdispersion = truth.OVERDISPERSION * ("negative_binomial" in self.case)
            self._simulated[key] = Years(self._years, year, value, sign, overdispersion)
        return self._simulated[key]

    def belief(self):
        """An expert who knows the 100-year level at the record's end, to within 15% of its period."""
        if "level_prior" not in self.case:
            return None
        years = self.simulate(self.present)
        return years.level(100), 0.15 * abs(years.level(100) - years.level(100 / np.e))

    def at(self, user, conditions, without=()):
        told = {name: value for name, value in conditions.items() if name not in ("area", *without)}
        return user.at(**told, **self.site) or None

    def all(self):
        case, future = self.case, self.future
        years = self.simulate(future)
        # A wrong year or volume shows best at a level that is passed often, where the fit is surest.
        common = np.quantile(years.value, 0.25 if "lower" in case else 0.75)
        period = 1 / years.frequency(common)

        def at(user):
            return self.at(user, future)

        yield frequency("frequency of a common level", common, at, years)
        yield frequency("frequency of the 20-year level", years.level(20), at, years)
        yield level("common level", period, at, years)
        yield level("100-year level", 100, at, years)
        yield annual_level(at, years)
        yield t_year_quantile(at, years)
        if not case.has(MAXIMA) and "lower" not in case:
            yield premium(common, years.level(5) - common, at, years)
        if "caps" in case:
            paid = replace(years, value=np.minimum(years.value, np.resize(truth.CAPS, len(years.value))))
            kept = premium(common, 60, lambda user: (at(user) or {}) | user.kept_caps(), paid)
            yield replace(kept, name="premium under the caps")
        if case.has(VOLUMES):
            yield self._at_the_last_volume(common)
        if case.has(("trend", "covariate")) and "groups" not in case:
            yield self._attributed(years.quantile(1, 0.8))
        if "level_prior" in case:
            yield level("believed level", 100, lambda user: self.at(user, self.present), self.simulate(self.present))
        if case.has(BY_MONTH):
            january = future | {"month": 1}
            yield frequency("a year like January", common, lambda user: self.at(user, january), self.simulate(january))
        if "covariate" in case and "groups" in case:
            yield frequency("a new site", common, lambda user: user.at(**future), years)
        elif case.has(("trend", "covariate")):
            yield self._along_a_path()

    def _at_the_last_volume(self, common):
        question = frequency(
            "frequency at the last volume",
            common,
            lambda user: self.at(user, self.present, without=["volume"]),
            self.simulate(self.present),
        )

        def ask(user, fit):
            with warns("volume-assumed"):
                return question.ask(user, fit)

        return Question(question.name, ask, question.count, question.years)

    def _attributed(self, event):
        """How many times likelier a year of the present is to pass the event than one of the future."""
        future, present = self.simulate(self.future), self.simulate(self.present)

        def chances(user, fit, conditions):
            often = 1 / be.return_period(fit, event * user.unit, at=self.at(user, conditions))
            return often if self.case.has(MAXIMA) and "yearly" in self.case else -np.expm1(-often)

        def twins(user, fit):
            at, against = self.at(user, self.present), self.at(user, self.future)
            # The level that is as rare may lie within a threshold.
            with allowing("ratio-undefined", when=not self.case.has(MAXIMA)):
                found = be.attribution(fit, event * user.unit, at=at, against=against)
            return {"attribution": found.loc["probability_ratio", "median"]}

        def count(now, then):
            return np.mean(now.extremes(1) > now.sign * event) / np.mean(then.extremes(1) > then.sign * event)

        return Question(
            "probability ratio",
            lambda user, fit: chances(user, fit, self.present) / chances(user, fit, self.future),
            count,
            (present, future),
            twins,
        )

    def _along_a_path(self):
        """The future's conditions for 25 years, and then the present's for 2."""
        rows = [self.future, self.present]

        def ask(user, fit):
            path = pd.DataFrame([self.at(user, row) for row in rows]).assign(years=[25, 2])
            if "trend" in self.case:  # a trend would go on within a row of several years
                path = path.loc[path.index.repeat(path["years"])].assign(years=1)
            return be.t_year_quantile(fit, 27, 0.5, path=path) / user.unit

        def count(first, second):
            early = first.extremes(25)
            return first.sign * np.median(np.maximum(early, second.extremes(2)[: len(early)]))

        return Question("design life level", ask, count, tuple(map(self.simulate, rows)))


def frequency(name, level, at, years):
    return Question(
        name,
        lambda user, fit: 1 / be.return_period(fit, level * user.unit, at=at(user)),
        lambda years: years.frequency(level),
        (years,),
        lambda user, fit: {
            "predictive": 1 / be.predictive_return_period(fit, level * user.unit, at=at(user)).item(),
            "table": 1 / be.return_period_table(fit, level * user.unit, at=at(user))["median"].item(),
        },
    )


def level(name, period, at, years):
    def twins(user, fit):
        row = be.return_level_table(fit, [period], at=at(user)).iloc[0]
        return {column: row[column] / user.unit for column in ("median", "predictive")}

    return Question(
        name,
        lambda user, fit: be.return_level(fit, period, at=at(user)) / user.unit,
        lambda years: years.level(period),
        (years,),
        twins,
    )


def annual_level(at, years):
    return Question(
        "level of one year in three",
        lambda user, fit: be.return_level(fit, 3, at=at(user), kind="annual") / user.unit,
        lambda years: years.quantile(1, 2 / 3),
        (years,),
    )


def t_year_quantile(at, years):
    return Question(
        "5-year quantile",
        lambda user, fit: be.t_year_quantile(fit, 5, 0.2, at=at(user)) / user.unit,
        lambda years: years.quantile(5, 0.2),
        (years,),
        lambda user, fit: {"predictive": be.predictive_t_year_quantile(fit, 5, 0.2, at=at(user)).item() / user.unit},
    )


def premium(retention, limit, at, years):
    def ask(user, fit):
        with allowing("threshold-or-reporting-level", when="seasonal_threshold" in user.case):
            return be.net_premium(fit, retention * user.unit, limit * user.unit, at=at(user)) / user.unit

    def twins(user, fit):
        layer = be.Layer(limit=limit * user.unit, retention=retention * user.unit)
        with (
            allowing("threshold-or-reporting-level", when="seasonal_threshold" in user.case),
            allowing("quiet-years", "large-mc-error"),  # the runs are short
        ):
            row = be.price(fit, layer, at=at(user), simulations=2000, seed=1).iloc[0]
            simulated = be.simulate_years(fit, 4000, layers=layer, at=at(user), seed=1)[str(layer)]
        assert abs(simulated.mean() - row["expected_loss"]) < 5 * simulated.sem()
        return {"price": row["expected_loss"] / user.unit}

    return Question("premium", ask, lambda years: years.losses(retention, limit).mean(), (years,), twins)


def spread(draws):
    """A standard deviation that a heavy tail does not inflate."""
    return np.ptp(np.quantile(draws, [0.16, 0.84])) / 2
