"""A triangle with a column for each valuation, as a listing with a row for each."""

import calendar
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..errors import BayesEVTError, counted, listing, warn
from .columns import as_numbers, find_column, places, spelt_like
from .months import SHORT_MONTHS
from .source import with_notes
from .values import summed_columns

_MONTH_NAMES = "|".join((*SHORT_MONTHS, "sept", *(name.lower() for name in calendar.month_name[1:])))
_STAMP = re.compile(
    r"(?P<iso>\d{4}[./-]\d\d[./-]\d\d|(?:19|20)\d{6}\b)(?:[ T]00:00:00)?|(?P<local>\d\d?[./-]\d\d?[./-]\d\d(?:\d\d)?)"
    rf"|(?:\d\d?[ .-]*)?\b(?P<month>(?:{'|'.join(SHORT_MONTHS)})[a-z]*|\d\d?(?=[./]\d{{4}})|Q[1-4])"
    r"[ ./-]*(?:\d\d?,? +(?=\d{4}))?(?P<year>\d\d(?:\d\d)?)\b"
    rf"|(?P<number>\d+)(?:\.0\b|(?:[/-]|[\s_(]*(?=[a-z]))(?P<part>\d\d?\b|Q[1-4]|(?:{_MONTH_NAMES})\b))?",
    re.I,
)
_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)")
_AN_AGE = re.compile(r"dev.*|dy|age|lag|years?|months?|", re.I)
_A_PART = re.compile(r"(?!.*(incurred|\+)).*(paid|payment|reserve|outstanding|\b(o/?s|pd|res)\b)", re.I)


class Heading(NamedTuple):
    """Such as "Paid 2019": `stem` says what the column holds, and `stamp` when it was valued."""

    column: str
    stem: str
    stamp: re.Match[str]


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
    stamps = {name: _times([heading.stamp for heading in headings]) for name, headings in chosen.items()}
    times = next(iter(stamps.values()))
    if len(set(times)) < len(times) or any(sorted(own) != sorted(times) for own in stamps.values()):
        raise BayesEVTError(
            f"The columns of {listing(chosen)} must each have every valuation once. Check the headings."
        )
    others = table.drop(
        columns=[*(x.column for headings in stems.values() for x in headings), *chosen], errors="ignore"
    )
    if valuation is None:
        _warn_of_later_columns(others, max(times))
    name = "valuation" if spelt_like(others, "valuation") is None else "valuation of the column"
    long = others.iloc[np.tile(np.arange(len(table)), len(times))].assign(
        **{name: np.repeat(sorted(times), len(table))}
    )
    for stem, headings in chosen.items():
        long[stem] = np.concatenate([as_numbers(table, headings[k].column) for k in np.argsort(stamps[stem])])
    is_valued = long[list(chosen)].notna().any(axis=1).to_numpy()
    if (never := ~is_valued.reshape(-1, len(table)).any(axis=0)).any():
        warn(
            f"Left out {counted(int(never.sum()), 'claim')} with no amount at any valuation ({places(table, never)}). "
            f"If one of {listing(others.columns)} is a valuation too, word its heading like the others."
        )
    columns = listing((x.column for headings in chosen.values() for x in headings), 30)
    return with_notes(long[is_valued], f"The valuations are the columns {columns}."), value, name


def _warn_of_later_columns(others: pd.DataFrame, last: Any) -> None:
    """The newest valuation is the one most often worded otherwise, as in "2024 YTD"."""
    year = last.year if isinstance(last, pd.Timestamp) else last if _YEAR.fullmatch(str(last)) else np.inf

    def is_later(name: str) -> bool:
        return "ytd" in name.lower() or any(int(own) > year for own in _YEAR.findall(name))

    if later := [name for name in others.columns if is_later(name) and _has_amounts(others[name])]:
        warn(
            f"{listing(map(repr, later))} is not taken as a valuation. If it is one, word its heading like the others, "
            "with a month for a part of a year, as in '2024 Jun'."
        )


