"""Random tables in every layout read back equal, and damaged ones get our error or none."""

import contextlib
import io
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from layouts import PEAKS, SERIES, dly
from numpy.testing import assert_allclose

import bayesevt as be

ATTEMPTS = 40
LAYOUTS = SERIES | PEAKS


@st.composite
def flows(draw):
    values = draw(st.lists(st.none() | st.integers(1, 900_000).map(lambda x: x / 1000), min_size=3, max_size=30))
    steps = draw(st.lists(st.integers(1, 500), min_size=len(values), max_size=len(values)))
    days = pd.Timestamp(draw(st.integers(1850, 2020)), 1, 1) + pd.to_timedelta(np.cumsum(steps), "D")
    return pd.Series(values, days, float)


@pytest.mark.parametrize("name", LAYOUTS)
@settings(max_examples=12)
@given(written=flows())
@pytest.mark.mostly_slow
def test_random_tables_read_back_equal(name, written, read):
    writer, time, value = LAYOUTS[name]
    table = read(writer(written))
    rows = table[table["quantity"] == "flow"] if "quantity" in table else table
    assert list(rows[time]) == list(written.index)
    assert_allclose(rows[value].to_numpy(float), written)
    assert table.attrs["value"] == value


def as_workbook(flows):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for row in [("date", "flow"), *flows.items()]:
        book.active.append(row)
    book.save(stream)
    return stream.getvalue()


def as_netcdf(flows):
    return bytes(xr.Dataset({"flow": ("time", flows.to_numpy())}, {"time": flows.index}).to_netcdf(engine="scipy"))


def damaged(content, rng):
    start, lines = rng.integers(len(content)), content.split(b"\n")
    row, junk = (
        rng.integers(len(lines)),
        rng.choice([b"", b"x", b",", b"\t", b" ", b"\n", b'"', b"-", b"9" * 30, b"\xff"]),
    )
    return [
        content[:start],
        content[:start] + junk + content[start + rng.integers(12) :],
        content[:start] + rng.bytes(3) + content[start + 3 :],
        b"\n".join(lines[:row] + lines[row + 1 :]),
        b"\n".join(lines[:row] + lines[rng.integers(len(lines)) :]),
    ][rng.integers(5)]


WRITERS = {name: layout[0] for name, layout in LAYOUTS.items()} | {"xlsx": as_workbook, "netcdf": as_netcdf, "dly": dly}


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.mostly_slow
def test_damaged_files_get_our_error_or_are_read(name, write):
    rng, refused = np.random.default_rng(1), 0
    days = pd.date_range("2001-03-04", periods=6, freq="D" if name in SERIES else "366D")
    content = WRITERS[name](pd.Series([3.5, 12.25, 7, 41.5, 9.75, 20], days))
    for _ in range(ATTEMPTS):
        path = write(damaged(content.encode() if isinstance(content, str) else content, rng))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", be.BayesEVTWarning)
            try:
                table = be.read(path)
            except be.BayesEVTError:
                refused += 1
                continue
            with contextlib.suppress(be.BayesEVTError):
                be.read_peaks(table) if name in PEAKS else be.block_maxima(table, min_coverage=0)
    assert refused
