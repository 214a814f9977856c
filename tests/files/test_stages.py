"""USGS peaks that have a stage and no discharge. The river is made up: its stage is 0.1 times the root of its flow."""

import numpy as np
import pytest
from command import answer
from layouts import api_csv, api_row, geojson
from warned import ignored, noted, warns

import bayesevt as be

FLOWS = [400, 2500, 900, 6400, 1600, 14_400, 3600, 8100, 1225, 4900]
GAUGED = [(1950 + k, flow, "", 0.1 * flow**0.5, "") for k, flow in enumerate(FLOWS)]
PERIOD = [(1880, 1949, 10_000)]


def rdb(peaks):
    rows = (f"USGS\t09999999\t{year}-06-05\t" + "\t".join(map(str, rest)) + "\n" for year, *rest in peaks)
    return "agency_cd\tsite_no\tpeak_dt\tpeak_va\tpeak_cd\tgage_ht\tgage_ht_cd\n" + "".join(rows)


def watstore(peaks):
    return "".join(f"309999999       {y}0605{q:>7}{code:<12}{h:8.2f}{own:<4}\n" for y, q, code, h, own in peaks)


def api(peaks):
    words = {"7": ["HISTORIC"], "3": ["DIFFDATUM"], "": []}
    return [
        api_row(f"{year}-06-05", value, parameter, qualifier, water_year=year)
        for year, flow, code, stage, own in peaks
        for parameter, value, qualifier in (("00065", stage, words[code] + words[own]), ("00060", flow, words[code]))
        if value != ""
    ]


WRITERS = {"rdb": rdb, "watstore": watstore, "json": lambda x: geojson(api(x)), "csv": lambda x: api_csv(api(x))}


def bounds_in(record, year):
    return [tuple(ends) for ends in np.transpose(record.bounds)[record.table["year"] == year]]


@pytest.mark.parametrize("layout", WRITERS)
def test_each_counts_on_the_side_that_its_stage_shows(layout, write):
    old = [(1881, "", "7", 15, ""), (1890, "", "", 9.5, ""), (1900, "", "7", 4, ""), (1910, "", "7", 4, "3")]
    with warns("stage-under-threshold", "1900"):
        record = be.read_peaks(write(WRITERS[layout](old + GAUGED)), PERIOD)
    assert [bounds_in(record, year) for year in (1881, 1890, 1910)] == [[(10_000, np.inf)]] * 3
    assert bounds_in(record, 1900) == [(-np.inf, 10_000)]
    assert "10 gauged, 3 historical, 67 quiet" in str(record)
    assert record.units == "cfs"
    assert any("above" in note and "1881, 1890, 1910" in note for note in record.notes)


@pytest.mark.parametrize("layout", ["rdb", "json"])
def test_outside_a_period_it_is_left_out(layout, write):
    with warns("peaks-left-out", "1870.*`perception`"):
        record = be.read_peaks(write(WRITERS[layout]([(1870, "", "7", 15, ""), *GAUGED])), PERIOD)
    assert not bounds_in(record, 1870)


@ignored("peaks-left-out")
def test_a_gauged_year_needs_a_stage_that_a_large_flood_had(write):
    later = [(1960, "", "", 13, ""), (1961, "", "", 9.5, ""), (1962, "", "", 13, "1"), (1963, "", "3,7", 20, "")]
    record = be.read_peaks(write(rdb(GAUGED + later)), [(1880, 1963, 10_000)])
    assert [bounds_in(record, year) for year in range(1960, 1964)] == [[(10_000, np.inf)], [], [], []]
    assert set(noted(record.notes)) == {"peaks-left-out"}


@pytest.mark.slow
def test_the_command_line_counts_them_too(write):
    file = write(geojson(api([(1881, "", "7", 15, ""), *GAUGED])))
    found = answer("fit", file, "--perception", "1880:1949:10000", "--sampler", "direct")
    assert "1 historical" in found["data"]["summary"]
