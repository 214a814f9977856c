"""What a column's name suggests. No other module outside the readers of files holds a list of names."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Any

import pandas as pd

# Names that have a fixed meaning
LENGTH = "years"  # of a period
VOLUME = "exposure"  # the default name of the column of volumes, and the name by which any question can state one
CAP, BAND_COLUMNS = "cap", ("lower", "upper", "count")


def _pattern(text: str) -> re.Pattern[str]:
    return re.compile(text, re.I)


def _is(pattern: re.Pattern[str], name: object) -> bool:
    return pattern.fullmatch(str(name).strip()) is not None


# Times

_YEAR = _pattern(
    r"((water|hydro\w*|calendar|accident|loss|uw|u/w|underwriting|treaty|policy)[ _.-]?)?(years?|yr)|wy|uwy"
    r"|(schaden|anfall|zeichnungs)?jahr|ann[eé]e|a[nñ]o"
)
_IN_YEARS = _pattern(r"(\w+_)?years?|yr")
_TIME_AXIS = _pattern(r"(valid_)?time\w*|t|date|days?|months?|hours?|steps?")
_FIRST_DAY = _pattern(r"(period[ _])?(date|start|begin|from|inception)([ _]date)?")
DATE_NAME = _pattern(r"(.*[ _])?(date|datum|datetime|fecha)([ _].*)?|time")
CLOCK_NAME = _pattern(r"time([ _(].*)?|hhmm(ss)?|uhrzeit|zeit")
TIME_DIMENSIONS = ("time", "valid_time", "date")
DATE_PARTS = {
    "year": "year yr yyyy yy jahr année annee año ano jaar",
    "month": "month mon mnth mo mm monat mois mes maand",
    "day": "day dy dd tag jour día dia dag",
    "hour": "hour hr hh stunde heure hora uur",
    "minute": "minute mi mn",
}
IN_A_YEAR = {"quarter": 4, "month": 12, "week": 52, "day": 365, "hour": 8760}
IN_A_YEAR |= {"minute": 60 * 8760, "second": 3600 * 8760}
_TIME_UNIT = _pattern("|".join(IN_A_YEAR))
_COUNT_OF_UNITS = _pattern(rf"(?:(?:n|no|num)[ _])?({_TIME_UNIT.pattern})s?(?:[ _]?(?:no|nr|num|number|index|id))?")


def is_year_name(name: str) -> bool:
    return _is(_YEAR, name)


def names_calendar_years(name: str) -> bool:
    """In a table of periods, where "years" is their length."""
    return name != LENGTH and is_year_name(name)


def is_in_years(name: object) -> bool:
    """Whether an axis counts years of any kind, such as a model's."""
    return _is(_IN_YEARS, name)


def is_time_axis_name(name: object) -> bool:
    return _is(_TIME_AXIS, name)


def is_first_day_name(name: str) -> bool:
    return _is(_FIRST_DAY, name)


def is_part_of_year_name(name: str) -> bool:
    return name.strip().lower() in ("quarter", "month", "season", "half")


def unit_counted_by(name: object, units: str = "") -> str | None:
    """The unit of time, such as "month", that an axis counts by its `units` or else by its name."""
    found = None if "%" in units else _TIME_UNIT.match(units)
    if found is None and _is(_COUNT_OF_UNITS, name):
        found = _TIME_UNIT.search(str(name))
    return None if found is None else found[0].lower()


def numbers_parts_of_years(name: object) -> bool:
    return unit_counted_by(name) is not None or name == "mon"


# Sites, members and other labels

