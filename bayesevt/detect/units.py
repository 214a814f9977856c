"""A column of values must hold one quantity, in one unit or currency."""

import re
from collections.abc import Collection, Iterable

import pandas as pd

from ..errors import BayesEVTError, listing, warn
from ..frames.columns import is_date_column, spelt_like
from ..frames.source import Source
from .names import CURRENCY_NAME, QUANTITY_NAME, TYPE_NAME, UNIT_NAME, VAGUE_NAME

CURRENCIES = (
    "USD EUR GBP JPY CHF CAD AUD NZD SEK NOK DKK PLN CZK HUF RON TRY RUB CNY RMB HKD SGD KRW INR IDR MYR THB PHP TWD "
    "BRL MXN ARS CLP COP ZAR AED SAR ILS"
).split()
CURRENCY_SIGNS = "$€£¥₹₩₽₺₪₱฿"
_ONE_CURRENCY = {"€": "EUR", "£": "GBP", "₹": "INR", "US$": "USD", "RMB": "CNY"}
_SHARED_SIGNS = {"$": set("$ USD CAD AUD NZD HKD SGD TWD MXN ARS CLP COP".split()), "¥": {"¥", "JPY", "CNY"}}
_IN_HEADING = re.compile(rf"(?<![a-z])({'|'.join(CURRENCIES)})(?![a-z])|[{CURRENCY_SIGNS}]", re.I)
# Each entry lists the spellings of one thing.
_UNITS = (
    "m3/s m3/sec m³/s m^3/s m3s-1 cms cumec cumecs",
    "ft3/s ft3/sec ft³/s ft^3/s cfs",
    "m metre metres meter meters",
    "ft feet foot",
    "in inch inches",
    "c °c degc celsius",
    "f °f degf fahrenheit",
    "k kelvin",
    "kn kt knots",
    *"l/s ml/d ml/day kcfs cm mm maod masd m/s km/h mph hpa thousands millions".split(),
)
_QUANTITIES = (
    "q flow discharge streamflow abfluss durchfluss débit debit caudal",
    "h w stage level waterlevel gageheight gaugeheight wasserstand hauteur nivel",
    "rain rainfall precipitation precip prcp niederschlag",
    "temperature temp",
    *["tmax", "tmin", "tavg", "snow", "snwd"],
)
_UNIT_OF, _QUANTITY_OF = (
    {word: entry for entry in entries for word in entry.split()} for entries in (_UNITS, _QUANTITIES)
)
_MOST_KINDS = 200


def currency_column(name: str) -> str:
    """Where the reader lists the currency signs of a column that has several."""
    return f"{name} currency"


def currency_of(mark: str) -> str:
    return _ONE_CURRENCY.get(mark.upper(), mark.upper())


def currency_in(heading: str) -> str | None:
    return found[0].upper() if (found := _IN_HEADING.search(heading)) else None


def _differ(marks: Iterable[str | None]) -> bool:
    """Whether no one currency goes by all these marks."""
    meanings = [_SHARED_SIGNS.get(mark, {currency_of(mark)}) for mark in marks if mark]
    return bool(meanings) and not set.intersection(*meanings)


def _marks_of(table: pd.DataFrame, name: str) -> list[str]:
    """A column's currency by its heading, by its cells, and by a column such as "Paid currency"."""
    beside = spelt_like(table, currency_column(name)) or spelt_like(table, f"{name} ccy")
    listed = [] if beside is None else table[beside].dropna().unique().tolist()
    stated = listed if len(listed) == 1 and _is_currency(listed[0]) else []
    return [mark for mark in (currency_in(name), Source.of(table).currencies.get(name), *stated) if mark]


def require_one_currency(table: pd.DataFrame, names: Collection[str]) -> None:
    """Of one column, or of several that are to be added."""
    marks = {name: _marks_of(table, name) for name in names}
    if _differ(mark for own in marks.values() for mark in own):
        found = listing(f"{name!r} in {' and '.join(dict.fromkeys(own))}" for name, own in marks.items() if own)
        if len(names) > 1:
            raise BayesEVTError(f"The sum mixes currencies: {found}. Convert the columns to one.")
        warn(
            "currency-unclear",
            f"The heading and the cells differ in currency: {found}. The amounts are taken as they stand.",
        )


