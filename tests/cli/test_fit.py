import os
import tomllib

import pandas as pd
import pytest
from cases import EVENTS, PEAKS, ROOT, SITES, fit, trend_table
from command import answer, run
from numpy.testing import assert_allclose

import bayesevt as be

FLOODS, CLAIMS = ROOT / "bayesevt/datasets/feather.csv", ROOT / "bayesevt/datasets/fire_claims.csv"
CLAIM_FLAGS = (CLAIMS, "--threshold", 22, "--years", 10)


@pytest.mark.quick
def test_demo_prints_data_priors_verdict_and_levels():
    text = run("demo").stdout
    for part in ("59 annual maxima of flow", "Benjamin and Cornell", "xi ~ Normal", "Converged", "predictive"):
        assert part in text


@pytest.mark.quick
def test_no_flag_is_needed_and_the_levels_are_the_apis():
    found = pd.DataFrame(answer("fit", FLOODS, "--seed", 1, "--draws", 2000)["levels"]).set_index("period")
    assert found.pop("aep").tolist() == [1 / period for period in found.index]
    pd.testing.assert_frame_equal(found, be.return_level_table(fit("gev"), [2, 5, 10, 20, 25, 50, 100, 200, 500, 1000]))


@pytest.mark.slow
def test_out_writes_files_that_levels_reopens_and_overwrites_only_with_force(tmp_path):
    trend_table().to_csv(tmp_path / "data.csv", index=False)
    question, out = ("--at", "year=2030", "--periods", "10,100"), tmp_path / "new" / "out"
    command = ("fit", tmp_path / "data.csv", "--value", "level", "--mu", "year", "--seed", 1, *question, "--out", out)
    first = answer(*command)
    assert answer("levels", out / "fit.nc", *question)["levels"] == first["levels"]
    assert_allclose(pd.read_csv(out / "levels.csv")["predictive"], [row["predictive"] for row in first["levels"]])
    assert (out / "return_levels.png").read_bytes().startswith(b"\x89PNG")
    (out / "levels.csv").write_text("mine")
    assert "--force" in run(*command, code=2).stderr
    assert (out / "levels.csv").read_text() == "mine"
    run(*command, "--force")
    assert (out / "levels.csv").read_text().startswith("period,")
    assert "year = 2020, as in the last observation" in run("levels", out / "fit.nc").stderr


@pytest.mark.parametrize(
    "path",
    sorted({*(ROOT / "models").glob("*.toml")} - {ROOT / "models" / "programme.toml"}),
    ids=lambda path: path.name,
)
@pytest.mark.slow
def test_every_model_file_runs(path, tmp_path):
    settings, by_threshold = tomllib.loads(path.read_text()), "--threshold" in path.read_text()
    command = ("fit", *(CLAIM_FLAGS if by_threshold else [FLOODS]))
    if settings["model"] == "spliced":
        command = ("fit", FLOODS, "--threshold", 0, "--years", 59)
    if "bayesevt regional" in path.read_text():
        (EVENTS if by_threshold else PEAKS).to_csv(tmp_path / "peaks.csv", index=False)
        SITES.to_csv(tmp_path / "sites.csv", index=False)
        lengths = ("--threshold", "threshold", "--years", "years") * by_threshold
        command = ("regional", tmp_path / "peaks.csv", "--sites", tmp_path / "sites.csv", *lengths)
    found = answer(*command, "--model", path, "--seed", 1)
    assert found["convergence"]["converged"]
    for name, prior in settings["priors"].items():
        assert prior.items() <= found["priors"][name].items()


def test_a_fit_that_did_not_converge_has_its_own_exit_code():
    assert "more --draws" in run("fit", FLOODS, "--draws", 30, "--seed", 1, code=3).stdout


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("missing.csv",), "no file"),
        ((FLOODS, "--value", "flwo"), "Did you mean 'flow'"),
        ((FLOODS, "--model", "gve"), "Did you mean 'gev'"),
        ((FLOODS, "--periods", "1"), "above 1"),
        ((FLOODS, "--periods", "ten"), "takes numbers"),
        ((FLOODS, "--mu", "exit()"), "may not contain"),
        ((FLOODS, "--mu", "year", "--at", "year=soon"), "'soon'"),
        ((FLOODS, "--at", "year=2000"), "no covariates"),
        ((FLOODS, "--threshold", 5), "--model gpd"),
        ((CLAIMS,), "not annual maxima"),
        ((CLAIMS, "--model", "gpd"), "--threshold"),
        ((CLAIMS, "--model", "gpd", "--threshold", 22), "--years"),
        ((CLAIMS, "--model", "gpd", "--threshold", 200, "--years", 10), "threshold 200: the maximum is 105.86"),
        ((*CLAIM_FLAGS, "--model", "pareto", "--mu", "year"), "no Pareto setting 'mu'"),
    ],
)
def test_bad_input_is_one_message_before_any_sampling(words, message, no_sampling):
    assert message in run("fit", *words, code=2).stderr
    assert message in answer("fit", *words, code=2)["error"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('model = "gev"\nmu = "__import__(1)"', "may not contain"),
        ('model = "gev"\n[prior]', "Did you mean 'priors'"),
        ('model = "gev"\n[priors]\nxi = {mu = 0}', "must be a be.Prior"),
        ("model = gev", "not valid TOML"),
        ("", "Name the model"),
    ],
)
def test_bad_model_files(text, message, tmp_path, no_sampling):
    (tmp_path / "model.toml").write_text(text)
    assert message in run("fit", FLOODS, "--model", tmp_path / "model.toml", code=2).stderr


def test_the_terminal_has_the_parameters_and_the_verdict_of_the_checks(tmp_path):
    found = answer("fit", FLOODS, "--seed", 1, "--draws", 2000)
    pd.testing.assert_frame_equal(pd.DataFrame(found["checks"]).set_index("statistic"), be.ppc(fit("gev"), seed=1))
    shape = next(row for row in found["parameters"] if row["parameter"] == "xi")
    assert_allclose([shape["lower"], shape["upper"]], fit("gev").posterior["xi"].quantile([0.05, 0.95]), rtol=0.01)
    pd.read_csv(FLOODS).eval("flow = flow + 5000 * (year - 1900)").to_csv(tmp_path / "rising.csv", index=False)
    assert "Doubtful" in (text := run("fit", tmp_path / "rising.csv", "--seed", 1).stdout)
    assert "trend (the rank correlation" in text


@pytest.mark.parametrize("locked", ["fit.nc", "levels.csv", "report.html"])
@pytest.mark.slow
def test_out_replaces_all_its_files_or_none(locked, tmp_path, monkeypatch):
    old = {name: f"old {name}" for name in ("fit.nc", "levels.csv", "report.html")}
    for name, text in old.items():
        (tmp_path / name).write_text(text)
    replace = os.replace

    def as_on_windows(source, target):
        if locked in (os.path.basename(source), os.path.basename(target)):
            raise PermissionError(13, "The file is being used by another process")
        replace(source, target)

    monkeypatch.setattr(os, "replace", as_on_windows)
    monkeypatch.setattr("bayesevt.studies.levels.write_report", lambda *given: given[2].write_text("new"))
    assert f"{locked}: The file is being used" in run("demo", "--out", tmp_path, "--force", code=2).stderr
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == old
