"""A file's own lines and units, and tables that stand among other things. Every sample here is made up."""

import cProfile
import json
import pstats

import numpy as np
import pandas as pd
import pytest
from layouts import PEAKS, SERIES, dly, zrxp
from numpy.testing import assert_allclose
from warned import ignored, warns

import bayesevt as be
from bayesevt.frames.as_read import stated_units
from bayesevt.frames.source import Source

DAYS = pd.date_range("2001-01-30", periods=40)
RAIN = pd.Series(np.random.default_rng(1).integers(0, 300, 40), DAYS, float)
PEAKS_WITH_A_WORD = "# made up\n\nyear,flow\n2001,31\n2002,45\n\n# moved\n2003,38\n2004,flood\n2005,52\n2006,29\n"


# Lines


@ignored("text-among-numbers")
def test_an_error_gives_the_files_line_while_the_table_is_as_it_was_read(read):
    table = read(PEAKS_WITH_A_WORD)
    assert table.index.equals(pd.RangeIndex(6))
    for same in table, table[::-1], table.assign(gmst=1), read(PEAKS_WITH_A_WORD, where="year > 2001"):
        with pytest.raises(be.BayesEVTError, match=r"in line 9\."):
            be.Maxima(same, "flow", time="year")
    for other, row in (table[::-1].reset_index(drop=True), 2), (table[1:].reset_index(drop=True), 2), (table[1:], 3):
        with pytest.raises(be.BayesEVTError, match=rf"in row {row}\."):
            be.Maxima(other, "flow", time="year")


def test_an_error_in_a_table_of_sites_gives_its_line(read):
    peaks = pd.DataFrame({"site": list("AABB"), "flow": [3.0, 5, 4, 9]})
    with pytest.raises(be.BayesEVTError, match="lines 3, 6"):
        be.Maxima(peaks, "flow", group="site", descriptors=read("# sites\nsite,area\nA,10\n\nB,20\nA,30\n"))


# Units

UNITS = {"canada": "m3/s", "knmi": "0.1 mm", "gesla": "m", "zrxp": "m3/s", "nrfa am": "m3/s", "nrfa pt": "m3/s"}


@pytest.mark.parametrize("name", SERIES | PEAKS)
def test_an_agencys_units(name, read):
    writer, _, value = (SERIES | PEAKS)[name]
    assert stated_units(read(writer(RAIN[:5] + 1)), value) == UNITS.get(name, "cfs")


@pytest.mark.parametrize(
    ("row", "units"), [(",m3/s", "m3/s"), ("[yr],[mm]", "mm"), ("yr,K", "K"), ("-,(gross)", None), ("-,-", None)]
)
def test_a_row_of_units(row, units, read):
    table = read(f"year,peak\n{row}\n2001,31\n2002,45\n2003,38\n2004,52\n", where="year > 2001")
    assert be.Maxima(table, "peak", time="year").units == units


def test_knmis_legend_gives_units(read):
    legend = "# TX        = Maximum temperatuur (in 0.1 graden Celsius)\n# Q = Straling\n# STN,YYYYMMDD,   TX,    Q\n"
    assert Source.of(read(legend + "999,20010101,   55,  300\n999,20010102,   61,  280\n")).units == {"TX": "0.1 °C"}


def test_rows_that_share_a_unit_give_it(read):
    text = zrxp(RAIN) + zrxp(RAIN, "W", "cm")
    assert stated_units(read(text), "value") is None
    assert stated_units(read(text, where="parameter == 'W'"), "value") == "cm"


def test_units_do_not_outlast_a_conversion(read):
    table = read(SERIES["knmi"][0](RAIN))
    assert {stated_units(same, "RD") for same in (table[5:20], table.set_index("date")["RD"])} == {"0.1 mm"}
    for converted in table["RD"] / 10, table["RD"] * 25.4, table["RD"] - 273, table["RD"] // 10:
        assert stated_units(table.assign(RD=converted), "RD") is None


# Small tables above the real one

ABOVE = "Namn;Nummer\nProvby;999999\n\nParameter;Text;Enhet\nRegn;summa;mm\n\nFrån;Höjd;Lat\n2001-01-01;10.0;60.0\n\n"


def rain_table(header="Datum;Regn;Kvalitet", rain=RAIN, remark=""):
    return header + "\n" + "".join(f"{day:%Y-%m-%d};{x};G{remark * (day.day == 31)}\n" for day, x in rain.items())