def _has_amounts(column: pd.Series) -> bool:
    return bool(column.dropna().astype(str).str.fullmatch(r"\W*[\d,. ']+").mean() > 0.5)


def _heading(column: str) -> Heading | None:
    stamps = list(_STAMP.finditer(column))
    return Heading(column, _STAMP.sub("", column).strip(" _-.@:()*"), stamps[0]) if len(stamps) == 1 else None


def _named(table: pd.DataFrame, names: Any) -> list[Heading]:
    if not isinstance(names, Sequence | pd.Index | np.ndarray) or len(names) < 2:
        raise BayesEVTError(f"`valuation` names one column of a long listing, or those of a triangle; not {names!r}.")
    columns = [find_column(table, name) for name in names]
    if unread := [column for column in columns if _heading(column) is None]:
        raise BayesEVTError(f"The heading {unread[0]!r} must hold one year, date or age, as in 'Incurred 2019'.")
    return list(filter(None, map(_heading, columns)))


def _found(table: pd.DataFrame, claim: str) -> list[Heading]:
    headings = list(filter(None, map(_heading, table.columns.drop(claim))))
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
    if len(stems) == 1 and (value is None or not ("+" in value or _A_PART.match(stem))):
        name = value or ("incurred" if _AN_AGE.fullmatch(stem) else stem)
        return {name: stems[stem]}, name
    names = pd.DataFrame(columns=list(stems))
    if value is None:
        raise BayesEVTError(
            f"The headings have several kinds of amount: {listing(map(repr, stems))}. Name one with `value`, or a sum "
            "such as 'Paid + Reserve'. If they are all one kind, word them alike."
        )
    return {name: stems[name] for name in summed_columns(names, value) or [find_column(names, value)]}, value


def _times(stamps: list[re.Match[str]]) -> list[Any]:
    if all(stamp["number"] for stamp in stamps):
        return _numbers_or_months([(int(stamp["number"]), stamp["part"]) for stamp in stamps])
    if all(stamp["month"] for stamp in stamps):
        return [_end_of_month(stamp["month"], int(stamp["year"])) for stamp in stamps]
    if any(stamp["number"] or stamp["month"] for stamp in stamps):
        raise BayesEVTError("Some headings of the triangle hold a date, and others a number. Write them all alike.")
    texts = pd.Series([re.sub(r"\D", "", stamp["iso"] or "") or re.sub(r"\D", "/", stamp["local"]) for stamp in stamps])
    readings = [
        pd.to_datetime(texts, format=order, errors="coerce")
        for order in ("%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y", "%m/%d/%y")
    ]
    possible = [dates for dates in readings if dates.notna().all()]
    # Which is the day and which the month matters only if the valuations fall at different times of the year.
    if not possible or (len(possible) > 1 and possible[0].dt.strftime("%d%m").nunique() > 1):
        raise BayesEVTError(f"The headings' dates ({listing(texts)}) are unclear. Write them like 2019-12-31.")
    return list(possible[0])


def _numbers_or_months(stamps: list[tuple[int, str | None]]) -> list[Any]:
    """What follows a year is the next year, as in 2019/20, or else a month or a quarter."""
    if all(part in (None, f"{(number + 1) % 100:02}") for number, part in stamps):
        return [number for number, _ in stamps]
    if any(number < 1000 for number, _ in stamps):
        raise BayesEVTError("The headings' dates are unclear. Write them like 2019-12-31.")
    return [_end_of_month(part or "12", year) for year, part in stamps]


def _end_of_month(word: str, year: int) -> pd.Timestamp:
    if word[0] in "Qq":
        month = 3 * int(word[1])
    else:
        month = int(word) if word.isdigit() else SHORT_MONTHS.index(word[:3].lower()) + 1
    if not 1 <= month <= 12:
        raise BayesEVTError(f"A heading of the triangle has the month {word}. Write its date like 2019-12-31.")
    return pd.Timestamp(year if year > 99 else year + (2000 if year < 70 else 1900), month, 1) + pd.offsets.MonthEnd()
