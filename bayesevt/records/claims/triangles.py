"""A triangle with a column for each valuation, as a listing with a row for each."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...detect.names import is_age_heading, is_part_of_cost
from ...detect.valuations import Heading, as_heading, heading_times, warn_of_later_columns
from ...errors import BayesEVTError, counted, listing, warn
from ...frames.columns import as_numbers, find_column, places, spelt_like
from ...frames.source import with_notes
from ..values import summed_columns


def as_long(table: pd.DataFrame, value: str | None, claim: str, valuation: Any) -> tuple[pd.DataFrame, str | None, str]:
    """The listing, its amounts and its column of valuations. One that is long already stays as it is."""
    if table.empty:
        raise BayesEVTError("The listing has no rows. Check the data and any filter applied to them.")
    if isinstance(valuation, str):
        return table, value, find_column(table, valuation)
    stems = _by_stem(_found(table, claim) if valuation is None else _named(table, valuation))
    if value is not None and spelt_like(table, value):
        raise BayesEVTError(
            f"{value!r} is one column, and no amount of the triangle, whose headings are like "
            f"{next(iter(stems.values()))[0].column!r}. Leave `value` out to develop those; for a listing that is "
            "long, give `valuation`."
        )
    chosen, value = _chosen(stems, value)
    stamps = {name: heading_times([heading.stamp for heading in headings]) for name, headings in chosen.items()}
    times = next(iter(stamps.values()))
    if len(set(times)) < len(times) or any(sorted(own) != sorted(times) for own in stamps.values()):
        raise BayesEVTError(
            f"The columns of {listing(chosen)} must each have every valuation once. Check the headings."
        )
    others = table.drop(
        columns=[*(x.column for headings in stems.values() for x in headings), *chosen], errors="ignore"
    )
    if valuation is None:
        warn_of_later_columns(others, max(times))
    name = "valuation" if spelt_like(others, "valuation") is None else "valuation of the column"
    long = others.iloc[np.tile(np.arange(len(table)), len(times))].assign(
        **{name: np.repeat(sorted(times), len(table))}
    )
    for stem, headings in chosen.items():
        long[stem] = np.concatenate([as_numbers(table, headings[k].column) for k in np.argsort(stamps[stem])])
    is_valued = long[list(chosen)].notna().any(axis=1).to_numpy()
    if (never := ~is_valued.reshape(-1, len(table)).any(axis=0)).any():
        warn(
            "claims-never-valued",
            f"Left out {counted(int(never.sum()), 'claim')} with no amount at any valuation ({places(table, never)}). "
            f"If one of {listing(others.columns)} is a valuation too, word its heading like the others.",
        )
    columns = listing((x.column for headings in chosen.values() for x in headings), 30)
    return with_notes(long[is_valued], f"The valuations are the columns {columns}."), value, name


def _named(table: pd.DataFrame, names: Any) -> list[Heading]:
    if not isinstance(names, Sequence | pd.Index | np.ndarray) or len(names) < 2:
        raise BayesEVTError(f"`valuation` names one column of a long listing, or those of a triangle; not {names!r}.")
    columns = [find_column(table, name) for name in names]
    if unread := [column for column in columns if as_heading(column) is None]:
        raise BayesEVTError(f"The heading {unread[0]!r} must hold one year, date or age, as in 'Incurred 2019'.")
    return list(filter(None, map(as_heading, columns)))


def _found(table: pd.DataFrame, claim: str) -> list[Heading]:
    headings = list(filter(None, map(as_heading, table.columns.drop(claim))))
    found = [heading for own in _by_stem(headings).values() if len(own) > 1 for heading in own]
    if not found:
        raise BayesEVTError(
            "With `claim`, name the column of valuation dates with `valuation`. A triangle needs instead a year, a "
            f"date or an age in each heading. The columns are: {listing(table.columns, 30)}."
        )
    return found


def _by_stem(headings: list[Heading]) -> dict[str, list[Heading]]:
    stems: dict[str, list[Heading]] = {}
    for heading in headings:
        alike = next((stem for stem in stems if stem.lower() == heading.stem.lower()), heading.stem)
        stems.setdefault(alike, []).append(heading)
    return stems


def _chosen(stems: dict[str, list[Heading]], value: str | None) -> tuple[dict[str, list[Heading]], str]:
    """The headings of each amount that `value` asks for, and `value`. A lone kind of amount may take any name."""
    stem = next(iter(stems))
    if len(stems) == 1 and (value is None or not ("+" in value or is_part_of_cost(stem))):
        name = value or ("incurred" if is_age_heading(stem) else stem)
        return {name: stems[stem]}, name
    names = pd.DataFrame(columns=list(stems))
    if value is None:
        raise BayesEVTError(
            f"The headings have several kinds of amount: {listing(map(repr, stems))}. Name one with `value`, or a sum "
            "such as 'Paid + Reserve'. If they are all one kind, word them alike."
        )
    return {name: stems[name] for name in summed_columns(names, value) or [find_column(names, value)]}, value
