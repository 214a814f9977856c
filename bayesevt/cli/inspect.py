"""How a file was understood."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..errors import counted, listing, warn
from ..files.reader import codes_in, read_with_account
from ..files.reading.account import Overrides
from ..records.columns import is_date_column, is_number_column
from ..records.series import DAY, usual_step
from ..records.times import guess_time, span
from .console import Console

_SHOWN_GAPS, _SHOWN_LINES = 5, 20


def inspect_file(console: Console, file: Path, overrides: Overrides) -> None:
    table, account = read_with_account(file, overrides)
    for doubt in account.doubts:
        warn(doubt)
    facts = account.facts | {"rows": len(table)}
    text = "\n".join(f"{name.replace('_', ' ')}: {'none' if value is None else value}" for name, value in facts.items())
    console.section(str(file), text, file=str(file), **facts)
    if account.notes:
        console.section("Notes", "\n".join(account.notes), notes=account.notes)
    codes = codes_in(table)
    columns = [_describe(table[name]) | {"suspected_codes": codes.get(name, [])} for name in table.columns]
    shown = pd.DataFrame(columns).drop(columns="suspected_codes").fillna("").astype(str)
    console.section("Columns", shown.to_string(index=False, max_colwidth=30), columns=columns)
    if "site" in table:
        sites = table["site"].value_counts(sort=False).to_dict()
        console.section(
            "Sites", listing(f"{site} ({counted(rows, 'row')})" for site, rows in sites.items()), sites=sites
        )
    time = guess_time(table)
    if (
        time is not None
        and table[time].notna().any()
        and (is_date_column(table[time]) or is_number_column(table[time]))
    ):
        _print_time(console, table, time)
    dropped = [
        {"reason": why, "rows": len(lines), "lines": lines[:_SHOWN_LINES]} for why, lines in account.dropped.items()
    ]
    text = "\n".join(
        f"{len(lines):,} {why}: {'line' + 's' * (len(lines) > 1)} {listing(lines)}"
        for why, lines in account.dropped.items()
    )
    console.section("Rows dropped", text or "none", dropped=dropped)


def _describe(column: pd.Series) -> dict[str, Any]:
    kind = "date" if is_date_column(column) else "number" if is_number_column(column) else "text"
    present, limits = column.dropna(), {"min": None, "max": None}
    if kind != "text" and len(present):
        limits = {"min": _plain(present.min()), "max": _plain(present.max())}
    return {"name": column.name, "kind": kind, "missing": len(column) - len(present)} | limits


def _plain(value: Any) -> Any:
    return str(value).removesuffix(" 00:00:00") if isinstance(value, pd.Timestamp) else f"{value:.10g}"


def _print_time(console: Console, table: pd.DataFrame, time: str) -> None:
    dated, value, gaps, steps = is_date_column(table[time]), table.attrs.get("value"), [], []
    for site, rows in table.groupby("site", sort=False) if "site" in table else [(None, table)]:
        times = rows[time][rows[value].notna()] if value else rows[time]
        times = times.dropna().sort_values().drop_duplicates()
        numbers = times.to_numpy("datetime64[s]").astype(float) if dated else times.to_numpy(float)
        if len(times) > 1:
            steps.append(usual_step(numbers))
            missed = np.round(np.diff(numbers) / steps[-1]).astype(int) - 1
            ends = [
                (times.iloc[k], times.iloc[k + 1], missed[k])
                for k in np.argsort(-missed, kind="stable")[: np.sum(missed > 0)][:1000]
            ]
            gaps += [
                {"site": site, "after": _plain(a), "before": _plain(b), "missing_steps": count} for a, b, count in ends
            ]
    gaps.sort(key=lambda gap: -gap["missing_steps"])
    step = None if not steps else f"{min(steps):g}" if not dated else _duration(min(steps))
    lines = [f"{time}: {span(table[time])}" + (f", in steps of {step}" if step else ""), counted(len(gaps), "gap")]
    lines += [
        f"  between {gap['after']} and {gap['before']}: {counted(gap['missing_steps'], 'step')}"
        for gap in gaps[:_SHOWN_GAPS]
    ]
    limits = {"first": _plain(table[time].min()), "last": _plain(table[time].max())}
    console.section("Time", "\n".join(lines), span={"column": time, "step": step} | limits, gaps=gaps)


def _duration(seconds: float) -> str:
    size, unit = next((x for x in ((DAY, "day"), (3600, "hour"), (60, "minute")) if seconds % x[0] == 0), (1, "second"))
    return counted(round(seconds / size), unit)
