"""What a command found, as the sheets of a workbook."""

from pathlib import Path

import pandas as pd

from ..files.workbook_out import write_workbook
from ..fits.fit import Fit
from ..reporting.tables import record_table
from .console import Console


def write_findings(console: Console, fit: Fit, levels: pd.DataFrame, legend: str, path: Path) -> None:
    facts, problem = console.facts, fit.problem
    about = [
        ("source", facts["data"]["source"]),
        ("record", str(fit.record)),
        *(("note", note) for note in fit.record.notes),
        ("model", problem.model.name),
        *((f"prior on {name}", str(prior)) for name, prior in problem.priors.flat().items()),
        ("convergence", facts["convergence"]["verdict"]),
        *(("region", remark) for remark in facts.get("region", ())),
        *(("warning", warning) for warning in console.warnings),
        ("levels", " ".join(legend.split())),
        ("seed", str(fit.seed)),
        *((f"version of {name}", version) for name, version in fit.description["versions"].items()),
    ]
    sheets = {
        "Levels": levels,
        "About": pd.DataFrame(about, columns=["item", "text"]),
        "Parameters": pd.DataFrame(facts["parameters"]),
        "Checks": pd.DataFrame(facts["checks"]),
        "Record": record_table(problem),
    }
    path.parent.mkdir(parents=True, exist_ok=True)
    write_workbook(sheets, path)
