"""Find the table in a file's first rows: its delimiter, its header and where its data start."""

import csv
import itertools
import re
from collections import Counter
from typing import NamedTuple

from ...detect.times import LIKELY_YEAR
from ...errors import BayesEVTError
from .account import Overrides
from .dates import looks_like_date
from .numbers import is_missing, looks_like_number
from .units import is_unit

SPACES = " "
COMMENT_MARKS = ("#", "%", "//")
DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": SPACES, "none": "\x1f"}
_WORD = re.compile(r'"([^"]*)"|(\d{4}-\d\d-\d\d \d\d?:\d\d\S*|\S+)')
_OTHER_TIME = re.compile(r"\d{8}[T _][\d:]{4,8}Z?|\d{4} ?[/-] ?(\d\d)?\d\d")  # 20010304T0630 and 2024/25
_MARKED_NUMBER = re.compile(r"[<>=~≈≤≥(\[ ]*-?[\d.,]*\d[ *?+)\]]*")
_LONGEST_PREAMBLE = 100  # rows


class Layout(NamedTuple):
    """Rows count from 0. `header` is None where the data come first."""

    names: list[str]
    header: int | None
    first: int
    rows_of_other_tables: int = 0  # above it, which could be taken for its data


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == SPACES:
        return [quoted or bare for quoted, bare in _WORD.findall(line)]
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]


def is_comment(cell: str) -> bool:
    return cell.lstrip().startswith(COMMENT_MARKS) and not re.match(r"\s*#(N/A|NV|DIV/0!|VALUE!|REF!|NUM!)", cell)


def is_datum(cell: str) -> bool:
    return looks_like_number(cell) or looks_like_date(cell) or _OTHER_TIME.fullmatch(cell.strip()) is not None


def _filled(row: list[str]) -> int:
    return max((index + 1 for index, cell in enumerate(row) if cell.strip()), default=0)


