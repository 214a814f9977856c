"""How a file was understood."""

from typing import Any

import numpy as np
import pandas as pd

from ..detect.times import guess_time
from ..detect.values import codes_in
from ..errors import counted, in_callers_terms, listing
from ..frames.columns import is_date_column, is_number_column
from ..frames.times import DAY, span, usual_step
from .runs import Run
from .tables import overrides_of

_SHOWN_GAPS, _SHOWN_LINES = 5, 20


def inspect_file(run: Run) -> pd.DataFrame:
    table, account = run.read(run.file, overrides_of(run.study.reading))
    facts = account.facts | {"rows": len(table)}
    text = "\n".join(f"{name.replace('_', ' ')}: {'none' if value is None else value}" for name, value in facts.items())
    run.section(str(run.file), text, file=str(run.file), **facts)
    if account.notes:
        run.section("Notes", "\n".join(account.notes), notes=account.notes)
    codes = codes_in(table)
    columns = [_describe(table[name]) | {"suspected_codes": codes.get(name, [])} for name in table.columns]
    shown = pd.DataFrame(columns).drop(columns="suspected_codes").fillna("").astype(str)
    run.section("Columns", shown.to_string(index=False, max_colwidth=30), columns=columns)
    if "site" in table:
        sites = table["site"].value_counts(sort=False).to_dict()
        run.section("Sites", listing(f"{site} ({counted(rows, 'row')})" for site, rows in sites.items()), sites=sites)
    time = guess_time(table)
    if (
        time is not None
        and table[time].notna().any()
        and (is_date_column(table[time]) or is_number_column(table[time]))
    ):
        _show_time(run, table, time)
    dropped = [
        {"reason": why, "rows": len(lines), "lines": lines[:_SHOWN_LINES]} for why, lines in account.dropped.items()
    ]
    text = "\n".join(
        f"{len(lines):,} {why}: {'line' + 's' * (len(lines) > 1)} {listing(lines)}"
        for why, lines in account.dropped.items()
    )
    run.section("Rows dropped", in_callers_terms(text) or "none", dropped=dropped)
    return table.reset_index(drop=True)


def _describe(column: pd.Series) -> dict[str, Any]:
    kind = "date" if is_date_column(column) else "number" if is_number_column(column) else "text"
    present, limits = column.dropna(), {"min": None, "max": None}
    if kind != "text" and len(present):
        limits = {"min": _plain(present.min()), "max": _plain(present.max())}
    return {"name": column.name, "kind": kind, "missing": len(column) - len(present)} | limits


def _plain(value: Any) -> Any:
    return str(value).removesuffix(" 00:00:00") if isinstance(value, pd.Timestamp) else f"{value:.10g}"


def _show_time(run: Run, table: pd.DataFrame, time: str) -> None:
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
    run.section("Time", "\n".join(lines), span={"column": time, "step": step} | limits, gaps=gaps)


def _duration(seconds: float) -> str:
    size, unit = next((x for x in ((DAY, "day"), (3600, "hour"), (60, "minute")) if seconds % x[0] == 0), (1, "second"))
    return counted(round(seconds / size), unit)
