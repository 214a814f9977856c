"""From columns of text to numbers, dates and labels."""

import re
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ...detect.names import DATE_NAME, is_label_name, is_year_name
from ...detect.units import currency_column, currency_in, currency_of
from ...errors import BayesEVTError, listing
from ...frames.source import with_source
from ...frames.times import LAST_SPREADSHEET_DAY, first_of_split_years, split_year_in_words, spreadsheet_dates
from .account import Account, Overrides
from .cells import Cells
from .dates import compact_dates, complete_dates, looks_like_date, parse_dates
from .numbers import MISSING, Spellings, looks_like_number

_SAMPLE = 300
_VAGUE_DATE = r"^\d{4}(-\d\d-00|-00)?$"
_COMPACT_MOMENT = r"\d{8}[T _]\d\d:?\d\d(?::?\d\d)?Z?"


def typed_table(cells: Cells, overrides: Overrides, account: Account, labels: tuple[str, ...] = ()) -> pd.DataFrame:
    names = _distinct(cells.names, account)
    absent = MISSING | {word.lower() for word in overrides.missing}
    columns: dict[str, Any] = {}
    numeric: dict[str, tuple[Spellings, np.ndarray]] = {}
    witnesses, currencies = [], {}
    for name, text in zip(names, cells.columns, strict=True):
        sample = _sample(text, absent)
        kind = "label" if name in labels else _kind(name, text, sample, overrides)
        if kind == "label":
            columns[name] = _labels(text)
        elif kind == "split year":
            columns[name] = _split_years(name, text, absent, overrides.split_year, account)
        elif kind == "compact date":
            digits = pc.cast(pc.replace_substring_regex(_present(text, absent), "[T _:Z]", ""), pa.float64())
            found = compact_dates(digits.to_numpy())
            columns[name] = _labels(text) if found is None else found
        elif kind == "date":
            plain = None if overrides.date_format else _cast(text, pa.timestamp("us"), absent)
            columns |= (
                {name: plain}
                if plain is not None
                else _dates(name, _present(text, absent), names, overrides, cells.lines, account)
            )
        else:
            witnesses.append(Spellings(pa.array(sample, pa.string())))
            plain = _cast(text, pa.float64(), absent) if witnesses[-1].proof(".") and overrides.decimal != "," else None
            if plain is not None:
                columns[name] = _finished(name, plain, overrides, account)
                continue
            coded = pc.dictionary_encode(_present(text, absent).combine_chunks())
            columns[name], numeric[name] = (
                None,
                (Spellings(coded.dictionary, money=overrides.money), coded.indices.fill_null(-1).to_numpy()),
            )
    mark = overrides.decimal or _file_mark([*witnesses, *(spellings for spellings, _ in numeric.values())])
    for name, (spellings, codes) in numeric.items():
        own = overrides.decimal or _column_mark(name, spellings, mark, account)
        if own == ",":
            account.facts["decimal"] = own
        columns[name] = _numbers(name, spellings, codes, own, overrides, account)
        marks = _currencies(name, spellings, codes)
        distinct = [mark for mark in dict.fromkeys(marks.tolist()) if mark]
        if len(set(map(currency_of, distinct))) > 1:
            account.doubt(
                "several-currencies",
                f"The column {name!r} has amounts in {listing(distinct)}. The new column {currency_column(name)!r} "
                "says which.",
            )
            columns[currency_column(name)] = _labels(pa.array(marks.tolist(), pa.string()))
        elif distinct:
            currencies[name] = distinct[0]
    account.facts.setdefault("decimal", ".")
    text_of = dict(zip(names, cells.columns, strict=True))
    parts = complete_dates(columns, text_of, overrides.date_format, account) if len(cells.lines) else []
    table = _without_bare_total(pd.DataFrame(columns, index=cells.lines, copy=False), account)
    return with_source(table, not_values=parts, currencies=currencies)


def _without_bare_total(table: pd.DataFrame, account: Account) -> pd.DataFrame:
    """A last row with no label that sums those above it. If nothing else marks it out, it is kept and named."""
    numbers = [table[name].to_numpy() for name in table.columns if table[name].dtype.kind in "if"]
    if len(table) < 6 or not any(map(_ends_in_its_sum, numbers)):
        return table
    line, labels = table.index[-1], table.iloc[:, 0]
    if pd.notna(labels.iloc[-1]):
        account.doubt("possible-total", f"Line {line} holds the sum of those above it. If it is a total, remove it.")
        return table
    account.drop("notes or totals beneath the data", [line])
    account.doubt("totals-left-out", f"Left out line {line}, which has no {labels.name!r} and sums those above it.")
    table = table[:-1]
    whole = labels.dtype.kind == "f" and (labels[:-1] % 1 == 0).all()
    return table.astype({labels.name: np.int64}) if whole else table


