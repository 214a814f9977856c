"""Writers of the agencies' layouts. Each takes flows by date, all made up, and gives the text of a file."""

import json

import pandas as pd


def _lines(flows, form, missing):
    return "".join(form.format(day=day, x=missing if pd.isna(x) else f"{x:.3f}") + "\n" for day, x in flows.items())


def water_year(day):
    return day.year + (day.month >= 10)


def api_row(day, value, parameter="00060", qualifier=None, **more):
    return {
        "monitoring_location_id": "USGS-09999999",
        "parameter_code": parameter,
        "unit_of_measure": {"00060": "ft^3/s", "00065": "ft"}[parameter],
        "time": day,
        "value": None if pd.isna(value) else str(value),
        "qualifier": qualifier,
        **more,
    }


def api_rows(flows, *, peaks=False):
    """With a stage beside each flow."""
    return [
        api_row(
            f"{day:%Y-%m-%d}", value, code, **({"water_year": water_year(day)} if peaks else {"statistic_id": "00003"})
        )
        for day, flow in flows.items()
        for code, value in (("00065", 3.25), ("00060", flow))
    ]


def geojson(rows, **more):
    return json.dumps({"type": "FeatureCollection", "features": [{"properties": row} for row in rows], **more})


def api_csv(rows):
    table = pd.DataFrame(rows)
    return table.assign(qualifier=[",".join(words or ()) for words in table["qualifier"]]).to_csv(index=False)


def nrfa(kind, flows, sections):
    values = _lines(flows, "{day:%d %b %Y},{x:>9},   1.500", "-9999.000")
    return f"[STATION NUMBER]\n999001\n[END]\n{sections}[{kind} Values]\n{values}[End]\n"


def gesla(flows):
    rows = "".join(
        f"{day:%Y/%m/%d %H:%M:%S} " + ("-99.9999 5 0" if pd.isna(x) else f"{x:9.4f} 1 1") + "\n"
        for day, x in flows.items()
    )
    return "# FORMAT VERSION 5.0\n# SITE NAME Made_Up_Pier\n# NULL VALUE -99.9999\n#\n" + rows


def zrxp(flows, name="Q", unit="m3/s"):
    head = f"#ZRXPVERSION3014|*|\n#SANR77|*|SNAMEMade Up|*|\n#CNAME{name}|*|CUNIT{unit}|*|RINVAL-55|*|\n"
    return (
        head + "#LAYOUT(timestamp,value,status,remark)|*|\n" + _lines(flows, '{day:%Y%m%d%H%M%S} {x} 200 "a b"', "-55")
    )


def dly(values, element="PRCP"):
    """Whole numbers. The flags of a month's last days are blank, and trimmed as an editor would."""
    lines = []
    for (year, month), own in values.groupby([values.index.year, values.index.month]):
        days = own.set_axis(own.index.day).reindex(range(1, 32))
        cells = ("-9999   " if pd.isna(x) else f"{x:5.0f}  7" for x in days)
        lines.append(f"XX000099999{year}{month:02}{element}{''.join(cells)}".rstrip() + "\n")
    return "".join(lines)


_RDB = "#    USGS 09999999 MADE UP CREEK\nagency_cd\tsite_no\t{}\n5s\t15s\t10d\t8s\t8s\n"
# By name: the writer, and the columns of dates and of flows in the table that is read.
SERIES = {
    "usgs daily": (
        lambda x: (
            _RDB.format("datetime\t1_00060_00003\t1_00060_00003_cd")
            + _lines(x, "USGS\t09999999\t{day:%Y-%m-%d}\t{x}\tA", "Ice")
        ),
        "date",
        "flow",
    ),
    "usgs daily geojson": (lambda x: geojson(api_rows(x)), "time", "flow"),
    "usgs daily csv": (lambda x: api_csv(api_rows(x)), "time", "flow"),
    "canada": (
        lambda x: (
            "Daily Discharge (m3/s) (PARAM = 1) and Daily Water Level (m) (PARAM = 2)\n ID,PARAM,Date,Value,SYM\n"
            + _lines(x, "99XX999,1,{day:%Y/%m/%d},{x},", "")
            + _lines(x, "99XX999,2,{day:%Y/%m/%d},2.5,B", "")
        ),
        "Date",
        "flow",
    ),
    "knmi": (
        lambda x: "A legend, of RD\n\nSTN,YYYYMMDD,   RD,   SX,\n" + _lines(x, "999,{day:%Y%m%d},{x:>5},     ,", ""),
        "date",
        "RD",
    ),
    "camels": (lambda x: _lines(x, "09999999 {day:%Y %m %d} {x:>8} A:e", "-999.00"), "date", "flow"),
    "gesla": (gesla, "date", "sea_level"),
    "zrxp": (zrxp, "date", "value"),
}
PEAKS = {
    "usgs peaks": (
        lambda x: _RDB.format("peak_dt\tpeak_va\tpeak_cd") + _lines(x, "USGS\t09999999\t{day:%Y-%m-%d}\t{x}\t2", ""),
        "date",
        "flow",
    ),
    "usgs peaks as csv": (
        lambda x: "agency_cd,site_no,peak_dt,peak_va,peak_cd\n" + _lines(x, "USGS,09999999,{day:%Y-%m-%d},{x},", "NA"),
        "date",
        "flow",
    ),
    "watstore": (lambda x: _lines(x, "309999999       {day:%Y%m%d}{x:>7}", ""), "date", "flow"),
    "usgs peaks geojson": (lambda x: geojson(api_rows(x, peaks=True)), "time", "flow"),
    "usgs peaks csv": (lambda x: api_csv(api_rows(x, peaks=True)), "time", "flow"),
    "nrfa am": (lambda x: nrfa("AM", x, "[AM Details]\nYear Type,Water Year,Oct\n[END]\n"), "date", "flow"),
    "nrfa pt": (
        lambda x: nrfa("POT", x, "[POT Details]\nRecord Period,01 Jan 1800,31 Dec 2100\nThreshold,0.0001\n[END]\n"),
        "date",
        "flow",
    ),
}
