"""Scan the thresholds of a file, and print the recommendation."""

import textwrap
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..checks.threshold_scan import ThresholdScan, threshold_scan
from ..errors import BayesEVTError
from ..files.writing import replacing_together, write_csv
from ..fits.fit import Fit
from ..inference.sampling import DIRECT
from ..quantities.labels import in_units, subject
from ..quantities.wording import effective_draws, formatted_summaries
from .fitting import choose_sampling, labelled
from .points import PERIODS
from .runs import Run
from .sections import write_figure
from .tables import one_site, overrides_of, read_table, record_options, select_columns

PANEL, TABLE = "threshold.png", "thresholds.csv"


def scan(run: Run) -> ThresholdScan:
    # A typed command leaves its panel in the current folder, unless it is told of another.
    leaves_files_here = run.out is None and run.study.source is None
    if leaves_files_here:
        run.require_room_in(Path(), PANEL, TABLE)
    run.require_room(PANEL, TABLE)
    table = one_site(read_table(run, run.file, overrides_of(run.study.reading)), run.study.data.site)
    table, value, time = select_columns(run.study, table)
    run.choose(value=value, time=time, thresholds=20, periods=PERIODS)
    choose_sampling(run, DIRECT)
    options = record_options(run, run.study, np.zeros(0), None).given("years", "run", "tail")
    found = threshold_scan(table, value, time=time, **options, **run.study.given("scan", "sampling"))
    labelled(run, found.record)
    _show(run, found)
    if run.out is None and not leaves_files_here:
        return found
    values = pd.to_numeric(table[value]).dropna()
    upward = -values.rename(f"minus {value}") if run.study.data.lower_tail else values
    with replacing_together(Path(), [PANEL, TABLE]) if leaves_files_here else run.writing(PANEL, TABLE) as new:
        write_csv(found.table.reset_index(), new[TABLE])
        write_figure(lambda ax: _panel(ax, upward, found), new[PANEL], (12.5, 7))
    if leaves_files_here:
        run.written(Path(PANEL), Path(TABLE))
    return found


def _show(run: Run, scan: ThresholdScan) -> None:
    reason, _, rows = str(scan).partition("\n\n")
    facts = {"threshold": scan.threshold, "reason": reason, "scan": scan.table.reset_index().to_dict("records")}
    run.section(str(run.file), f"{textwrap.fill(reason, 100)}\n\n{rows}", **facts, units=scan.record.units)
    if "level" in scan.table:
        levels = scan.return_level_table(run.study.question.periods)
        draws = effective_draws(Fit(scan.fits[scan.threshold]))
        text = formatted_summaries(levels, draws).reset_index().rename(columns={"period": "years"})
        title = f"Return levels of {in_units(subject(scan.record), scan.record)}, averaged over the thresholds"
        run.section(title, text.to_string(index=False, col_space=11), levels=levels.reset_index().to_dict("records"))
    checks = scan.classical_checks()
    title = f"Classical checks on the {checks.pop('k'):,} most extreme values"
    run.section(title, "\n".join(textwrap.fill(words, 100) for words in checks.pop("words")), **checks)


def _panel(ax: Any, values: pd.Series, scan: ThresholdScan) -> None:
    from ..plot import thresholds
    from ..plot.canvas import panels

    found = panels(ax, 6)
    thresholds.mean_excess(xr.DataArray(values, attrs={"units": scan.record.units}), ax=found[0])
    try:
        corrected = ["corrected_hill"] if (values > 0).sum() >= 100 else []
        thresholds.tail_index(values, ["hill", "moment", *corrected], ax=found[1])
    except BayesEVTError:  # the values are not positive
        thresholds.tail_index(values, "w", ax=found[1])
    thresholds.stability(scan, ax=found[2:])
