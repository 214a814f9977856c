"""Digits, units, headlines and notes, as people read them."""

import json
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest
from command import run
from matplotlib.figure import Figure

import bayesevt as be
from bayesevt.errors import Caller, Doubt, addressing
from bayesevt.pricing.wording import formatted_figures
from bayesevt.quantities.labels import extremes, in_units, subject
from bayesevt.quantities.wording import estimate, summary
from bayesevt.reporting.notes import for_reader
from bayesevt.studies.study import KEYS_OF_ARGUMENTS

DAYS = pd.date_range("2001-01-01", "2020-12-31")
FLOW = pd.Series(np.random.default_rng(1).gamma(9, 10, len(DAYS)), DAYS, name="flow")
FLAGS = {name: "--" + key.replace("_", "-") for name, key in KEYS_OF_ARGUMENTS.items()}


@pytest.mark.parametrize(
    ("figures", "shown"),
    [
        ((398_079, 262_345, 751_234), ["398,000", "262,000", "751,000"]),
        ((63.62, 51.27, 74.91), ["63.6", "51.3", "74.9"]),
        ((311.4237, 310.612, 312.871), ["311.42", "310.61", "312.87"]),
        ((1204.3712, 1203.804, 1205.233), ["1,204.37", "1,203.80", "1,205.23"]),
        ((-0.000012, -0.2123, 0.1987), ["0.000", "-0.212", "0.199"]),
        ((1234.5, 87.65, 987_654), ["1,200", "88", "990,000"]),
        ((3.1234e-6, 2.0123e-6, 4.5678e-6), ["3.12e-06", "2.01e-06", "4.57e-06"]),
        ((123_456, np.nan, np.inf), ["123,500", "n/a", "inf"]),
        ((0, 0, 0), ["0", "0", "0"]),
    ],
)
def test_an_estimate_has_the_digits_that_its_draws_support(figures, shown):
    assert summary(*figures, draws=2000) == shown


@pytest.mark.parametrize("draws", [100, 10_000])
def test_the_last_digit_is_the_first_that_changes_between_runs(draws):
    runs = np.random.default_rng(1).normal(500, 30, (200, draws))
    error = np.median(runs, axis=1).std()
    decimals = len(summary(*np.quantile(runs[0], [0.5, 0.05, 0.95]), draws=draws)[0].partition(".")[2])
    assert error / 10 < 10.0**-decimals <= error


def test_a_price_is_rounded_by_its_own_error():
    prices = pd.DataFrame({"expected_loss": 1_234_567.0, "quote": 345_678.0, "mc_error": [43_210, 0]})
    assert formatted_figures(prices, "expected_loss") == ["1,230,000", "1,235,000"]
    assert formatted_figures(prices, "quote") == ["350,000", "345,700"]
    assert formatted_figures(prices, "mc_error") == ["43,000", "0"]
    assert estimate(1_234_567, np.inf) == "1,200,000"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "flow, annual maxima"),
        ({"duration": "7D", "tail": "lower"}, "7-day low flow, annual minima"),
        ({"duration": "48h", "months": "DJF"}, "48-hour mean flow in Dec to Feb, annual maxima"),
        ({"duration": 3, "block": "month"}, "3-reading mean flow, monthly maxima"),
    ],
)
def test_a_headline_says_what_was_fitted(options, words):
    with be.accept("blocks-dropped"):
        record = be.block_maxima(FLOW, **options)
    assert f"{subject(record)}, {extremes(record)}" == words


def test_peaks_say_their_threshold_and_their_season():
    with be.accept("part-of-year"):
        record = be.peaks_over_threshold(FLOW[DAYS.month.isin([6, 7, 8])], threshold=150, run="2D", units="m3/s")
    assert (subject(record), extremes(record)) == ("flow in Jun to Aug", "peaks over 150 m3/s")
    assert in_units("Flow (m3/s)", record) == "Flow (m3/s)"


@pytest.mark.parametrize("spellings", [{}, FLAGS, KEYS_OF_ARGUMENTS], ids=["python", "flags", "keys"])
@pytest.mark.parametrize(
    ("text", "kept"),
    [
        (
            'Dropped 2 blocks. Lower `min_coverage` to keep more. 1987 held a flood. Give `incomplete="bound"`.',
            "Dropped 2 blocks. 1987 held a flood.",
        ),
        ("`where` left out 3 rows. `where` can choose one.", "'where' left out 3 rows."),
        ("Two are blank. `years` is taken to include them.", "Two are blank. 'years' is taken to include them."),
        ("It is short. If so, that is too low: leave out `years`.", "It is short. If so, that is too low."),
        ("Read one sheet. To read another, give `sheet`.", "Read one sheet."),
        ("It is under 0. Read it as 0, or fit be.LogNormal.", "It is under 0. Read it as 0."),
        ("Line 9 is a sum. If it is a total, remove it.", "Line 9 is a sum. If it is a total, remove it."),
        ("Fit 2 is poor. Limit is empty in 3 rows.", "Fit 2 is poor. Limit is empty in 3 rows."),
    ],
)
def test_a_note_keeps_its_facts_and_loses_its_orders(spellings, text, kept):
    with addressing(Caller(spellings)):
        note = str(Doubt("some-code", text, accepted=True))
    assert for_reader(note) == f"{kept} [some-code, accepted]"


def test_a_files_own_words_stay_whole():
    note = "Source: the agency. Use these data with care."
    assert for_reader(note) == note


@pytest.mark.slow
def test_units_label_every_output_and_stay_text(tmp_path):
    units, file = r"=$\x$<i>", tmp_path / "flow.csv"
    FLOW[:-100].rename_axis("date").to_csv(file)
    flags = ("--block", "year", "--duration", "7D", "--lower-tail", "--units", units, "--seed", 1)
    printed = run("fit", file, *flags, "--out", tmp_path)
    assert f"Return levels of 7-day low flow ({units}), from annual minima" in printed.stdout
    assert "--min-coverage" in printed.stderr
    page = (tmp_path / "report.html").read_text("utf-8").partition("Reproducing this")[0]
    assert re.search(r"100-year level of 7-day low flow is about <b>\d\d\.\d+ =\$\\x\$&lt;i&gt;</b>", page)
    assert "[blocks-dropped]" in page
    assert "min-coverage" not in page

    facts = json.loads(run("levels", tmp_path / "fit.nc", "--json", "--out", tmp_path / "levels.xlsx").stdout)
    assert facts["units"] == units
    about = {item.value: text for item, text in openpyxl.load_workbook(tmp_path / "levels.xlsx")["About"].rows}
    assert (about["units"].value, about["units"].data_type) == (units, "s")
    ax = be.plot.return_levels(be.load(tmp_path / "fit.nc"), ax=Figure().add_subplot())
    assert ax.get_ylabel() == f"7-day mean flow ({units})"
