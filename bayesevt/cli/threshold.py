"""Scan the thresholds of a file, and print the recommendation."""

import textwrap
from pathlib import Path
from typing import Any

import pandas as pd

from ..checks.threshold_scan import ThresholdScan, threshold_scan
from ..errors import BayesEVTError
from ..files.atomic import replacing_together
from ..files.csv_out import write_csv
from ..quantities.wording import formatted_levels
from .console import Console
from .groups import Reading, RecordFlags, Sampling
from .levels import PERIODS, Question, write_figure
from .records import one_site, read_table, select_columns

PANEL, TABLE = "threshold.png", "thresholds.csv"


def scan_file(
    console: Console,
    file: Path,
    reading: Reading,
    flags: RecordFlags,
    count: int,
    sampling: Sampling,
    question: Question,
) -> None:
    question.require_room(PANEL, TABLE)
    table, value, time = select_columns(one_site(read_table(file, reading), flags.site), reading, flags)
    options: dict[str, Any] = {
        "years": flags.years,
        "time": time,
        "run": flags.run,
        "tail": "lower" if flags.lower_tail else "upper",
    }
    scan = threshold_scan(table, value, thresholds=count, seed=sampling.seed, sampler=sampling.sampler, **options)
    reason, _, rows = str(scan).partition("\n\n")
    facts = {"threshold": scan.threshold, "reason": reason, "scan": scan.table.reset_index().to_dict("records")}
    console.section(str(file), f"{textwrap.fill(reason, 100)}\n\n{rows}", **facts)
    if "level" in scan.table:
        levels = scan.return_level_table(question.periods or PERIODS)
        text = (
            formatted_levels(levels)
            .reset_index()
            .rename(columns={"period": "years"})
            .to_string(index=False, col_space=11)
        )
        console.section(
            f"Return levels of {value}, averaged over the thresholds",
            text,
            levels=levels.reset_index().to_dict("records"),
        )
    assert question.out is not None
    values = pd.to_numeric(table[value]).dropna()
    upward = -values.rename(f"minus {value}") if flags.lower_tail else values
    with replacing_together(question.out, [PANEL, TABLE]) as new:
        write_csv(scan.table.reset_index(), new[TABLE])
        write_figure(lambda ax: _panel(ax, upward, scan), new[PANEL], (12.5, 7))
    files = [str(question.out / name) for name in (PANEL, TABLE)]
    console.section("Written", "\n".join(files), files=files)


def _panel(ax: Any, values: pd.Series, scan: ThresholdScan) -> None:
    from ..plot import thresholds
    from ..plot.canvas import panels

    found = panels(ax, 6)
    thresholds.mean_excess(values, ax=found[0])
    try:
        thresholds.tail_index(values, ax=found[1])
    except BayesEVTError:  # the values are not positive
        thresholds.tail_index(values, "w", ax=found[1])
    thresholds.stability(scan, ax=found[2:])
