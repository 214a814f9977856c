"""Where the sites are, and which of them are neighbours."""

from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist, pdist

from ...detect.names import is_latitude_first
from ...distributions.copula import ABSENT, ITSELF, Neighbours
from ...errors import BayesEVTError, listing
from ...frames.columns import as_numbers, places, spelt_like

NEIGHBOURS = 10
_EARTH = 6371.0  # km
_CHUNK = 256


class Coordinates(NamedTuple):
    """Two descriptors: degrees east and north if `kind` is "lonlat", and lengths in one unit if it is "xy"."""

    kind: str
    columns: tuple[str, str]

    @classmethod
    def of(cls, **given: Any) -> Self | None:
        """From a model's arguments."""
        stated = {kind: names for kind, names in given.items() if names is not None}
        if len(stated) > 1:
            raise BayesEVTError("Give either `lonlat` or `xy`, but not both.")
        for kind, names in stated.items():
            is_pair = isinstance(names, list | tuple) and len(names) == 2 and all(isinstance(x, str) for x in names)
            if not is_pair or names[0] == names[1]:
                example = ("lon", "lat") if kind == "lonlat" else ("east", "north")
                raise BayesEVTError(f"`{kind}` names two descriptors, as in {example}, and not {names!r}.")
            return cls(kind, (names[0], names[1]))
        return None

    def values(self, table: pd.DataFrame) -> np.ndarray:
        """A row for each of the table's."""
        columns = []
        for name in self.columns:
            if (found := spelt_like(table, name)) is None:
                raise BayesEVTError(f"The coordinate {name!r} is not among {listing(table.columns)}. Add it.")
            columns.append(as_numbers(table, found))
            if np.isnan(columns[-1]).any():
                raise BayesEVTError(f"{name!r} is missing at {places(table, np.isnan(columns[-1]))}. Fill it in.")
        if self.kind == "lonlat":
            self._require_degrees(table, *columns)
        return np.column_stack(columns)

    def _require_degrees(self, table: pd.DataFrame, east: np.ndarray, north: np.ndarray) -> None:
        if is_latitude_first(*self.columns):
            raise BayesEVTError(f"`lonlat` takes the longitude first. Give {self.columns[::-1]}.")
        if (wrong := (np.abs(east) > 360) | (np.abs(north) > 90)).any():
            raise BayesEVTError(
                f"{self.columns} are no longitude and latitude in degrees at {places(table, wrong)}. Check their "
                "order; for projected coordinates, give `xy`."
            )

    def points(self, table: pd.DataFrame) -> np.ndarray:
        """In a space whose straight distances are the model's. Through the globe, there is no date line."""
        if self.kind == "xy":
            return self.values(table)
        east, north = np.radians(self.values(table)).T
        return _EARTH * np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])


def as_options(coordinates: Coordinates | None) -> dict[str, Any]:
    """As a model's argument."""
    return {} if coordinates is None else {coordinates.kind: coordinates.columns}


def usual_distance(points: np.ndarray) -> float:
    distinct = np.unique(points.round(9), axis=0)
    if len(distinct) < 3:
        raise BayesEVTError(
            "The sites lie at fewer than three places, so their coordinates say nothing. Leave them out."
        )
    return float(np.median(pdist(distinct[:: len(distinct) // 1000 + 1])))


def distances_among(points: np.ndarray) -> np.ndarray:
    distances = cdist(points, points)
    np.fill_diagonal(distances, ITSELF)
    return np.asarray(distances)


def neighbours_within(points: np.ndarray, sites: np.ndarray, groups: np.ndarray) -> Neighbours:
    """For scores at these `sites`, each of which depends only on those of its own group. Group -1 depends on none."""
    rank = _ranks(points, np.bincount(sites[groups >= 0], minlength=len(points)))
    scores = np.full((len(sites), min(NEIGHBOURS, len(points) - 1)), -1)
    nearest: dict[bytes, np.ndarray] = {}
    for group, rows in pd.Series(groups).groupby(groups).indices.items():
        if group >= 0:
            rows = rows[np.argsort(rank[sites[rows]])]
            if (key := sites[rows].tobytes()) not in nearest:
                nearest[key] = _nearest_earlier(points[sites[rows]], scores.shape[1])
            scores[rows] = np.append(rows, -1)[nearest[key]]
    near = np.append(sites, -1)[scores]
    patterns, of_scores = np.unique(np.column_stack([sites, near]), axis=0, return_inverse=True)
    where, absent = points[patterns], patterns < 0
    between = np.linalg.norm(where[:, :, None] - where[:, None], axis=-1)
    between = np.where(
        np.eye(patterns.shape[1]), ITSELF, np.where(absent[:, :, None] | absent[:, None], ABSENT, between)
    )
    distances, index = np.unique(between, return_inverse=True)
    index = index.reshape(between.shape)
    return Neighbours(distances, index[:, 1:, 1:], index[:, 0, 1:], of_scores.ravel(), np.maximum(scores, 0))


def _ranks(points: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Long records come first, as they are there in most years. Among equals, each is farthest from those before."""
    fixed = np.lexsort(points.T)  # so that the order of the user's rows plays no part
    gaps, order = np.full(len(points), np.inf), []
    for _ in fixed:
        order.append(int(gaps.argmax()))
        gaps = np.minimum(gaps, np.linalg.norm(points[fixed] - points[fixed[order[-1]]], axis=1))
        gaps[order[-1]] = -1
    spread_out = fixed[order]
    return np.argsort(spread_out[np.argsort(-lengths[spread_out], kind="stable")])


def _nearest_earlier(points: np.ndarray, count: int) -> np.ndarray:
    """For each point, the positions of that many among those before it, in order and padded with -1."""
    found = np.full((len(points), count), -1)
    for first in range(0, len(points), _CHUNK):
        rows = np.arange(first, min(first + _CHUNK, len(points)))
        distances = np.where(
            np.arange(rows[-1] + 1) < rows[:, None], cdist(points[rows], points[: rows[-1] + 1]), np.inf
        )
        nearest = np.sort(np.argsort(distances, axis=1, kind="stable")[:, :count], axis=1)
        found[rows, : nearest.shape[1]] = np.where(nearest < rows[:, None], nearest, -1)
    return found
