"""From text or a sheet to columns of cells, without the rows that are not data."""

import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from ...detect.names import SUMMARY_WORD, UNIT_NAME
from ...errors import BayesEVTError, counted, listing
from .account import PLAIN_TABLE, Account, Overrides
from .layout import COMMENT_MARKS, DELIMITERS, SPACES, Layout, find_delimiter, find_layout, is_comment, is_datum, split
from .numbers import is_missing
from .totals import find_totals
from .units import unit_label

HEAD_ROWS = 1000
_BYTES = 100_000
_CHUNK, _FAST_ABOVE, _LONGEST_FOOTER = 100_000, 1_000_000, 30
_SMALL_TABLES = 10  # rows of data in all. More may be part of the record, and no description of it
Rows = Iterable[tuple[int, list[str]]]


class Cells(NamedTuple):
    """Columns of trimmed text, as Arrow arrays, and the line that each row came from."""

    names: list[str]
    columns: list[Any]
    lines: np.ndarray

    def only(self, kept: np.ndarray) -> "Cells":
        return self if kept.all() else Cells(self.names, [x.filter(kept) for x in self.columns], self.lines[kept])


def text_cells(raw: bytes, overrides: Overrides, account: Account) -> Cells:
    head = [line.decode().rstrip("\n") for line in itertools.islice(io.BytesIO(raw), HEAD_ROWS)]
    declared = re.fullmatch(r'"?sep=(.)"?\1*\s*', head[0], re.I) if head else None
    if declared:
        head[0] = ""
    delimiter = declared[1] if declared and not overrides.delimiter else find_delimiter(head, overrides)
    account.facts["delimiter"] = next((name for name, mark in DELIMITERS.items() if mark == delimiter), delimiter)
    records = list(itertools.islice(_records(raw, delimiter), HEAD_ROWS))
    rows = [[] for _ in range(records[-1][0] if records else 0)]  # type: list[list[str]]
    for line, row in records[bool(declared) :]:
        rows[line - 1] = row
    layout = find_layout(rows, overrides.header)
    if delimiter == SPACES and layout.header is not None and layout.first < len(rows):
        wide = re.split(r"\s{2,}", head[layout.header].lstrip("#% ").strip())  # names such as "peak flow"
        layout = layout._replace(names=wide) if len(wide) == len(rows[layout.first]) else layout
    cells = _read_regular(raw, delimiter, layout) if len(raw) > _FAST_ABOVE and delimiter != SPACES else None
    rest = ((line, row) for line, row in _records(raw, delimiter) if line > layout.first)
    return _tidy(
        cells or gather(rest, layout.names, account, aligned=delimiter != SPACES), layout, rows, overrides, account
    )


def sheet_cells(rows: Iterator[list[str]], overrides: Overrides, account: Account) -> Cells:
    head = list(itertools.islice(rows, HEAD_ROWS))
    layout = find_layout(head, overrides.header)
    rest = enumerate(itertools.chain(head[layout.first :], rows), layout.first + 1)
    return _tidy(gather(rest, layout.names, account), layout, head, overrides, account)


