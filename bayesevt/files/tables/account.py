"""What the user told the reader, and the reader's account of what it did."""

from dataclasses import dataclass, field
from typing import Any

from ...errors import Doubt

PLAIN_TABLE, USGS_TABLE = "table", "usgs-peaks"


@dataclass(frozen=True)
class Overrides:
    """Each of these is detected unless it is given."""

    delimiter: str | None = None
    decimal: str | None = None
    date_format: str | None = None
    encoding: str | None = None
    header: int | None = None
    sheet: str | int | None = None
    missing: tuple[str, ...] = ()
    where: str | None = None
    format: str | None = None
    split_year: str | None = None
    other_sheets: tuple[str, ...] = ()  # those that are read for another purpose
    money: bool = False  # then 2.5m cannot be metres


@dataclass
class Account:
    facts: dict[str, Any] = field(default_factory=dict)
    dropped: dict[str, list[int]] = field(default_factory=dict)  # line numbers, by reason
    doubts: list[Doubt] = field(default_factory=list)  # become warnings
    notes: list[str] = field(default_factory=list)  # for the record, without a warning
    units: dict[str, str] = field(default_factory=dict)  # by column, where the file or its format settles them
    unit_column: str | None = None  # where each row states its own
    row_word: str = "line"  # what the table's index counts

    def doubt(self, code: str, text: str) -> None:
        self.doubts.append(Doubt(code, text))

    def drop(self, reason: str, lines: Any) -> None:
        if len(lines):
            self.dropped.setdefault(reason, []).extend(map(int, lines))
