"""A record of two variables."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from ..errors import BayesEVTError, counted, require_choice, warn
from .calendars import Calendar
from .columns import as_table, find_column, measurements
from .exceedances import Exceedances
from .maxima import Maxima
from .notes import keeping_notes
from .pair_watch import FEWEST_PAIRS, PAIR, PairWatch, numbered
from .record import OBSERVATION, TAILS, Record
from .settings import Settings
from .times import as_times, span, tells_time_of_year, time_column
from .yearly import require_one_a_year

_CLEARLY_OPPOSED = -3.5


class Pairs(Record):
    """Two variables side by side: the maxima of each block, or all observations with a threshold for each.

    Parameters
    ----------
    data, values
        A table, and its two columns. A row with one value counts for that variable alone. Other columns can serve
        as covariates.
    time
        The column of years or dates.
    thresholds, years
        For observations: two thresholds, each a value or a quantile such as "95%", and the length of the record.
        The table must hold the ordinary observations too. A regular series with dates needs no `years`.
    tail
        "upper", "lower", or one for each variable.
    run
        For a pair of series: a storm ends when both have been within their thresholds for this long, as "3D" or a
        number of steps. Each storm is kept once, with the peak of each variable.
    blocks_per_year
        12 for monthly maxima.

    Examples
    --------
    >>> storm, own = np.random.default_rng(1).gumbel(size=(2, 2, 60))  # simulated
    >>> table = pd.DataFrame(np.maximum(storm[0], own).T, columns=["surge", "wave"])
    >>> len(be.Pairs(table, ("surge", "wave")))
    60
    """

    margins: tuple[Record, ...]

    @keeping_notes
    def __init__(
        self,
        data: Any,
        values: Sequence[str],
        *,
        time: str | None = None,
        thresholds: Any = None,
        years: float | None = None,
        tail: str | Sequence[str] = "upper",
        run: Any = None,
        blocks_per_year: float = 1,
    ) -> None:
        table = as_table(data, keep_zone=thresholds is not None)
        names, time = _two_columns(table, values), time_column(table, time)
        tails = _one_each((tail, tail) if isinstance(tail, str) else tail, names, "tail")
        for name, own in zip(names, tails, strict=True):
            require_choice("tail", own, TAILS)
            table[name] = measurements(table, name)
        if time is not None:
            table[time] = as_times(table, time)
        if thresholds is None:
            if years is not None or run is not None:
                raise BayesEVTError(
                    "`years` and `run` go with `thresholds`. Give those, or leave these out for maxima."
                )
            if time is not None and blocks_per_year == 1 and tells_time_of_year(table[time]):
                require_one_a_year(table[time], "Give `thresholds`, or for monthly maxima `blocks_per_year`.")
            table = numbered(table[table[names].notna().any(axis=1)])
            options: dict[str, Any] = {"time": time, "blocks_per_year": blocks_per_year}
            margins: list[Record] = [
                Maxima(_own_rows(table, name, names), name, tail=own, **options)
                for name, own in zip(names, tails, strict=True)
            ]
        elif blocks_per_year != 1:
            raise BayesEVTError("`blocks_per_year` is for maxima. Leave it out, or leave out `thresholds`.")
        else:
            watch = PairWatch(table, names, tails, time, years, run)
            is_one_quantile = isinstance(thresholds, str) and thresholds.endswith("%") and tails[0] == tails[1]
            each = _one_each([thresholds] * 2 if is_one_quantile else thresholds, names, "thresholds")
            time, (table, margins) = watch.time, watch.beyond(each)
        self._freeze(Settings(names[0], time, tails[0], run=run and str(run)), {OBSERVATION: table.drop(columns=PAIR)})
        self.__dict__["margins"] = tuple(margins)
        self._check_complete_pairs()
        if lone := len(self) - len(self.complete):
            self.take_notes([f"In {counted(lone, 'row')} one value is missing. The other counts for its own margin."])

    def with_margins(self, margins: Sequence[Record]) -> Self:
        record = self.from_parts(self.settings, self.tables)
        record.__dict__["margins"] = tuple(margins)
        return record

    @property
    def names(self) -> list[str]:
        return [margin.value for margin in self.margins]

    @property
    def by_threshold(self) -> bool:
        return isinstance(self.margins[0], Exceedances)

    @property
    def values(self) -> np.ndarray:
        """A copy of the pairs, one a row."""
        return np.asarray(self.rows[self.names].to_numpy(float, copy=True))

    @cached_property
    def upward(self) -> np.ndarray:
        """A row for each variable, in the sign of the upper tail."""
        return self.values.T * [[margin.sign] for margin in self.margins]

    @cached_property
    def complete(self) -> np.ndarray:
        """The rows that have both values."""
        return np.flatnonzero(~np.isnan(self.upward).any(axis=0))

    @property
    def per_year(self) -> list[float]:
        """Each variable's observations in a year."""
        known = self.rows[self.names].notna().sum()
        return [
            known[x.value] / x.years if isinstance(x, Exceedances) else x.settings.blocks_per_year or 1.0
            for x in self.margins
        ]

    def _check_complete_pairs(self) -> None:
        count, (first, second) = len(self.complete), self.names
        if count < FEWEST_PAIRS:
            raise BayesEVTError(
                f"Only {counted(count, 'row')} of {len(self):,} have both {first!r} and {second!r}, and their "
                f"dependence takes at least {FEWEST_PAIRS} complete pairs. Line the two up by their time, or fit each "
                "on its own."
            )
        pairs = pd.DataFrame(self.upward[:, self.complete].T)
        if abs(pairs.corr().iloc[0, 1]) > 1 - 1e-9:
            raise BayesEVTError(f"{second!r} is only {first!r} again, perhaps in other units. Choose two variables.")
        # Storms are chosen for being extreme in one variable or the other, which itself opposes the two.
        if not self.settings.run and pairs.rank().corr().iloc[0, 1] * np.sqrt(count - 1) < _CLEARLY_OPPOSED:
            warn(
                f"Extreme {first!r} goes with mild {second!r}. The models go no lower than independence, so they "
                "overstate the chance of both. If one variable's danger lies at its other end, say so with `tail`."
            )

    def calendar_by(self, clock: str | None) -> Calendar:
        return self.margins[0].calendar_by(clock)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Pairs) and super().__eq__(other) and self.margins == other.margins

    def __hash__(self) -> int:
        return super().__hash__()

    def __str__(self) -> str:
        kind = "storms and calm stretches" if self.settings.run else "observations" if self.by_threshold else "blocks"
        dated = self.time is not None and self.rows[self.time].notna().any()
        when = f" ({span(self.rows[self.time])})" if dated else ""
        return f"{len(self):,} {kind} of {' and '.join(self.names)}, {len(self.complete):,} with both{when}"


def _two_columns(table: pd.DataFrame, values: Any) -> list[str]:
    if isinstance(values, str | Mapping) or np.ndim(values) != 1 or len(values) != 2:
        raise BayesEVTError(f"`values` names two columns of the table, as in ('surge', 'wave'); not {values!r}.")
    names = [find_column(table, name) for name in values]
    if names[0] == names[1]:
        raise BayesEVTError(f"{names[0]!r} is paired with itself. Name two different columns.")
    return names


def _one_each(given: Any, names: list[str], argument: str) -> list[Any]:
    if isinstance(given, Mapping | pd.Series) and set(given.keys()) == set(names):
        return [given[name] for name in names]
    if not isinstance(given, list | tuple | np.ndarray) or len(given) != 2:
        raise BayesEVTError(f"`{argument}` takes one entry for each of {names[0]!r} and {names[1]!r}; not {given!r}.")
    return list(given)


def _own_rows(table: pd.DataFrame, name: str, names: list[str]) -> pd.DataFrame:
    return table[table[name].notna()].drop(columns=[other for other in names if other != name])
