"""The conditions that a question is asked under: covariates held fixed (`at`) or changing with time (`path`)."""

import copy
import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..detect.names import CAP, VOLUME
from ..detect.periods import looks_like_a_years_volume
from ..detect.times import looks_like_dates
from ..errors import BayesEVTError, listing, unknown, warn
from ..fits.fit import Fit
from ..formulas.design import describe_point
from ..frames.columns import as_numbers, is_date_column, is_spelt_like
from ..frames.tables import as_pandas, as_table
from ..frames.times import Stamps, as_times, in_years, month_names
from ..problems.arrivals import COMING_VOLUME, SHARE, THRESHOLD
from ..problems.problem import Problem
from ..records.calendar import DatedCalendar
from .ceilings import COMING_CAP, Ceilings
from .far import TIMES, hold_amounts, hold_covariates, hold_thresholds, hold_volumes, one_question
from .hazard import Hazard, Pieces
from .paths import PathRows, lay_out, read_path

_SITES_AT_ONCE = 100
_NO_COVARIATES = pd.DataFrame(index=[0])
_TAKES_NO_PATH = object()  # of a question, so that no error advises one


class Scenario:
    """The points of a question, and the dimensions that they add to its answer.

    `table` has a row for each point, or one for each point and row of the path. `held` are the columns that were
    given and have an effect. `years` is how far a question looks along its path, if it says so.
    """

    def __init__(self, fit: Fit, at: Any = None, path: Any = _TAKES_NO_PATH, years: float = 0) -> None:
        self._other_ways = "" if path is _TAKES_NO_PATH else ", or year by year with `path`"
        path = None if path is _TAKES_NO_PATH else path
        self.fit, self.is_path, problem = fit, path is not None, fit.problem
        self.dims: dict[str, int] = {}
        self.coords: dict[str, Any] = {}
        at, path = as_pandas(at), as_pandas(path)
        steps, timeline = (None, None) if path is None else read_path(_table(path, "path"), problem.year)
        self.timeline: PathRows | None = timeline
        self._starts = [] if steps is None else [name for name in problem.year.clocks if name in steps]
        self._askable = [*problem.covariates, *problem.qualifiers]
        tables = [x for x in (at, steps) if x is not None and not isinstance(x, Mapping)]
        self._ceilings = Ceilings(problem, at, set().union(*map(_names_in, tables)))
        at = self._ceilings.at
        if at is None and problem.pools and (steps is None or set(self._askable).isdisjoint(steps.columns)):
            at = {fit.record.group: problem.sites.labels}
        self._check_names(at)
        self.table = self._points(at) if steps is None else self._along(self._points(at), steps)
        self.table = self._ceilings.with_own_names(self.table)
        self._read_times()
        volumes = stating_columns(problem, self.table)
        self.held = [name for name in self.table.columns if name in volumes or self._has_effect(name)]
        self._given = self.table[self.held]
        if problem.pools and problem.sites.group in self.table:
            self._attach_sites(problem, volumes)
        if problem.by_threshold:
            self.table = with_coming_volume(problem, self.table, volumes, self.is_path)
            if fit.record.settings.unknown_years:
                warn(
                    "length-unknown",
                    "The length of this record was not given, so a year stands for one value. Scan again with `years`.",
                )
        if problem.pools and problem.by_threshold and THRESHOLD in self.table and problem.sites.group not in self.table:
            self.table = problem.arrivals.with_new_threshold(self.table)
        self._require_covariates()
        self._check_kinds()
        self._warn_of_doubts()
        self._hold_against_record(volumes, years)

    # The points

    def _points(self, at: Any) -> pd.DataFrame:
        covariates = self._askable
        if isinstance(at, pd.Series) and not set(at.index).isdisjoint([*covariates, VOLUME]):
            at = at.to_dict()
        if at is not None and not isinstance(at, Mapping):
            points = _table(at, "at")
            self.dims["point"] = len(points)
            self.coords = {name: ("point", points[name].to_numpy()) for name in covariates if name in points}
            self.coords["point"] = points.index.to_flat_index().to_numpy()
            return points.reset_index(drop=True)
        axes = {}
        for name, values in (at or {}).items():
            if np.ndim(values) > 1 or np.size(values) == 0:
                raise BayesEVTError(f"`at[{name!r}]` must be one value or a list of values.")
            axes[name] = list(pd.Series(values)) if np.ndim(values) else [np.asarray(values)[()]]
            if np.ndim(values):
                self.dims[name], self.coords[name] = len(axes[name]), pd.Index(axes[name])
        if not axes:
            return _NO_COVARIATES.copy()
        return as_table(pd.DataFrame(list(itertools.product(*axes.values())), columns=list(axes)))

    def _along(self, points: pd.DataFrame, steps: pd.DataFrame) -> pd.DataFrame:
        both = [name for name in points if name in steps and name in (*self._askable, VOLUME)]
        if both:
            raise BayesEVTError(f"{listing(both)} is in both `at` and `path`. Give each covariate in one of them.")
        return points.drop(columns=steps.columns, errors="ignore").merge(steps, how="cross")

    def _check_names(self, at: Any) -> None:
        problem = self.fit.problem
        volume = problem.arrivals.volumes.column if problem.by_threshold else None
        if not isinstance(at, Mapping) or not (self._askable or problem.pools or volume):
            return
        # A column of the record that this model ignores is fine, so that one `at` can serve several models.
        known = {*self.fit.record.columns, *self._askable, *([THRESHOLD] if problem.pools else [])}
        for name in at:
            if name not in known and not is_spelt_like(name, VOLUME, volume):
                group = [problem.sites.group] if problem.pools else []
                raise unknown("covariate", name, [*group, *self._askable, *([VOLUME, volume] if volume else [])])

    def _read_times(self) -> None:
        """Make times of the clocks' columns, and let a time settle the covariate that names its year."""
        problem, calendar = self.fit.problem, self.fit.problem.year.calendar
        for name in (name for name in problem.year.clocks if name in self.table):
            self.table[name] = as_times(self.table, name)
            if self.table[name].isna().any():
                raise BayesEVTError(f"{name!r} is missing at some point. Give a date or a year.")
        if not isinstance(calendar, DatedCalendar) or calendar.clock not in self.table:
            return
        for name in problem.covariates:
            if name not in self.table and name not in problem.year.running:
                years = calendar.from_times(name, self.table[calendar.clock])
                self.table = self.table if years is None else self.table.assign(**{name: years})

    def _has_effect(self, name: str) -> bool:
        problem, year = self.fit.problem, self.fit.problem.year
        if name in self._askable or (problem.pools and name == self.fit.record.group):
            return True
        return bool(year.open_columns(self.table.columns)) and year.names_a_part(name, self.table[name].iloc[0])

    def _attach_sites(self, problem: Problem, volumes: list[str]) -> None:
        if described := [name for name in self.held if name != problem.sites.group and name not in volumes]:
            raise BayesEVTError(
                f"`at` names a fitted {problem.sites.group} or describes a new one, but not both. Leave out "
                f"{problem.sites.group!r} for a new one, or {listing(described)} for a fitted one."
            )
        sites = problem.sites.table.iloc[problem.sites.index(self.table[problem.sites.group])].reset_index(drop=True)
        self.table = sites.assign(**self.table.reset_index(drop=True))

    def _require_covariates(self) -> None:
        problem = self.fit.problem
        missing = [name for name in problem.covariates if name not in self.table and name not in problem.year.running]
        if missing:
            example = ", ".join(f"{name!r}: ..." for name in missing)
            raise BayesEVTError(
                f"The model depends on {listing(missing)}, so the answer does too. Give the values with "
                f"`at={{{example}}}`{self._other_ways}."
            )

    def _check_kinds(self) -> None:
        kind = self.fit.record.settings.kind
        if kind in self.table and (strange := ~self.table[kind].isin(self._kinds)).any():
            raise unknown(str(kind), self.table[kind][strange].iloc[0], self._kinds)

    @property
    def _kinds(self) -> pd.Series:
        return self.fit.record.rows[self.fit.record.settings.kind].drop_duplicates()

    @property
    def combines_kinds(self) -> bool:
        kind = self.fit.record.settings.kind
        return kind is not None and kind not in self.table

    def _warn_of_doubts(self) -> None:
        year = self.fit.problem.year
        if (doubt := year.calendar.seasons.doubt) and year.open_columns(self.table.columns):
            warn("year-assumed", doubt)
        for name in self.table.columns if year.is_seasonal else ():
            self._warn_of_days(name)

    @one_question
    def _hold_against_record(self, volumes: list[str], years: float) -> None:
        problem, rows = self.fit.problem, self.table
        if self.timeline is not None:
            rows = rows[np.resize(self.timeline.asked(years), len(rows))]
        if problem.by_threshold:
            if volumes and _is_volume_doubted(problem, rows, volumes[0]) and problem.arrivals.volumes.is_covariate:
                rows = rows.drop(columns=problem.arrivals.volumes.column)
            if problem.record.group not in rows:
                for name in rows.columns.intersection(
                    [*problem.arrivals.threshold_columns, *[THRESHOLD] * problem.pools]
                ):
                    hold_thresholds(problem, name, as_numbers(rows, name))
            if self._ceilings.bands is not None or {COMING_CAP, problem.arrivals.record.maximum_column} & set(rows):
                _hold_ceilings(problem, self._by_part(rows))
        if problem.designs:
            hold_covariates(problem, self._by_part(rows))

    def _warn_of_days(self, name: str) -> None:
        year, column = self.fit.problem.year, self.table[name]
        is_dated = is_date_column(column) or looks_like_dates(column)
        if name in year.clocks and name not in self._starts and year.names_a_part(name, column.iloc[0]):
            if unseen := sorted(set(Stamps(column).month) & set(year.calendar.unwatched)):
                warn(
                    "season-unobserved",
                    f"The record has nothing from {month_names(unseen)}. The fitted cycle is only extrapolated there.",
                )
        elif name not in (*year.clocks, *year.covariates) and is_dated and not self.is_path:
            warn("no-effect", f"{name!r} is not the record's `time`, so it names no day here and has no effect.")

    # Their years

    def _years(self) -> Iterator[tuple[pd.DataFrame, Pieces]]:
        """For each point, a row for each piece of each coming year."""
        year, size = self.fit.problem.year, 1 if self.timeline is None else len(self.timeline.lengths)
        for first in range(0, len(self.table), size):
            rows = self.table.iloc[first : first + size]
            if self.timeline is None:
                rows, weights = year.through(rows)
                yield rows, Pieces.of_any_year(weights)
            else:
                yield lay_out(rows, self.timeline, year, self._starts)

    @property
    def _parts(self) -> pd.DataFrame | None:
        """Kinds of event, or bands of claims, whose intensities add up."""
        return self._kinds.to_frame().assign(**{SHARE: 1.0}) if self.combines_kinds else self._ceilings.bands

    @property
    def _has_ceilings(self) -> bool:
        return self._ceilings.bands is not None or COMING_CAP in self.table

    def _by_part(self, rows: pd.DataFrame) -> pd.DataFrame:
        parts = self._parts
        return rows if parts is None else rows.drop(columns=parts.columns, errors="ignore").merge(parts, how="cross")

    def hazards(self) -> Iterator[Hazard]:
        problem = self.fit.problem
        if problem.pools and problem.sites.group not in self.table:
            problem.sites.warn_of_new_places(self.table)
        if problem.pools and problem.sites.group in self.table and self.timeline is None and not self._has_ceilings:
            yield from self._hazards_of_sites()
            return
        for rows, pieces in self._years():
            if (parts := self._parts) is not None:
                rows, pieces = self._by_part(rows), pieces.shared_out(parts[SHARE].to_numpy())
            local = problem.likelihood.at_table(self.fit.values, rows)
            if COMING_CAP in rows:
                local["cap"] = rows[COMING_CAP].to_numpy()[None]
            shape = pieces.weights.shape
            shaped = {name: x[..., None] if x.shape[1] == 1 else x.reshape(len(x), *shape) for name, x in local.items()}
            is_fitted_site = problem.pools and problem.sites.group in rows
            site = problem.sites.index(rows[problem.sites.group].iloc[:1])[0] if is_fitted_site else None
            yield Hazard(
                problem.capped() if "cap" in local else problem, shaped, self.fit.draws, pieces, site
            ).checked()

    def _hazards_of_sites(self) -> Iterator[Hazard]:
        """Fitted sites share one year without seasons, so many can be looked up at once."""
        problem, (_, pieces) = self.fit.problem, next(self._years())
        for first in range(0, len(self.table), _SITES_AT_ONCE):
            rows = self.table.iloc[first : first + _SITES_AT_ONCE]
            local = problem.likelihood.at_table(self.fit.values, rows)
            for row, site in enumerate(problem.sites.index(rows[problem.sites.group])):
                own = {name: np.ascontiguousarray(x[:, row % x.shape[1], None, None]) for name, x in local.items()}
                yield Hazard(problem, own, self.fit.draws, pieces, site)

    def for_plotting(self, always: bool = False) -> "Scenario":
        """With fewer draws if each is costly, as it is when the seasons are integrated."""
        lighter, costly = copy.copy(self), self.fit.problem.year.is_seasonal
        lighter.fit = self.fit.with_values(self.fit.thinned(500)) if costly or always else self.fit
        return lighter

    # The first point

    def require_one_point(self, message: str) -> None:
        if len(self.table) > 1:
            raise BayesEVTError(message)

    @property
    def point(self) -> dict[str, Any]:
        """What was given for it."""
        return {name: column.iloc[0] for name, column in self._given.items()}

    @property
    def is_part_of_a_year(self) -> bool:
        """Whether it holds still, for a whole year, something that changes within one."""
        problem, year = self.fit.problem, self.fit.problem.year
        if problem.pools:
            return False
        clocks = [name for name in self.held if name in year.clocks]
        if year.is_seasonal and any(year.names_a_part(name, self.point[name]) for name in clocks):
            return True
        others = [name for name in self.held if name not in (*clocks, self.fit.record.time, *problem.qualifiers)]
        return any(name in year.running or (name in year.calendar.seasons.changing) for name in others)

    @property
    def where(self) -> str:
        """In words that can follow the name of a quantity, from their leading space. Empty without covariates."""
        return self.where_without(None)

    def where_without(self, varied: str | None) -> str:
        point = {name: value for name, value in self.point.items() if name != varied}
        words = describe_point(point, self.fit.record.group)
        words = words and (f" if the whole year were at {words}" if self.is_part_of_a_year else f" at {words}")
        return words + (f" under {' and '.join(self._ceilings.words)}" if self._ceilings.words else "")

    @property
    def own_rows(self) -> np.ndarray:
        """Marks the record's rows that bear on it: all of them, or those of its own site or kind."""
        rows, settings = self.fit.record.rows, self.fit.record.settings
        group = settings.group or (None if self.combines_kinds else settings.kind)
        return np.ones(len(rows), bool) if group is None else (rows[group] == self.point.get(group)).to_numpy()

    def move(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The record's rows at this point. Each keeps its own time of year, unless the point names one."""
        year, (parts, _) = self.fit.problem.year, next(self._years())
        if any(year.names_a_part(name, value) for name, value in self.point.items()) and year.is_seasonal:
            spread_over_parts = parts.iloc[np.arange(len(rows)) % len(parts)]
            return spread_over_parts.reset_index(drop=True)
        point = {name: self.table[name].iloc[0] for name in year.covariates if name in self.table}
        for name in (name for name in point if name in year.clocks and year.is_seasonal):
            point[name] = point[name] + in_years(as_times(rows, name)) % 1
        return rows.assign(**point)


def _names_in(points: Any) -> set[str]:
    is_one_point = isinstance(points, pd.Series) and points.index.dtype.kind not in "iufM"
    return set(points.index if is_one_point else _table(points, "at").columns)


def _table(data: Any, name: str) -> pd.DataFrame:
    if isinstance(data, list) and all(isinstance(row, Mapping) for row in data):
        data = pd.DataFrame(data)
    if not isinstance(data, pd.DataFrame | pd.Series | Mapping):
        raise BayesEVTError(f"`{name}` must be a dict or a table of covariates, such as {{'year': ...}}, not {data!r}.")
    table = as_table(data, keep_index=True)
    if not len(table):
        raise BayesEVTError(f"`{name}` has no rows. Give at least one.")
    return table


def _hold_ceilings(problem: Problem, rows: pd.DataFrame) -> None:
    """By the middle band of a profile, whose top one may be all but open. One that is too low is refused."""
    record = problem.arrivals.record
    for word, asked, own in ((CAP, COMING_CAP, CAP), ("maximum", record.maximum_column, record.maximum_column)):
        tops = as_numbers(rows, asked, infinite=True) if asked is not None and asked in rows else np.empty(0)
        if np.isfinite(tops).any():
            has_own = own in record.rows and (word != CAP or record.settings.capped)
            recorded = np.append(problem.observed.upward, record.rows[own] if has_own else [])
            what = "the record's claims" + " and their ceilings" * has_own
            hold_amounts(word, np.median(tops[np.isfinite(tops)]), what, recorded, under=np.inf, over=TIMES)


# The volume that a question is asked at


def stating_columns(problem: Problem, table: pd.DataFrame) -> list[str]:
    """The columns of a question that state a volume."""
    if problem.by_threshold:
        return problem.arrivals.volumes.names_in(list(table.columns), at_fitted_site=problem.record.group in table)
    if VOLUME in table and VOLUME not in problem.record.columns:
        warn(
            "no-effect",
            f"The {VOLUME} has no effect on {problem.model.name}, which knows the largest value of each block and "
            "no volume. For a book that changes in size, fit a threshold model.",
        )
    return []


def with_coming_volume(problem: Problem, table: pd.DataFrame, stating: list[str], along_path: bool) -> pd.DataFrame:
    volumes = _stated(problem, table, stating, along_path) if stating else _last(problem, table)
    names = (
        [COMING_VOLUME, problem.arrivals.volumes.column] if problem.arrivals.volumes.is_covariate else [COMING_VOLUME]
    )
    return table.assign(**{str(name): np.broadcast_to(volumes, len(table)) for name in names})


def _stated(problem: Problem, table: pd.DataFrame, names: list[str], along_path: bool) -> np.ndarray:
    volumes, *others = (as_numbers(table, name) for name in names)
    if not np.all(volumes > 0) and not (along_path and np.all(volumes >= 0) and volumes.any()):
        raise BayesEVTError(f"The coming {names[0]} must be a number above 0. Only some rows of a path may have 0.")
    if any(np.any(other != volumes) for other in others):
        raise BayesEVTError(f"{listing(names)} each state the coming volume, and they differ. Give one.")
    if problem.arrivals.volumes.column is None:
        warn(
            "volume-relative",
            f"The record had no volume, so its whole book counts as one unit, and {names[0]} = {volumes[0]:g} asks for "
            f"{volumes[0]:g} times its events. If that is not meant, fit again with `exposure` and its `volume`.",
        )
    return volumes


def _is_volume_doubted(problem: Problem, table: pd.DataFrame, name: str) -> bool:
    """Warn if the stated volume seems to be for another length of time, or in other units."""
    volumes, stated = problem.arrivals.volumes, table[COMING_VOLUME].to_numpy(float)
    if volumes.column is None:
        return False
    sites = table.get(problem.record.group)
    length, last = volumes.period_length, volumes.last(sites)
    if (sites is not None or not problem.pools) and looks_like_a_years_volume(stated, last, length):
        warn(
            "volume-per-period",
            f"The record's periods last {length:.3g} years, and the last had a volume of {last[0]:g}. So {stated[0]:g} "
            f"means a book with that volume in each such period. If it is the amount of a whole year, and the table "
            f"holds each period's own amount, give {stated[0] * length:.4g}.",
        )
        return True
    return hold_volumes(problem, name, stated, sites)


def _last(problem: Problem, table: pd.DataFrame) -> np.ndarray:
    volumes, group = problem.arrivals.volumes, problem.record.group
    if volumes.only_one is not None:
        return volumes.last()
    names = volumes.names_in([VOLUME, str(volumes.column)], at_fitted_site=group in table)
    if names:
        remedy = f"Give it with `at` as {names[0]}"
    else:
        remedy = f"A covariate is called {volumes.column} too, so to give another volume, rename one and fit again"
    if group is not None and group not in table:
        raise BayesEVTError(f"A new {group}'s frequency depends on its size. {remedy}.")
    last = volumes.last(None if group is None else table[group])
    if group is not None and not volumes.changed_at(table[group]):
        return last
    warn(
        "volume-assumed",
        f"The coming year's exposure is taken to be the last one recorded ({listing(f'{x:g}' for x in last)}). {remedy}"
        + (f", and name the {group} there too, or it is a new one." if problem.pools else ".")
        + (
            " If the column holds shares of a year, call it 'years'."
            if volumes.record.inferred.volume_may_be_shares
            else ""
        ),
    )
    return last
