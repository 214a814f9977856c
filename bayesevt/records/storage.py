"""A record as two xarray Datasets and a description in JSON, and back."""

import re
import zlib
from collections.abc import Collection, Iterable
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..frames.columns import is_date_column, row_word
from .exceedances import Exceedances
from .ledger import Ledger
from .maxima import Maxima
from .pairs import Pairs
from .record import OBSERVATION, Inferred, Record, Settings

RESERVED = (OBSERVATION, "chain", "draw", "count", "record")
_LEDGER = "ledger"  # its key in the description, and its dimension
_KINDS: dict[str, type[Record]] = {"Maxima": Maxima, "Exceedances": Exceedances, "Pairs": Pairs}
_SAFE_NAME = re.compile(r"[^\W\d_][\w ().-]{0,60}(?<![ _])")


def storable_name(name: str, taken: Collection[str], fallback: str) -> str:
    """The user's own name, unless netCDF, PyMC or another variable is in its way."""
    if _SAFE_NAME.fullmatch(name) and name not in taken:
        return name
    while fallback in taken:
        fallback += "x"
    return fallback


def record_to_datasets(record: Record, observed: str) -> tuple[xr.Dataset, xr.Dataset, dict[str, Any]]:
    """The observed values, the other columns, and what it takes to make a record of them again."""
    variables: dict[str, tuple[str, np.ndarray]] = {}

    def stored(dim: str, table: pd.DataFrame) -> list[dict[str, Any]]:
        layout = []
        for position, name in enumerate(table.columns):
            if dim == OBSERVATION and name == record.value:
                variable = observed
            else:
                taken = {observed, *RESERVED, *record.tables, _LEDGER, *variables}
                wanted = name if dim == OBSERVATION else f"{dim}_{name}"
                variable = storable_name(wanted, taken, f"{dim}_column_{position}")
            values, kind = _encode(table[name])
            variables[variable] = (dim, values)
            layout.append({"name": name, "variable": variable} | kind)
        return layout

    description: dict[str, Any] = {
        "kind": type(record).__name__,
        "settings": record.settings.to_json(),
        "tables": {dim: stored(dim, table) for dim, table in record.tables.items()},
        "inferred": asdict(record.inferred),
    }
    columns = sorted(variables, key=lambda name: name != observed)
    description["checksum"] = _checksum(variables[name][1] for name in columns)
    if (ledger := record.__dict__.get("ledger")) is not None and ledger.tells_more_than(record.rows, record.value):
        description[_LEDGER] = {
            "rows": stored(_LEDGER, ledger.rows),
            "fates": stored(_LEDGER, _fates_of(ledger)),
            "row_word": row_word(ledger.rows),
            "reasons": list(ledger.reasons),
            "unlisted": dict(ledger.unlisted),
        }
    coords = {dim: np.arange(len(table)) for dim, table in record.tables.items()}
    values_only = xr.Dataset({observed: variables.pop(observed)}, {OBSERVATION: coords[OBSERVATION]})
    return values_only, xr.Dataset(variables, coords), description


def _fates_of(ledger: Ledger) -> pd.DataFrame:
    labels = ledger.rows.index
    if isinstance(labels, pd.DatetimeIndex):
        labels = labels.tz_localize(None)
    elif labels.dtype.kind not in "iuf":
        labels = labels.to_flat_index().astype(str)
    return pd.DataFrame({"label": labels.to_numpy(), "fate": ledger.fates, **ledger.factors})


def _checksum(columns: Iterable[np.ndarray]) -> int:
    """It tells two records apart when their fits are joined, which keeps the data of only one."""
    return zlib.crc32(b"".join(x.tobytes() if x.dtype != object else repr(x.tolist()).encode() for x in columns))


def record_from_datasets(observed: Any, constant: Any, description: dict[str, Any]) -> Record:
    def column(entry: dict[str, Any]) -> Any:
        source = observed if entry["variable"] in observed else constant
        return _decode(source[entry["variable"]].to_numpy(), entry)

    def table(entries: list[dict[str, Any]]) -> pd.DataFrame:
        return pd.DataFrame({entry["name"]: column(entry) for entry in entries})

    def ledger(own: dict[str, Any]) -> Ledger:
        rows, fates = table(own["rows"]), {entry["name"]: np.asarray(column(entry)) for entry in own["fates"]}
        rows.index, rows.attrs["row_word"] = pd.Index(fates.pop("label")), own["row_word"]
        return Ledger(rows, fates.pop("fate"), tuple(own["reasons"]), fates, own["unlisted"])

    tables = {dim: table(entries) for dim, entries in description["tables"].items()}
    # Before format version 3 nothing inferred was saved, so such a record infers it when it is opened.
    inferred = Inferred.from_json(description["inferred"]) if "inferred" in description else None
    record = _KINDS[description["kind"]].from_parts(Settings(**description["settings"]), tables, inferred)
    return record.traced_by(ledger(description[_LEDGER]) if _LEDGER in description else None)


def _encode(column: pd.Series) -> tuple[np.ndarray, dict[str, Any]]:
    if isinstance(column.dtype, pd.CategoricalDtype):
        levels = column.cat.categories
        labels = levels.tolist() if levels.dtype.kind in "biuf" else [str(level) for level in levels]
        return column.cat.codes.to_numpy("int64"), {"kind": "category", "levels": labels}
    if is_date_column(column):
        kind = {"kind": "date", "dtype": str(column.dtype)}
        # xarray reads dates back as nanoseconds, which reach from 1678 to 2262, and can differ by 292 years.
        years = column.dt.year
        if column.notna().all() and years.between(1678, 2261).all() and not years.max() - years.min() > 290:
            return column.to_numpy("datetime64[ns]", copy=True), kind
        return np.datetime_as_string(column.to_numpy()), kind
    if column.dtype.kind in "biuf":
        return column.to_numpy(copy=True), {"kind": "number", "dtype": str(column.dtype)}
    text = column.astype(object).where(column.notna(), "").to_numpy(str)
    return text, {"kind": "text"}


def _decode(values: np.ndarray, entry: dict[str, Any]) -> Any:
    if entry["kind"] == "category":
        return pd.Categorical.from_codes(values.astype(int), entry["levels"])
    if entry["kind"] == "text":
        text = pd.Series(values.astype(str)).astype(str)
        return text.where(text != "")
    return values.astype(entry["dtype"])
