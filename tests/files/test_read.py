"""Every sample here is made up."""

import datetime
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from cases import shared
from numpy.testing import assert_array_equal
from warned import ignored, warns

import bayesevt as be
from bayesevt.files import reader
from bayesevt.files.tables import cells, objects, workbook

CLEAN = "year,flow\n1901,1250.5\n1902,\n1903,980\n1904,23100.25\n"
TABLE = pd.DataFrame({"year": [1901, 1902, 1903, 1904], "flow": [1250.5, np.nan, 980, 23100.25]})
DATES = pd.to_datetime(["2001-03-04", "2001-03-25", "2002-11-02"])


FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "declared delimiter": "sep=|\n" + CLEAN.replace(",", "|"),
    "thousands": 'year,flow\n1901,"1,250.5"\n1902,NA\n1903,980\n1904,"23,100.25"',
    "continental thousands": "year;flow\n1901;1.250,5\n1902;-\n1903;980\n1904;23.100,25",
    "spaced thousands": "year;flow\n1901;1\u00a0250,5\n1902;#N/A\n1903;980\n1904;23 100,25",
    "currency": 'year,flow\n1901,"$1,250.50"\n1902,n/a\n1903,$980.00\n1904,"$23,100.25"',
    "spaces": "year   flow\n1901  1250.5\n1902      NA\n1903     980\n1904 23100.25\n",
    "spaces and decimal commas": "year flow\n1901 1250,5\n1902 NA\n1903 980\n1904 23100,25\n",
    "titles": "Floods, 1901 to 1904\nStation,12\n\n" + CLEAN,
    "padded title": "Annual floods,\n,\n" + CLEAN,
    "comments": '# it said "hi, there\n' + CLEAN.replace("1903", "# a gap, 1 year\n1903"),
    "commented header": "# " + CLEAN,
    "units": CLEAN.replace("flow\n", "flow\n,m3/s\n"),
    "dashes for units": CLEAN.replace("flow\n", "flow\n-,-\n"),
    "full-width digits": CLEAN.replace("980", "\uff19\uff18\uff10"),
    "empty rows": "\n" + CLEAN.replace("1903", "\n,\n1903") + "\n\n",
    "padding": CLEAN.replace(",", " , ").replace("year", "  year"),
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "repeated header": CLEAN.replace("1903", "year,flow\n1903"),
    "short row": CLEAN.replace("1902,", "1902"),
}


@pytest.mark.parametrize("fast", [False, True], ids=["small", "large"])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_table(form, fast, read, monkeypatch):
    monkeypatch.setattr(cells, "_FAST_ABOVE", 0 if fast else 10**6)
    pd.testing.assert_frame_equal(read(FORMS[form]), TABLE)


@pytest.mark.parametrize(
    ("content", "code", "naming"),
    [
        (CLEAN + "Total,25330.75\n", "footer-left-out", "line 6"),
        (CLEAN + "\nSource: a gauge, somewhere, 1905\n", "footer-left-out", "line 7"),
        ("Débits\n".encode("cp1252") + CLEAN.encode(), "encoding-guessed", "cp1252"),
        (CLEAN.removeprefix("year,flow\n"), "no-header", None),
    ],
)
@pytest.mark.quick
def test_what_was_assumed_is_said(content, code, naming, read):
    with warns(code, naming):
        assert_array_equal(read(content), TABLE)


def test_a_stray_byte_does_not_garble_the_other_names(read):
    with warns("encoding-guessed"):
        assert read("town,x\nMünchën,1\nNîmés,2\nA".encode() + b"\xff,3")["town"][0] == "Münchën"


def test_columns_are_found_whatever_their_case(read):
    assert be.Maxima(read(CLEAN.upper()).dropna(), "flow", time="year").value == "FLOW"


def test_one_column_of_decimal_commas(read):
    assert list(read("level\n3,5\n4,25\n12\n")["level"]) == [3.5, 4.25, 12]


