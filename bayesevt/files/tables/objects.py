"""The cells of a JSON or GeoJSON file, or of a DataFrame."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ...errors import BayesEVTError, listing, unknown
from .account import Account
from .cells import Cells
from .workbook import MOST_CELLS

LARGEST_JSON = 500_000_000  # it takes several times its size in memory
DEEPEST = 32
_BLOCK = 1 << 22
_FEW_ROWS = 10  # so many may only describe the data
_NO_TABLE = "This JSON holds no table: neither GeoJSON features nor a list of rows. Download or save it as CSV."


def is_json(raw: bytes) -> bool:
    return re.match(rb'\s*(\{\s*["}]|\[\s*[{\["\]])', raw[:1000]) is not None


def json_cells(raw: bytes, key: str | int | None, account: Account) -> Cells:
    document = _parsed(raw)
    is_geo = isinstance(document, dict) and "features" in document
    rows = document["features"] if is_geo else _nested_rows(document, key, account)
    if is_geo and isinstance(rows, list):
        rows = [feature.get("properties") if isinstance(feature, dict) else None for feature in rows]
    if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
        raise BayesEVTError(_NO_TABLE)
    names = list(dict.fromkeys(name for row in rows for name in row))
    if not names:
        raise BayesEVTError("The file is empty. Check the query that made it.")
    if len(names) * len(rows) > MOST_CELLS:
        raise BayesEVTError(f"The table has over {MOST_CELLS:,} cells, the limit. Ask for fewer rows or properties.")
    if isinstance(document, dict) and _has_next_page(document):
        account.doubt(
            "partial-download",
            f"The file links to a next page, so its {len(rows):,} rows may be only a part of the record. "
            "Download it with a higher limit.",
        )
    account.facts["format"], account.row_word = "GeoJSON" if is_geo else "JSON", "row"
    return _cells({name: [row.get(name) for row in rows] for name in names}, len(rows))


def _nested_rows(document: Any, key: str | int | None, account: Account) -> Any:
    """Web services put the rows under a key, beside what they say of them."""
    tables = dict(_lists_of_rows(document, ())) if isinstance(document, dict) else {}
    if not tables:
        return document
    if key is not None and str(key) not in tables:
        raise unknown("list of rows called", key, tables)
    name = max(tables, key=lambda name: len(tables[name])) if key is None else str(key)
    rivals = [
        own
        for own, rows in tables.items()
        if own != name and (len(rows) > _FEW_ROWS or rows[0].keys() == tables[name][0].keys())
    ]
    if key is None and rivals:
        account.doubt(
            "sheet-guessed",
            f"Read the rows under {name!r}. To read {listing(map(repr, rivals))} instead, give `sheet`.",
        )
    account.notes.append(f"The rows are those under the key {name!r}.")
    return tables[name]


def _lists_of_rows(node: dict[str, Any], path: tuple[str, ...]) -> Iterator[tuple[str, list[dict[str, Any]]]]:
    for key, child in node.items():
        if isinstance(child, dict):
            yield from _lists_of_rows(child, (*path, _text(key)))
        elif isinstance(child, list) and child and key != "links" and all(isinstance(row, dict) for row in child):
            if len(child) == 1:  # it may only wrap the rows
                yield from _lists_of_rows(child[0], (*path, _text(key)))
            yield ".".join((*path, _text(key))), child


def _has_next_page(document: dict[str, Any]) -> bool:
    links = document.get("links")
    if isinstance(links, list):
        return any(isinstance(link, dict) and link.get("rel") == "next" for link in links)
    return bool((links if isinstance(links, dict) else document).get("next"))


def _parsed(raw: bytes) -> Any:
    if len(raw) > LARGEST_JSON:
        raise BayesEVTError(f"The JSON is over {LARGEST_JSON / 1e6:g} MB, the limit. Download it as CSV, or in parts.")
    if _depth(raw) > DEEPEST:
        raise BayesEVTError(f"The JSON is nested over {DEEPEST} deep, the limit. Check that it is the right file.")
    try:
        return json.loads(raw, parse_int=str, parse_float=str, parse_constant=str)
    except ValueError as error:
        raise BayesEVTError(f"The JSON is damaged or cut short ({error}). Download it again.") from None


def _depth(raw: bytes) -> int:
    """Measured before parsing, which would use the stack for each level."""
    marks = raw.replace(b"\\\\", b"").replace(b'\\"', b"").translate(None, bytes(set(range(256)) - set(b'"[]{}')))
    deepest = depth = quotes = 0
    for first in range(0, len(marks), _BLOCK):
        codes = np.frombuffer(marks[first : first + _BLOCK], np.uint8)
        seen = quotes + np.cumsum(codes == ord('"'))
        steps = np.isin(codes, list(b"[{")).astype(int) - np.isin(codes, list(b"]}"))
        levels = depth + np.cumsum(np.where(seen % 2, 0, steps))
        deepest, depth, quotes = max(deepest, int(levels.max())), levels[-1], seen[-1]
    return deepest


def frame_cells(frame: pd.DataFrame) -> Cells:
    """Its index counts as columns, if it is named. A geometry is left out."""
    named = [name for name in frame.index.names if name is not None and name not in frame]
    frame = frame.reset_index(named) if named else frame
    return _cells({str(name): column.tolist() for name, column in frame.items() if name != "geometry"}, len(frame))


def _cells(columns: Mapping[str, Iterable[Any]], count: int) -> Cells:
    texts = [pa.chunked_array([pa.array(map(_text, values), pa.string())]) for values in columns.values()]
    return Cells(list(map(_text, columns)), texts, np.arange(1, count + 1))


def _text(cell: Any) -> str:
    if isinstance(cell, str):
        return cell.strip() if cell.isascii() else cell.encode(errors="replace").decode().strip()
    if isinstance(cell, list | tuple | set | np.ndarray):
        return ",".join(map(_text, cell))
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if not isinstance(cell, dict) and pd.isna(cell) else _text(str(cell))
