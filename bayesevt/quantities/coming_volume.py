"""The volume that a question is asked at."""

import numpy as np
import pandas as pd

from ..detect.names import VOLUME
from ..detect.periods import looks_like_a_years_volume
from ..errors import BayesEVTError, listing, warn
from ..frames.columns import as_numbers
from ..problems.problem import Problem
from ..problems.volumes import COMING_VOLUME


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
    elif not problem.pools or problem.record.group in table:
        _warn_of_yearly_amounts(problem, table, volumes)
    return volumes


def _warn_of_yearly_amounts(problem: Problem, table: pd.DataFrame, stated: np.ndarray) -> None:
    volumes, group = problem.arrivals.volumes, problem.record.group
    length, last = volumes.period_length, volumes.last(None if group is None else table[group])
    if looks_like_a_years_volume(stated, last, length):
        warn(
            "volume-per-period",
            f"The record's periods last {length:.3g} years, and the last had a volume of {last[0]:g}. So {stated[0]:g} "
            f"means a book with that volume in each such period. If it is the amount of a whole year, and the table "
            f"holds each period's own amount, give {stated[0] * length:.4g}.",
        )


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