@pytest.mark.parametrize(
    "cells",
    [
        "2001/03/04|2001/03/25|2002/11/02",
        "04.03.2001|25.03.2001|02.11.2002",
        "4/3/2001|25/3/2001|2/11/2002",
        "3/4/2001 12:00 AM|3/25/2001 12:00 AM|11/2/2002 12:00 AM",
        "04-Mar-2001|25-Mar-2001|02-Nov-2002",
        "March 4, 2001|March 25, 2001|November 2, 2002",
        "20010304|20010325|20021102",
        "2001030400|2001032500|2002110200",
        "20010304000000|20010324240000|20021102000000",
        "20010304T0000|20010325T0000|20021102T0000",
        "2001-03-04T00:00:00Z|2001-03-25T00:00:00Z|2002-11-02T00:00:00Z",
    ],
)
@pytest.mark.quick
def test_spellings_of_dates(cells, read):
    assert list(read("date;x\n" + "".join(f"{cell};1\n" for cell in cells.split("|")))["date"]) == list(DATES)


def test_dates_in_several_columns_or_across_a_clock_change(read):
    assert list(read("Year,Month,Day,x\n2001,3,4,1\n2001,3,25,1\n2002,11,2,1")["date"]) == list(DATES)
    assert read("date,time,x\n2001-03-04,06:30,1\n2001-03-04,07:30,2")["date"][1] == pd.Timestamp("2001-03-04 07:30")
    night = read("date,x\n2001-10-28T02:00+02:00,1\n2001-10-28T02:00+01:00,2")["date"]
    assert night[1] - night[0] == pd.Timedelta("1h")


@ignored("no-header")
@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("", "%Y %m %d"),
        ("", "%d,%m,%Y"),
        ("", "%m;%d;%Y"),
        ("", "7 %Y %m %d %H"),
        ("", "%Y,%m,%d,%H,%M"),
        ("", "%Y%m%d"),
        ("", "%Y%m%d%H%M"),
        ("", "%Y%m%d %H%M"),
        ("", "%Y/%m/%d %H:%M"),
        ("Jahr;Monat;Tag;Stunde", "%Y;%m;%d;%H"),
        ("MESS_DATUM", "%Y%m%d%H"),
        ("timestamp", "%Y%m%d%H%M%S"),
        ("date,time", "%Y%m%d,%H%M"),
        ("date,hour", "%Y-%m-%d,%H"),
    ],
)
def test_dates_in_parts_or_in_one_run_of_digits(header, row, read):
    step = "30min" if "%M" in row else "h" if "%H" in row else "D"
    times, gap = pd.date_range("2001-03-12", periods=90, freq=step), next((x for x in ",;" if x in row), " ")
    gap = "," if header and gap == " " else gap
    lines = [f"{time:{row}}{gap}{k + 0.5}" for k, time in enumerate(times)]
    table = read("\n".join([f"{header}{gap}flow"] * bool(header) + lines))
    assert list(table.select_dtypes("datetime").iloc[:, 0]) == list(times)
    if not row.startswith("7"):
        assert be.peaks_over_threshold(table, threshold=87, run=1).values == 89.5


def test_days_and_months_that_could_change_places(read):
    content = "".join(f"1 {month} 2001 {month}.5\n" for month in range(1, 13))
    with pytest.raises(be.BayesEVTError, match="`date_format="):
        read(content)
    with warns("no-header"):
        assert read(content, date_format="dmy")["date"].iloc[-1] == pd.Timestamp("2001-12-01")


def test_floods_with_incomplete_dates_keep_their_year(read):
    with warns("dates-lack-day"):
        table = read("date,flow\n1881-00-00,9\n1890,8\n1950-04-29,5\n1951-06-03,6\n1952-06-03,7")
    assert list(table["year"]) == [1881, 1890, 1950, 1951, 1952]


