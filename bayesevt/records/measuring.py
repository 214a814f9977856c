"""Maxima as they were measured: with their bounds, their low values censored, and their rounding."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..errors import BayesEVTError, counted, listing, warn
from .columns import as_number
from .grubbs_beck import FEWEST, low_flood_threshold
from .record import BOUNDS, OBSERVATION
from .rounding import Grid

if TYPE_CHECKING:
    from .maxima import Maxima

MGBT = "mgbt"


def with_bounds(record: "Maxima", low: np.ndarray, high: np.ndarray) -> "Maxima":
    if record.settings.runners_up and np.any(low != high):
        raise BayesEVTError("The r largest values must be known exactly. Give the maxima alone to censor them.")
    tables = {OBSERVATION: record.rows.assign(**{record.value: np.where(low == high, low, np.nan)})}
    if not np.array_equal(low, high):
        tables[BOUNDS] = pd.DataFrame({"lower": low, "upper": high})
    return record.changed(tables)


def as_measured(record: "Maxima", low_outlier: Any, resolution: Any) -> "Maxima":
    """With the low values censored, and the others widened to the intervals that were rounded to them."""
    if resolution is not None and record.settings.runners_up:
        raise BayesEVTError("The r largest values must be known exactly. Give the maxima alone with `resolution`.")
    grid = None if resolution is None else Grid.of(record.values, resolution, record.value)
    if isinstance(low_outlier, str) and low_outlier.lower() == MGBT:
        limits, note = _tested_limits(record)
        record = record.changed(notes=[note])
    elif isinstance(low_outlier, str):
        raise BayesEVTError(f"`low_outlier` is a number, or {MGBT!r} for the Grubbs-Beck test; not {low_outlier!r}.")
    else:
        limits = {} if low_outlier is None else {None: as_number(low_outlier, "low_outlier")}
    if grid is not None:
        limits = {site: float(grid.cut(limit, -1.0)) for site, limit in limits.items()}
    if None in limits:
        record = censored_below(record, limits[None])
    elif limits:
        record = _censored(record.changed(low_outlier_by_site=list(map(list, limits.items()))))
    if grid is None:
        return record
    low, high = np.where(np.isnan(record.values), record.bounds, grid.bounds(record.values))
    return record.changed(
        {BOUNDS: pd.DataFrame({"lower": low, "upper": high})}, resolution=grid.step, origin=grid.origin
    )


def censored_below(record: "Maxima", limit: float) -> "Maxima":
    if np.all(_known_below(record) < limit):
        raise BayesEVTError(f"`low_outlier` is {limit:g}, above the maximum of {record.bounds[1].max():g}. Lower it.")
    return _censored(record.changed(low_outlier=limit))


def _known_below(record: "Maxima") -> np.ndarray:
    return np.where(np.isnan(record.values), record.bounds[1], record.values)


def _censored(record: "Maxima") -> "Maxima":
    (low, high), under = record.bounds, _known_below(record) < record.low_limits
    censored = with_bounds(record, np.where(under, -np.inf, low), np.where(under, record.low_limits, high))
    return censored.changed({OBSERVATION: record.rows.assign(**{record.value: np.where(under, np.nan, record.values)})})


def _gauged(record: "Maxima") -> np.ndarray:
    """Perception periods that list a flood in most of many years are those of a crest-stage gauge, and no history."""
    marks = pd.DataFrame({"historical": record.historical, "quiet": record.quiet})
    counts = marks.groupby(record.rows[record.group].to_numpy() if record.group else np.zeros(len(marks))).transform(
        "sum"
    )
    return np.asarray(~marks.any(axis=1) | (counts["historical"] >= np.maximum(FEWEST, counts["quiet"])))


def _tested_limits(record: "Maxima") -> tuple[dict[Any, float], str]:
    """By site, or under None for a record of one; and what the test did, in words."""
    if record.sign < 0 or record.settings.kind is not None or np.any(record.values < 0):
        raise BayesEVTError(
            "The Grubbs-Beck test is for floods of one kind, which are maxima and never negative. Give `low_outlier` "
            "as a number."
        )
    # A gauged peak that is known only to be under the gauge's base is as low as a zero.
    peaks = pd.Series(np.where(np.isneginf(record.bounds[0]), 0.0, record.values))[_gauged(record)].dropna()
    limits, findings, short = {}, [], []
    for site, own in peaks.groupby(record.rows[record.group]) if record.group else [(None, peaks)]:
        if len(own) < FEWEST:
            short.append(site)
        elif (limit := low_flood_threshold(own.to_numpy())) is not None:
            limits[site] = limit
            where = "" if site is None else f" at {record.group} {site}"
            findings.append(
                f"{counted(int(np.sum(own < limit)), 'low flood')} of {len(own)} under {limit:,.10g}{where}"
            )
    if short:
        sites = f" at {record.group} {listing(short)}" if record.group else ""
        warn(f"The Grubbs-Beck test needs {FEWEST} gauged peaks, and was not made{sites}.")
    if short and not record.group:
        return limits, "No low flood was censored."
    return limits, f"The multiple Grubbs-Beck test censored {listing(findings, 20) or 'no low flood'}."
