"""A command's file, which is a record to fit or a saved fit."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from ..errors import BayesEVTError
from ..files.reading.netcdf import SIGNATURES, open_netcdf
from ..files.saved_fit import read_tree
from ..fits.fit import Fit
from ..inference.result import ATTRIBUTE
from ..inference.stacks import InferenceData
from ..problems.problem import Problem
from .console import Console
from .groups import Reading, RecordFlags, Sampling
from .levels import fit_quietly
from .records import choose_model, read_record


@dataclass(frozen=True)
class Source:
    file: Path
    reading: Reading
    flags: RecordFlags
    sampling: Sampling
    model: str | None
    formulas: dict[str, str | None]

    @cached_property
    def saved(self) -> InferenceData | None:
        if not self._is_saved_fit():
            return None
        if self.model or self.flags != RecordFlags() or any(self.formulas.values()):
            raise BayesEVTError(
                f"{self.file} is a saved fit, so its model and data are settled. Leave out the flags for those."
            )
        self.reading.forbid_where(f"{self.file} is a saved fit.")
        return read_tree(self.file)

    def _is_saved_fit(self) -> bool:
        if not self.file.is_file():
            return False
        with self.file.open("rb") as stream:
            if (signature := stream.read(4)) != SIGNATURES[0]:
                return False
        try:
            with open_netcdf(self.file, signature) as data:
                return ATTRIBUTE in data.attrs or not data.variables
        except (OSError, ValueError, KeyError, RuntimeError):
            return True  # opening it as one says that it is damaged

    def problem(self, console: Console, usual_model: str, **options: Any) -> Problem:
        """`options` are those of `read_record`."""
        if self.saved is not None:
            return Fit(self.saved).problem
        model = choose_model(self.model or usual_model, **self.formulas)
        record = read_record(console, self.file, self.reading, model, self.flags, self.sampling, **options)
        return Problem.of(model.specification, record)

    def fitted(self, problem: Problem) -> InferenceData:
        return fit_quietly(problem, **vars(self.sampling)) if self.saved is None else self.saved
