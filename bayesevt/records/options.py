"""From a table to the kind of record that some options ask for. A study and a cell of `fit_many` both come this way."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..errors import BayesEVTError, Doubt, by_caller, give, ignoring, listing, require_choice
from ..frames.columns import is_date_column, spelt_like
from ..frames.source import Source
from ..frames.times import as_months, month_names
from .blocks import block_maxima
from .exceedances import Exceedances
from .maxima import Maxima
from .peaks import peaks_over_threshold
from .record import TAILS

OF_BLOCKS = ("block", "start_month", "min_coverage", "incomplete", "duration", "largest")
OF_ROWS = ("perception", "lower", "upper", "kind", "blocks_per_year")  # maxima that are listed one by one
OF_LISTINGS = ("reported", "claim", "valuation")
OF_CLAIMS = ("cap", "exposure", "volume", "inflation", "base_year", "reported_above", "maximum", *OF_LISTINGS)


@dataclass(frozen=True, eq=False)
class RecordOptions:
    """The arguments of the records, and of the functions that make them of a series. None is not given."""

    tail: str = "upper"
    resolution: Any = None
    units: str | None = None
    months: Any = None
    run: Any = None

    block: str | None = None
    start_month: int | None = None
    min_coverage: float | None = None
    incomplete: str | None = None
    duration: Any = None
    largest: int | None = None

    low_outlier: Any = None
    perception: Any = None
    lower: str | None = None
    upper: str | None = None
    kind: str | None = None
    blocks_per_year: float | None = None

    threshold: Any = None
    years: Any = None
    cap: Any = None
    exposure: Any = None
    volume: Any = None
    inflation: Any = None
    base_year: int | None = None
    reported_above: Any = None
    maximum: Any = None
    reported: str | None = None
    claim: str | None = None
    valuation: Any = None

    def given(self, *names: str) -> dict[str, Any]:
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}

    def forbid(self, names: Iterable[str], reason: str) -> None:
        if given := [f"`{name}`" for name in self.given(*names)]:
            raise BayesEVTError(f"{listing(given)} cannot be used here: {reason}")

    def columns_in(self, table: pd.DataFrame) -> list[str]:
        """Those of the table that the options name."""
        named = self.given("lower", "upper", "kind", "cap", "maximum", "reported_above", "claim", "valuation")
        return [found for x in named.values() if isinstance(x, str) and (found := spelt_like(table, x))]

    def require_suited(self, model: str, *, by_threshold: bool) -> None:
        """To a model of this name."""
        require_choice("tail", self.tail, TAILS)
        if by_threshold:
            self.forbid([*OF_BLOCKS, *OF_ROWS, "low_outlier"], f"{model} fits peaks and not blocks.")
            if self.threshold is None:
                raise BayesEVTError(f"{model} fits the values beyond a threshold. Give it with `threshold`.")
            return
        remedy = by_caller(
            python="For peaks, use a model such as be.PoissonGPD.", study='For peaks, add `model="gpd"`.'
        )
        self.forbid(
            ["threshold", "years", *["run"] * (self.largest is None), *OF_CLAIMS],
            f"{model} fits block maxima. {remedy}",
        )
        if self.block is None:
            self.forbid([*OF_BLOCKS, "months"], "that is for a series that is cut into blocks. Give `block` too.")
        else:
            self.forbid(
                OF_ROWS, "`block` cuts a series, which has no history, bounds or kinds, and counts its own blocks."
            )

    def takes_a_series(self, table: pd.DataFrame, time: str | None) -> bool:
        """For a threshold model: whether the rows are readings to find the peaks of, or else the events themselves."""
        has_length = self.years is not None or self.exposure is not None or bool(Source.of(table).periods)
        is_quantile = isinstance(self.threshold, str) and self.threshold.endswith("%")
        return (
            self.run is not None or is_quantile or (not has_length and time is not None and is_date_column(table[time]))
        )

    def within_months(self, table: pd.DataFrame, time: str | None) -> pd.DataFrame:
        return table if self.months is None else table[table[time].dt.month.isin(as_months(self.months))]

    def record(self, table: pd.DataFrame, value: str | None, time: str | None, **pooling: Any) -> Maxima | Exceedances:
        """`pooling` has the `group` and the `descriptors` of a record of several sites."""
        shared = self.given("tail", "resolution", "units")
        if self.block is not None:
            return block_maxima(
                table, value, time=time, **shared, **self.given(*OF_BLOCKS, "months", "run", "low_outlier")
            )
        if self.threshold is None:
            return Maxima(table, value, time=time, **shared, **self.given(*OF_ROWS, "low_outlier"), **pooling)
        shared |= self.given("threshold", "years")
        is_series, is_dated = self.takes_a_series(table, time), time is not None and is_date_column(table[time])
        if not (is_series and is_dated and self.years is None):
            self.forbid(
                ["months"], "that is for a dated series, whose length is counted from its dates. Leave out `years`."
            )
        if not is_series or pooling:
            return Exceedances(table, value, time=time, **shared, **self.given(*OF_CLAIMS), **pooling)
        self.forbid(OF_CLAIMS, "a list of claims needs `years` or `exposure`, and a threshold that is a value.")
        readings = self.within_months(table, time)
        with ignoring(*["part-of-year"] * (self.months is not None)):  # a part of the year is what was asked for
            peaks = peaks_over_threshold(readings, value, time=time if is_dated else None, run=self.run, **shared)
        if self.months is not None:
            _warn_of_unwatched(peaks, as_months(self.months))
        return peaks


def _warn_of_unwatched(peaks: Exceedances, months: list[int]) -> None:
    if lacking := [month for month in peaks.calendar.unwatched if month + 1 in months]:
        doubt = Doubt(
            "part-of-year",
            f"The record was never kept in {month_names(lacking)}, or only in part, though `months` asks for that. "
            f"Its year is {round(365 * peaks.calendar.share)} days: answers count those alone.",
        )
        give(doubt)
        peaks.describe(notes=[*peaks.notes, str(doubt)])
