"""The names of sites, and networks of many. The floods are simulated."""

import cProfile
import itertools
import pstats

import numpy as np
import pandas as pd
import pytest
from command import answer
from warned import warns

import bayesevt as be
from bayesevt.detect.floods import copied_gauges


def network(sites, years=6):
    peaks = pd.DataFrame({"site": sites}).merge(pd.DataFrame({"year": 2001 + np.arange(years)}), how="cross")
    return peaks.assign(flow=np.random.default_rng(1).gumbel(100, 20, len(peaks)))


def maxima(peaks, **options):
    return be.Maxima(peaks, "flow", time="year", group="site", **options)


def exceedances(peaks, **options):
    return be.Exceedances(peaks, "flow", time="year", group="site", threshold=10, **(options or {"years": 6}))


@pytest.mark.parametrize("record", [maxima, exceedances])
@pytest.mark.parametrize("other", ["MILL BROOK", "Mill\xa0Brook", "Mill  Brook", "Mill Brook ", "Mill Brook\u200b"])
def test_one_name_in_two_spellings(record, other):
    with warns("site-spellings", "'Mill Brook' and") as heard:
        assert len(record(network(["Mill Brook", other, "Mill Brook 2"])).sites) == 3
    assert len(heard) == 1


def test_another_table_spells_a_name_otherwise():
    peaks, others = network(["Mill Brook", "Oak"]), network(["mill brook", "Oak"])[["site", "year"]]
    with pytest.raises(be.BayesEVTError, match="'Mill Brook' and 'mill brook'"):
        maxima(peaks, descriptors=others[["site"]].drop_duplicates())
    with pytest.raises(be.BayesEVTError, match="'Mill Brook' and 'mill brook'"):
        exceedances(peaks, exposure=others)
    with warns("site-spellings"):
        maxima(peaks, descriptors={"site": ["Mill Brook", "Oak", "OAK"], "area": [1, 2, 3]})
    maxima(peaks, descriptors={"site": ["Mill Brook", "Oak", "Elm", "ELM"], "area": [1, 2, 3, 4]})


def test_choosing_one_of_two_spellings(tmp_path):
    network(["Oak", "OAK", "Elm"]).to_csv(tmp_path / "a.csv", index=False)
    with warns("site-spellings"):
        be.read(tmp_path / "a.csv", where="site == 'Oak'")
    be.read(tmp_path / "a.csv", where="site == 'Elm'")


@pytest.mark.slow
def test_a_region_goes_by_its_years_and_not_by_its_dates(tmp_path):
    peaks = network(["Oak", "Elm", "Ash"], 12)
    dates = pd.to_datetime(peaks["year"].astype(str)) + pd.to_timedelta(np.resize([40, -40], 36), "D")
    peaks.assign(date=dates).to_csv(tmp_path / "a.csv", index=False)
    found = answer("regional", tmp_path / "a.csv", "--no-dependence", "--draws", 100, code=(0, 3))  # converged or not
    assert "(2001 to 2012)" in found["data"]["summary"]


def test_the_work_grows_with_the_number_of_sites():
    def calls(count):
        sites = pd.DataFrame({"site": [f"S{k}" for k in range(count)], "area": 10.0})
        peaks, periods = network(sites["site"]), {site: [(1990, 1999, 500)] for site in sites["site"]}
        with cProfile.Profile() as profile:
            maxima(peaks, descriptors=sites, perception=periods)
        return pstats.Stats(profile).total_calls

    assert calls(600) < 4 * calls(150)


def test_copies_are_the_pairs_that_correlate():
    rng = np.random.default_rng(1)
    floods = rng.gumbel(100, 20, (70, 20))
    floods[[5, 40, 69]], floods[50] = floods[[33, 41, 0]] * [[1], [2.5], [0.1]], 7
    floods[rng.random(floods.shape) < 0.1] = np.nan
    close = pd.DataFrame(floods.T).corr() > 0.9995
    expected = [list(pair) for pair in itertools.combinations(range(70), 2) if close.iloc[pair]]
    found = copied_gauges(floods.ravel(), np.repeat(np.arange(70), 20), np.tile(np.arange(20.0), 70))
    assert sorted(map(sorted, found)) == expected == [[0, 69], [5, 33], [40, 41]]
