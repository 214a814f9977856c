"""The development page's recipe for a new family, followed in a copy of the package. The claims are simulated."""

import os
import re
import shutil
import subprocess
import sys

import pytest
from cases import ROOT

USE = """
import numpy as np, pandas as pd, bayesevt as be
from scipy import stats

sizes = stats.weibull_min(0.7, 10, 5)
claims = sizes.ppf((np.random.default_rng(1).permutation(400) + 0.5) / 400)
be.save(be.Weibull().fit(be.Exceedances(claims, threshold=10, years=40), seed=1), "fit.nc")
fit = be.load("fit.nc")
np.testing.assert_allclose(be.return_level(fit, 10).median(), sizes.isf(1 / 100), rtol=0.03)
np.testing.assert_allclose(be.net_premium(fit, 10).median(), 10 * (sizes.mean() - 10), rtol=0.05)
be.price(fit, "20 xs 20")
be.report(fit, "report.html")
pd.DataFrame({"claim": claims}).to_csv("claims.csv", index=False)
"""
COMMAND = "fit claims.csv --value claim --threshold 10 --years 40 --model weibull --seed 1"


@pytest.mark.slow
def test_a_family_is_two_files_and_one_line(tmp_path):
    page = (ROOT / "docs/development.md").read_text(encoding="utf-8")
    formulas, model, line = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    package = shutil.copytree(ROOT / "bayesevt", tmp_path / "bayesevt", ignore=shutil.ignore_patterns("__pycache__"))
    (package / "distributions/weibull.py").write_text(formulas)
    (package / "models/weibull.py").write_text(model)
    with (package / "__init__.pyi").open("a") as names:
        names.write(line)
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), os.environ["PYTHONPATH"]])}
    for arguments in (["-c", USE], ["-m", "bayesevt", *COMMAND.split()]):
        done = subprocess.run(
            [sys.executable, *arguments], cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
    assert "Weibull" in done.stdout