def _ends_in_its_sum(values: np.ndarray) -> bool:
    last, rest = values[-1], values[:-1]
    return bool(last > np.fmax.reduce(rest, initial=0) and np.isclose(last, np.nansum(rest), rtol=1e-4, atol=0))


def _distinct(names: list[str], account: Account) -> list[str]:
    found: dict[str, None] = {}
    for name in names:
        label, count = name, 1
        while label in found:
            count += 1
            label = f"{name}_{count}"
        if label != name:
            account.doubt(
                "repeated-heading", f"The header has {name!r} more than once. The later column is called {label!r}."
            )
        found[label] = None
    return list(found)


def _present(text: Any, absent: frozenset[str]) -> Any:
    return pc.if_else(pc.is_in(pc.ascii_lower(text), pa.array(sorted(absent))), None, text)


def _sample(text: Any, absent: frozenset[str]) -> list[str]:
    """Cells from all over a column, none of them missing."""

    def spread(cells: Any) -> list[str]:
        return [cells[row].as_py() for row in range(0, len(cells), len(cells) // _SAMPLE + 1)]

    sample = [cell for cell in spread(text) if cell.lower() not in absent]
    return sample if len(sample) > _SAMPLE / 10 else spread(_present(text, absent).drop_null())


def _cast(text: Any, kind: Any, absent: frozenset[str]) -> np.ndarray | None:
    """The quick way, for a column of ISO dates or plain numbers."""
    for attempt in (lambda: text, lambda: _present(text, absent)):
        with suppress(pa.ArrowInvalid):
            return np.require(pc.cast(attempt(), kind).to_numpy(), requirements="W")
    return None


def _kind(name: str, text: Any, sample: list[str], overrides: Overrides) -> str:
    if not sample:
        return "label" if is_label_name(name) else "number"
    if len(set(sample)) > 1 and first_of_split_years(pd.Series(sample)) is not None:
        return "split year"
    if (
        re.fullmatch(_COMPACT_MOMENT, sample[0])
        and pc.all(pc.match_substring_regex(text, f"^({_COMPACT_MOMENT})?$")).as_py()
    ):
        return "compact date"
    numbers = Spellings(pa.array(sample, pa.string()), money=overrides.money).numeric.mean()
    dates = np.mean([looks_like_date(cell) and not looks_like_number(cell) for cell in sample])
    told = "%" in (overrides.date_format or "") and DATE_NAME.fullmatch(name)
    # Periods such as 2001/02 name a year, and only look like months.
    if (dates > 0.5 and not (is_year_name(name) and len(sample[0]) <= 7)) or told:
        return "date"
    padded = (
        all(cell.isdigit() for cell in sample) and pc.any(pc.match_substring_regex(text, r"^0\d\d|^\d{16}")).as_py()
    )
    return "label" if numbers < 0.5 or is_label_name(name) or padded else "number"


def _dates(
    name: str, cells: Any, names: list[str], overrides: Overrides, lines: np.ndarray, account: Account
) -> dict[str, Any]:
    """A column of dates. Where some are known only by their year, as old floods are, also a column of years."""
    vague = pc.match_substring_regex(cells, _VAGUE_DATE).fill_null(False)
    if overrides.date_format or not pc.any(vague).as_py():
        return {name: parse_dates(cells, name, overrides.date_format, lines, account)}
    dates = parse_dates(pc.if_else(vague, None, cells), name, None, lines, account)
    years = pd.DatetimeIndex(dates).year.to_numpy(float, copy=True)
    years[vague.to_numpy()] = [int(cell[:4]) for cell in cells.filter(vague).to_pylist()]
    if any(map(is_year_name, names)):
        return {name: dates}
    account.doubt(
        "dates-lack-day",
        f"Some dates in {name!r} lack a day, and are missing there. The new column 'year' has them all.",
    )
    return {name: dates, "year": years if np.isnan(years).any() else years.astype(np.int64)}


def _labels(text: Any) -> Any:
    return pc.if_else(pc.equal(text, ""), None, text).to_pandas().array


def _split_years(name: str, text: Any, absent: frozenset[str], named_by: str | None, account: Account) -> Any:
    """Unless the user has chosen, they stay text, and a record that takes them for its time says what it does."""
    spelt = _present(text, absent).to_pandas()
    if named_by is None or (first := first_of_split_years(spelt)) is None:
        return _labels(text)
    account.notes.append(f"In {name!r}, {split_year_in_words(spelt, first, named_by)}")
    return first.to_numpy() + (named_by == "end")


def _currencies(name: str, spellings: Spellings, codes: np.ndarray) -> np.ndarray:
    """Each row's currency, if any cell shows one. Where few do, the bare amounts are in another: the heading's."""
    is_marked = spellings.numeric & (spellings.currencies != "")
    if not is_marked.any():
        return np.array([], str)
    usual = currency_in(name) or ("" if is_marked.sum() > spellings.numeric.sum() / 2 else "no sign")
    usual = "" if usual.endswith("D") and set(spellings.currencies[is_marked]) == {"$"} else usual  # a dollar
    marks = np.where(is_marked, spellings.currencies, np.where(spellings.numeric, usual, ""))
    return np.asarray(np.append(marks, "")[codes])


def _file_mark(columns: list[Spellings]) -> str | None:
    proven = [mark for mark in ".," if any(spellings.proof(mark) for spellings in columns)]
    return proven[0] if len(proven) == 1 else None


def _column_mark(name: str, spellings: Spellings, file_mark: str | None, account: Account) -> str:
    point, comma = spellings.proof("."), spellings.proof(",")
    if point or comma:  # with both, the rarer spelling is left as text, and reported if the column is used
        return "." if spellings.valid["."].sum() >= spellings.valid[","].sum() else ","
    if file_mark:
        return file_mark
    delimiter = account.facts.get("delimiter")
    foreign = delimiter == "semicolon" or (delimiter != "comma" and spellings.padded_like_thousands())
    example = spellings.ambiguous(",") or (foreign and spellings.ambiguous("."))
    if example:
        raise BayesEVTError(
            f"In the column {name!r}, {example!r} could have a decimal mark or a thousands separator, and nothing in "
            "the file tells which. Give `decimal` ',' if decimals follow a comma, or `decimal` '.' if "
            "they follow a point."
        )
    return "."


def _numbers(
    name: str, spellings: Spellings, codes: np.ndarray, mark: str, overrides: Overrides, account: Account
) -> Any:
    distinct = spellings.values(mark)
    words = np.isnan(distinct)
    if words.any():
        distinct = without_codes(distinct, overrides).astype(object)
        mixed = np.append(np.where(words, spellings.cells.to_numpy(zero_copy_only=False), distinct), np.nan)
        account.doubt(
            "text-among-numbers", f"The column {name!r} has text among its numbers, such as {mixed[words.argmax()]!r}."
        )
        return mixed[codes]
    return _finished(name, np.append(distinct, np.nan)[codes], overrides, account)


def without_codes(values: np.ndarray, overrides: Overrides) -> np.ndarray:
    codes = [float(word) for word in overrides.missing if re.fullmatch(r"[+-]?\d+(\.\d*)?([eE][+-]?\d+)?", word)]
    return np.where(np.isin(values, np.array(codes, values.dtype)), np.nan, values) if codes else values


def _finished(name: str, values: np.ndarray, overrides: Overrides, account: Account) -> np.ndarray:
    """Floats as what they stand for: dates, whole numbers or themselves."""
    values = without_codes(values, overrides)
    if DATE_NAME.fullmatch(name) and (dates := _dates_from_numbers(name, values, account)) is not None:
        return dates
    whole = all(
        len(x) and np.array_equal(x, np.floor(x)) and np.abs(x).max() < 2**53 for x in (values[:_SAMPLE], values)
    )
    return values.astype(np.int64) if whole else values


def _dates_from_numbers(name: str, values: np.ndarray, account: Account) -> np.ndarray | None:
    known = values[~np.isnan(values)]
    if not known.size:
        return None
    # With a time of day, the digits get a column of dates beside them, unless they have its name.
    if (known.max() < 1e8 or name.lower() == "date") and (dates := compact_dates(values)) is not None:
        return dates
    if name.lower() != "time" and 3000 < known.max() < LAST_SPREADSHEET_DAY and known.min() > 60:
        dates, doubt = spreadsheet_dates(name, values)
        account.doubts.append(doubt)
        return dates
    return None