@pytest.mark.parametrize(
    ("content", "flag", "settled", "wanted"),
    [
        ('x\n"1,234"\n"5,678"', "decimal", ".", 1234),
        ("year;x\n1901;1,234\n1902;5,678", "decimal", ",", 1.234),
        ("year\tx\n1901\t42.000\n1902\t980", "decimal", ",", 42_000),
        ("y,x\n1,03/04/2001\n2,05/06/2001", "date_format", "dmy", pd.Timestamp("2001-04-03")),
        ("y,x\n1,03/04/2001\n2,05/06/2001", "date_format", "%m/%d/%Y", pd.Timestamp("2001-03-04")),
    ],
)
def test_an_ambiguous_file_names_what_settles_it(content, flag, settled, wanted, read):
    with pytest.raises(be.BayesEVTError, match=f"`{flag}[`=]"):
        read(content)
    assert read(content, **{flag: settled})["x"][0] == wanted


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("year,flow\n1901,980\n1902,1,250\n1903,990", "Line 3 has 3 cells"),
        ("a b c\n1 2 3\n1 2 3\n4 5\n6 7 8", "Line 4 has 2 of 3"),
        ("date,x\n2001-02-27,1\n2001-02-30,2\n2001-03-01,3", "'2001-02-30' in line 3"),
        ('year,note,x\n1901,"open,1\n1902,a,2\n1903,b,3\n', "quotation mark"),
        ("3,5\n4,2\n", "one number or two"),
        (b"\x89HDF\0\0\0\1\2", "netCDF file cannot be read"),
        (b"\x89PNG\0\0\0\1\2", "not a text table"),
        ('{"features": [{"properties": {"a": 1}', "cut short"),
        ('{"error": "no such site"}', "holds no table"),
        ("[" * 100_000, "nested over"),
        (b"PK\x03\x04 broken", "not a workbook"),
        ("<html><body>404</body></html>", "web page"),
    ],
)
@pytest.mark.quick
def test_broken_files_get_a_message(content, message, read):
    with pytest.raises(be.BayesEVTError, match=message):
        read(content)


def test_codes_are_named_and_ids_keep_their_zeros(read):
    content = "site,ref,flow\n00123,007,5\n00123,012,-9999\n00124,013,7"
    with warns("missing-code", naming="-9999"):
        assert read(content).iloc[0].tolist() == ["00123", "007", 5]
    assert np.isnan(read(content, missing=-9999)["flow"][1])


def save_workbook(path, *sheets):
    book = openpyxl.Workbook()
    for index, rows in enumerate(sheets):
        sheet = book.create_sheet(f"S{index}")
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_a_workbook_with_a_cover_sheet_a_title_and_typed_cells(tmp_path):
    rows = [["Claims"], [], [None, "date", "size"], *([None, day.to_pydatetime(), 42.719] for day in DATES)]
    table = be.read(
        save_workbook(tmp_path / "book.xlsx", [["Read me"]], [*rows, [None, datetime.date(2003, 1, 1), "3,5"]])
    )
    assert list(table["date"][:3]) == list(DATES)
    assert list(table["size"]) == [42.719] * 3 + [3.5]


def test_limits_are_enforced_before_reading(tmp_path, read, monkeypatch):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = 1, 2
    book.save(tmp_path / "sparse.xlsx")
    with pytest.raises(be.BayesEVTError, match="column XFD"):
        be.read(tmp_path / "sparse.xlsx")
    monkeypatch.setattr(workbook, "LARGEST_UNPACKED", 10_000)
    with zipfile.ZipFile(tmp_path / "packed.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sheet.xml", " " * 20_000)
    with pytest.raises(be.BayesEVTError, match="unpacks to over"):
        be.read(tmp_path / "packed.xlsx")
    assert read('[{"a": "[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[\\"", "b": 2.5}]')["b"].item() == 2.5
    monkeypatch.setattr(objects, "MOST_CELLS", 99)
    with pytest.raises(be.BayesEVTError, match="over 99 cells"):
        read(str([{f"{k}": 1} for k in range(10)]).replace("'", '"'))
    monkeypatch.setattr(objects, "LARGEST_JSON", 10)
    with pytest.raises(be.BayesEVTError, match="JSON is over"):
        read('[{"a": 1}, {"a": 2}]')
    monkeypatch.setattr(reader, "LARGEST_FILE", 10)
    with pytest.raises(be.BayesEVTError, match="the limit"):
        read(CLEAN)


