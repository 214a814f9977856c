import csv
import re

import pytest
from cases import FEATHER, fit, trend_table
from command import run
from warned import warns

import bayesevt as be


def text_of(path):
    return re.sub(r"data:image/png;base64,[^\"]+", "", path.read_text("utf-8"))


@pytest.mark.quick
def test_the_answer_comes_first_and_nothing_is_fetched(tmp_path):
    page = text_of(be.report(fit("pareto"), tmp_path / "report.html"))
    median = be.return_level_table(fit("pareto"), 100)["median"].item()
    shown = re.search(r"about <b>([\d,.]+)</b>", page)
    assert float(shown[1].replace(",", "")) == pytest.approx(median, rel=0.05)
    parts = [
        shown[0],
        ">Data<",
        ">Model<",
        ">Priors<",
        ">Convergence<",
        ">Checks<",
        "seed=1",
        "pymc ",
    ]
    places = [page.index(part) for part in parts]
    assert places == sorted(places)
    assert not re.search(r"https?:|<script|<link|src=\"[^\"]", page)


@pytest.mark.slow
def test_a_bad_fit_is_reported_above_its_numbers(tmp_path):
    with warns("not-converged"):
        idata = be.GEV().fit(FEATHER, draws=40, seed=1)
    page = text_of(be.report(idata, tmp_path / "report.html"))
    assert page.index("Do not rely") < page.index("100-year level")


def test_users_text_stays_text_in_the_page_and_the_csv(tmp_path):
    trend_table().rename(columns={"level": "<script>x</script>"}).replace({"S": "=1+<b>"}).to_csv(
        tmp_path / "data.csv", index=False
    )
    run("fit", tmp_path / "data.csv", "--value", "<script>x</script>", "--mu", "region", "--seed", 1, "--out", tmp_path)
    page = text_of(tmp_path / "report.html")
    assert "&lt;script&gt;x" in page
    assert "<script>" not in page
    assert "=1+<b>" not in page
    assert next(csv.DictReader((tmp_path / "levels.csv").read_text().splitlines()))["at_region"] == "'=1+<b>"


@pytest.mark.slow
def test_the_report_command_writes_beside_the_fit_and_keeps_what_exists(tmp_path):
    be.save(fit("trend"), tmp_path / "fit.nc")
    run("report", tmp_path / "fit.nc", "--at", "year=2030")
    assert "at year = 2030" in text_of(tmp_path / "fit.html")
    assert "--force" in run("report", tmp_path / "fit.nc", code=2).stderr