def find_delimiter(lines: list[str], overrides: Overrides) -> str:
    if overrides.delimiter is not None:
        delimiter = DELIMITERS.get(overrides.delimiter.lower(), overrides.delimiter.replace("\\t", "\t"))
        if len(delimiter) != 1 or delimiter in '"\n\r' or not delimiter.isascii():
            raise BayesEVTError(f"`delimiter` must be one character, or one of: {', '.join(DELIMITERS)}.")
        return delimiter
    lines = [line for line in lines if line.strip()]
    lines = [line for line in lines if not is_comment(line)] or lines
    body = [line for line in lines if any(map(str.isdigit, line))][-200:] or lines
    for delimiter in list(DELIMITERS.values())[:-1]:
        rows = [split(line, delimiter) for line in body]
        divided = [row for row in rows if len(row) > 1]
        if len(divided) <= len(rows) / 2 or (delimiter == SPACES and all(map(is_datum, body[len(body) // 2 :]))):
            continue
        if delimiter == "," and _commas_are_in_numbers(lines, overrides):
            continue
        return delimiter
    return DELIMITERS["none"]


def _commas_are_in_numbers(lines: list[str], overrides: Overrides) -> bool:
    """3,5 is one number or two, and 1950 3,5 is two or a word and a number."""
    words = [[word for word in split(line, SPACES) if not is_missing(word)] for line in lines]
    data = [index for index, row in enumerate(words) if row and any(map(is_datum, row))]
    if not data or any(
        re.search(r"^,|,$|[^\d],|,[^\d]", word) for index in data[len(data) // 2 :] for word in words[index]
    ):
        return False
    start = next((index for index in data if all(map(is_datum, words[index]))), None)
    if start is None or sum(all(map(is_datum, words[index])) for index in data) < 0.8 * len(data):
        return False
    if start and len(split(lines[start - 1], ",")) == len(split(lines[start], ",")) > 1:
        return False  # the header has commas too
    if len(words[start]) > 1 or overrides.decimal == ",":
        return True
    if all(re.match(rf"\s*{LIKELY_YEAR},", lines[index]) for index in data[start:]):
        return False  # years come first
    if not start:
        raise BayesEVTError(
            f"{lines[0].strip()!r} could be one number or two. "
            'Give `delimiter="comma"` for two, or `delimiter="none"` for one.'
        )
    return True


def find_layout(rows: list[list[str]], header: int | None) -> Layout:
    """`header` is the user's line number, or 0 for none."""
    if header:
        if header > len(rows):
            raise BayesEVTError(
                f"`header` is {header}, but the table's names must be within its first {len(rows)} lines."
            )
        return Layout(rows[header - 1], header - 1, header)
    used = [index for index, row in enumerate(rows) if _filled(row)]
    plain = [index for index in used if not is_comment(rows[index][0])]
    hashed_ids = len(plain) <= 1 and sum(any(map(is_datum, rows[index][1:])) for index in used) > len(used) / 2
    used = used if hashed_ids else plain
    if not used:
        raise BayesEVTError("The file is empty. Check that it is the right one.")
    numeric = _numeric_columns(_body(rows, used))
    others = _rows_of_other_tables(rows, used, numeric) if header is None and numeric else []
    used = [index for index in used if index > max(others, default=-1)]
    return _layout_among(rows, used, numeric, header)._replace(rows_of_other_tables=len(others))


def _rows_of_other_tables(rows: list[list[str]], used: list[int], numeric: list[int]) -> list[int]:
    """The rows with data in small tables, such as of a station's position, that stand above the table's own header."""
    first = _first_data_row(rows, used, numeric)
    with_data = [index for index in used[:_LONGEST_PREAMBLE] if any(map(is_datum, rows[index]))]

    def is_header(index: int) -> bool:
        words = [k for k, cell in enumerate(rows[index]) if not is_missing(cell)]
        names = [cell.strip().lower() for cell in rows[index]]
        is_repeated = any(names == [cell.strip().lower() for cell in rows[k]] for k in used if k < first)
        return len(words) > 1 and set(numeric) <= set(words) and not is_repeated

    def shape(index: int) -> list[bool]:
        return list(map(is_datum, rows[index][: _filled(rows[index])]))

    for count, (before, after) in reversed(list(enumerate(itertools.pairwise(with_data), 1))):
        between = range(before + 1, after)
        if not between or before < first or 2 * count > len(used) - used.index(after):
            continue
        # Rows like the table's own may be its first part. Then a blank line must set them apart, and they must be few.
        is_apart = shape(before) != shape(after) or (count <= 2 and not all(_filled(rows[k]) for k in between))
        if is_apart and any(is_header(k) for k in between if k in used):
            return with_data[:count]
    return []


def _layout_among(rows: list[list[str]], used: list[int], numeric: list[int], header: int | None) -> Layout:
    first = _first_data_row(rows, used, numeric)
    width = max((_filled(rows[index]) for index in used if index >= first), default=1)
    typical = Counter(sum(bool(cell.strip()) for cell in rows[index]) for index in used if index >= first)
    needed = min(typical.most_common(1)[0][0], 2) if typical else 1
    above = [index for index in used if index < first and sum(bool(cell.strip()) for cell in rows[index]) >= needed]
    above = [index for index in above if not all(map(is_missing, rows[index]))]
    if header is None and above:
        if len(above) > 1 and _holds_units(rows[above[-1]], rows[above[-2]]):
            above.pop()
        names = rows[above[-1]]
        is_open_ended = not names[-1].strip()  # which leaves room for remarks beside the rows
        return Layout(names + [""] * (width - len(names)) * is_open_ended, above[-1], first)
    if header is None and first and rows[first - 1] and is_comment(rows[first - 1][0]):
        line = first - 1
        if line and len(rows[line - 1]) == len(rows[line]) and sum(map(is_unit, rows[line])) >= max(2, width / 3):
            line -= 1  # the names, and then their units
        names = [rows[line][0].lstrip("#%/ "), *rows[line][1:]]
        names = names[1:] if not names[0] and len(names) > width else names
        if len(names) == width and all(names) and (width > 1 or " " not in names[0]):
            return Layout(names, line, first)
    return Layout([""] * width, None, first)


def _body(rows: list[list[str]], used: list[int]) -> list[list[str]]:
    return [rows[index] for index in used[len(used) // 2 :][-200:]]


def _numeric_columns(body: list[list[str]]) -> list[int]:
    counts = Counter(k for row in body for k, cell in enumerate(row) if is_datum(cell))
    words = Counter(k for row in body for k, cell in enumerate(row) if not is_datum(cell) and not is_missing(cell))
    return [k for k, count in counts.items() if count > words[k]]


def _first_data_row(rows: list[list[str]], used: list[int], numeric: list[int]) -> int:
    """The first row that has numbers where the rows further down have them."""
    body = _body(rows, used)
    if not numeric:
        return used[0] + 1
    shortest = min(len(row) for row in body if any(map(is_datum, row)))

    def score(row: list[str]) -> tuple[int, int]:
        cells = [row[k] for k in numeric if k < len(row)]
        return sum(map(is_datum, cells)), sum(not is_datum(cell) and not is_missing(cell) for cell in cells)

    def is_data(index: int) -> bool:
        data, text = score(rows[index])
        return data > 0 and not text and len(rows[index]) >= shortest

    position = next((k for k, index in enumerate(used) if is_data(index)), len(used) // 2)
    # Opening rows may be all missing or hold a stray word. They are data if a header still stands above them.
    while position > 1:
        row = rows[used[position - 1]]
        data, text = score(row)
        headed = any(len(rows[index]) >= len(row) and score(rows[index])[1] > text for index in used[: position - 1])
        if not headed or _filled(row) > max(map(len, body)) or (not data and (text or len(row) > 1)):
            break
        position -= 1
    # With no header, a stray word in the first row must not turn that row into one.
    if position == 1 and score(rows[used[0]])[0] and is_datum(rows[used[0]][0]) and len(rows[used[0]]) == shortest:
        position = 0
    if position == 1 and len(rows[used[0]]) == 1 and _MARKED_NUMBER.fullmatch(rows[used[0]][0].strip()):
        position = 0
    return used[position]


def _holds_units(row: list[str], above: list[str]) -> bool:
    """A row such as `,m3/s` or `[yr],[m]` beneath the names."""
    cells = [cell for cell in row if cell.strip()]
    return sum(bool(cell.strip()) for cell in above) >= len(cells) and all(map(is_unit, cells))
