"""What all records share: an immutable table with a column of values, and a form that can be saved."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, ParamSpec, Self, TypeVar

import numpy as np
import pandas as pd

from ..detect.names import site_column
from ..detect.periods import Span
from ..detect.seasons import Seasons, is_shorter
from ..detect.values import codes_in
from ..errors import BayesEVTError, Doubt, as_notes, in_full, overheard_warnings
from ..frames.columns import is_spelt_like
from ..frames.source import Source, as_call
from ..frames.times import calendar_years, span, tells_time_of_year
from .calendar import Calendar
from .ledger import Ledger
from .rounding import Steps

TAILS = {"upper": 1.0, "lower": -1.0}
OBSERVATION, PERIOD, DESCRIPTORS, BOUNDS = "observation", "period", "descriptors", "bounds"
COMING = "coming"  # the table of periods that were given as exposure, but are the treaty year
_Arguments = ParamSpec("_Arguments")
_Made = TypeVar("_Made")


@dataclass(frozen=True)
class Settings:
    """What a record states about itself, besides its tables. Each fits in JSON, and keeps its default if idle."""

    value: str
    time: str | None
    tail: str
    group: str | None = None
    resolution: float | None = None
    origin: float = 0.0  # of the steps that values were rounded to
    units: str | None = field(default=None, compare=False)  # a label, which converts nothing
    notes: list[str] = field(default_factory=list, compare=False)  # they tell of the data, and are no part of them

    call: str | None = field(default=None, compare=False)  # that made the record in Python

    # Maxima
    blocks_per_year: float | None = None  # as it was given
    runners_up: list[str] = field(default_factory=list)  # the columns of each block's next largest values
    perception: list[list[Any]] = field(default_factory=list)  # site or None, first year, last year, threshold
    low_outlier: float | None = None
    low_outlier_by_site: list[list[Any]] = field(default_factory=list)  # site and level
    kind: str | None = None
    duration: str | None = None  # of the running mean whose maxima these are
    months: list[int] = field(default_factory=list)  # the only ones that were searched
    dropped: dict[str, float] | None = None

    # Exceedances
    threshold: float | str | None = None
    years: float | None = None
    given: int | None = None  # values on both sides of the threshold
    volume: str | None = None
    volume_is_share: bool = False  # of a year, so that a coming year has 1
    reported_above: str | None = None
    capped: bool = False
    maximum: float | str | None = None  # as it was given
    reported: str | None = None  # the column of each period's share of known claims
    valued: str | None = None  # the last valuation of a listing whose claims were developed
    base_year: float | None = None
    untimed: bool = False  # bare values, for which a year is one value
    unknown_years: bool = False  # a scan made the record without being told its length

    # Exceedances that were taken from a series
    beyond: int | None = None  # readings beyond the threshold, before any declustering
    run: str | None = None
    extremal_index: float | None = None

    # In a fit of format version 1, a level's prior held at the mean covariates, a point process described one unit of
    # volume, and a period's year and time of year were those of its start.
    first_format: bool = False

    def to_json(self) -> dict[str, Any]:
        blank = Settings(self.value, self.time, self.tail)
        always = ["value", "time", "tail", *(() if self.beyond is None else ("run", "extremal_index"))]
        found = {entry.name: getattr(self, entry.name) for entry in fields(self)}
        return {name: value for name, value in found.items() if name in always or value != getattr(blank, name)}


@dataclass(frozen=True)
class Inferred:
    """What `detect` made of a record. It is saved with a fit, and the rest of the package only reads it.

    Each fits in JSON. Sites are numbered by their row in the table of sites.
    """

    seasons: Mapping[str, Seasons]  # by the column that tells the time, or under "" if none does
    codes: Mapping[str, Sequence[str]] = field(default_factory=dict)  # numbers that may mean missing, by other column
    site_column: str | None = None  # one that names several sites, in a record of one
    part_year_sites: Sequence[int] = ()  # those that were observed in less of the year than the others

    # Maxima
    historical: Sequence[int] = ()  # the rows that are known because they were large
    heap: str | None = None  # words for a heap of values at the minimum
    follow_the_date: Sequence[str] = ()  # columns that the date of each annual maximum settles
    copies: Sequence[Sequence[int]] = ()  # a site, and the one whose floods it repeats
    floods_at_new_year: bool = False

    # Exceedances
    start_column: str = "year"  # where the periods have their starts, if not under the record's `time`
    span: Span | None = None  # where a record without periods lies in time
    first_years: Sequence[str] = ()  # columns that give a period of several years the number of its first
    new_year: float = 0.0  # when in the calendar its own years begin
    new_year_is_assumed: bool = False
    amount_columns: Sequence[str] = ()  # of the periods: those that could be the size of the book
    volume_may_be_shares: bool = False
    volume_is_repeated: bool = False  # by the column of that name among the events or sites
    limits_rose: bool = False

    @classmethod
    def from_json(cls, description: Mapping[str, Any]) -> Self:
        seasons, span = description["seasons"], description["span"]
        parts = {"seasons": {clock: Seasons(**own) for clock, own in seasons.items()}, "span": span and Span(**span)}
        return cls(**{**description, **parts})


class Record(ABC):
    """Settings, and named tables. The table `observation` has one row for each value.

    The manual lists what a user may rely on. The other members are the interface for the rest of the package.
    """

    settings: Settings
    tables: Mapping[str, pd.DataFrame]

    def _freeze(self, settings: Settings, tables: Mapping[str, pd.DataFrame | None]) -> None:
        kept = {name: table.reset_index(drop=True) for name, table in tables.items() if table is not None}
        for table in kept.values():
            table.attrs = {}
        self.__dict__.clear()  # of what was worked out from an earlier stage
        self.__dict__.update(settings=settings, tables=kept)

    @classmethod
    def from_parts(
        cls, settings: Settings, tables: Mapping[str, pd.DataFrame], inferred: Inferred | None = None
    ) -> Self:
        """A record from parts that were checked when they were first given."""
        record = cls.__new__(cls)
        cls._freeze(record, settings, tables)
        if inferred is not None:
            record.__dict__["inferred"] = inferred
        return record

    def changed(self, tables: Mapping[str, pd.DataFrame] | None = None, **settings: Any) -> Self:
        """With some other tables or settings. It is another record, so nothing that was inferred carries over."""
        other = self.from_parts(replace(self.settings, **settings), {**self.tables, **(tables or {})})
        return other.traced_by(self.__dict__.get("ledger"))

    def traced_by(self, ledger: Ledger | None) -> Self:
        """A last step of making a record. Like its notes, the ledger tells of the data and is no part of them."""
        if ledger is not None:
            self.__dict__["ledger"] = ledger
        return self

    @cached_property
    def ledger(self) -> Ledger:
        """Without one of its own, a record knows only the rows that it fits, and not what they were before indexing."""
        is_restated = self.settings.base_year is not None or self.settings.valued is not None
        return Ledger.of(self.rows.assign(**{self.value: np.nan}) if is_restated else self.rows)

    def describe(self, **settings: Any) -> None:
        """A last step of making a record: settings, such as its notes, on which nothing that is inferred depends."""
        self.__dict__["settings"] = replace(self.settings, **settings)

    def with_rows(self, kept: np.ndarray, why_not: str = "left out of this fit") -> Self:
        tables = {name: self.tables[name][kept] for name in (OBSERVATION, BOUNDS) if name in self.tables}
        return self.changed(tables).traced_by(self.ledger.leaving_out(~kept, why_not))

    def with_year(self, columns: Iterable[str]) -> Self:
        """With the calendar year of each date, if a formula reads a column `year` that the record lacks."""
        name, time = next((name for name in columns if is_spelt_like(name, "year")), None), self.time
        if name is None or time is None or name in self.rows or not tells_time_of_year(self.rows[time]):
            return self
        dated = {key: table for key, table in self.tables.items() if time in table and name not in table}
        years = {key: table.assign(**{name: calendar_years(table[time])}) for key, table in dated.items()}
        return self.changed(years)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("A record cannot be changed. Make a new one.")

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Record)
            and type(other) is type(self)
            and self.settings == other.settings
            and self.tables.keys() == other.tables.keys()
            and all(table.equals(other.tables[name]) for name, table in self.tables.items())
        )

    def __hash__(self) -> int:
        return hash((type(self), self.value, len(self)))

    def __len__(self) -> int:
        return len(self.rows)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self}>"

    @abstractmethod
    def __str__(self) -> str: ...

    @property
    def value(self) -> str:
        """The name of the column of values."""
        return self.settings.value

    @property
    def time(self) -> str | None:
        """The name of the column of years or dates."""
        return self.settings.time

    @property
    def tail(self) -> str:
        return self.settings.tail

    @property
    def group(self) -> str | None:
        """The name of the column of sites."""
        return self.settings.group

    @property
    def units(self) -> str | None:
        """The label that levels, plots and reports carry, such as "cfs"."""
        return self.settings.units

    @property
    def notes(self) -> tuple[str, ...]:
        """Sentences: the source, and what was left out, assumed or doubted on the way here."""
        return tuple(self.settings.notes)

    @property
    def values(self) -> np.ndarray:
        """A copy of the values that are fitted, in the user's sign. One that is censored is NaN."""
        return self._values.copy()

    @cached_property
    def _values(self) -> np.ndarray:
        return np.asarray(self.rows[self.value].to_numpy(float))

    @property
    def table(self) -> pd.DataFrame:
        """A copy of the rows that are fitted, with their covariates."""
        return self.rows.copy()

    @property
    def rows(self) -> pd.DataFrame:
        return self.tables[OBSERVATION]

    @property
    def sites(self) -> pd.DataFrame:
        """Of a record with a `group`: a row for each site, with its descriptors."""
        return self.tables[DESCRIPTORS]

    @cached_property
    def site_of_rows(self) -> np.ndarray:
        """Of a record with a `group`: for each value, its row in `sites`."""
        return np.asarray(pd.Index(self.sites[self.group]).get_indexer(self.rows[self.group]))

    @property
    def columns(self) -> set[str]:
        """Of all its tables."""
        return {name for table in self.tables.values() for name in table.columns}

    @property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """The least and the greatest that each value can be."""
        if BOUNDS not in self.tables:
            return self.values, self.values
        return self.tables[BOUNDS]["lower"].to_numpy(), self.tables[BOUNDS]["upper"].to_numpy()

    @property
    def censored(self) -> np.ndarray:
        """Marks the values that are known only by their bounds. One that was merely rounded is not among them."""
        return np.asarray(np.isnan(self.values) | np.isinf(self.bounds).any(axis=0))

    def was_warned(self, code: str) -> bool:
        return any(Doubt.from_note(note).code == code for note in self.notes)

    # What is inferred, and the year

    @cached_property
    def inferred(self) -> Inferred:
        """Worked out once. A saved fit brings its own."""
        seasons, tables = self.infer_seasons(self.time), self.tables
        others = (table.drop(columns=self.value, errors="ignore") for name, table in tables.items() if name != BOUNDS)
        codes = {name: found for table in others for name, found in codes_in(table).items()}
        sites = None if self.group else site_column(self.rows, surely=True)
        sites = sites if sites not in (None, self.value) and self.rows[sites].nunique() > 1 else None
        return self._infer(Inferred({self.time or "": seasons}, codes, sites, self._part_year_sites(seasons)))

    @abstractmethod
    def _infer(self, shared: Inferred) -> Inferred:
        """With what only this kind of record has."""

    @abstractmethod
    def infer_seasons(self, clock: str | None) -> Seasons: ...

    def _part_year_sites(self, whole: Seasons) -> list[int]:
        if self.group is None or not (whole.dated_by == "periods" or (whole.blocks or 0) > 1):
            return []
        shorter = []
        rows_of = {name: x.groupby(self.group).indices for name, x in self.tables.items() if self.group in x}
        for number, site in enumerate(self.sites[self.group]):
            own = {name: self.tables[name].iloc[rows.get(site, [])] for name, rows in rows_of.items()}
            if all(map(len, own.values())) and is_shorter(self.changed(own).infer_seasons(self.time), whole):
                shorter.append(number)
        return shorter

    def clock_among(self, clocks: Collection[str]) -> str | None:
        """The column that tells the time of year to a model whose formulas read these as times."""
        own = sorted(name for name in clocks if name in self.rows or name in self.tables.get(PERIOD, ()))
        is_settled = not own or self.time in own or (self.time is not None and tells_time_of_year(self.rows[self.time]))
        return self.time if is_settled else own[0]

    def with_clock(self, clocks: Collection[str]) -> Self:
        """With its seasons by that column inferred too."""
        clock = self.clock_among(clocks)
        if clock == self.time or clock is None or clock in self.inferred.seasons:
            return self
        seasons = {**self.inferred.seasons, clock: self.infer_seasons(clock)}
        inferred = replace(self.inferred, seasons=seasons)
        return self.from_parts(self.settings, self.tables, inferred).traced_by(self.ledger)

    @cached_property
    def calendar(self) -> Calendar:
        """The parts of the record's year."""
        return self.calendar_by(self.time)

    @abstractmethod
    def calendar_by(self, clock: str | None) -> Calendar:
        """The same, with the time of year taken from a column that `with_clock` was given."""

    def as_recorded(self, values: np.ndarray) -> np.ndarray:
        """Simulated values, one record a row, rounded and censored as this record's could have been."""
        if self.settings.resolution is None:
            return values
        return Steps(self.settings.resolution, self.settings.origin).nearest(values)

    @property
    def sign(self) -> float:
        """Multiplying by this turns the user's tail into the upper one."""
        return TAILS[self.tail]

    def identity(self) -> tuple[dict[str, Any], np.ndarray]:
        """What two records must share for their likelihoods to be comparable: settings, and a row for each value."""
        return {"kind": type(self).__name__, "tail": self.tail}, np.column_stack(self.bounds)

    def _extent(self) -> str:
        values = self.values[~np.isnan(self.values)]
        text = f", from {in_full(values.min())} to {in_full(values.max())}" if values.size else ""
        if self.group is not None:
            text = f" by {self.group} ({len(self.sites):,} of them){text}"
        if self.time is not None and self.rows[self.time].notna().any():
            text += f" ({span(self.rows[self.time])})"
        return text