@pytest.mark.parametrize("above", [ABOVE, ABOVE.replace("\n\n", "\n"), ABOVE.replace("\n\n", "\n;;\n")])
def test_small_tables_above_are_left_out_and_noted(above, read):
    table = read(above + rain_table("Datum;Regn;Kvalitet;;", remark=";;;en anmärkning"))
    assert_allclose(table["Regn"], RAIN)
    assert "Namn | Nummer" in " ".join(Source.of(table).notes)
    assert stated_units(table, "Regn") == "mm"


def test_a_longer_table_above_gets_a_warning(read):
    above = "Dag;Vatten;Djup\n" + "".join(f"1990-01-{k};{k}.5;2\n" for k in range(10, 22))
    with warns("tables-left-out", "12 rows"):
        assert len(read(above + "\n" + rain_table())) == 40


def test_the_first_part_of_a_table_is_no_other_table(read):
    assert len(read(rain_table(rain=RAIN[:2]) + "\n" + rain_table(rain=RAIN[2:]))) == 40
    with warns("text-among-numbers"):
        assert (
            read("year,flow\n2001,3\n2002,4\nnew,gauge\n" + "".join(f"{2003 + k},7\n" for k in range(9)))["flow"][0]
            == 3
        )


# JSON

ROWS = [{"year": 2001 + k, "flow": flow} for k, flow in enumerate([31, 45, 38])]


@pytest.mark.parametrize(
    "document",
    [{"data": ROWS}, {"meta": {"n": 3}, "station": [{"id": 1}], "result": {"rows": ROWS}}, {"series": [{"v": ROWS}]}],
)
def test_rows_under_a_key(document, read):
    assert read(json.dumps(document)).to_dict("records") == ROWS


def test_rows_under_several_keys_or_on_several_pages(read):
    text = json.dumps({"upper": ROWS, "lower": ROWS[:2]})
    with warns("sheet-guessed", "'lower'"):
        assert len(read(text)) == 3
    assert len(read(text, sheet="lower")) == 2
    with warns("partial-download"):
        read(json.dumps({"next": "page=2", "results": ROWS}))


# NOAA and ZRXP


def test_a_dly_file(read):
    rain = RAIN.mask(DAYS.day == 3)
    table = read(dly(rain) + dly(-RAIN[:2], "TMIN")).set_index("date")
    assert table.index.equals(pd.date_range("2001-01-01", "2001-03-31"))
    assert_allclose(table["PRCP"], rain.reindex(table.index))
    assert_allclose(table["TMIN"].dropna(), -RAIN[:2])
    assert Source.of(table).units == {"PRCP": "0.1 mm", "TMIN": "0.1 °C"}
    with warns("flagged-kept", "900"):
        read(dly(rain.fillna(900)).replace("  900  7", "  900 X7"))
    with pytest.raises(be.BayesEVTError, match="Line 3"):
        read(dly(rain)[:-30])
    with pytest.raises(be.BayesEVTError, match="Line 4"):
        read(dly(rain) * 2)


def test_gsod_is_not_ghcn(read):
    rows = "".join(f'"99999999999","2001-01-0{k}","{x}","G","999.9"\n' for k, x in enumerate([" 0.25", "99.99"], 1))
    table = read('"STATION","DATE","PRCP","PRCP_ATTRIBUTES","MXSPD"\n' + rows)
    assert_allclose(table["PRCP"], [0.25, np.nan])
    assert "GSOD" in Source.of(table).notes[0]
    assert stated_units(table, "PRCP") == "in"
    assert "GHCN" not in Source.of(read("STATION,DATE,PRCP,PRCP_ATTRIBUTES\n9,2001-01-01,0.25,G\n")).notes[0]


def test_zrxps_path_tells_series_apart(read):
    text = "".join(f"#TSPATH/0/77/Q/Day.{kind}|*|\n" + zrxp(RAIN + more) for kind, more in (("Mean", 0), ("Max", 9)))
    assert_allclose(read(text, where="tspath == '/0/77/Q/Day.Max'")["value"], RAIN + 9)


# Speed


@pytest.mark.parametrize("columns", [["year", "month", "day", "hour"], ["day_of_year", "hour"]])
def test_the_parts_of_dates_are_not_searched_for_totals(columns, write):
    hours = pd.date_range("2001", periods=3000, freq="h")
    table = pd.DataFrame({name: getattr(hours, name) for name in columns})
    file = write(table.assign(level=np.random.default_rng(1).integers(1000, 1400, 3000)).to_csv(index=False))

    def calls(**options):
        with cProfile.Profile() as profile:
            be.read(file, **options)
        return pstats.Stats(profile).total_calls

    calls()  # which imports and compiles
    assert calls() < 2 * calls(format="table")