_SURELY_SITES = ("site", "site_no", "station", "gauge", "gage")
_SITE = _pattern(
    r"((code|id|no)[ _])?(stations?|sta|stn|site|gau?ge|estacao)[ _]?(id|no|nr|number|nummer|code|codigo)?"
)
_MEMBER = _pattern(r"(\w+_)?member(_id)?|reali[sz]ation|ens(emble)?|number|run|sim|init|model|source_id|variant_label")
_LABEL = _pattern(r"(.*[ _])?(id|no|nr|cd|code|huc)\.?|site|station|gauge|gage|staid|cedant|policy")
_INVISIBLE = re.compile("[\u00ad\u200b-\u200f\u2060\ufeff]")
USGS_SITE = "monitoring_location_id"
MEMBER_ATTRIBUTES = ("variant_label", "realization", "realization_index", "member_id")  # as CMIP's files carry them


def is_site_name(name: object, *, surely: bool = False) -> bool:
    """A name such as site_id is not sure: in a list of claims it says where each loss was."""
    return str(name).lower() in _SURELY_SITES if surely else _is(_SITE, name)


def site_column(table: pd.DataFrame, *, surely: bool = False) -> str | None:
    """A sure name comes first."""
    found = [name for name in table.columns if is_site_name(name, surely=surely)]
    return min(found, key=lambda name: not is_site_name(name, surely=True), default=None)


def spelt_alike(labels: Iterable[Any], among: Iterable[Any] | None = None) -> list[list[str]]:
    """The sets of labels that differ only by case or by their spaces; with `among`, those that are like these."""
    spellings: dict[str, list[str]] = {}
    for label in dict.fromkeys(label for label in labels if isinstance(label, str)):
        spellings.setdefault(_plainly(label), []).append(label)
    wanted = spellings.keys() if among is None else {_plainly(str(label)) for label in among}
    return [own for plain, own in spellings.items() if len(own) > 1 and plain in wanted]


def _plainly(label: str) -> str:
    return " ".join(_INVISIBLE.sub("", unicodedata.normalize("NFKC", label)).casefold().split())


def is_member_name(name: object) -> bool:
    """Whether it tells apart series that each run through the same years: an ensemble's members, or sites."""
    return _is(_MEMBER, name) or is_site_name(name)


def is_label_name(name: str) -> bool:
    """Whether a column of this name identifies things, even if it holds digits."""
    return _is(_LABEL, name)


def label_column(table: pd.DataFrame) -> str | None:
    """The column that tells a long table's records apart, be they stations or cedants."""
    return next(filter(is_label_name, table.columns), None) or site_column(table)


def area_column(sites: pd.DataFrame) -> str | None:
    return next((name for name in sites.columns if name.lower() == "area"), None)


def is_latitude_first(first: str, second: str) -> bool:
    return first.lower().startswith("lat") or second.lower().startswith("lon")


def names_no_value(name: str) -> bool:
    is_label = is_label_name(name) or is_claim_id_name(name)
    return is_label or is_year_name(name) or name.lower() in ("month", "day", "hour")


# Claims

_CLAIM_ID = _pattern(
    r"(.*[ _])?(claim|loss|schaden|sinistre|siniestro|schade)s?[ _.-]?(id|no|nr|nbr|n°|num|number|"
    r"nummer|ref|reference|#)\.?"
    r"|(no|n°|n[uú]m[eé]ro)\.?[ _](de[ _])?(sinistre|siniestro)|ucr"
)
_REFERENCE = _pattern(r"(.*[ _])?(id|no|nr|nbr|number|ref|reference)\.?")
_OF_SOMETHING_ELSE = _pattern(r"polic|event|cat|treaty|contract|risk|insured|cedant|loc|site|station|gau?ge|year")
_CEILING = _pattern(r"limit|\bcaps?\b|max|\b[pe]ml\b")
_LEVEL_WORDS = ("index", "indice", "cpi")
NO_ID = ("", "-", "?", "0", "n/a", "na", "tba", "tbc", "tbd", "unknown", "various", "none")
ESTIMATE_WORDS = _pattern(r"estimat|forecast|budget|projected|\bplan|\bEPI\b")
RATE_WORDS = _pattern(r"rate|%|change|growth|taux|steigerung")
FACTOR_WORDS = _pattern(r"(previous|prior|last) year|vorjahr|y[-/]?o[-/]?y|(annual|yearly) factor")
_AGE_HEADING = _pattern(r"dev.*|dy|age|lag|years?|months?|")
_PART_HEADING = _pattern(r"(?!.*(incurred|\+)).*(paid|payment|reserve|outstanding|\b(o/?s|pd|res)\b)")
YEAR_TO_DATE = _pattern("ytd")


