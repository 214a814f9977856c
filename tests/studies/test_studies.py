"""A study repeats its run, from wherever it is moved to with its inputs. All but the embedded tables are simulated."""

import json
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cases import PEAKS, ROOT, SITES, trend_table
from command import answer, run
from hypothesis import given
from hypothesis import strategies as st

import bayesevt as be
from bayesevt.studies.study import Study
from bayesevt.studies.study_file import _study, study_text

SAVED = Path(__file__).with_name("saved")
DAYS = pd.date_range("1991-01-01", "2020-12-31")
RUNS = {
    "fit": ("fit trend.csv --value level --model trend.toml", "levels"),
    "blocks": ("fit rain.csv --block water-year --accept blocks-dropped", "levels"),
    "regional": ("regional peaks.csv --sites sites.csv --no-dependence", "levels"),
    "threshold": ("threshold rain.csv --thresholds 3 --run 2D", "scan"),
    "attribute": (
        "attribute trend.csv --value level --mu year --level 4 --at year=2020 --against year=1980",
        "attribution",
    ),
    "joint": ("joint pairs.csv --values surge,wave --margins gev,plain.toml", "joint_periods"),
    "price": (
        "price book.xlsx --threshold 1.5 --exposure book.xlsx:Premium "
        "--inflation index.csv --reported-above 1 --programme layers.toml",
        "prices",
    ),
    "batch": ("batch peaks.csv --low-outlier mgbt", "fitted"),
    "levels": ("levels saved.nc", "levels"),
    "demo": ("demo", "levels"),
}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    (tmp_path / "data").mkdir()
    monkeypatch.chdir(tmp_path / "data")
    rng, years = np.random.default_rng(1), np.arange(2011, 2021)
    storm, own = rng.gumbel(size=(2, 2, 60))
    tables = {
        "trend": trend_table(),
        "peaks": PEAKS,
        "sites": SITES,
        "rain": pd.DataFrame({"date": DAYS, "rain": rng.exponential(8, len(DAYS))}),
        "pairs": pd.DataFrame(np.maximum(storm[0], own).T, columns=["surge", "wave"]),
        "index": pd.DataFrame({"year": years, "index": 100 * 1.02 ** np.arange(10)}),
        "feather": be.datasets.load("feather"),
    }
    for name, table in tables.items():
        table.to_csv(f"{name}.csv", index=False)
    with pd.ExcelWriter("book.xlsx") as book:
        claims = pd.DataFrame({"year": np.repeat(years, 9), "claim": 1 + rng.pareto(2, 90)})
        claims.to_excel(book, sheet_name="Claims", index=False)
        pd.DataFrame({"year": years, "exposure": years - 1990}).to_excel(book, sheet_name="Premium", index=False)
    Path("trend.toml").write_text('model = "gev"\nmu = "year"')
    Path("plain.toml").write_text('model = "gev"')
    Path("layers.toml").write_text('[[layer]]\ncover = "3 xs 2"')
    shutil.copy(ROOT / "tests/files/saved/v1_trend.nc", "saved.nc")
    return tmp_path


@pytest.fixture
def no_pictures(monkeypatch):
    """They take most of the time, and have tests of their own."""
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda self, path, **_: Path(path).touch())
    monkeypatch.setattr("bayesevt.reporting.page.write_page", lambda idata, path, *_, **__: path.touch())


@pytest.mark.mostly_slow
@pytest.mark.parametrize("name", RUNS)
def test_a_moved_study_repeats_its_run_and_leaves_nothing_more_to_choose(name, folder, no_pictures, monkeypatch):
    words, result = RUNS[name]
    # Unseeded on purpose, and only ever held against itself.
    first = json.loads(run(*words.split(), "--out", "../out", "--json", code=(0, 3)).stdout)
    monkeypatch.chdir(ROOT)
    moved = Path(shutil.move(folder, f"{folder} é"))
    again = json.loads(run("run", moved / "out/study.toml", "--out", moved / "again", "--json", code=(0, 3)).stdout)
    assert again[result] == first[result]
    assert "input-changed" not in again["warning_codes"]
    one, two = ((moved / own / "study.toml").read_text("utf-8") for own in ("out", "again"))
    assert tomllib.loads(one) == tomllib.loads(two)
    assert "chosen by" in one
    assert "chosen by" not in two


@pytest.mark.slow
def test_the_study_spells_out_what_was_detected_and_the_report_shows_it(folder):
    answer("fit", "rain.csv", "--block", "water-year", "--seed", 1, "--accept", "blocks-dropped", "--out", "out")
    study = tomllib.loads(Path("out/study.toml").read_text("utf-8"))
    assert study["data"] == {"file": "../rain.csv", "value": "rain", "time": "date"}
    assert (study["series"]["start_month"], study["sampling"]["seed"]) == (10, 1)
    assert (study["accept"], study["bayesevt_version"]) == (["blocks-dropped"], be.__version__)
    assert study["inputs"][0]["read_as"]["delimiter"] == "comma"
    page = Path("out/report.html").read_text("utf-8")
    assert "block = &#34;water-year&#34;" in page
    assert "[blocks-dropped, accepted]" in page


@pytest.mark.parametrize("changed", ["trend.csv", "trend.toml"])
def test_a_changed_input_is_named(changed, folder, no_pictures):
    answer(*RUNS["fit"][0].split(), "--seed", 1, "--out", "out")
    Path(changed).write_text(Path(changed).read_text() + "\n")
    with pytest.warns(be.BayesEVTWarning, match=changed) as heard:
        be.run("out/study.toml")
    assert [x.message.code for x in heard] == ["input-changed"]
    answer("run", "out/study.toml", "--accept", "input-changed", "--out", "new")
    assert "input-changed" not in Path("new/study.toml").read_text()


