"""A record of the values beyond a threshold."""

from typing import Any

import numpy as np

from ..errors import BayesEVTError, counted, require_choice, warn
from .columns import as_number, as_table, drop_missing, measurements, value_column
from .record import TAILS, Record, require_variation
from .times import as_times, in_years, time_column


class Exceedances(Record):
    """The values strictly above a threshold; with `tail="lower"`, strictly below it.

    Parameters
    ----------
    data
        A sequence, array, Series, one-dimensional DataArray or DataFrame. Other columns can serve as covariates.
    value, time
        The columns of values, and of years or dates.
    years
        How long the record was kept, counting the years in which nothing happened.
    """

    def __init__(
        self,
        data: Any,
        value: str | None = None,
        *,
        threshold: float,
        years: float | None = None,
        time: str | None = None,
        tail: str = "upper",
    ) -> None:
        require_choice("tail", tail, TAILS)
        threshold = as_number(threshold, "threshold")
        if years is None:
            raise BayesEVTError(
                "Give the length of the record with `years`. It cannot be taken from the data: "
                "the span from the first event to the last understates it."
            )
        years = as_number(years, "years", positive=True)
        table = as_table(data, value)
        time = time_column(table, time)
        value = value_column(table, value, time)
        table[value] = measurements(table, value)
        if time is not None:
            table[time] = as_times(table, time)
        table = drop_missing(table, table[value].isna().to_numpy(), repr(value))
        values = table[value].to_numpy()
        require_variation(values, value)
        beyond = TAILS[tail] * (values - threshold) > 0
        if not beyond.any():
            raise _nothing_beyond(values, value, threshold, tail)
        if time is not None:
            _warn_of_short_years(in_years(table[time].dropna()), years)
        settings = {"value": value, "time": time, "tail": tail, "threshold": threshold, "years": years}
        self._freeze(settings | {"given": len(table)}, observation=table[beyond])

    @property
    def threshold(self) -> float:
        return float(self._settings["threshold"])

    @property
    def years(self) -> float:
        return float(self._settings["years"])

    @property
    def given(self) -> int:
        """How many values the record was given, on either side of the threshold."""
        return int(self._settings["given"])

    def __str__(self) -> str:
        side = {"upper": "above", "lower": "below"}[self.tail]
        share = counted(len(self), "value") if len(self) == self.given else f"{len(self):,} of {self.given:,} values"
        return f"{share} of {self.value} {side} {self.threshold:,.6g} in {self.years:,.4g} years{self._extent()}"


def _nothing_beyond(values: np.ndarray, name: str, threshold: float, tail: str) -> BayesEVTError:
    side, extreme, remedy = ("above", "maximum", "Lower") if tail == "upper" else ("below", "minimum", "Raise")
    return BayesEVTError(
        f"No value of {name!r} is {side} the threshold {threshold:.10g}: the {extreme} is "
        f"{values.max() if tail == 'upper' else values.min():.10g}. {remedy} the threshold, or check its units."
    )


def _warn_of_short_years(times: np.ndarray, years: float) -> None:
    seen = len(np.unique(np.floor(times)))
    if seen > np.ceil(years) + 1:
        warn(
            f"The values fall in {seen} different years, but `years` is {years:g}. "
            "Unless the record has long gaps, that makes the yearly rate too high."
        )
