"""What a record's values are, in words for headlines, titles and axes."""

import calendar
from collections.abc import Collection

from ..errors import in_full, listing
from ..records.exceedances import Exceedances
from ..records.maxima import Maxima
from ..records.record import Record
from ..records.series import as_run

_SECONDS = {"day": 86_400, "hour": 3600, "minute": 60}
_BLOCKS = {1: "annual", 4: "seasonal", 12: "monthly"}


def in_units(name: str, record: Record) -> str:
    """Such as "flow (cfs)". A heading that shows the units already is left as it is."""
    units = record.units
    return name if units is None or f"({units})" in name or f"[{units}]" in name else f"{name} ({units})"


def with_units(figure: str, record: Record) -> str:
    """Such as "398,000 cfs"."""
    return figure if record.units is None or figure in ("n/a", "inf", "-inf") else f"{figure} {record.units}"


def axis_label(record: Record) -> str:
    duration = record.settings.duration
    return in_units(record.value if duration is None else f"{_lasting(duration)} mean {record.value}", record)


def subject(record: Record) -> str:
    """Such as "7-day low flow in Jun to Sep"."""
    duration = record.settings.duration
    kind = "low" if record.tail == "lower" else duration and "mean"
    words = " ".join(filter(None, [duration and _lasting(duration), kind, record.value]))
    months = _months_searched(record)
    return f"{words} in {_season(months)}" if 0 < len(months) < 12 else words


def extremes(record: Record) -> str:
    """Which of the values were fitted, such as "annual minima" or "peaks over 18 mm"."""
    settings, is_upper = record.settings, record.tail == "upper"
    if isinstance(record, Maxima):
        noun, blocks = "maxima" if is_upper else "minima", record.blocks_per_year
        is_named = blocks == 1 or (blocks in _BLOCKS and not _months_searched(record))
        words = f"{_BLOCKS[int(blocks)]} {noun}" if is_named else f"the {noun} of {blocks:g} blocks a year"
        return words + (f", with up to {len(settings.runners_up) + 1} values a block" if settings.runners_up else "")
    if settings.untimed or (level := settings.threshold) is None:
        return "all values"
    threshold = f"their {level}" if isinstance(level, str) else with_units(f"{in_full(level)}", record)
    noun = "values" if not settings.run else "peaks" if is_upper else "troughs"
    return f"{noun} {'over' if is_upper else 'under'} {threshold}"


def _lasting(duration: str) -> str:
    """Such as "7-day" for 7D. A duration that was given in hours stays so, since 24 hours are not a calendar day."""
    if duration.endswith(" readings"):
        return f"{duration.removesuffix(' readings')}-reading"
    length = as_run(duration, "duration")
    if isinstance(length, int):
        return f"{length}-reading"
    seconds = length.total_seconds()
    whole = (unit for unit, size in _SECONDS.items() if seconds % size == 0)
    unit = next((unit for unit in whole if unit != "day" or "h" not in duration.lower()), None)
    return f"{seconds:g}-second" if unit is None else f"{seconds / _SECONDS[unit]:g}-{unit}"


def _months_searched(record: Record) -> list[int]:
    """From 1 for January. Empty if the record covers the whole year."""
    if record.settings.months:
        return record.settings.months
    if not isinstance(record, Maxima | Exceedances) or not len(unwatched := record.calendar.unwatched):
        return []
    return [month + 1 for month in range(12) if month not in unwatched]


def _season(months: Collection[int]) -> str:
    """Such as "Nov to Mar" for months that follow each other, and else a list."""
    firsts = [month for month in months if (month - 2) % 12 + 1 not in months]
    if len(firsts) > 1 or len(months) == 1:
        return listing((calendar.month_abbr[month] for month in months), 12)
    return f"{calendar.month_abbr[firsts[0]]} to {calendar.month_abbr[(firsts[0] + len(months) - 2) % 12 + 1]}"
