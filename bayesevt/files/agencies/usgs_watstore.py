"""The WATSTORE cards of annual peaks, which the US Geological Survey writes for PeakFQ."""

import re

import pandas as pd

from ...errors import listing
from ..tables.account import Account, Overrides
from .format import numbered_lines, typed_rows
from .usgs_codes import PEAK_UNITS, as_peaks, with_water_years

_CARD = re.compile(rb"^3[\d ]{15}\d{4}[\d ]{4}")
_FIELDS = {
    "site": (1, 16),
    "peak_dt": (16, 24),
    "flow": (24, 31),
    "code": (31, 43),
    "gage_ht": (43, 51),
    "gage_ht_cd": (51, 55),
    "year_last_pk": (55, 59),
}


def recognises(head: bytes) -> bool:
    lines = [line for line in head.split(b"\n", 200)[:200] if line.strip() and line[:1] not in b"#*"]
    cards = sum(bool(_CARD.match(line.ljust(24))) for line in lines)
    has_commas = any(b"," in line for line in lines if line[:1] == b"3")
    return cards > 0 and not has_commas and cards + sum(line[:1] in b"ZHNYI24" for line in lines) >= 0.9 * len(lines)


def read(raw: bytes, overrides: Overrides, account: Account) -> pd.DataFrame:
    rows, stations, options = [], [], []
    for number, line in numbered_lines(raw):
        if line.startswith("3"):
            rows.append((number, _peak(line)))
            continue
        account.drop("not a card of an annual peak", [number])
        stations += [" ".join(line[1:].split())] if line.startswith("N") else []
        options += [number] if line.startswith("I") else []
    if options:
        account.doubt(
            "options-ignored",
            f"The I card in line {listing(options)} holds options for PeakFQ, and is ignored. Give a historic period "
            "as `perception`, a low-outlier threshold as `low_outlier`, and a regional skew as a prior.",
        )
    account.facts |= {"format": "USGS WATSTORE, annual peaks"} | ({"station": listing(stations)} if stations else {})
    account.units |= PEAK_UNITS
    return as_peaks(
        with_water_years(typed_rows(list(_FIELDS), rows, overrides, account, ("peak_dt",))), "year", account
    )


def _peak(card: str) -> list[str]:
    row = {name: card[start:end].strip() for name, (start, end) in _FIELDS.items()}
    row["peak_dt"] = "-".join(card[start:end].strip().zfill(2) for start, end in ((16, 20), (20, 22), (22, 24)))
    row["code"] = ",".join(re.findall(r"B[dm]|[^\s,]", row["code"]))
    return list(row.values())
