import numpy as np
import pandas as pd
import pytest
from cases import daily_rain
from numpy.testing import assert_allclose, assert_array_equal
from warned import codes_of, warns

import bayesevt as be

RAIN = daily_rain(12).set_index("date")["rain"]


def test_calendar_blocks_match_pandas():
    assert_array_equal(be.block_maxima(RAIN.sample(frac=1, random_state=1)).values, RAIN.resample("YE").max())
    months = be.block_maxima(-RAIN, block="month", tail="lower")
    assert_array_equal(months.values, (-RAIN).resample("ME").min())
    assert months.blocks_per_year == 12


def test_water_years_and_winters_are_named_by_their_end_and_partial_ones_listed():
    with warns("blocks-dropped", naming=r"1991 \(74%\), 2003 \(25%\)"):
        record = be.block_maxima(RAIN, start_month=10)
    assert_array_equal(record.values, RAIN.resample("YE-SEP").max()[1:-1])
    assert list(record.table["year"]) == list(range(1992, 2003))
    with warns("blocks-dropped", naming="1991-DJF"):
        winter = be.block_maxima(RAIN, block="season").table.query("season == 'DJF' and year == 1995")
    assert winter["rain"].item() == RAIN["1994-12":"1995-02"].max()


def test_gaps_never_become_maxima():
    with be.accept("missing-readings"), warns("blocks-dropped"):
        record = be.block_maxima(RAIN.mask(RAIN.index.year == 1993).drop(RAIN["1995-03":"1995-06"].index))
    assert record.dropped == {"1993": 0, "1995": round(243 / 365, 4)}


def test_blocks_follow_the_local_clock_through_its_changes():
    hours = pd.date_range("2001-01-01", "2002-12-31 23:00", freq="h", tz="America/New_York")
    series = pd.Series(np.zeros(len(hours)), hours)
    series["2001-12-31 23:00"], series["2002-01-01 00:00"] = 5, 3
    assert list(be.block_maxima(series, min_coverage=1).values) == [5, 3]


def test_coverage_allows_for_weekends_and_a_changed_interval():
    assert len(be.block_maxima(RAIN[RAIN.index.day_of_week < 5])) == 12
    finer = pd.concat([RAIN[:"2000"], RAIN["2001":].resample("h").ffill()])
    assert_allclose(be.peaks_over_threshold(finer, threshold=25, run="2D").years, 12, atol=0.005)


def test_a_season_can_start_in_january():
    assert be.block_maxima(RAIN, block="season", start_month=1).table["season"][0] == "JFM"


def test_a_gauge_read_only_in_summer_is_named_and_can_count_its_seasons():
    summers = RAIN[RAIN.index.month.isin([6, 7, 8])]
    with warns("part-of-year", naming="Jan, .*May, Sep, .*the other 92 days"):
        assert_allclose(be.peaks_over_threshold(summers, threshold=25, run=1).years, 12 * 92 / 365.25)
    assert be.peaks_over_threshold(summers, threshold=25, run=1, years=12).years == 12
    with pytest.warns(be.BayesEVTWarning) as caught:
        be.block_maxima(summers, block="month")
    assert codes_of(caught)[-1] == "part-of-year"


def test_water_years_written_with_both_years_and_a_value_with_none():
    table = {"season": ["1998/99", "1999/2000", "2000-01", None], "flow": [3, 1, 4, 2]}
    with be.accept("undated-values"), warns("split-years", naming="2000-01 became 2001"):
        assert list(be.Maxima(table, "flow", time="season").table["season"][:3]) == [1999, 2000, 2001]


def test_duplicate_times():
    with warns("repeated-rows", naming="3 rows"):
        assert len(be.block_maxima(pd.concat([RAIN, RAIN[:3]]))) == 12
    with pytest.raises(be.BayesEVTError, match="1991-01-01"):
        be.block_maxima(pd.concat([RAIN, RAIN[:1] + 1]))


def test_a_daily_series_is_not_a_record_of_annual_maxima():
    with pytest.raises(be.BayesEVTError, match="block_maxima"):
        be.Maxima(RAIN)


SPELLS = pd.Series([5, 0, 7, 0, 0, 6, 0, 0, 0, 4, 9, 0.0], pd.date_range("2001-01-01", periods=12))


@pytest.mark.parametrize(("run", "peaks"), [(1, [5, 7, 6, 9]), ("2D", [7, 6, 9]), (3, [7, 9]), ("72h", [7, 9])])
def test_runs_declustering(run, peaks):
    assert list(be.peaks_over_threshold(SPELLS, threshold=1, run=run).values) == peaks
    assert list(be.peaks_over_threshold(-SPELLS, threshold=-1, run=run, tail="lower").values) == [-x for x in peaks]


def test_the_largest_values_of_a_block_come_from_separate_events():
    record = be.block_maxima(SPELLS, min_coverage=0, largest=4, run="2D")
    assert_array_equal(record.ranked, [[9, 7, 6, np.nan]])


def test_exposure_counts_only_observed_time():
    with warns("missing-readings", naming="365 missing values"):
        record = be.peaks_over_threshold(
            RAIN.mask(RAIN.index.year == 1993).drop(RAIN["1995"].index), threshold="99%", run=1
        )
    assert_allclose(record.years, (len(RAIN) - 730) / 365.25)
    assert record.threshold == RAIN[~RAIN.index.year.isin([1993, 1995])].quantile(0.99)


@pytest.mark.parametrize("width", [1, 2, 4])
def test_a_moving_maximum_has_its_known_extremal_index(width, recwarn):
    values = pd.Series(np.random.default_rng(1).gumbel(size=200_000)).rolling(width).max().dropna()
    assert_allclose(be.peaks_over_threshold(values, quantile=0.99, years=100).extremal_index, 1 / width, rtol=0.12)
    assert any("clusters" in str(warning.message) for warning in recwarn) == (width > 1)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: be.block_maxima(RAIN.to_numpy()), "needs dates"),
        (lambda: be.block_maxima(RAIN, block="yaer"), "Did you mean 'year'"),
        (lambda: be.block_maxima(RAIN[:100]), "No block"),
        (lambda: be.peaks_over_threshold(RAIN, threshold=999), "threshold 999: the maximum"),
        (lambda: be.peaks_over_threshold(RAIN, threshold=9, run="soon"), "`run`"),
        (lambda: be.peaks_over_threshold(RAIN[RAIN > 9], threshold=20), "list of events"),
        (lambda: be.peaks_over_threshold(RAIN.to_numpy(), threshold=9), "`years`"),
        (lambda: be.Maxima({"a": [3, 1], "b": [2, 2]}, ["a", "b"]), "row 1"),
        (
            lambda: be.Exceedances({"year": [1, 5], "x": [2, 3]}, threshold=1, exposure=pd.DataFrame({"year": [1, 2]})),
            "year = 5",
        ),
    ],
)
def test_bad_series(attempt, message):
    with pytest.raises(be.BayesEVTError, match=message):
        attempt()