def require_variation(values: np.ndarray, name: str) -> None:
    if not values.size:
        raise BayesEVTError(f"The record of {name!r} is empty. Check the data and any filter applied to them.")
    if values.size > 1 and np.ptp(values) == 0:
        raise BayesEVTError(
            f"The record is constant: all {values.size} values of {name!r} are {values[0]:g}, "
            "which says nothing of their spread. Check that this is the right column."
        )


def keeping_notes(make: Callable[_Arguments, _Made]) -> Callable[_Arguments, _Made]:
    """A record keeps what was said of its source, the call that made it, and every warning that was given meanwhile.

    For a record's `__init__`, or a function that returns a new record.
    """

    @functools.wraps(make)
    def making(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Made:
        with overheard_warnings() as heard:
            made = make(*args, **kwargs)
        record: Any = args[0] if made is None else made
        assert isinstance(record, Record)
        given = [note for argument in (*args, *kwargs.values()) for note in Source.of(argument).notes]
        # Warnings go last, in the order in which they were given.
        warned = as_notes(heard)
        told = [note for note in dict.fromkeys([*given, *record.notes]) if note not in warned]
        name, arguments = (type(record).__name__, args[1:]) if made is None else (make.__name__, args)
        record.describe(notes=[*told, *warned], call=as_call(f"be.{name}", arguments, kwargs))
        return made

    return making
