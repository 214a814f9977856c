"""The conditions that a question is asked under: covariates held fixed (`at`) or changing by year (`path`)."""

import copy
import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..errors import BayesEVTError, listing, unknown, warn
from ..models.fitted import Fit
from ..models.pooling import Pooled
from ..models.threshold_problem import FUTURE_VOLUME, ThresholdProblem
from ..records.columns import as_numbers, as_table, is_number_column
from ..records.exceedances import UNKNOWN_YEARS
from ..records.exposure import VOLUME
from ..records.times import as_times, in_years
from . import seasons
from .hazard import Hazard
from .points import latest_exposure

_WHOLE = "{} is a whole year"  # the name of a column that marks such rows


class Scenario:
    """The points of a question, and the dimensions that they add to its answer."""

    def __init__(self, fit: Fit, at: Any = None, path: Any = None) -> None:
        self.fit, self.is_path = fit, path is not None
        self.dims: dict[str, int] = {}
        self.coords: dict[str, Any] = {}
        problem = fit.problem
        years = None if path is None else _table(path, "path")
        if at is None and problem.pools and (years is None or set(problem.covariates).isdisjoint(years.columns)):
            at = {fit.record.group: fit.record._tables["descriptors"][fit.record.group]}
        points = self._points(at)
        self.table = points
        if years is not None:
            both = [name for name in points if name in years and name in problem.covariates]
            if both:
                raise BayesEVTError(f"{listing(both)} is in both `at` and `path`. Give each covariate in one of them.")
            self.table = points.drop(columns=years.columns, errors="ignore").merge(years, how="cross")
        self.years = len(self.table) // len(points)
        self._check_names(at)
        self.held = [name for name in problem.covariates if name in self.table]
        if isinstance(problem, Pooled) and problem.group in self.table:
            self._attach_sites(problem)
        if isinstance(problem, ThresholdProblem):
            self._set_exposure(problem)
        self._seasons = self._seasonal_covariates(() if years is None else years.columns)
        for design in problem.designs.values():
            design.warn_if_far(self._through_the_year(self.table))

    def _attach_sites(self, problem: Pooled) -> None:
        if self.held and problem.group not in self.held:
            raise BayesEVTError(
                f"`at` names a fitted {problem.group} or describes a new one, but not both. Leave out "
                f"{problem.group!r} "
                f"for a new one, or {listing(self.held)} for a fitted one."
            )
        sites = problem.sites.iloc[problem.site_index(self.table[problem.group])].reset_index(drop=True)
        self.table, self.held = sites.assign(**self.table.reset_index(drop=True)), [problem.group]

    def _set_exposure(self, problem: ThresholdProblem) -> None:
        if problem.record._settings.get(UNKNOWN_YEARS):
            warn("The length of this record was not given, so a year stands for one value. Scan again with `years`.")
        if VOLUME in self.table:
            volume = as_numbers(self.table, VOLUME)
            if not np.all(volume > 0):
                raise BayesEVTError(f"The future {VOLUME} must be a number above 0.")
            self.table, self.held = (
                self.table.assign(**{FUTURE_VOLUME: volume}),
                list(dict.fromkeys([*self.held, VOLUME])),
            )
        elif (last := latest_exposure(problem, self.table)) is not None:
            warn(
                "The coming year's exposure is taken to be the last one recorded "
                f"({listing(f'{x:g}' for x in last)}). Give it with `at` as exposure"
                + (f", and name the {problem.record.group} there too, or it is a new one." if problem.pools else ".")
            )
            self.table = self.table.assign(**{FUTURE_VOLUME: last})

    def _points(self, at: Any) -> pd.DataFrame:
        if at is None:
            return pd.DataFrame(index=[0])
        if isinstance(at, pd.Series) and not set(at.index).isdisjoint(self.fit.problem.covariates):
            at = at.to_dict()
        if not isinstance(at, Mapping):
            points = _table(at, "at")
            self.dims["point"] = len(points)
            self.coords = {
                name: ("point", points[name].to_numpy()) for name in self.fit.problem.covariates if name in points
            }
            self.coords["point"] = points.index.to_flat_index().to_numpy()
            return points.reset_index(drop=True)
        axes = {}
        for name, values in at.items():
            if np.ndim(values) > 1 or np.size(values) == 0:
                raise BayesEVTError(f"`at[{name!r}]` must be one value or a list of values.")
            axes[name] = list(pd.Series(values)) if np.ndim(values) else [np.asarray(values)[()]]
            if np.ndim(values):
                self.dims[name], self.coords[name] = len(axes[name]), pd.Index(axes[name])
        return (
            as_table(pd.DataFrame(list(itertools.product(*axes.values())), columns=list(axes)))
            if axes
            else pd.DataFrame(index=[0])
        )

    def _check_names(self, at: Any) -> None:
        problem = self.fit.problem
        # A column of the record that this model ignores is fine, so that one `at` can serve several models.
        known = [
            VOLUME,
            *problem.covariates,
            *(name for table in self.fit.record._tables.values() for name in table.columns),
        ]
        for name in (
            at
            if isinstance(at, Mapping)
            and (
                problem.covariates
                or problem.pools
                or (isinstance(problem, ThresholdProblem) and VOLUME in problem.periods.table)
            )
            else ()
        ):
            if name not in known:
                raise unknown("covariate", name, problem.covariates)

    def _seasonal_covariates(self, along_path: Any) -> dict[str, Any]:
        """Those that go through the year, by its parts. A date does if it is left out, a whole year, or in a path."""
        problem, table, found = self.fit.problem, self.table, {}
        for name, only_cyclic in seasons.cyclic_columns(problem).items():
            if name in table:
                times = as_times(table, name)
                whole = (name in along_path) | (is_number_column(times) & (in_years(times) % 1 == 0))
                if whole.any():
                    found[name] = seasons.FRACTIONS
                    self.table = self.table.assign(**{name: in_years(times), _WHOLE.format(name): whole})
            elif only_cyclic:
                found[name] = seasons.FRACTIONS
        for name in problem.covariates:
            if (
                name not in table
                and name not in found
                and (values := seasons.seasonal_values(problem, name)) is not None
            ):
                found[name] = values
        if found:
            seasons.warn_of_unseen_months(problem)
        missing = [name for name in problem.covariates if name not in table and name not in found]
        if missing:
            example = ", ".join(f"{name!r}: ..." for name in missing)
            raise BayesEVTError(
                f"The model depends on {listing(missing)}, so the answer does too. Give the values with "
                f"`at={{{example}}}`, or year by year with `path`."
            )
        return found

    def _through_the_year(self, rows: pd.DataFrame) -> pd.DataFrame:
        if not self._seasons:
            return rows
        parts = rows.iloc[np.repeat(np.arange(len(rows)), len(seasons.FRACTIONS))]
        yearly = {name: np.tile(values, len(rows)) for name, values in self._seasons.items()}
        moved = {name: parts[name] + x * parts[_WHOLE.format(name)] for name, x in yearly.items() if name in parts}
        return parts.assign(**yearly | moved)

    def hazards(self) -> Iterator[Hazard]:
        problem = self.fit.problem
        weights = seasons.part_weights(problem) if self._seasons else np.ones(1)
        for first in range(0, len(self.table), self.years):
            local = problem.at_table(
                self.fit.values, self._through_the_year(self.table.iloc[first : first + self.years])
            )
            shaped = {
                k: v[..., None] if v.shape[1] == 1 else v.reshape(len(v), self.years, -1) for k, v in local.items()
            }
            yield Hazard(problem, shaped, self.fit.draws, self.years, weights)

    def for_plotting(self, always: bool = False) -> "Scenario":
        """With fewer draws if each is costly, as it is when the seasons are integrated."""
        lighter = copy.copy(self)
        lighter.fit = self.fit.with_values(self.fit.thinned(500)) if self._seasons or always else self.fit
        return lighter

    @property
    def point(self) -> dict[str, Any]:
        """The covariates that were given for the first point."""
        return {name: self.table[name].iloc[0] for name in self.held}

    @property
    def own_rows(self) -> np.ndarray:
        """Marks the record's rows that bear on the first point: all of them, or its own site's."""
        rows, group = self.fit.record._rows, self.fit.record.group
        return np.ones(len(rows), bool) if group is None else (rows[group] == self.point.get(group)).to_numpy()

    def move(self, rows: pd.DataFrame) -> pd.DataFrame:
        """These rows at the first point, each keeping its own time of year."""
        return rows.assign(**{k: x + in_years(rows[k]) % 1 if k in self._seasons else x for k, x in self.point.items()})


def _table(data: Any, name: str) -> pd.DataFrame:
    if isinstance(data, list) and all(isinstance(row, Mapping) for row in data):
        data = pd.DataFrame(data)
    if not isinstance(data, pd.DataFrame | pd.Series | Mapping):
        raise BayesEVTError(f"`{name}` must be a dict or a table of covariates, such as {{'year': ...}}, not {data!r}.")
    table = as_table(data)
    if not len(table):
        raise BayesEVTError(f"`{name}` has no rows. Give at least one.")
    return table
