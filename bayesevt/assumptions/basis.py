"""What an answer rests on, as tables and in a few sentences."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import pandas as pd

from ..detect.names import LENGTH
from ..errors import BayesEVTError, counted, figure, listing
from ..fits.fit import Fit, JointFit, fit_of
from ..frames.columns import as_number
from ..inference.stacks import InferenceData
from ..pricing.layer import Layer, as_layers
from ..pricing.prices import check_layer, pricing_scenario
from ..quantities.labels import with_units
from ..quantities.wording import effective_draws, number, summary
from .families import DRAWS_OF_OTHERS
from .others import BURNING_COST, L_MOMENTS, PLAIN, THIS_FIT, others_of
from .periods import periods_of
from .priors import priors_of
from .values import values_of

HEADLINE_PERIOD = 100
_FIGURES = ["estimate", "lower", "upper"]
TABLES = ("values", "periods", "priors", "others")


def basis(
    idata: InferenceData, *, period: float = HEADLINE_PERIOD, layers: Any = None, at: Any = None
) -> dict[str, pd.DataFrame]:
    """What the answers of a fit rest on, in four tables.

    Parameters
    ----------
    period, layers
        The headline that is compared: the level of this return period, or else the expected loss of these layers.
    at
        The covariates and the volume that it holds at; by default, those at the record's end.

    Returns
    -------
    dict
        "values" has every row that was given, with its own columns, its value as `given` and as `used`, each factor
        between them, and `why` it was left out. "periods" has each period's length and volume, its `count`, and the
        count that is `expected` by the fit. "priors" has what each prior `expects` of the record, beside what the
        `record` shows. "others" has the headline by other suitable families, and by L-moments or the burning cost.
        The tables of a joint fit hold both variables.

    Examples
    --------
    >>> record = be.Maxima(be.datasets.load("feather"), "flow", time="year")
    >>> tables = be.basis(be.GEV().fit(record, seed=1))
    >>> list(tables), len(tables["values"])
    (['values', 'periods', 'priors', 'others'], 59)
    """
    fit, period = fit_of(idata), as_number(period, "period", positive=True)
    if isinstance(fit, JointFit):
        if layers is not None:
            raise BayesEVTError("A layer covers one variable. Choose it with be.margin(idata, name).")
        margins = {own.fit.record.value: own.tables for own in bases_of(fit, at, period)}
        return {name: pd.concat({x: own[name] for x, own in margins.items()}, names=["variable"]) for name in TABLES}
    if layers is None:
        return Basis(fit, at, period).tables
    scenario = pricing_scenario(idata, fit.problem.latest() if at is None else at)
    for layer in as_layers(layers):
        check_layer(scenario, next(scenario.hazards()), layer)
    return Basis(fit, at, layers=as_layers(layers)).tables


def bases_of(fit: Fit | JointFit, at: Any, period: float, layers: Sequence[Layer] = ()) -> list["Basis"]:
    """One for each variable."""
    return [Basis(own, at, period, layers) for own in (fit.margins if isinstance(fit, JointFit) else [fit])]


def headline_period(periods: Any) -> float:
    return HEADLINE_PERIOD if HEADLINE_PERIOD in list(periods) else float(max(periods))


class Basis:
    """Each table is made when it is first read. The report, the workbook and the terminal share them."""

    def __init__(self, fit: Fit, at: Any = None, period: float = HEADLINE_PERIOD, layers: Sequence[Layer] = ()) -> None:
        self.fit, self._period, self._layers = fit, period, layers
        self._at = fit.problem.latest() if at is None else at

    @cached_property
    def values(self) -> pd.DataFrame:
        return values_of(self.fit.problem)

    @cached_property
    def periods(self) -> pd.DataFrame:
        return periods_of(self.fit)

    @cached_property
    def priors(self) -> pd.DataFrame:
        return priors_of(self.fit)

    @cached_property
    def others(self) -> pd.DataFrame:
        return others_of(self.fit, self._period, self._layers, self._at)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {name: getattr(self, name) for name in TABLES}

    # In words

    @property
    def assumptions(self) -> list[str]:
        """Those that matter most, one to a sentence."""
        return [*self.of_the_data, *self._given_priors(), *self.others_in_words]

    @property
    def of_the_data(self) -> list[str]:
        return [self.rows_in_words, *self._exposure(), *self._factors()]

    @property
    def rows_in_words(self) -> str:
        values, record = self.values, self.fit.record
        reasons = dict(values["why"][values["why"] != ""].value_counts(sort=False))
        for reason, count in values.attrs["unlisted"].items():
            reasons[reason] = reasons.get(reason, 0) + count
        used = f"The fit uses {counted(int(values['used'].notna().sum()), 'value')} of {record.value}"
        if not reasons:
            return f"{used}, and leaves none out."
        return f"{used}, and leaves out {listing(f'{count:,} ({reason})' for reason, count in reasons.items())}."

    def _factors(self) -> Iterator[str]:
        used, base_year = self.values[self.values["used"].notna()], self.fit.record.settings.base_year
        for name in self.fit.record.ledger.factors if len(used) else ():
            goal = f"the money of {base_year:g}" if name == "inflation" else "ultimate"
            yield f"Factors from {used[name].min():.3g} to {used[name].max():.3g} bring them to {goal}."

    def _exposure(self) -> Iterator[str]:
        problem = self.fit.problem
        if not problem.by_threshold or problem.record.settings.untimed:
            return
        periods, volume = self.periods[self.periods["expected"].notna()], problem.arrivals.record.volume
        years, sizes = periods[LENGTH].sum(), periods["volume"]
        length = f"{years:,.4g} years{f' at all {len(problem.sites):,} together' if problem.pools else ''}"
        within = f", with {volume} from {figure(sizes.min())} to {figure(sizes.max())}" if volume else ""
        yield f"They came at {figure(len(problem.record) / years)} a year over {length}{within}."

    def _given_priors(self) -> Iterator[str]:
        given = self.priors[self.priors["source"] == "given"]
        for label, row in given.iterrows():
            if row["prior"].startswith("="):
                yield f"{label} is fixed at {row['prior'].split()[1]}."
            else:
                expects, shown = figure(row["expects"]), figure(row["record"])
                yield f"The prior on {label} expects {row['about']} to be {expects}; the record gives {shown}."

    @cached_property
    def formatted_others(self) -> pd.DataFrame:
        """The estimates and their intervals as text. A plain estimate has the digits of the fit's."""
        rows, draws = [], min(effective_draws(self.fit), DRAWS_OF_OTHERS)
        for _, own in self.others.groupby("question", sort=False):
            fitted = own.loc[THIS_FIT, _FIGURES].to_numpy(float)
            for method, (estimate, *ends) in zip(own.index, own[_FIGURES].to_numpy(float), strict=True):
                if method == BURNING_COST:  # which is a plain sum, and no estimate
                    rows.append([number(estimate), "", ""])
                elif method in PLAIN:
                    rows.append([summary(*fitted, estimate, draws=draws)[-1], "", ""])
                else:
                    rows.append(
                        summary(estimate, *ends, draws=effective_draws(self.fit) if method == THIS_FIT else draws)
                    )
        return self.others.assign(**dict(zip(_FIGURES, zip(*rows, strict=True), strict=True)))

    @property
    def _has_covariates(self) -> bool:
        return bool(self.fit.problem.designs) and not self.fit.problem.pools

    @property
    def others_in_words(self) -> list[str]:
        """Nothing if there is no other method. Of several layers, the one that the families differ on most."""
        rows = self.others.assign(text=self.formatted_others["estimate"].to_numpy()).dropna(subset="estimate")
        if not len(rows):
            return []
        distances = (rows["ratio"] - 1).abs().fillna(0).mask(rows.index.isin(PLAIN), 0)
        question = rows["question"].iloc[distances.argmax()]
        rows, record = rows[rows["question"] == question], self.fit.record
        families = rows.drop([THIS_FIT, *PLAIN], errors="ignore").sort_values("estimate")["text"]
        found = [f"{with_units(text, record)} by {name}" for name, text in rows["text"].items() if name in PLAIN]
        if len(families):
            span = with_units(" to ".join(families.iloc[[0, -1]].unique()), record)
            found.insert(0, f"{span} by {families.index[0] if len(families) == 1 else 'other families'}")
        steady = ", which ignore the covariates" if L_MOMENTS in rows.index and self._has_covariates else ""
        most = " That layer differs most." if len(self._layers) > 1 and len(families) else ""
        return [f"The {question} would be {', and '.join(found)}{steady}.{most}"] if found else []
