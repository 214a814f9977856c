"""Records of two variables. All are simulated."""

import numpy as np
import pandas as pd
import pytest
from paired import days, maxima

import bayesevt as be

NAMES = ("surge", "wave")
TABLE = maxima()


@pytest.mark.parametrize(
    ("data", "values", "options", "message"),
    [
        ({"surge": TABLE["surge"].to_numpy(), "wave": TABLE["wave"].to_numpy()[1:]}, NAMES, {}, "length"),
        (TABLE.assign(wave=TABLE["wave"][:9]), NAMES, {}, "at least 10 complete pairs"),
        (TABLE, ("surge", "Surge"), {}, "paired with itself"),
        (TABLE.assign(wave=3.28 * TABLE["surge"]), NAMES, {}, "only 'surge' again"),
        (TABLE, "surge", {}, "two columns"),
        (TABLE, NAMES, {"thresholds": (12, 500), "years": 60}, "maximum"),
        (TABLE, NAMES, {"thresholds": (12, 5), "years": 60}, "ordinary observations"),
        (TABLE, NAMES, {"thresholds": 12, "years": 60}, "one entry for each"),
        (TABLE, NAMES, {"thresholds": (12, 55)}, "length of the record"),
        (TABLE, NAMES, {"years": 60}, "go with `thresholds`"),
        (TABLE, NAMES, {"tail": ("upper", "low")}, "tail"),
        (days(), NAMES, {"time": "date"}, "year"),
    ],
)
def test_bad_pairs_are_refused(data, values, options, message):
    with pytest.raises(be.BayesEVTError, match=message):
        be.Pairs(data, values, **options)


def test_opposed_variables_are_told_of_the_other_tail():
    opposed = maxima(200).assign(wave=lambda table: -table["wave"])
    with pytest.warns(be.BayesEVTWarning, match="say so with `tail`"):
        be.Pairs(opposed, NAMES)
    assert not be.Pairs(opposed, NAMES, tail={"wave": "lower", "surge": "upper"}).notes


def test_each_storm_is_kept_once_with_both_peaks():
    table = days(400).assign(surge=lambda x: x["surge"] / 100, wave=lambda x: x["wave"] / 100)
    table.loc[[50, 51, 52, 200, 300], "surge"] = 6, 9, 7, 8, 4
    table.loc[[54, 120, 301], "wave"] = 20, 30, 40
    record = be.Pairs(table.sample(frac=1, random_state=1), NAMES, time="date", thresholds=(5, 10), run="2D")
    storms = record.table.query("surge > 5 or wave > 10")[list(NAMES)].to_numpy()
    assert np.where(storms > 1, storms, 0).tolist() == [[9, 20], [0, 30], [8, 0], [4, 40]]


def test_time_without_a_reading_is_not_counted():
    table = days()
    table.loc[:730, "wave"] = np.nan
    for options in ({"time": "date"}, {"years": 10}):
        record = be.Pairs(table if "time" in options else table[list(NAMES)], NAMES, thresholds=(16, 65), **options)
        assert [margin.years for margin in record.margins] == pytest.approx([10, 8], rel=0.002)


def test_clusters_ask_for_a_run():
    table = days().assign(surge=lambda x: x["surge"].rolling(4, 1).max())
    with pytest.warns(be.BayesEVTWarning, match="Decluster"):
        be.Pairs(table, NAMES, time="date", thresholds=("95%", "95%"))


def test_a_table_is_not_changed():
    table = TABLE.copy()
    assert be.Pairs(table, NAMES) == be.Pairs(TABLE, NAMES) != be.Pairs(TABLE, NAMES[::-1])
    pd.testing.assert_frame_equal(table, TABLE)
