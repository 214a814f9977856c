"""Each agency's conventions. Every sample here is made up."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from cases import shared
from command import answer, run
from layouts import PEAKS, SERIES, api_csv, api_row, api_rows, geojson, gesla, nrfa, zrxp
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from warned import noted, warns

import bayesevt as be

pytestmark = pytest.mark.filterwarnings("ignore::bayesevt.BayesEVTWarning")
FLOODS = pd.Series(
    stats.gumbel_r.rvs(100, 35, size=30, random_state=1).round(1), pd.date_range("1981-03-01", periods=30, freq="12MS")
)
DAYS = pd.date_range("2001", "2008-12-31")
DAILY = pd.Series(np.random.default_rng(1).lognormal(2, 0.7, len(DAYS)).round(2), DAYS)


def said(record):
    return " ".join(record.notes)


@pytest.mark.filterwarnings("error::bayesevt.BayesEVTWarning")
@pytest.mark.parametrize("name", SERIES)
@pytest.mark.mostly_slow
def test_a_good_series_needs_no_argument_and_gets_no_warning(name, read):
    table = read(SERIES[name][0](DAILY))
    assert_allclose(be.block_maxima(table).values, DAILY.groupby(DAYS.year).max())
    peaks = be.peaks_over_threshold(table, threshold=40.005)
    assert_allclose([len(peaks), peaks.years], [(DAILY > 40.005).sum(), 8])
    assert peaks.notes[0].startswith("Source: data")
    table.to_parquet()  # which stores the attrs as JSON


@pytest.mark.filterwarnings("error::bayesevt.BayesEVTWarning")
@pytest.mark.parametrize("name", [name for name in PEAKS if name != "nrfa pt"])
def test_good_peaks_need_no_argument_and_get_no_warning(name, write):
    record = be.read_peaks(write(PEAKS[name][0](FLOODS)))
    assert_allclose(record.values, FLOODS)
    assert_array_equal(record.table["year"], FLOODS.index.year - (name == "nrfa am"))
    assert "999" in record.notes[1]


QUALIFIED = [
    api_row(f"{year}-01-01", flow, qualifier=words, water_year=year, peak_since=since)
    for year, flow, words, since in [
        (1890, 700, ["HISTORIC", "MONTHUNKNOWN"], 1850),
        (2011, 900, ["ESTIMATED", "DAMFAILURE"], None),
        (2012, 30, ["LESSTHAN"], None),
        (2013, 400, ["GREATERTHAN", "REGULATED"], None),
        (2014, 500, ["OPPORTUNISTIC"], None),
        (2015, 120, ["MAXDAILYMEAN", "URBAN", "NEWFANGLED"], None),
    ]
]


def clients_frame(rows):
    table = pd.DataFrame(rows).astype({"value": float, "time": "datetime64[ns]"})
    return table.assign(geometry=object()), "metadata"


@pytest.mark.parametrize("form", [geojson, api_csv, lambda rows: pd.DataFrame(rows).to_csv(), clients_frame])
def test_the_apis_qualifiers_are_honoured(form, write):
    given = form(api_rows(FLOODS, peaks=True) + QUALIFIED)
    record = be.read_peaks(write(given) if isinstance(given, str) else given)
    assert np.transpose(record.bounds)[30:].tolist() == [[-np.inf, 30], [400, np.inf], [120, 120]]
    for part in ("NEWFANGLED", "2011 (900)", "2014 (500)", "1 regulated", "1 urban", "daily mean", "1850:1980:700"):
        assert part in said(record)


def test_a_perception_period_brings_the_historic_peak_in(write):
    record = be.read_peaks(write(geojson(api_rows(FLOODS, peaks=True) + QUALIFIED)), [(1850, 1980, 700)])
    assert "33 gauged, 1 historical, 130 quiet" in str(record)
    assert "history-unused" not in noted(record.notes)


def test_flows_that_are_chosen_by_hand_keep_their_codes(write):
    path = write(api_csv(api_rows(FLOODS, peaks=True) + QUALIFIED))
    assert "mixes" in run("fit", path, "--value", "value", code=2).stderr
    found = answer("fit", path, "--value", "value", "--where", "parameter_code == 00060", "--seed", 1)
    assert found["data"]["values"] == 33
    assert "be.read_peaks" in said(be.Maxima(be.read(path)))


def test_the_apis_series(read):
    rows = [
        api_row("2020-01-01T06:00:00+00:00", 5, statistic_id="00011"),
        api_row("2020-01-01T06:15:00+00:00", None, qualifier=["ZEROFLOW"], statistic_id="00011"),
        api_row("2020-01-01T06:30:00+00:00", None, qualifier=["ICE"], statistic_id="00011"),
        api_row("2020-01-01T00:00:00+00:00", 9, statistic_id="00001"),
    ]
    with warns("partial-download"):
        table = read(geojson(rows, links=[{"rel": "next"}]))
    assert_array_equal(table[["flow", "flow_max"]].T, [[5, 0, np.nan, np.nan], [np.nan, np.nan, np.nan, 9]])


@pytest.mark.parametrize("codes", [(140, 10), (4, 1), ("POOR", "FAIR")])
@pytest.mark.mostly_slow
def test_other_agencies_codes_are_left_alone(codes, write):
    table = pd.DataFrame(
        {"site": "A1", "year": FLOODS.index.year, "flow": FLOODS, "code": np.where(FLOODS > 150, *codes)}
    )
    path = write(table.to_csv(index=False))
    assert "bound" not in answer("fit", path, "--seed", 1)["data"]["summary"]
    if codes == (4, 1):
        assert "peak-codes-assumed" in noted(be.read_peaks(path).notes)
        assert "below a bound" in answer("fit", path, "--format", "usgs-peaks", "--seed", 1)["data"]["summary"]
    else:
        with pytest.raises(be.BayesEVTError, match="not USGS's codes"):
            be.read_peaks(path)


def test_negative_peaks_and_option_cards(write):
    cards = PEAKS["watstore"][0](FLOODS.mask(FLOODS.index.year == 1990, -88))
    record = be.read_peaks(write("N09999999       MADE UP CREEK\nI09999999       -0.1  100\n" + cards))
    assert len(record) == 29
    assert all(part in said(record) for part in ("-88 in 1990", "I card in line 2", "MADE UP CREEK"))


def test_continuous_values_across_the_autumn_hour_and_dry_spells(read):
    rows = [("01:00", "EDT", "ZFL"), ("01:30", "EDT", "Dry"), ("01:00", "EST", 4), ("01:30", "EST", -999999)]
    table = read(
        "agency_cd\tsite_no\tdatetime\ttz_cd\t7_00060\t7_00060_cd\n"
        + "".join(f"USGS\t01\t2020-11-01 {time}\t{zone}\t{flow}\tP\n" for time, zone, flow in rows)
    )
    assert list(table["date"]) == list(pd.date_range("2020-11-01", periods=4, freq="30min"))
    assert_array_equal(table["flow"], [0, 0, 4, np.nan])


def test_uk_rejected_years_and_a_flood_before_nine_on_the_first_of_october(write):
    floods = FLOODS.rename({pd.Timestamp("1990-03-01"): pd.Timestamp("1990-10-01")})
    record = be.read_peaks(write(nrfa("AM", floods, "[AM Rejected]\n1982,1984\n2000,2000\n[end]\n")))
    assert sorted({*range(1980, 2010)} - {*record.table["year"]}) == [1982, 1983, 1984, 2000]
    assert_allclose(record.values, FLOODS[~FLOODS.index.year.isin([1983, 1984, 1985, 2001])])
    assert f"{FLOODS['2001-03-01']:g} on 2001-03-01" in said(record)


@pytest.mark.slow
def test_uk_peaks_over_a_threshold_count_only_the_time_that_was_watched(write):
    sections = (
        f"[POT Details]\nRecord Period,01 Oct 1980,30 Sep 2010\nThreshold,{FLOODS.min():.3f}\n[END]\n"
        "[POT Gaps]\n01 Mar 1990,31 Dec 1990\n01 Dec 1990,31 Jan 1991\n[END]\n"
        "[POT Rejected]\n01 Jan 2005,31 Dec 2005\n[END]\n"
    )
    path, years = write(nrfa("POT", FLOODS, sections)), (10_957 - 336 - 365) / 365.25
    table = be.read(path)
    record = be.Exceedances(table, threshold=table.attrs["threshold"])
    assert_allclose([len(record), record.years], [29, years])
    data = answer("fit", path, "--model", "gpd", "--seed", 1)["data"]
    assert_allclose([data["values"], data["years"]], [29, years])
    assert "--model gpd" in run("fit", path, code=2).stderr
    assert "nowhere complete" in run("fit", path, "--model", "gpd", "--threshold", 10, code=2).stderr
    assert "no longer hold" in run("fit", path, "--model", "gpd", "--where", "date > 1995", code=2).stderr


def test_canadian_levels_can_be_chosen_but_not_mixed_with_flows():
    table, plain = (
        be.read(shared("agency/wsc_08MG026_daily.csv")),
        pd.read_csv(shared("agency/wsc_08MG026_daily.csv"), header=1),
    )
    for value, parameter in (("flow", 1), ("level", 2)):
        record = be.block_maxima(table, value, min_coverage=0)
        assert record.values.max() == plain["Value"][plain["PARAM"] == parameter].max()
    with pytest.raises(be.BayesEVTError, match="mixes quantities.*PARAM == 1"):
        be.block_maxima(table, "Value")


def test_knmi_hours_and_traces(read):
    table = read(
        "# STN,YYYYMMDD,   HH,   RH\n"
        + "".join(f"  260,20010304,{h:5},{-1 + 3 * h * (h > 1):5}\n" for h in range(1, 25))
    )
    assert list(table["date"]) == list(pd.date_range("2001-03-04", periods=24, freq="h"))
    assert list(table["RH"][:2]) == [0, 5]


@pytest.mark.parametrize("value", [None, "column_3"])
def test_a_spike_that_gesla_rules_out(value, read):
    record = be.block_maxima(read(gesla(DAILY) + "2008/12/31 12:00:00 888.0000 4 0\n"), value)
    assert record.values.max() == DAILY.max()
    assert "888" in said(record)


def test_a_zrxp_file_of_flows_and_levels(read):
    content = zrxp(DAILY) + zrxp(DAILY * 9, "W", "cm")
    with pytest.raises(be.BayesEVTError, match="mixes quantities"):
        be.block_maxima(read(content))
    assert be.block_maxima(read(content, where="parameter == 'Q'")).values.max() == DAILY.max()


@pytest.mark.parametrize(
    ("calendar", "engine"), [("standard", "scipy"), ("noleap", "h5netcdf"), ("360_day", "h5netcdf")]
)
@pytest.mark.slow
def test_fit_reads_a_netcdf_series(calendar, engine, tmp_path):
    time = xr.date_range("1991", "2011", calendar=calendar, inclusive="left")
    values = np.random.default_rng(1).gumbel(10, 2, (len(time), 2, 1))
    rain = xr.DataArray(
        values, {"time": time, "place": ["A", "B"], "height": [2.0]}, name="rain", attrs={"units": "mm"}
    )
    rain.to_netcdf(tmp_path / "rain.nc", engine=engine)
    record = be.block_maxima(be.read(tmp_path / "rain.nc", where="site == 'B'"))
    assert_allclose(record.values, rain.sel(place="B").groupby("time.year").max().squeeze())
    assert "Choose one with --site" in run("fit", tmp_path / "rain.nc", "--block", "year", code=2).stderr
    found = answer("fit", tmp_path / "rain.nc", "--block", "year", "--site", "B", "--seed", 1)["data"]
    assert (found["summary"], "rain is in mm" in " ".join(found["notes"])) == (str(record), True)


def test_a_year_that_where_leaves_out_is_not_a_quiet_one(read):
    table = read(geojson(api_rows(FLOODS, peaks=True) + QUALIFIED), where="water_year > 1900")
    record = be.read_peaks(table, [(1850, 1980, 700)])
    assert "0 historical, 130 quiet" in str(record)
    assert "where-in-perception" in noted(record.notes)
    assert "peak-codes-unused" in noted(be.Exceedances(table, threshold=100, years=35).notes)


def test_readings_that_where_takes_from_the_midst_of_a_series_are_told(read):
    table = pd.DataFrame({"date": DAYS, "flow": DAILY, "quality": np.where(DAILY > 50, "poor", "good")})
    content = table.to_csv(index=False)
    assert f"to {DAILY.max():g}. They count" in said(be.block_maxima(read(content, where="quality == 'good'")))
    assert "where-left-gaps" not in noted(be.block_maxima(read(content, where="date > 2002")).notes)


def test_a_buoys_names_above_their_units(read):
    rows = "".join(f"2001 03 04 {hour:02d} {minute:02d} 1.5 9.5\n" for hour in range(4) for minute in (10, 40))
    table = read("#YY  MM DD hh mm WVHT WSPD\n#yr  mo dy hr mn m m/s\n" + rows)
    assert (table["WVHT"].iloc[-1], table["date"].iloc[-1]) == (1.5, pd.Timestamp("2001-03-04 03:40"))


def test_a_ghcn_value_that_failed_its_check(read):
    with warns("flagged-kept", naming="PRCP failed .* 900"):
        read('STATION,DATE,PRCP,PRCP_ATTRIBUTES\nA,2001-03-04,5,",,W,"\nA,2001-03-05,900,",X,W,"\n')


def test_netcdf_values_outside_their_range_and_codes_in_single_precision(tmp_path):
    flow = xr.DataArray(np.float32([5, 5000, -999.9]), {"time": DAYS[:3]}, name="flow", attrs={"valid_max": 2000.0})
    flow.to_netcdf(tmp_path / "flow.nc", engine="h5netcdf")
    assert_array_equal(be.read(tmp_path / "flow.nc", missing=-999.9)["flow"], [5, np.nan, np.nan])
