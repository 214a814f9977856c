import runpy
import subprocess
import sys

import pytest
from cases import ROOT

import bayesevt as be


def test_every_exported_name_exists():
    assert all(hasattr(be, name) for name in be.__all__)


def test_import_and_help_load_no_numerical_library():
    code = (
        "import sys, atexit; from bayesevt.cli import main;"
        "atexit.register(lambda: print(sorted({'pymc', 'pandas', 'scipy'} & set(sys.modules)))); main()"
    )
    output = subprocess.run([sys.executable, "-c", code, "--help"], capture_output=True, text=True, check=True).stdout
    assert "demo" in output
    assert output.endswith("[]\n")


@pytest.mark.parametrize(("name", "rows"), [("feather", 59), ("fire_claims", 17), ("liability_bands", 8)])
def test_datasets_carry_their_credit(name, rows):
    table = be.datasets.load(name)
    assert len(table) == rows
    assert "Reiss and Thomas" in table.attrs["credit"]


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.name)
@pytest.mark.slow
def test_examples_run_without_a_warning(path, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = runpy.run_path(str(path), run_name="__main__")
    assert ("Wrote" if path.stem == "broker_submission" else "predictive") in capsys.readouterr().out
    if path.stem == "own_pymc_models":
        levels, truths, divergences = zip(*names["results"].values(), strict=True)
        assert levels == pytest.approx(truths, rel=0.05)
        assert divergences == (0, 0, 0)