def is_claim_id_name(name: str) -> bool:
    return _is(_CLAIM_ID, name)


def may_be_claim_id_name(name: str) -> bool:
    return _is(_REFERENCE, name) and not _OF_SOMETHING_ELSE.search(name)


def is_age_heading(stem: str) -> bool:
    """Whether a triangle's heading, less its number, says only that this is an age."""
    return _is(_AGE_HEADING, stem)


def is_part_of_cost(stem: str) -> bool:
    return _PART_HEADING.match(stem) is not None


def is_ceiling_name(name: object) -> bool:
    return _CEILING.search(str(name)) is not None


def has_bands(table: pd.DataFrame) -> bool:
    return set(BAND_COLUMNS) <= set(table.columns.str.lower())


def is_index_name(name: object) -> bool:
    return any(word in str(name).lower() for word in _LEVEL_WORDS)


def likely_indices(names: Iterable[str]) -> list[str]:
    named = [name for name in names if is_index_name(name) or "inflation" in name.lower()]
    return [name for name in named if "index" in name.lower()] or named


# Columns that say what kind of value a row has

CURRENCY_NAME = _pattern(r"(.*[ _])?(currency|ccy|curr|cur|währung|waehrung|devise|moneda|valuta)([ _].*)?")
UNIT_NAME = _pattern(r".*(unit|uom|einheit|enhet|unidad|eenheid).*")
QUANTITY_NAME = _pattern(
    r"(param(eter|ètre|etre|etro)?|parm|element|datatype|data[ _]type|quantity|measure|variable|statistic"
    r"|observed[ _]?property|grandeur(_hydro(_elab)?)?|messgröße|grootheid|sensor[ _]type)"
    r"([ _]?(code|cd|id|name))?(/.*)?"
)
TYPE_NAME = _pattern(r"(.*[ _])?(type?|kind|art|var)")  # elsewhere Q and H may be flags
VAGUE_NAME = _pattern("measure|variable|quantity|data[ _]?type")

# The labels of rows that are no data. The total's patterns are for Arrow, which knows \pL.

TOTAL_AS_CAUSE = r"(?i)total[ -]?(loss|schaden)($|\PL)|(perte|p[ée]rdida|perdita) total|(general|particular) average"
_TOTAL = (
    r"(?:grand |sub[- ]?|sous[- ]|zwischen|gesamt|teil|del|tussen)?"
    r"(?:total(?:s|e|es|i|t|en)?|totaal|totaux|sum(?:s|me|men|ma|a)?|som(?:ma|me|a)?|gesamt|insgesamt|ergebnis"
    r"|razem|ogółem|celkem|spolu|összesen|yhteensä|toplam|i alt|ukupno|итого?|всего|σύνολο|jumlah|tổng"
    r"|average|mean|count|mittel(?:wert)?|moyenne)"
    r"|[合小总總]?[计計]|[합소총]계|المجموع"
)
_FILLER = r"[^\pL]|for|of|all|year|uw|uwy|ay|claims|losses|général|general|generale|geral|jahr|année"
HAS_TOTAL = rf"(?i)(?:^|[^\pL])(?:{_TOTAL})(?:[^\pL]|$)"
IS_TOTAL = rf"(?i)^(?:{_FILLER})*(?:{_TOTAL})(?:{_FILLER})*$"
SUMMARY_WORD = _pattern(r"(grand |sub)?totals?|sum(me|ma)?|mean|average|median|max(imum)?|min(imum)?|count|gesamt")
