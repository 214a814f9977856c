"""Records of two variables. All are simulated."""

import numpy as np
import pandas as pd
import pytest
from paired import days, maxima
from warned import codes_of, warns

import bayesevt as be
from bayesevt.problems.joint.problem import JointProblem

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
        (TABLE.assign(year=198101 + np.arange(60) % 12 + np.arange(60) // 12 * 100), NAMES, {"time": "year"}, "finer"),
        (days(), NAMES, {"time": "date"}, "values a year.*`thresholds`"),
    ],
)
def test_bad_pairs_are_refused(data, values, options, message):
    with pytest.raises(be.BayesEVTError, match=message):
        be.Pairs(data, values, **options)


def test_opposed_variables_are_told_of_the_other_tail():
    opposed = maxima(200).assign(wave=lambda table: -table["wave"])
    with warns("opposed-extremes", naming="say so with `tail`"):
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
    with warns("clusters"):
        be.Pairs(table, NAMES, time="date", thresholds=("95%", "95%"))


def test_a_table_is_not_changed():
    table = TABLE.copy()
    assert be.Pairs(table, NAMES) == be.Pairs(TABLE, NAMES) != be.Pairs(TABLE, NAMES[::-1])
    pd.testing.assert_frame_equal(table, TABLE)


def test_a_series_dates_are_found_without_being_named():
    winters = days().query("date.dt.month < 4")
    with warns("part-of-year"):
        records = [be.Pairs(winters, NAMES, thresholds="95%", run="2D", **named) for named in ({}, {"time": "date"})]
    assert records[0] == records[1]


def test_storms_need_both_variables_read_at_one_step():
    table = days().assign(wave=lambda x: x["wave"][::3])
    with pytest.raises(be.BayesEVTError, match="one time step"):
        be.Pairs(table, NAMES, time="date", thresholds="95%", run="2D")


def test_a_list_of_events_is_not_taken_for_all_observations():
    table = days()[list(NAMES)]
    with pytest.raises(be.BayesEVTError, match="list of events"):
        be.Pairs(table.query("surge > 16 or wave > 65"), NAMES, thresholds=(16, 65), years=10)
    with pytest.warns(be.BayesEVTWarning) as heard:
        be.Pairs(table.query("surge > 14 or wave > 60"), NAMES, thresholds=(16, 65), years=10)
    assert codes_of(heard)[0] == "ordinary-pairs-lacking"


def test_only_rows_with_neither_value_put_the_years_in_doubt():
    claims = days().assign(year=lambda x: x.pop("date").dt.year, wave=lambda x: x["wave"][::2])
    assert be.Pairs(claims, NAMES, time="year", thresholds="95%", years=10).margins[1].years == pytest.approx(
        5, abs=0.01
    )
    with warns("blank-rows", naming="leaves 5 years observed"):
        be.Pairs(claims.assign(surge=claims["surge"][::2]), NAMES, thresholds="95%", years=9.997)


def test_short_gaps_count_whether_their_rows_are_blank_or_absent():
    with pytest.raises(be.BayesEVTError, match="one time step"):
        be.Pairs(days().sample(frac=0.8, random_state=1), NAMES, time="date", thresholds="95%", run="2D")


def test_years_that_the_dates_do_not_cover_are_doubted():
    series, options = days(), {"time": "date", "thresholds": (16, 64), "run": "2D", "years": 10}
    assert be.Pairs(series[series["date"].dt.day_of_year.between(160, 200)], NAMES, **options).margins[0].years == 10
    with warns("years-too-long", naming="dates cover about 7"):
        be.Pairs(series[~series["date"].dt.year.between(2003, 2006)], NAMES, **options)


def test_a_spare_column_is_no_book_of_business():
    table = days().assign(well=lambda x: np.random.default_rng(1).gamma(2, size=len(x)))
    record = be.Pairs(table, NAMES, time="date", thresholds="95%", run="2D")
    assert not JointProblem.of(be.Joint(be.PoissonGPD(), be.PoissonGPD()).joined, record).warnings
