"""What a command found, as the sheets of a workbook."""

from pathlib import Path

import pandas as pd

from ..files.workbook_out import write_workbook
from ..fits.fit import Fit
from ..pricing.loadings import Loadings
from ..reporting.quotation import Quotation
from ..reporting.tables import record_table
from .console import Console

_QUOTED = ["quote", "rate_on_line", "rate_on_income", "expected_loss", "burning_cost"]
_TERMS = ("limit", "retention", "aggregate_deductible", "aggregate_limit", "reinstatements", "share")


def write_findings(console: Console, fit: Fit, answers: dict[str, pd.DataFrame], legend: str, path: Path) -> None:
    """`answers` are the first sheets, which the `legend` explains."""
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
        (next(iter(answers)).lower(), " ".join(legend.split())),
        ("seed", str(fit.seed)),
        *((f"version of {name}", version) for name, version in fit.description["versions"].items()),
    ]
    sheets = answers | {
        "About": pd.DataFrame(about, columns=["item", "text"]),
        "Parameters": pd.DataFrame(facts["parameters"]),
        "Checks": pd.DataFrame(facts["checks"]),
        "Record": record_table(problem),
    }
    path.parent.mkdir(parents=True, exist_ok=True)
    write_workbook(sheets, path)


def write_quote(console: Console, quotation: Quotation, prices: pd.DataFrame, path: Path) -> None:
    """`prices` are the quotation's own, or those of every cedant."""
    terms = pd.DataFrame(
        [{name: getattr(x, name) for name in _TERMS} for x in quotation.layers], quotation.prices.index
    )
    terms[list(Loadings._fields)] = quotation.loadings
    moved, as_if = quotation.sensitivity, quotation.as_if
    tables = {
        "Quote": pd.concat([quotation.prices.filter(_QUOTED), terms], axis=1),
        "Prices": prices,
        "As if": as_if,
        "Development": quotation.record.development,
        "Credibility": quotation.credibility,
        "Sensitivity": None
        if moved is None
        else moved.changes.rename_axis("relative change in the expected loss with"),
        "Bad years": quotation.bad_years,
    }
    answers = {name: table.reset_index(allow_duplicates=True) for name, table in tables.items() if table is not None}
    write_findings(console, quotation.fit, answers, f"{quotation.basis} Only the quote is for our share.", path)
