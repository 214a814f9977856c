"""A user who has a history in tables of their own, and puts it to the package."""

from collections.abc import Callable
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import pandas as pd
from combinations import truth
from combinations.features import BY_MONTH, MAXIMA, POOLED, VOLUMES
from combinations.history import History

import bayesevt as be

STEP = 2.0
BOOK = 250.0  # the number in the volume column that stands for a true volume of 1
INFLATION = 0.01
BAND_EDGES = truth.THRESHOLD + np.array([0, 2, 4, 8, 14, 24, 44, 84, np.inf])
TIME_COLUMNS = {"whole_years": "year", "dates": "date", "decimal_years": "t", "no_time": None}
AMOUNTS = ("value", "second", "low", "high", "threshold", "limit", "listed", "pml")


def allowing(*codes, when=True):
    """Lets these warnings pass. Any other is still an error."""
    return be.accept(*codes if when else ())


@dataclass(frozen=True)
class User:
    """Everything but the history and the belief is a matter of presentation, and must change no answer."""

    history: History
    belief: tuple[float, float] | None = None  # the mean and the standard deviation of the 100-year level
    rename: Callable = str
    unit: float = 1.0
    volume_unit: float = 1.0
    shuffled: bool = False

    @property
    def case(self):
        return self.history.case

    @property
    def time(self):
        return TIME_COLUMNS[self.case.time]

    @property
    def trend(self):
        """Dated events have a `year`, though no table has that column. Some cases follow the date itself."""
        case = self.case
        by_year = "dates" in case and not case.has(MAXIMA) and case.has(("no_periods", "monthly", "negative_binomial"))
        return "year" if by_year else self.rename(self.time)

    @contextmanager
    def rightly_warned(self):
        """Around a question. Without times the package has to say what it takes for the seasons.

        And the coming volume is about a fifth of the last, as one year's share of a five-year amount would be.
        """
        with (
            allowing("year-assumed", when="no_time" in self.case and "no_seasons" not in self.case),
            allowing("limits-ignored", when="caps" in self.case),
            allowing("volume-per-period", when="five_yearly" in self.case),
        ):
            yield

    def fit(self, draws, **options):
        # Short runs are told so, at random. The tolerances allow for their error.
        with (
            allowing("not-converged"),
            allowing("scaling-negative", when="scaling" in self.case and "lower" in self.case),
            allowing("censored-years-independent", "kinds-alike", when=self.case.has(("dependence", "kinds"))),
        ):
            options = {"chains": 1, "tune": 150, "seed": 1, "progress": False} | options
            options["sampler"] = "direct" if "direct" in self.case else "nutpie"
            return self.model().fit(self.record(), draws=draws, **options)

    def model(self):
        case, law = self.case, truth.law_of(self.case)
        options, priors = dict.fromkeys(law.formulas, self._formula()), {}
        if "negative_binomial" in case:
            options["counts"] = "negative-binomial"
        if "dependence" in case:
            options["dependence"] = True
        if "lonlat" in case:
            options["lonlat"] = (self.rename("lon"), self.rename("lat"))
        if "fixed" in case:
            priors |= (law.fixed_for_minima if "lower" in case else None) or law.fixed
        if "level_prior" in case:
            mean, sd = self.belief
            priors["level_100"] = be.Prior("Normal", mu=mean * self.unit, sigma=sd * self.unit)
        return getattr(be, case.model)(**options, priors=priors)

    def _formula(self):
        name = self.rename
        terms = {
            "trend": lambda: self.trend,
            "covariate": lambda: f"log({name('area')})" if self.case.has(POOLED) else name("soi"),
            "C(season)": lambda: f"C({name('season')})",
            "C(month)": lambda: f"C({name('month')})",
            "annual(month/12)": lambda: f"annual({name('month')} / 12)",
            "annual(time)": lambda: f"annual({name(self.time)})",
        }
        return " + ".join(term() for feature, term in terms.items() if feature in self.case) or "1"

    def at(self, **conditions):
        """The truth's conditions, as far as the case has them, in the user's words."""
        case, at = self.case, {}
        for key, value in conditions.items():
            if key == "year" and "trend" in case:
                at[self.trend] = value
            elif key == "volume" and case.has(VOLUMES):
                at[self.rename(case.volume)] = value * BOOK * self.volume_unit
            elif key == "month" and "C(season)" in case:
                at[self.rename("season")] = str(truth.SEASON_OF_MONTH[value - 1])
            elif key in ("site", "area", "month") or (key == "soi" and "soi" in self._covariates()):
                at[self.rename(key)] = value
        if "lonlat" in case and "area" in conditions and "site" not in conditions:
            at |= {self.rename("lon"): -179.5, self.rename("lat"): 51.0}
        return at

    def record(self):
        options = {"tail": self.case.tail, "time": self.time and self.rename(self.time)}
        if "resolution" in self.case:
            options["resolution"] = STEP * self.unit
        if "groups" in self.case:
            sites = pd.DataFrame({"site": list(truth.AREAS), "area": list(truth.AREAS.values())})
            if "lonlat" in self.case:  # across the date line, and two at one place
                sites = sites.assign(lon=[179.0, -179.0, 179.0, 178.0, -178.5], lat=[50.0, 50.5, 50.0, 52.0, 51.5])
            options |= {"group": self.rename("site"), "descriptors": self._present(sites)}
        with allowing("part-of-year", when="winter" in self.case):
            if "series" in self.case:
                return self._from_series(options)
            return self._maxima(options) if self.case.has(MAXIMA) else self._exceedances(options)

    # The tables

    def _covariates(self):
        case = self.case
        used = {
            "soi": "covariate" in case and "groups" not in case,
            "season": "C(season)" in case,
            "month": case.has(BY_MONTH) and "C(season)" not in case,
            "threshold": "seasonal_threshold" in case,
        }
        return [name for name, is_used in used.items() if is_used]

    def _table(self, rows, *columns):
        """The rows' site, time and these columns."""
        rows = rows.assign(
            t=rows["year"] + rows["phase"],
            season=truth.SEASON_OF_MONTH[rows["month"] - 1],
            threshold=self._signed(rows["threshold"]),
        )
        keys = ["site"] * ("groups" in self.case) + [self.time] * (self.time is not None)
        return rows[[*keys, *columns]].reset_index(drop=True)

    def _present(self, table, keep_order=False):
        table = table.assign(**{name: table[name] * self.unit for name in AMOUNTS if name in table})
        if self.shuffled and not keep_order:
            table = table.sample(frac=1, random_state=0)
        return table.rename(columns=self.rename)

    def _signed(self, amount):
        return -amount if "lower" in self.case else amount

    def _rounded(self, values):
        return STEP * np.round(values / STEP) if "resolution" in self.case else values

    def _between_steps(self, level):
        return STEP * (np.floor(level / STEP) + 0.5)

    def _maxima(self, options):
        case, name, events = self.case, self.rename, self.history.events
        values = ["value", "second"] if "r_largest" in case else ["value"]
        table = self._table(events, *self._covariates(), *values)
        table[values] = self._rounded(table[values])
        if "bounds" in case:
            vague, low = table.index % 5 < 2, 10 * np.floor((events["value"] - STEP / 2) / 10) + STEP / 2
            table = table.assign(value=table["value"].mask(vague), low=low.where(vague), high=low.where(vague) + 10)
            options |= {"lower": name("low"), "upper": name("high")}
        if "perception" in case:
            first, last = events["year"].min(), int(events["year"].median())
            level = self._between_steps(events["value"].quantile(0.3 if "lower" in case else 0.7))
            table = table[(events["year"] > last) | (self._signed(events["value"] - level) > 0)]
            periods = [(first, last, level * self.unit)]
            options["perception"] = dict.fromkeys(truth.AREAS, periods) if "groups" in case else periods
        if "low_outlier" in case:
            options["low_outlier"] = self._between_steps(events["value"].quantile(0.1)) * self.unit
        if "mgbt" in case:
            options["low_outlier"] = "mgbt"
        options["blocks_per_year"] = events["month"].nunique()
        if "kinds" in case:
            table = table.assign(cause=np.where(events["month"][table.index] == 4, "snow", "rain"))
            options |= {
                "kind": name("cause"),
                "blocks_per_year": options["blocks_per_year"] if "monthly" in case else 1,
            }
        columns = [name(column) for column in values] if "r_largest" in case else name("value")
        with allowing("not-annual-maxima", when="no_time" in case):  # hundreds of simulated years, and none is named
            return be.Maxima(self._present(table), columns, **options)

    def _exceedances(self, options):
        case, name, events = self.case, self.rename, self.history.events
        events = events.assign(value=self._rounded(events["value"]) / self._index(events["year"]))
        events["pml"] = np.resize(truth.MAXIMA_OF_RISKS, len(events)) / self._index(events["year"])
        if "reported" in case:
            events = events[np.resize(np.arange(5), len(events)) < 5 * self._known(events["year"])]
        # An event with a time takes its covariates from its period.
        columns = [column for column in self._covariates() if self.time is None or column == "threshold"]
        if "no_periods" in case:
            options["years"] = self.history.years
        else:
            options |= self._exposure()
        if "maximum" in case:
            columns, options["maximum"] = [*columns, "pml"], name("pml")
        events = events.assign(limit=np.resize(truth.CAPS, len(events)) / self._index(events["year"]))
        if "developing" in case:
            events, columns = self._valuations(events), [*columns, "id", "valued"]
            options |= {"claim": name("id"), "valuation": name("valued")}
        if "reported_above" in case:
            events = events[events["value"] > self._listed_above(events["year"])]
            options["reported_above"] = name("listed")
        if "inflation" in case:
            options["inflation"] = INFLATION
            options.setdefault("reported_above", self._listed_above(self.history.calendar["year"]).min() * self.unit)
        if "caps" in case:
            events = events.assign(value=np.minimum(events["value"], events["limit"]))
            columns, options["cap"] = [*columns, "limit"], name("limit")
        table = self._table(events, *columns, "value")
        if "bands" in case:
            band = np.searchsorted(BAND_EDGES, table.pop("value").abs())
            table = table.assign(low=BAND_EDGES[band - 1], high=BAND_EDGES[band]).value_counts().reset_index()
            options["bands"] = (name("low"), name("high"), name("count"))
        else:
            options["value"] = name("value")
        return be.Exceedances(self._present(table), threshold=self._threshold(), **options)

    def _known(self, years):
        """The share of each year's claims that has been reported."""
        return np.array([0.2, 0.4, 0.6, 1.0])[np.minimum((truth.LAST_YEAR - years) // 5, 3)]

    def _valuations(self, events):
        """A row for each year since a claim was reported. It reaches its amount at the age of three."""
        claims = events.assign(id=np.arange(len(events)), delay=np.resize([0, 2, 1, 0, 3], len(events)))
        rows = claims.merge(pd.DataFrame({"valued": self.history.calendar["year"].unique()}), how="cross")
        rows = rows[rows["valued"] >= rows["year"] + rows["delay"]]
        return rows.assign(value=rows["value"] * 0.93 ** np.maximum(3 - rows["valued"] + rows["year"], 0))

    def kept_caps(self):
        """The policy limits go on applying. The record's own mix of them is one portfolio's, and is not indexed."""
        if self.case.has(("groups", "inflation")):
            return {"cap": {cap * self.unit: 1 / 3 for cap in truth.CAPS}}
        return {"cap": True}

    def _threshold(self):
        seasonal = "seasonal_threshold" in self.case
        return self.rename("threshold") if seasonal else self._signed(truth.THRESHOLD) * self.unit

    def _index(self, years):
        """What each year's money is worth in the last one's."""
        return (1 + INFLATION * ("inflation" in self.case)) ** (truth.LAST_YEAR - years)

    def _listed_above(self, years):
        """The nominal reporting level. It rises above every threshold for the second half of the record."""
        back = (truth.LAST_YEAR - years) // 5
        level = np.where(5 * back < self.history.years / 2, 27.0, 15.0) if "reported_above" in self.case else 15.0
        return level / self._index(truth.LAST_YEAR - 5 * back - 4)

    def _exposure(self):
        case, rows = self.case, self.history.calendar
        months = {"monthly": 1, "yearly": 12, "five_yearly": 60}[case.periods]
        elapsed = 12 * (rows["year"] - rows["year"].min()) + rows["month"] - 1
        rows = rows[(rows["date"].dt.day == 1) & (elapsed % months == 0)]
        rows = rows.assign(phase=(rows["month"] - 1) / 12, years=months / 12, listed=self._listed_above(rows["year"]))
        columns, options = self._covariates() + ["listed"] * ("reported_above" in case), {}
        if "reported" in case:
            rows["known"], options["reported"] = self._known(rows["year"]), self.rename("known")
            columns.append("known")
        # Elsewhere a period lasts until the next one starts.
        if "winter" in case or (months == 1 and "no_time" in case) or months == 60:
            columns.append("years")
        if case.has(VOLUMES):
            rows[case.volume] = rows["volume"] * BOOK * self.volume_unit
            columns.append(case.volume)
            if self.rename(case.volume).lower() != "exposure":
                options["volume"] = self.rename(case.volume)
        elif any(self.rename(column) == "exposure" for column in columns):
            options["volume"] = False
        # With no times, only their order tells which period is the last.
        return options | {"exposure": self._present(self._table(rows, *columns), keep_order=self.time is None)}

    def _from_series(self, options):
        """Daily values that are mild but for the history's events."""
        case, events = self.case, self.history.events
        soi = self.history.calendar.groupby("year")["soi"].first()
        days = truth.days(case._replace(months="all_year") if "months" in case else case, soi.index)
        days = truth.conditions(case, days.assign(soi=days["year"].map(soi)))
        rng = np.random.default_rng(0)
        if case.has(MAXIMA):
            mild = self._signed(self._signed(events.get("second", events["value"])).min() - STEP)
            if "r_largest" in case:
                seconds = events.assign(date=events["date"] - pd.Timedelta(days=10), value=events["second"])
                events, options = pd.concat([events, seconds]), options | {"largest": 2, "run": "2D"}
            if "duration" in case:  # every event lasts two days
                events = pd.concat([events, events.assign(date=events["date"] + pd.Timedelta(days=1))])
                options = options | {"duration": "2D"}
        else:
            mild = self._signed(12.0)
        mild = pd.Series(mild - self._signed(rng.uniform(0, 6, len(days))))
        days["value"] = self._rounded(days["date"].map(events.set_index("date")["value"]).fillna(mild))
        if "months" in case:  # the summer is far more extreme, and must be passed over
            days["value"] += self._signed(60.0) * days["month"].between(5, 9)
            options = options | {"months": truth.WINTER}
        table = self._present(self._table(days, *self._covariates(), "value"))
        if case.has(MAXIMA):
            block = "month" if "monthly" in case else "year"
            return be.block_maxima(table, self.rename("value"), block=block, **options)
        return be.peaks_over_threshold(table, self.rename("value"), threshold=self._threshold(), **options)
