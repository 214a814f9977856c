"""Codes, accepting, and the terms in which a remedy is given."""

import ast
import json
import runpy
import warnings

import numpy as np
import pandas as pd
import pytest
from cases import ROOT
from command import answer, run

import bayesevt as be
from bayesevt.codes import CODES, SUCCESSORS
from bayesevt.errors import Doubt
from bayesevt.many.notes import FAILED

SOURCES = {path: ast.parse(path.read_text("utf-8")) for path in (ROOT / "bayesevt").rglob("*.py")}
TAKING_A_CODE = ("warn", "Doubt", "doubt", "ignoring", "refusing", "was_warned")
FEATHER = be.datasets.load("feather")


def codes_in_the_source():
    for tree in SOURCES.values():
        for call in (node for node in ast.walk(tree) if isinstance(node, ast.Call) and node.args):
            if ast.unparse(call.func).rpartition(".")[2] in TAKING_A_CODE and isinstance(call.args[0], ast.Constant):
                yield call.args[0].value


@pytest.fixture
def with_a_gap(tmp_path):
    FEATHER.assign(flow=FEATHER["flow"].mask(FEATHER["year"] == 1920)).to_csv(tmp_path / "peaks.csv", index=False)
    return tmp_path / "peaks.csv"


def test_the_table_has_the_codes_that_the_package_gives_and_no_others():
    assert set(codes_in_the_source()) | {FAILED} == set(CODES)


def test_a_released_code_is_still_accepted():
    assert set((ROOT / "tests/released_codes.txt").read_text().split()) <= {*CODES, *SUCCESSORS}
    with be.accept(*SUCCESSORS):
        assert all(Doubt(code, "").accepted for code in SUCCESSORS.values())


def test_the_manuals_tables_are_those_of_the_code():
    made = runpy.run_path(str(ROOT / "docs/tables.py"))
    for page, text in made["PAGES"].items():
        assert (made["REFERENCE"] / page).read_text("utf-8") == text(), "Run docs/tables.py."


def test_only_the_accepted_code_is_silent_and_only_within_the_block():
    values = [31, 45, np.nan, 38, -9999, 52, 29]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        with be.accept("missing-values"):
            record = be.Maxima(values)
        be.Maxima(values)
    assert [x.message.code for x in caught] == ["missing-code", "missing-code", "missing-values"]
    assert [note.rpartition(" [")[2] for note in record.notes] == ["missing-code]", "missing-values, accepted]"]


def test_a_misspelt_code_gets_the_nearest():
    with pytest.raises(be.BayesEVTError, match="Did you mean 'missing-values'"), be.accept("missing-value"):
        pass


def test_strict_fails_until_the_warning_is_accepted(with_a_gap):
    command = ("fit", with_a_gap, "--seed", 1, "--strict")
    found = answer(*command, code=4)
    assert found["warning_codes"] == ["missing-values"]
    assert found["levels"]
    found = answer(*command, "--accept", "missing-values")
    assert (found["warnings"], len(found["accepted"])) == ([], 1)


def test_an_accepted_failure_to_converge_keeps_its_exit_code(with_a_gap):
    accepted = ("--accept", "missing-values", "--accept", "not-converged")
    assert (
        "not-converged" not in answer("fit", with_a_gap, "--draws", 30, "--seed", 1, *accepted, code=3)["warning_codes"]
    )


@pytest.mark.slow
def test_a_report_lists_what_was_accepted_for_the_fit_and_shows_how_the_record_was_made(tmp_path):
    snow = FEATHER.assign(flow=FEATHER["flow"].clip(lower=20_000))
    with be.accept("heap-at-minimum"):
        idata = be.GEV().fit(be.Maxima(snow, "flow", time="year"), seed=1)
    be.save(idata, tmp_path / "fit.nc")
    page = be.report(be.load(tmp_path / "fit.nc"), tmp_path / "page.html").read_text("utf-8")
    assert page.count("[heap-at-minimum, accepted]") == 1
    assert "be.Maxima(&lt;DataFrame of 59&gt;, &#39;flow&#39;, time=&#39;year&#39;)" in page


def test_each_caller_gets_the_remedy_in_its_own_terms(tmp_path):
    FEATHER.assign(other=[-9999, *range(58)]).to_csv(tmp_path / "peaks.csv", index=False)
    (tmp_path / "study.toml").write_text('command = "inspect"\n[data]\nfile = "peaks.csv"')
    with pytest.warns(be.BayesEVTWarning, match="give `missing=-9999`"):
        be.read(tmp_path / "peaks.csv")
    with pytest.warns(be.BayesEVTWarning, match="give missing = -9999"):
        be.run(tmp_path / "study.toml")
    assert "give --missing=-9999" in run("inspect", tmp_path / "peaks.csv").stderr
    assert json.loads(run("run", tmp_path / "study.toml", "--json").stdout)["warning_codes"] == ["missing-code"]


def test_a_series_as_maxima_is_sent_to_the_function_or_to_the_flag(tmp_path):
    days = pd.date_range("2001-01-01", "2005-12-31")
    rain = pd.DataFrame({"date": days, "rain": np.random.default_rng(1).exponential(8, len(days))})
    rain.to_csv(tmp_path / "rain.csv", index=False)
    with pytest.raises(be.BayesEVTError, match="be.block_maxima") as python:
        be.Maxima(rain, "rain", time="date")
    flags = run("fit", tmp_path / "rain.csv", code=2).stderr
    assert "--" not in str(python.value)
    assert "--block year" in flags
    assert "be." not in flags