def require_one_quantity(table: pd.DataFrame, value: str, taken: Collection[object], group: str | None) -> None:
    """Another column can show that the values are of several kinds. Those `taken` have a role already."""
    of_others = {currency_column(name) for name in table.columns if name != value}
    for name in table.columns:
        if name in (value, group, *taken, *of_others) or not _may_name_kinds(table[name], name):
            continue
        rows = table[[name, *filter(None, [group])]][table[value].notna().to_numpy()]
        labels = rows[name].dropna().unique().tolist()
        if (mixed := _what_is_mixed(name, labels, value)) is None:
            if len(labels) == 1 and _is_currency(labels[0]) and rows[name].isna().any() and not currency_in(value):
                warn(
                    "currency-unclear",
                    f"{name!r} says {labels[0]} for only some of the rows. All of {value!r} is taken as one currency.",
                )
            continue
        found = f"The column {value!r} mixes {mixed}: {name!r} has {listing(labels)}."
        if VAGUE_NAME.fullmatch(name) and _are_alike(table[value], table[name]):
            warn(
                "mixed-quantities",
                f"If {name!r} ({listing(labels)}) names quantities, {value!r} mixes them. `where` can choose one.",
            )
            continue
        if group is None or rows.groupby(group, observed=True)[name].nunique().max() > 1:
            raise BayesEVTError(f"{found} {_remedy(mixed, name, labels[0], value)}")
        warn("mixed-quantities", f"{found} Each {group} has only one, but a pooled model takes them all for the same.")


def _are_alike(values: pd.Series, labels: pd.Series) -> bool:
    medians = pd.to_numeric(values, errors="coerce").groupby(labels, observed=True).median().abs()
    return bool(medians.max() < 2 * medians.min()) and not {_key(label) for label in medians.index} <= set(_QUANTITY_OF)


def _may_name_kinds(column: pd.Series, name: str) -> bool:
    """A quick look, which spares most columns a pass over their rows."""
    if is_date_column(column):
        return False
    if any(pattern.fullmatch(name) for pattern in (CURRENCY_NAME, UNIT_NAME, QUANTITY_NAME)):
        return True
    if column.dtype.kind in "biuf":
        return False
    first = [str(label) for label in column.iloc[:100].dropna()[:1]]
    return any(_key(x) in _UNIT_OF or _key(x) in _QUANTITY_OF or _is_currency(x) for x in first)


def _key(label: object) -> str:
    return re.sub(r"[ _]", "", str(label).lower())


def _is_currency(label: object) -> bool:
    return str(label).strip() in (*CURRENCIES, *CURRENCY_SIGNS)


def _what_is_mixed(name: str, labels: list[object], value: str) -> str | None:
    keys = {_key(label) for label in labels} - {""}
    if not 1 < len(keys) <= _MOST_KINDS:
        return None
    are_words = all(isinstance(label, str) for label in labels)
    if (are_words and CURRENCY_NAME.fullmatch(name)) or all(map(_is_currency, labels)):
        # A broker lists each claim's original currency beside amounts that were converted to one.
        is_converted = name != currency_column(value) and currency_in(value)
        return None if is_converted or len({currency_of(key) for key in keys}) < 2 else "currencies"
    # Lone letters are units only under a heading that says so: m and f are sexes too. A unit may be one of business.
    are_units = keys <= set(_UNIT_OF) and max(map(len, keys)) > 1
    if are_units or (UNIT_NAME.fullmatch(name) and keys & set(_UNIT_OF) - set("cfk")):
        return "units" if len({_UNIT_OF.get(key, key) for key in keys}) > 1 else None
    # Rain and snow are causes of floods too, and a cause is no quantity.
    are_quantities = (
        keys <= set(_QUANTITY_OF)
        and ("q" not in keys or TYPE_NAME.fullmatch(name))
        and not keys <= {"rain", "rainfall", "snow", "h", "w"}
    )
    are_codes = are_words or (name.lower() not in ("quantity", "measure") and all(map(_is_whole, labels)))
    if are_quantities or (are_codes and QUANTITY_NAME.fullmatch(name)):
        return "quantities" if len({_QUANTITY_OF.get(key, key) for key in keys}) > 1 else None
    return None


def _is_whole(label: object) -> bool:
    return isinstance(label, int) or (isinstance(label, float) and label.is_integer())


def _remedy(mixed: str, name: str, label: object, value: str) -> str:
    column = name if name.isidentifier() else f"`{name}`"
    choice = f'with `where`, as in "{column} == {label!r}"'
    if mixed == "currencies" and name != currency_column(value):
        return (
            f"Convert the amounts to one currency, or choose one {choice}. If they are converted already, put that "
            f"currency in their heading, as in '{value} EUR'."
        )
    if mixed == "quantities":
        return f"Choose one {choice}. If {name!r} means something else, rename it."
    return f"Convert the values to one, or choose one {choice}."