def test_rdb_peaks_keep_codes_sites_and_water_years(read):
    table = read(
        "# made up\nagency_cd\tsite_no\tpeak_dt\tpeak_va\tpeak_cd\n5s\t15s\t10d\t8s\t33s\n"
        "USGS\t0001\t1869-07\t\t7\nUSGS\t0001\t1881-00-00\t900\t7,Bm\nUSGS\t0002\t1950-10-01\t500\t5\n"
    )
    assert table[["site", "year", "code"]].to_numpy().tolist() == [
        ["0001", 1869, "7"],
        ["0001", 1881, "7,Bm"],
        ["0002", 1951, "5"],
    ]
    assert_array_equal(table["flow"], [np.nan, 900, 500])


def test_rdb_daily_values_of_two_sites_share_a_column(read):
    section = "agency_cd\tsite_no\tdatetime\t{0}_00060_00003\t{0}_00060_00003_cd\n"
    section += "5s\t15s\t20d\t14n\t10s\nUSGS\t0{0}\t2020-01-01\t{1}\tP\n"
    table = read(section.format(11, "Ice") + "#\n" + section.format(22, 3.125))
    assert list(table["site"]) == ["011", "022"]
    assert_array_equal(table["flow"], [np.nan, 3.125])


def test_watstore_cards(read):
    table = read(
        "Z00000001   USGS\nN00000001       A CREEK\n300000001       187611    300007B\n300000001       "
        "1962       40.54\n"
    )
    assert table[["site", "year", "flow", "code"]].to_numpy().tolist() == [
        ["00000001", 1877, 30_000, "7,B"],
        ["00000001", 1962, 40.5, "4"],
    ]


@pytest.mark.parametrize(
    ("name", "rows"),
    {
        "usgs_peak_03335500.rdb": 116,
        "usgs_peak_01594440.rdb": 20,
        "usgs_peak_08167000_edited.rdb": 72,
        "usgs_peak_06813500_short.rdb": 5,
        "watstore_04156000.txt": 106,
        "watstore_06675300.txt": 21,
        "usgs_dv_03335000.rdb": 24_030,
        "usgs_dv_06214500_ice.rdb": 16,
        "ghcn_USW00023293.csv": 8874,
        "noaa_coops_9414290_monthly.csv": 1494,
        "camels_01022500.txt": 1096,
        "knmi_336.txt": 30_185,
        "wsc_08MG026_daily.csv": 12_899,
        "usgs_api_peaks.json": 2,
        "usgs_api_daily.json": 2,
        "usgs_api_continuous.json": 2,
    }.items(),
)
def test_real_agency_files_keep_all_their_rows(name, rows):
    assert len(be.read(shared(f"agency/{name}"))) == rows


@ignored("no-header")
def test_a_total_with_no_label_is_left_out_and_one_in_a_lone_column_is_named(read):
    flows = [310, 120, 95, 480, 220, 150]
    with warns("totals-left-out", naming="Left out .*line 8"):
        table = read("year,flow\n" + "".join(f"{1901 + k},{x}\n" for k, x in enumerate(flows)) + ",1375\n")
    pd.testing.assert_frame_equal(table, pd.DataFrame({"year": range(1901, 1907), "flow": flows}))
    with warns("possible-total", naming="Line 7 holds the sum"):
        assert len(read("\n".join(map(str, [*flows, 1375])))) == 7


@ignored("no-header")
def test_a_marked_first_value_is_not_taken_for_a_header(read):
    with warns("text-among-numbers", naming=">420"):
        assert len(read(">420\n310\n120\n95\n220\n")) == 5
