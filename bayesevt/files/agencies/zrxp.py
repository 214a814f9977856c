"""ZRXP, in which agencies that run the WISKI system exchange time series. A file may hold several."""

import re
from typing import NamedTuple

import pandas as pd

from ...errors import BayesEVTError, listing
from ..tables.account import Account, Overrides
from ..tables.dates import compact_dates
from .format import Rows, numbered_lines, require_rows, typed_rows, with_numbered

_SEPARATOR = re.compile(r"\|\*\||;\*;")
_ENTRY = re.compile(r"[#\s]*(SANR|SNAME|CNAME|CNR|CUNIT|RINVAL|LAYOUT|REXCHANGE|TSPATH|TZ)(.*)")
_WORD = re.compile(r'"[^"]*"|\S+')
_USUAL_INVALID = "-777"


class _Series(NamedTuple):
    heading: dict[str, str]
    rows: Rows


def recognises(head: bytes) -> bool:
    return re.search(rb"^#(?=.*(\|\*\||;\*;)).*(ZRXP|SANR|REXCHANGE|RINVAL)", head[:20_000], re.M) is not None


def read(raw: bytes, overrides: Overrides, account: Account) -> pd.DataFrame:
    found = _all_series(raw, account)
    if not found:
        raise BayesEVTError("The file has no rows of data. Check that it is whole.")
    table = pd.concat([_table(series, overrides, account) for series in found])
    names = (f"{x.heading.get('SANR', '')} {x.heading['SNAME']}".strip() for x in found if "SNAME" in x.heading)
    account.facts |= {"format": "ZRXP"} | ({"station": station} if (station := listing(dict.fromkeys(names))) else {})
    for key, words in {"CUNIT": "unit", "TZ": "time zone", "RINVAL": "code for a missing value"}.items():
        if stated := listing(dict.fromkeys(series.heading[key] for series in found if key in series.heading)):
            account.notes.append(f"The file gives its {words} as {stated}.")
    account.unit_column = "unit"
    return with_numbered(table, {"timestamp": 1, "value": 2}, "value")


def _all_series(raw: bytes, account: Account) -> list[_Series]:
    found = [_Series({}, [])]
    for number, line in numbered_lines(raw):
        if not line.lstrip().startswith("#"):
            found[-1].rows.append((number, [word.strip('"') for word in _WORD.findall(line)]))
            continue
        account.drop("heading", [number])
        entries = (
            [] if line.lstrip().startswith("##") else list(filter(None, map(_ENTRY.match, _SEPARATOR.split(line))))
        )
        if entries and found[-1].rows:
            found.append(_Series({}, []))
        found[-1].heading.update((entry[1], entry[2].strip()) for entry in entries)
    return [series for series in found if series.rows]


def _table(series: _Series, overrides: Overrides, account: Account) -> pd.DataFrame:
    heading = series.heading
    names = re.findall(r"\w+", heading.get("LAYOUT", "").lower()) or ["timestamp", "value", "status", "remark"]
    if names[0] != "timestamp" or "value" not in names:
        raise BayesEVTError(f"The layout {heading['LAYOUT']} needs a timestamp first, and a value. Export it so.")
    last = len(names) - 1 if names[-1] == "remark" else len(names)  # a remark may be several words
    rows = ((number, [*row[:last], " ".join(row[last:])]) for number, row in series.rows)
    table = typed_rows(names, rows, overrides, account).dropna(axis=1, how="all")
    table["value"] = table.get("value", float("nan"))
    require_rows(table, numbers=[name for name in ("timestamp", "value") if name in table])
    if "timestamp" not in table or (dates := compact_dates(table["timestamp"].to_numpy(float))) is None:
        raise BayesEVTError(f"From line {table.index[0]} on, not every row starts with a time such as 20010304063000.")
    invalid = pd.to_numeric(heading.get("RINVAL", _USUAL_INVALID), errors="coerce")
    labels = {
        "site": heading.get("SANR", heading.get("REXCHANGE")),
        "parameter": heading.get("CNAME", heading.get("CNR")),
        "unit": heading.get("CUNIT"),
        "tspath": heading.get("TSPATH"),  # only this tells a parameter's daily means from its daily maxima
    }
    labels = {name: label for name, label in labels.items() if label is not None}
    return table.assign(date=dates, value=table["value"].mask(table["value"] == invalid), **labels)
