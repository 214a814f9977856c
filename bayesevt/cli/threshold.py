"""Scan the thresholds of a file, and print the recommendation."""

import textwrap
from pathlib import Path
from typing import Any

import pandas as pd

from .. import classical
from ..checks.threshold_scan import ThresholdScan, threshold_scan
from ..errors import BayesEVTError
from ..files.atomic import replacing_together
from ..files.csv_out import write_csv
from ..quantities.wording import formatted_levels, number
from .console import Console
from .groups import Reading, RecordFlags, Sampling
from .levels import PERIODS, Question, write_figure
from .records import one_site, read_table, select_columns

PANEL, TABLE = "threshold.png", "thresholds.csv"
_REJECTS = "rejects an extreme value tail.\nTies can cause that too, and so can levels that lie far above their datum"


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
    _print_classical(console, upward, scan, flags.run)
    with replacing_together(question.out, [PANEL, TABLE]) as new:
        write_csv(scan.table.reset_index(), new[TABLE])
        write_figure(lambda ax: _panel(ax, upward, scan), new[PANEL], (12.5, 7))
    files = [str(question.out / name) for name in (PANEL, TABLE)]
    console.written(*files)


def _print_classical(console: Console, upward: pd.Series, scan: ThresholdScan, run: str | None) -> None:
    # A GPD may hold for half of the values, but these checks take logarithms, and hold for a small share only.
    recommended = scan.table.loc[scan.threshold]
    k = min(int(recommended["k"]), round(len(upward) ** (2 / 3)))
    title = f"Classical checks on the {k:,} most extreme values"
    try:
        if run is not None:
            raise BayesEVTError("They take independent values, and this series has clusters.")
        corrected = classical.tail_index(upward, "corrected_hill", k=k).iloc[0]
        test = classical.extreme_value_test(upward, k).iloc[0]
    except BayesEVTError as reason:
        console.section(title, textwrap.fill(f"Not made. {reason}", 100), corrected_hill=None, test_e=None)
        return
    xi, lower, upper = map(number, corrected[["xi", "lower", "upper"]])
    verdict = _REJECTS if test["rejected"] else "accepts an extreme value tail"
    lines = [f"Hill's estimate of xi, corrected for bias, is {xi} ({lower} to {upper}). It takes a heavy tail."]
    if corrected["lower"] > recommended["xi_upper"] or corrected["upper"] < recommended["xi_lower"]:
        lines.append(
            f"It disagrees with the GPD's {number(recommended['xi'])}. Unless the tail is close to a power of the "
            "values, trust the GPD."
        )
    lines.append(f"Test E is {number(test['statistic'])}, and its 5% point {test['critical']:g}: it {verdict}.")
    facts = {"corrected_hill": {"k": k, **corrected}, "test_e": {"k": k, **test}}
    console.section(title, "\n".join(lines), **facts)


def _panel(ax: Any, values: pd.Series, scan: ThresholdScan) -> None:
    from ..plot import thresholds
    from ..plot.canvas import panels

    found = panels(ax, 6)
    thresholds.mean_excess(values, ax=found[0])
    try:
        corrected = ["corrected_hill"] if (values > 0).sum() >= 100 else []
        thresholds.tail_index(values, ["hill", "moment", *corrected], ax=found[1])
    except BayesEVTError:  # the values are not positive
        thresholds.tail_index(values, "w", ax=found[1])
    thresholds.stability(scan, ax=found[2:])
