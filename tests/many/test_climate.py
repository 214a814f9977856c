"""Grids as climate models write them. All are simulated."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from command import answer, run
from numpy.testing import assert_allclose
from scipy import stats
from warned import ignored

import bayesevt as be
from bayesevt.many import cell, layouts

YEARS = np.arange(1981, 2021)
TIME = xr.date_range("1981-01-01", "2020-12-31", calendar="noleap", use_cftime=True)
DAILY = xr.DataArray(
    np.random.default_rng(1).gumbel(10, 2, (len(TIME), 2, 3)).astype("float32"),
    {"time": TIME, "lat": [10.0, 20], "lon": [1.0, 2, 3]},
    name="pr",
    attrs={"units": "mm"},
)
ANNUAL = DAILY.groupby("time.year").max()
LEVELS = ["median", "lower", "upper", "predictive"]


def assert_same_levels(found, wanted):
    for name in LEVELS:
        assert_allclose(found[name].transpose(*wanted[name].dims), wanted[name], rtol=1e-9)


@pytest.fixture(scope="module")
def by_hand():
    return be.fit_many(be.GEV(), ANNUAL, dim="year", seed=1)


@pytest.mark.slow
def test_blocks_are_made_lazily_or_a_slab_at_a_time(by_hand, monkeypatch):
    options = {"dim": "time", "block": "year", "seed": 1}
    assert_same_levels(be.fit_many(be.GEV(), DAILY.chunk(time=1000, lon=2), **options).compute(), by_hand)
    for cells in (1, 2, 4):
        monkeypatch.setattr(layouts, "_SLAB", cells * len(TIME))
        assert_same_levels(be.fit_many(be.GEV(), DAILY, **options), by_hand)


def test_a_long_daily_table_needs_its_block():
    table = DAILY[:, 0].convert_calendar("standard").to_dataframe().reset_index().drop(columns="lat")
    with pytest.raises(be.BayesEVTError, match="`block="):
        be.fit_many(be.GEV(), table, dim="time", group="lon")
    found = be.fit_many(be.GEV(), table, dim="time", group="lon", block="year", months="JJA", periods=2, seed=1)
    assert_allclose(found["median"], stats.gumbel_r.ppf(0.5 ** (1 / 92), 10, 2), atol=1.2)


@pytest.mark.filterwarnings("ignore:Consolidated metadata", "ignore:The data type")
@pytest.mark.parametrize("name", ["levels.nc", "levels.zarr"])
def test_writing_a_lazy_result_fits_each_cell_once(name, by_hand, tmp_path, monkeypatch):
    fitted, real = [], cell._fit
    monkeypatch.setattr(cell, "_fit", lambda task, own, record: fitted.append(own.label) or real(task, own, record))
    lazy = be.fit_many(be.GEV(), ANNUAL.chunk(lon=1), dim="year", seed=1)
    lazy.to_zarr(tmp_path / name) if name.endswith("zarr") else lazy.to_netcdf(tmp_path / name, engine="h5netcdf")
    assert len(fitted) == len(set(fitted)) == 6
    found = xr.load_dataset(tmp_path / name, engine="zarr" if name.endswith("zarr") else "h5netcdf")
    assert_same_levels(found, by_hand)
    assert (found["status"] == "ok").all()
    assert (found["sampler"] == "direct").all()


def described(data):
    whole = data.assign_attrs(grid_mapping="crs").to_dataset()
    whole["crs"] = xr.DataArray(0, attrs={"grid_mapping_name": "latitude_longitude"})
    whole["lat_bnds"] = ("lat", "nv"), [[5.0, 15], [15, 25]]
    return whole.assign_coords(lat=("lat", data["lat"].to_numpy(), {"bounds": "lat_bnds", "units": "degrees_north"}))


def batch(folder, *words):
    answer("batch", *words, "--seed", 1, "--out", folder / "out")
    return xr.load_dataset(folder / "out" / "levels.nc", engine="h5netcdf")


@pytest.mark.slow
def test_files_of_every_flavour_are_read_as_one(by_hand, tmp_path):
    flavours = ["NETCDF4", "NETCDF3_CLASSIC", "NETCDF3_64BIT", "NETCDF3_64BIT_DATA"]
    for flavour, days in zip(flavours, np.array_split(np.arange(len(TIME)), 4), strict=True):
        described(DAILY[days]).rename(time="valid_time").to_netcdf(
            tmp_path / f"{flavour}.nc", format=flavour, engine="netcdf4"
        )
    found = batch(tmp_path, *sorted(tmp_path.glob("*.nc")), "--block", "year")
    assert_same_levels(found, by_hand)
    assert found["median"].attrs == {"units": "mm", "grid_mapping": "crs"}
    assert found["crs"].attrs["grid_mapping_name"] == "latitude_longitude"
    assert found[found["lat"].attrs["bounds"]].to_numpy().tolist() == [[5, 15], [15, 25]]
    assert len(be.read(tmp_path / "NETCDF3_64BIT_DATA.nc")) == 6 * len(days)


@pytest.mark.parametrize(
    ("second", "words"),
    [
        (DAILY[5000:], "overlap in time"),
        (DAILY[6000:].assign_attrs(units="m"), "the units of pr"),
        (DAILY[6000:].assign_coords(lon=[2.0, 3, 4]), "differ in lon"),
        (DAILY[6000:].convert_calendar("360_day", align_on="year"), "their calendars"),
    ],
)
@pytest.mark.mostly_slow
def test_files_that_are_not_one_are_refused(second, words, tmp_path):
    for name, data in {"a.nc": DAILY[:6000], "b.nc": second}.items():
        data.to_netcdf(tmp_path / name, engine="h5netcdf")
    assert words in run("batch", *tmp_path.glob("*.nc"), "--block", "year", "--out", tmp_path / "out", code=2).stderr


def test_stations_along_years_since(tmp_path):
    years = xr.Variable("time", np.arange(40), {"units": "years since 1981-01-01"})
    ids = xr.Variable("station", np.array([b"007 ", b"0123", b"A1  "]), {"cf_role": "timeseries_id"})
    flows = ("time", "station"), ANNUAL[:, 0].to_numpy() + (YEARS[:, None] - 1981)
    xr.Dataset({"flow": flows, "id": ids}, {"time": years}).to_netcdf(tmp_path / "gauges.nc", engine="scipy")
    found = batch(tmp_path, tmp_path / "gauges.nc", "--mu", "time", "--at", "time=1981,2020", "--periods", 2)
    assert found["id"].to_numpy().tolist() == ["007", "0123", "A1"]
    assert_allclose(found["median"].diff("time"), 39, atol=3)


def ensemble():
    """Members that warm at different speeds. The values rise by 3 for each degree."""
    gmst = xr.DataArray(np.outer([1, 2, 3], np.linspace(0, 1, 40)), {"member": list("abc"), "year": YEARS})
    noise = np.random.default_rng(2).gumbel(10, 2, (3, len(TIME), 2))
    warming = gmst.sel(year=DAILY["time.year"]).to_numpy()[..., None]
    return xr.Dataset({"tx": (("member", "time", "x"), noise + 3 * warming), "gmst": gmst}, {"time": TIME, "x": [1, 2]})


def true_level(gmst, period):
    return stats.gumbel_r.ppf((1 - 1 / period) ** (1 / 365), 10 + 3 * np.array(gmst), 2)


@pytest.mark.slow
def test_members_are_pooled_each_with_its_own_covariate(tmp_path):
    data, asked = ensemble(), {"at": {"gmst": [1.5, 3]}, "against": {"gmst": 0}, "level": 28, "periods": 10, "seed": 1}
    found = be.fit_many(be.GEV(mu="gmst"), data, dim="time", members="member", block="year", **asked)
    assert (found["count"] == 120).all()
    assert_allclose(found["median"].squeeze(), [true_level([1.5, 3], 10)] * 2, atol=1.3)
    table = xr.merge([data["tx"].sel(x=1).groupby("time.year").max(), data["gmst"]]).to_dataframe()
    idata = be.GEV(mu="gmst").fit(be.Maxima(table.reset_index(drop=True), "tx"), seed=1)
    wanted, own = be.attribution(idata, 28, at={"gmst": 3}, against={"gmst": 0}), found.sel(x=1, gmst=3)
    assert_allclose(own["attribution_median"], wanted["median"], rtol=0.15)
    assert own["change_median"].item() == pytest.approx(wanted.loc["level_change", "median"], rel=0.02)
    for member in "abc":
        data.sel(member=member, drop=True).assign(
            gmst=lambda x: x["gmst"].sel(year=x["time.year"], drop=True)
        ).drop_vars("year").to_netcdf(tmp_path / f"{member}.nc", engine="h5netcdf")
    flags = "--block year --members run --mu gmst --at gmst=1.5,3 --against gmst=0 --level 28 --periods 10"
    assert_same_levels(batch(tmp_path, *sorted(tmp_path.glob("*.nc")), *flags.split()), found)


@pytest.mark.slow
def test_members_pool_their_peaks():
    data = ensemble()
    model = be.PointProcess(mu="gmst")
    found = be.fit_many(
        model, data, dim="time", members="member", threshold=24, run="1D", at={"gmst": 2}, periods=10, seed=1
    )
    assert_allclose(found["median"], 16 + 2 * np.log(3650), atol=0.8)


@pytest.mark.slow
def test_a_table_of_yearly_covariates_goes_with_a_grid(tmp_path):
    data = ensemble().sel(member="c", drop=True)
    data["tx"].to_netcdf(tmp_path / "tx.nc", engine="h5netcdf")
    pd.DataFrame({"Year": YEARS, "gmst": data["gmst"]})[::-1].to_csv(tmp_path / "gmst.csv", index=False)
    flags = "--block year --mu gmst --at gmst=2 --periods 10"
    wanted = be.fit_many(be.GEV(mu="gmst"), data, dim="time", block="year", at={"gmst": 2}, periods=10, seed=1)
    assert_same_levels(batch(tmp_path, tmp_path / "tx.nc", tmp_path / "gmst.csv", *flags.split()), wanted)
    assert_allclose(wanted["median"], true_level(2, 10), atol=2)


def member_files(folder, layout):
    """Three members whose warming differs, and to which the maxima answer with a slope of 2."""
    warming = xr.DataArray(np.linspace([0, 0, 1], [1, 3, 5], len(YEARS)).T, {"member": list("abc"), "year": YEARS})
    noise = np.random.default_rng(2).gumbel(10, 1, (3, len(YEARS), 1))
    maxima = 2 * warming + xr.DataArray(noise, dims=["member", "year", "x"])
    monthly = maxima.isel(year=np.arange(480) // 12).rename(year="time")
    monthly = monthly.assign_coords(time=pd.date_range("1981", periods=480, freq="MS")) - xr.DataArray(
        np.arange(480) % 12, dims="time"
    )
    grids = {}
    for name in "abc":
        own, gmst = (x.sel(member=name, drop=True) for x in (monthly, warming))
        label = {"variant_label": name}
        grids[name] = xr.Dataset({"tx": own} | ({"gmst": gmst} if layout == "inside" else {}), attrs=label)
        if layout in ("beside", "unlabelled"):
            grids[f"gmst_{name}"] = xr.Dataset({"gmst": gmst}, attrs=label if layout == "beside" else {})
    for name, data in grids.items():
        data.to_netcdf(folder / f"{name}.nc", engine="h5netcdf")
    rows = warming.to_dataframe("gmst").reset_index()
    tables = {"early": rows[rows["year"] < 2000], "late": rows[rows["year"] >= 2000]} if layout == "tables" else {}
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    return [*(folder / f"{name}.nc" for name in grids), *(folder / f"{name}.csv" for name in tables)]


POOLED = ("--members", "member", "--block", "year", "--mu", "gmst", "--at", "gmst=2", "--workers", 1, "--seed", 1)


@pytest.mark.parametrize("layout", ["inside", "beside", "tables"])
@pytest.mark.mostly_slow
def test_each_members_file_keeps_its_own_covariate(layout, tmp_path):
    answer("batch", *member_files(tmp_path, layout), *POOLED, "--out", tmp_path / "out")
    levels = xr.load_dataset(tmp_path / "out" / "levels.nc", engine="h5netcdf")
    assert levels["median"].sel(period=10).item() == pytest.approx(14 + stats.gumbel_r.ppf(0.9), abs=0.4)


def test_covariates_that_disagree_are_refused(tmp_path):
    result = run("batch", *member_files(tmp_path, "unlabelled"), *POOLED, "--out", tmp_path / "out", code=2)
    assert "different values of 'gmst'" in result.output


MONTHS = pd.date_range("1981", periods=240, freq="MS")


@pytest.mark.parametrize(
    ("dim", "coords"),
    [
        ("obs", {"when": ("obs", MONTHS)}),
        ("time", {"time": 100 * MONTHS.year + MONTHS.month}),
        ("time", {"time": ("time", MONTHS.strftime("%Y%m%d").astype(float), {"units": "day as %Y%m%d.%f"})}),
        ("time", {"time": MONTHS.strftime("%Y%m")}),
        ("time", {"date": ("time", MONTHS.strftime("%Y-%m-%d"))}),
        ("time", {"year": ("time", MONTHS.year)}),
        ("time", {"time": 1_981_001 + np.arange(240)}),
        ("month", {"month": 1 + np.arange(240)}),
        ("n", {"month": ("n", MONTHS.month)}),
        ("period", {"period": MONTHS.strftime("%Y-%m")}),
        ("n", {"n": ("n", np.arange(240), {"units": "months"})}),
    ],
)
def test_monthly_values_are_not_taken_for_years(dim, coords):
    with pytest.raises(be.BayesEVTError, match="block"):
        be.fit_many(be.GEV(), xr.DataArray(DAILY.to_numpy()[:240, 0], coords, [dim, "x"]), dim=dim)


def test_a_code_in_a_covariate_is_refused():
    data = ANNUAL.assign_coords(gmst=("year", np.append(np.linspace(0, 1, 39), -99.99)))
    with pytest.raises(be.BayesEVTError, match="looks like a code"):
        be.fit_many(be.GEV(mu="gmst"), data, dim="year", at={"gmst": 1})


@ignored("member-left-out", "blocks-dropped", "missing-readings")
def test_a_member_without_a_whole_block_is_left_out_by_name():
    members = DAILY[:, :1].rename(lon="member")
    members = members.where((members["member"] < 3) | (members["time.dayofyear"] < 50))
    found = be.fit_many(be.GEV(), members, dim="time", members="member", block="year", seed=1)
    assert found["count"].item() == 80
    assert "In the member 3.0" in found["notes"].item()


@ignored("member-left-out", "blocks-dropped", "missing-readings")
def test_a_cells_seasons_add_up_to_its_year():
    model = be.GEV(mu="C(season)", priors={"xi": 0})
    found = be.fit_many(model, DAILY[:, :1, 0], dim="time", block="season", periods=[10], seed=1)
    assert found["median"].item() == pytest.approx(stats.gumbel_r.ppf(0.9 ** (1 / 365), 10, 2), rel=0.03)


@pytest.mark.parametrize(
    ("dim", "times"),
    [
        ("time", {"time": 100 * MONTHS.year + MONTHS.month}),
        ("Monat", {"Monat": 100 * MONTHS.year + MONTHS.month}),
        ("month_no", {"month_no": np.random.default_rng(1).permutation(240)}),
        ("site", {"month": MONTHS.month}),
        ("year", {"year": MONTHS.year, "month": MONTHS.month}),
    ],
)
def test_a_long_table_of_numbered_months_is_not_taken_for_years(dim, times):
    table = pd.DataFrame({**times, "site": "a", "pr": DAILY.to_numpy()[:240, 0, 0]})
    with pytest.raises(be.BayesEVTError, match="about 12 values a year" if dim == "year" else "finer than yearly"):
        be.fit_many(be.GEV(), table, dim=dim, value="pr", group="site")


def test_the_months_in_which_annual_maxima_fell_are_no_time(by_hand):
    data = ANNUAL.assign_coords(month=("year", np.random.default_rng(1).integers(6, 9, len(YEARS))))
    assert_same_levels(be.fit_many(be.GEV(), data, dim="year", seed=1), by_hand)


def test_a_constant_date_beside_the_years_is_no_time(by_hand):
    data = ANNUAL.rename(year="time").assign_coords(reference=("time", pd.to_datetime(["1850"] * len(YEARS))))
    assert_same_levels(be.fit_many(be.GEV(), data, dim="time", seed=1), by_hand)
