"""When claims were valued, by a listing's dates or ages or by the headings of a triangle."""

import calendar
import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..errors import BayesEVTError, give, listing, warn
from ..frames.columns import is_number_column
from ..frames.times import LAST_SPREADSHEET_DAY, SHORT_MONTHS, spreadsheet_dates
from .names import YEAR_TO_DATE
from .times import LIKELY_YEAR, in_last_century

SAME_DAY = 0.06  # years by which the date of a yearly valuation may wander
NEARLY, LONGEST_GAP = 0.13, 1.4  # years: by which the first may be late, and that are interpolated over
MOST_DATES_A_YEAR = 13  # more are a log of changes
FEWEST_IN_FULL = 4  # claims valued on one day, for that to be more than a chance
_IDLE_IN_IDS = (r"\s|\.0$", r"\s|\.0$|(?<![\d.])0+(?=\d)", r"\s|(?<!\d)0+(?=\d)", r"(?<!\d)0+(?=\d)")
_MONTH_NAMES = "|".join((*SHORT_MONTHS, "sept", *(name.lower() for name in calendar.month_name[1:])))
_STAMP = re.compile(
    rf"(?P<iso>\d{{4}}[./-]\d\d[./-]\d\d|{LIKELY_YEAR}\d{{4}}\b)(?:[ T]00:00:00)?"
    r"|(?P<local>\d\d?[./-]\d\d?[./-]\d\d(?:\d\d)?)"
    rf"|(?:\d\d?[ .-]*)?\b(?P<month>(?:{'|'.join(SHORT_MONTHS)})[a-z]*|\d\d?(?=[./]\d{{4}})|Q[1-4])"
    r"[ ./-]*(?:\d\d?,? +(?=\d{4}))?(?P<year>\d\d(?:\d\d)?)\b"
    rf"|(?P<number>\d+)(?:\.0\b|(?:[/-]|[\s_(]*(?=[a-z]))(?P<part>\d\d?\b|Q[1-4]|(?:{_MONTH_NAMES})\b))?",
    re.I,
)
_YEAR = re.compile(rf"(?<!\d){LIKELY_YEAR}(?!\d)")


_YEARS_AHEAD = 40
_FIRST_SPREADSHEET_DAY = 10_000  # in 1927. A smaller number may be a year, or an age in days


# A listing


def with_day_numbers_read(times: pd.Series) -> pd.Series:
    """A spreadsheet's dates lose their format on the way, whatever their column is called."""
    if not is_number_column(times) or not _FIRST_SPREADSHEET_DAY <= times.min() <= times.max() < LAST_SPREADSHEET_DAY:
        return times
    dates, doubt = spreadsheet_dates(str(times.name), times.to_numpy(float))
    give(doubt)
    return pd.Series(dates, times.index, name=times.name)


def plain_ids(written: pd.Series, keys: pd.DataFrame) -> np.ndarray:
    """Spaces and zeros come and go with the program that wrote each valuation.

    Take the spelling that leaves the fewest claims, unless it merges two that stand in one valuation.
    """
    ids = written.astype(str).str.lower().str.strip()
    spellings = [ids.str.replace(idle, "", regex=True) for idle in _IDLE_IN_IDS]
    distinct = [own for own in spellings if not keys.assign(id=own.to_numpy()).duplicated().any()]
    return np.asarray(min(distinct, key=pd.Series.nunique, default=ids).to_numpy())


def years_of_age(ages: np.ndarray, name: str) -> np.ndarray:
    """From 1, whether the ages count years from 0 or from 1, or months."""
    steps = ages - ages.min()
    in_months = np.all(steps % 12 == 0)
    if ages.min() > (23 if in_months else 1) or np.any(steps % 1):
        raise BayesEVTError(
            f"{name!r} holds {listing(f'{x:g}' for x in np.unique(ages))}. Give years in four digits, dates, or ages "
            "such as 1, 2, 3 or 12, 24, 36."
        )
    return np.asarray(1 + (ages.min() > 12) + steps / (12 if in_months else 1))


def valuation_day(moments: np.ndarray, now: float) -> float:
    """That of the yearly valuations. It is the last one's, unless all the earlier ones share another."""
    earlier = moments[moments < now - SAME_DAY]
    if not earlier.size:
        return float(now % 1)
    usual = earlier.max() % 1
    offsets = np.abs((np.append(earlier, now) - usual + 0.5) % 1 - 0.5)
    is_another = offsets[:-1].max() < SAME_DAY < offsets[-1] and np.ptp(earlier) > 0.5
    return float(usual if is_another else now % 1)


# A triangle's headings


class Heading(NamedTuple):
    """Such as "Paid 2019": `stem` says what the column holds, and `stamp` when it was valued."""

    column: str
    stem: str
    stamp: re.Match[str]


def warn_of_later_columns(others: pd.DataFrame, last: Any) -> None:
    """The newest valuation is the one most often worded otherwise, as in "2024 YTD"."""
    year = last.year if isinstance(last, pd.Timestamp) else last if _YEAR.fullmatch(str(last)) else np.inf

    def is_later(name: str) -> bool:
        return bool(YEAR_TO_DATE.search(name)) or any(int(own) > year for own in _YEAR.findall(name))

    if later := [name for name in others.columns if is_later(name) and _has_amounts(others[name])]:
        warn(
            "valuation-column-unused",
            f"{listing(map(repr, later))} is not taken as a valuation. If it is one, word its heading like the others, "
            "with a month for a part of a year, as in '2024 Jun'.",
        )


def _has_amounts(column: pd.Series) -> bool:
    return bool(column.dropna().astype(str).str.fullmatch(r"\W*[\d,. ']+").mean() > 0.5)


def as_heading(column: str) -> Heading | None:
    stamps = list(_STAMP.finditer(column))
    return Heading(column, _STAMP.sub("", column).strip(" _-.@:()*"), stamps[0]) if len(stamps) == 1 else None


def heading_times(stamps: list[re.Match[str]]) -> list[Any]:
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
    return pd.Timestamp(_in_full(year), month, 1) + pd.offsets.MonthEnd()


def _in_full(year: int) -> int:
    """A triangle may have empty columns for the years to come."""
    return int(in_last_century(np.array(year), ahead=_YEARS_AHEAD))