def test_a_studys_priors_leave_the_others_of_its_model_file(tmp_path):
    (tmp_path / "model.toml").write_text('model = "gev"\n[priors]\nxi = 0.4\nsigma = 1')
    data = f"[data]\nfile = '{ROOT / 'bayesevt/datasets/feather.csv'}'"
    (tmp_path / "study.toml").write_text(f"command = 'fit'\n{data}\n[model]\nmodel = 'model.toml'\npriors.sigma = 4e4")
    priors = answer("run", tmp_path / "study.toml", "--seed", 1)["priors"]
    assert (priors["xi"], priors["sigma"]) == (0.4, 4e4)


@pytest.mark.slow
def test_another_releases_reading_is_told(folder, no_pictures):
    answer("fit", "feather.csv", "--seed", 1, "--out", "out")
    text = Path("out/study.toml").read_text().replace(be.__version__, "0.0.1")
    Path("out/study.toml").write_text(text.replace("header_line = 1", "header_line = 2"))
    assert answer("run", "out/study.toml")["warning_codes"] == ["read-otherwise"]


@pytest.mark.slow
def test_one_commands_study_does_not_replace_anothers(folder, no_pictures):
    answer(*RUNS["fit"][0].split(), "--seed", 1, "--out", "out")
    answer("attribute", "out/fit.nc", "--level", 4, "--at", "year=2020", "--against", "year=1980", "--out", "out")
    commands = {path.name: tomllib.loads(path.read_text())["command"] for path in Path("out").glob("*.toml")}
    assert commands == {"study.toml": "fit", "study-attribute.toml": "attribute"}


@pytest.mark.slow
def test_a_batch_returns_what_fit_many_does_and_resumes_from_its_study(folder):
    answer("batch", "peaks.csv", "--seed", 1, "--out", "out")
    found = be.fit_many(be.GEV(), be.read("peaks.csv"), dim="year", seed=1)
    np.testing.assert_allclose(be.run("out/study.toml")["median"], found["median"])
    assert answer("run", "out/study.toml", "--out", "out")["resumed_parts"] == 1


@pytest.mark.quick
def test_the_manuals_study_is_the_fit_that_python_would_make(folder):
    Path("study.toml").write_text(
        (ROOT / "docs/studies.md").read_text().split("```toml")[1].split("```")[0] + "[sampling]\nseed = 1"
    )
    model = be.GEV(mu="year", priors={"xi": be.Prior("Normal", mu=0.1, sigma=0.15)})
    by_hand = model.fit(be.Maxima(be.datasets.load("feather"), "flow", time="year"), seed=1)
    np.testing.assert_array_equal(be.run("study.toml").posterior["xi"], by_hand.posterior["xi"])


def test_a_released_study_still_runs():
    record = be.Exceedances(be.datasets.load("fire_claims"), "claim", threshold=22, years=10)
    np.testing.assert_array_equal(
        be.run(SAVED / "v1_price.toml").posterior["alpha"], be.Pareto().fit(record, seed=1).posterior["alpha"]
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[data]\nvalu = 'flow'", "Did you mean 'value'"),
        ("[sampeling]\nseed = 1", "Did you mean 'sampling'"),
        ("seed = 1", r"belongs under \[sampling\]"),
        ("[model]\naccept = []", "belongs at the top"),
        ("[layers]\nlayer = '1 xs 1'", "is for price"),
        ("[sampling]\nseed = 'one'", "takes a whole number"),
        ("[question]\nat = 2030", "takes a table"),
        ("accept = ['missing-value']", "Did you mean 'missing-values'"),
        ("[[inputs]]\npath = 'x.csv'\nperiods = [500]", r"belongs under \[question\]"),
        ("study_version = 2", "Upgrade"),
        ("scheduler = 'tcp://127.0.0.1:1'", "no part of a study"),
        ("[model]\nmu = 'exit()'", "may not contain"),
        ('[reading]\nwhere = \'open("x", "w")\'', "may not contain"),
    ],
)
def test_a_faulty_study_is_refused_with_its_remedy(text, message, tmp_path, no_sampling):
    file = "" if "[data]" in text else f"\n[data]\nfile = '{ROOT / 'bayesevt/datasets/feather.csv'}'"
    (tmp_path / "study.toml").write_text(f"command = 'fit'\n{text}{file}")
    with pytest.raises(be.BayesEVTError, match=message):
        be.run(tmp_path / "study.toml")


@given(st.text(min_size=1) | st.from_regex(r"-?[0-9_.e]{1,6}|inf|nan", fullmatch=True))
def test_users_text_stays_text(text):
    study = Study("fit").stating(file=(text,), value=text, at={text: text}, missing=(text,))
    read = _study(tomllib.loads(study_text(study, ["value"], [text])))
    assert (read.data, read.question, read.reading) == (study.data, study.question, study.reading)


def test_the_help_keeps_flags_for_claims_apart_from_those_for_floods():
    panels = run("fit", "--help").stdout.split("╭")
    claims, floods = (next(x for x in panels if flag in x) for flag in ("--inflation", "--perception"))
    assert ("Claims" in claims, "Floods" in floods, claims == floods) == (True, True, False)