def _records(raw: bytes, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    lines = (line.decode() for line in io.BytesIO(raw))
    if delimiter == SPACES:
        yield from enumerate((split(line, SPACES) for line in lines), 1)
        return
    # A quote in a comment opens no field.
    reader = csv.reader(
        (x.replace('"', "") if x[:1] == "#" and x.count('"') % 2 else x for x in lines),
        delimiter=delimiter,
        skipinitialspace=True,
    )
    start = 1
    try:
        for row in reader:
            if reader.line_num > start and any(
                cell.count("\n") > 1 and cell.count(delimiter) >= cell.count("\n") for cell in row
            ):
                raise csv.Error("a quotation mark is not closed")
            yield start, row
            start = reader.line_num + 1
    except csv.Error as error:
        raise BayesEVTError(f"Line {start} cannot be read: {error}. Correct that line.") from None


def _read_regular(raw: bytes, delimiter: str, layout: Layout) -> Cells | None:
    """The quick way, for a large file in which every line is one row of the same length."""
    names = [str(index) for index in range(len(layout.names))]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(raw),
            arrow_csv.ReadOptions(column_names=names, skip_rows=layout.first),
            arrow_csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    if layout.first + len(table) != _count_line_feeds(raw) + (not raw.endswith(b"\n")):
        return None
    blanks = [blank for blank in " \t\v\f" if blank.encode() in raw] if raw.isascii() else None
    columns = [_trimmed(column, blanks) for column in table.columns]
    return Cells(layout.names, columns, np.arange(layout.first + 1, layout.first + 1 + len(table)))


def _count_line_feeds(raw: bytes) -> int:
    """Quicker than `bytes.count`."""
    codes = np.frombuffer(raw, np.uint8)
    return sum(int(np.count_nonzero(codes[k : k + _BYTES] == 10)) for k in range(0, len(codes), _BYTES))


def _trimmed(column: Any, blanks: list[str] | None) -> Any:
    """Trimming copies the column, so in ASCII text, whose `blanks` are known, it is done only if needed."""
    if blanks is None:
        return pc.utf8_trim_whitespace(column)
    return pc.ascii_trim_whitespace(column) if blanks and any(map(_is_padded, column.chunks)) else column


def _is_padded(cells: Any) -> bool:
    """Whether any cell starts or ends with a blank, which is every ASCII code up to the space."""
    _, offsets, text = cells.buffers()
    ends = np.frombuffer(offsets, np.int32)[cells.offset : cells.offset + len(cells) + 1]
    codes = np.frombuffer(text or b"", np.uint8)[: ends[-1]]
    return bool(codes.size and min(codes.take(at, mode="clip").min() for at in (ends, ends - 1)) <= ord(" "))


def gather(rows: Rows, names: list[str], account: Account, aligned: bool = True) -> Cells:
    """`aligned` says that a short row can only have lost its last cells."""
    width, rows = len(names), iter(rows)
    chunks: list[list[Any]] = [[] for _ in names]
    lines = []
    while batch := list(itertools.islice(rows, _CHUNK)):
        fitted = [row if len(row) == width else _fit(line, row, width, aligned) for line, row in batch]
        lines.append(np.array([line for line, _ in batch]))
        for column, values in zip(chunks, zip(*fitted, strict=True), strict=True):
            column.append(pc.utf8_trim_whitespace(pa.array(values, pa.string())))
    columns = [pa.chunked_array(column, pa.string()) for column in chunks]
    return Cells(names, columns, np.concatenate(lines) if lines else np.array([], int))


def _fit(line: int, row: list[str], width: int, aligned: bool) -> list[str]:
    blank = not any(cell.strip() for cell in row)
    if (
        blank
        or is_comment(row[0])
        or not any(map(is_datum, row[:width]))
        or (not aligned and not is_datum(row[0]) and len(row) > width)
    ):
        return [" ".join(row).strip(), *[""] * (width - 1)]  # a remark, which is judged with the other rows
    if len(row) > width and not any(cell.strip() for cell in row[width:]):
        return row[:width]
    if len(row) > width:
        raise BayesEVTError(
            f"Line {line} has {len(row)} cells where the table has {counted(width, 'column')}: "
            f"{' | '.join(row)[:80]!r}. "
            "Put quotes round numbers and names that hold the delimiter, or give `delimiter` or `header`."
        )
    if not aligned and width > 2:
        raise BayesEVTError(
            f"Line {line} has {len(row)} of {width} cells, and spaces do not show which are empty. Write NA there."
        )
    return row + [""] * (width - len(row))


def _tidy(cells: Cells, layout: Layout, head: list[list[str]], overrides: Overrides, account: Account) -> Cells:
    account.facts["header_line"] = None if layout.header is None else layout.header + 1
    above = [k + 1 for k, row in enumerate(head[: layout.first]) if k != layout.header and any(map(str.strip, row))]
    account.drop("title, comment or units above the data", above)
    if layout.header is not None:
        _tell_of_tables_above(layout, head[: layout.header], account)
        account.units |= _stated_units(layout.names, head[: layout.header], head[layout.header + 1 : layout.first])
    else:
        account.doubt("no-header", "The file has no header, so its columns are called column_1, column_2 and so on.")
    names, columns, lines = [" ".join(name.split()) for name in cells.names], cells.columns, cells.lines
    filled = [pc.not_equal(column, "").to_numpy() for column in columns]
    reasons = {"empty": ~np.any(filled, axis=0)}
    marked = np.array(pc.less(columns[0], "0"))  # one quick pass, as every mark sorts before the digits
    suspects = columns[0].filter(marked)
    marked[marked] = np.any([pc.starts_with(suspects, mark).to_numpy() for mark in COMMENT_MARKS], axis=0)
    marked[marked] = [is_comment(cell) for cell in columns[0].filter(marked).to_pylist()]
    if marked.sum() < (~reasons["empty"]).sum():  # otherwise they are ids such as #12
        reasons["comment"] = marked
    if layout.header is not None and pc.any(pc.equal(columns[-1], names[-1])).as_py():
        repeats = [pc.equal(column, name).to_numpy() for column, name in zip(columns, names, strict=True)]
        reasons["repeated header"] = np.all(repeats, axis=0) & ~reasons["empty"]
    keep = ~np.any(list(reasons.values()), axis=0)
    footer = _footer(columns, keep)
    if footer:
        keep[footer] = False
        account.doubt(
            "footer-left-out",
            f"Left out line {lines[footer[-1]]} and those after it, as notes or totals: "
            f"{' '.join(filter(None, (column[footer[-1]].as_py() for column in columns)))[:60]!r}.",
        )
    for reason, rows in (reasons | {"notes or totals beneath the data": footer[::-1]}).items():
        account.drop(reason, lines[rows])
    used = [k for k, name in enumerate(names) if name or filled[k][keep].any()]
    labels = [names[k] or f"column_{position + 1}" for position, k in enumerate(used)]
    tidy = Cells(labels, [columns[k] for k in used], lines).only(keep)
    return tidy if overrides.format == PLAIN_TABLE else _without_totals(tidy, account)


def _tell_of_tables_above(layout: Layout, above: list[list[str]], account: Account) -> None:
    filled = {line: cells for line, row in enumerate(above, 1) if (cells := list(filter(None, map(str.strip, row))))}
    tabular = [line for line, cells in filled.items() if len(cells) > 1 and not is_comment(cells[0])]
    if not layout.rows_of_other_tables and not any(is_datum(cell) for line in tabular for cell in filled[line]):
        return
    start = " | ".join(filled[min(tabular or filled)])[:60]
    words = f"The table's header is in line {len(above) + 1}. What stands above it was left out, such as {start!r}."
    if layout.rows_of_other_tables > _SMALL_TABLES:
        account.doubt(
            "tables-left-out",
            f"{words} That has {layout.rows_of_other_tables} rows of data. If they belong, put them under that header.",
        )
    else:
        account.notes.append(words)


def _stated_units(names: list[str], above: list[list[str]], beneath: list[list[str]]) -> dict[str, str]:
    """In a row beneath the names, or in a small table above them that has a row for a column."""
    stated: list[tuple[str, str]] = []
    for headings, row in itertools.pairwise(above):
        stated += [(row[0], x) for heading, x in zip(headings, row, strict=False) if UNIT_NAME.fullmatch(heading)]
    for row in beneath:
        stated += zip(names, row, strict=False)
    return {" ".join(name.split()): label for name, cell in stated if (label := unit_label(cell))}


def _without_totals(cells: Cells, account: Account) -> Cells:
    totals = find_totals(cells.names, cells.columns)
    if totals.certain.any():
        lines = cells.lines[totals.certain]
        account.drop("totals or subtotals", lines)
        account.doubt(
            "totals-left-out",
            f"Left out {counted(len(lines), 'row')} of totals or subtotals, in line {listing(lines)}. "
            'If those are data, give `format="table"`.',
        )
    if totals.doubtful.any():
        account.doubt(
            "possible-total",
            f"Line {listing(cells.lines[totals.doubtful])} may be a total, but that is not certain, and it "
            "was kept. If it is a total, remove it.",
        )
    return cells.only(~totals.certain)


def _footer(columns: list[Any], keep: np.ndarray) -> list[int]:
    """The closing rows, last first, that are totals or that hold words and no data."""
    footer: list[int] = []
    first = int(keep.argmax()) if keep.size else 0
    for row in itertools.islice((row for row in range(len(keep) - 1, first, -1) if keep[row]), _LONGEST_FOOTER):
        cells = [cell for column in columns if (cell := column[row].as_py())]
        usual = [cell for column in columns if (cell := column[first].as_py())]
        prose = not any(map(is_datum, cells)) and not all(map(is_missing, cells)) and any(map(is_datum, usual))
        # In a single column a lone word is as likely a mistyped value, and is left to be reported as one.
        if not (SUMMARY_WORD.fullmatch(cells[0].rstrip(":")) or (prose and (len(usual) > 1 or " " in cells[0]))):
            break
        footer.append(row)
    return footer
