"""What a file said of a table's lines and units holds only as long as the user leaves the table as it was read.

pandas carries `attrs` through sorting, renumbering and arithmetic, so the table takes along enough to show those.
"""

import zlib
from typing import Any

import numpy as np
import pandas as pd

from .columns import is_number_column
from .source import Source, with_source

_SAMPLE, _MOST_RUNS = 1000, 100_000
_MOST_DECIMALS = 6


def numbered_from_zero(table: pd.DataFrame) -> pd.DataFrame:
    """A table from the reader, for a user. `with_file_lines` undoes this."""
    lines, handed = table.index.to_numpy(), table.reset_index(drop=True)
    measured = [name for name in Source.of(table).units if is_number_column(table[name])]
    handed = with_source(handed, extents={name: _extent(table[name]) for name in measured})
    if handed.attrs.pop("row_word") != "line" or table.empty:
        return handed
    firsts = np.append(0, np.flatnonzero(np.diff(lines) != 1) + 1)
    if len(firsts) > _MOST_RUNS:
        return handed
    runs = " ".join(map(str, np.column_stack([lines[firsts], np.diff(firsts, append=len(lines))]).ravel()))
    sample = _sample(handed)
    variety = sample.nunique()
    # A column of few values would look the same in another order of the rows.
    return with_source(
        handed, lines=runs, digests={x: _digest(sample[x]) for x in sample if variety[x] >= 0.9 * variety.max()}
    )


def with_file_lines(table: pd.DataFrame) -> pd.DataFrame:
    """Indexed by its file's lines, if it still has the rows that were read, under their numbers. Else as it is."""
    source, labels = Source.of(table), table.index
    if source.lines is None or labels.dtype.kind != "i" or labels.name is not None:
        return table
    firsts, lengths = np.array(source.lines.split(), int).reshape(-1, 2).T
    if len(table) != lengths.sum() or not labels.sort_values().equals(pd.RangeIndex(len(table))):
        return table
    sample = _sample(table)
    if not any(name in sample and _digest(sample[name]) == digest for name, digest in source.digests.items()):
        return table
    offsets = firsts - (np.cumsum(lengths) - lengths)
    lined = with_source(table, lines=None, digests={})
    lined.index = labels + (int(offsets[0]) if len(offsets) == 1 else np.repeat(offsets, lengths)[labels])
    lined.attrs["row_word"] = "line"
    return lined


def _sample(table: pd.DataFrame) -> pd.DataFrame:
    return table.loc[np.unique(np.linspace(0, len(table) - 1, _SAMPLE).astype(int))]


def _digest(column: pd.Series) -> int:
    return zlib.crc32(pd.util.hash_pandas_object(column, index=False).to_numpy().tobytes())


def stated_units(data: Any, name: str) -> str | None:
    """Those that the file gave this column, unless its numbers have been converted since."""
    source, is_series = Source.of(data), isinstance(data, pd.Series)
    name = str(data.name) if is_series else name
    if name not in source.units or name not in source.extents:
        return source.units.get(name)
    if not (is_series or name in data) or not is_number_column(column := data if is_series else data[name]):
        return None
    count, least, most, decimals = _extent(column)
    was_count, was_least, was_most, had_decimals = source.extents[name]
    is_a_part = was_least <= least and most <= was_most and decimals <= had_decimals
    return source.units[name] if is_a_part and (count != was_count or most == was_most) else None


def _extent(column: pd.Series) -> list[float]:
    """How many numbers it has, the least, the greatest, and their decimals."""
    values = column.to_numpy(float)
    values = values[np.isfinite(values)]
    if not values.size:
        return [0, 0, 0, 0]
    parts = (values[:_SAMPLE], values)  # the first settles most cases
    enough = (k for k in range(_MOST_DECIMALS) if all(np.array_equal(x.round(k), x) for x in parts))
    return [len(values), float(values.min()), float(values.max()), next(enough, _MOST_DECIMALS)]
