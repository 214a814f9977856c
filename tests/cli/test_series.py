import subprocess
import sys

import pytest
from cases import daily_rain, shared
from command import answer, run


@pytest.fixture
def daily(tmp_path):
    rain = daily_rain().drop(range(400, 500)).round({"rain": 1})
    (tmp_path / "rain.csv").write_text("Simulated rain\n" + rain.to_csv(index=False, sep=";", decimal=","))
    return tmp_path / "rain.csv"


def test_a_daily_series_needs_a_block(daily, no_sampling):
    assert "--block year" in run("fit", daily, code=2).stderr


@pytest.mark.slow
def test_blocks_and_peaks_of_a_series(daily):
    blocks = answer("fit", daily, "--block", "year", "--start-month", 10, "--seed", 1)
    assert list(blocks["data"]["dropped"]) == ["1991", "1992", "2021"]
    peaks = answer("fit", daily, "--model", "point-process", "--threshold", "99%", "--run", "3D", "--seed", 1)
    assert peaks["data"]["years"] == pytest.approx((10_958 - 100) / 365.25)


def test_lower_tail(tmp_path):
    (tmp_path / "cold.csv").write_text("tmin\n-3\n-7\n-4.5\n-12\n-5\n-6\n-9\n-4\n-8\n-5.5")
    levels = answer("fit", tmp_path / "cold.csv", "--lower-tail", "--periods", "2,100", "--seed", 1)["levels"]
    assert levels[1]["median"] < -10 < levels[0]["median"]


def test_a_suspected_code_stops_the_fit_until_it_is_settled(tmp_path):
    (tmp_path / "x.csv").write_text("flow\n3\n7\n4\n12\n5\n6\n9\n-9999\n8\n5")
    assert "--missing=-9999" in run("fit", tmp_path / "x.csv", code=2).stderr
    assert answer("fit", tmp_path / "x.csv", "--missing=-9999", "--seed", 1)["data"]["values"] == 9


@pytest.mark.slow
def test_inspect_accounts_for_the_file_without_pymc(daily):
    found = answer("inspect", daily)
    assert (found["delimiter"], found["decimal"], found["header_line"], found["rows"]) == ("semicolon", ",", 2, 10_858)
    assert [(gap["after"], gap["missing_steps"]) for gap in found["gaps"]] == [("1992-02-04", 100)]
    assert found["dropped"][0]["lines"] == [1]
    code = "import sys, atexit; from bayesevt.cli import main;"
    code += "atexit.register(lambda: print('pymc' in sys.modules)); main()"
    output = subprocess.run(
        [sys.executable, "-c", code, "inspect", daily], capture_output=True, text=True, check=True
    ).stdout
    assert "in steps of 1 day" in output
    assert output.endswith("False\n")


def test_a_real_daily_usgs_file_gives_water_year_levels():
    found = answer("fit", shared("agency/usgs_dv_03335000.rdb"), "--block", "year", "--start-month", 10, "--seed", 1)
    assert (found["data"]["values"], list(found["data"]["dropped"])) == (64, ["1954", "2015", "2020"])
    assert found["convergence"]["converged"]
