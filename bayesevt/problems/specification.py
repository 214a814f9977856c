"""A model as the rest of the package reads it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ..formulas.syntax import Syntax, joint_syntax
from ..priors.entries import Entry, to_json
from .forms import Form, ThresholdForm


@dataclass(frozen=True, eq=False, repr=False)
class Specification:
    """`kind` is the public class's name, and `priors` are those that were given."""

    kind: str
    form: Form
    formulas: Mapping[str, str]
    options: Mapping[str, Any]
    priors: Mapping[str, Entry]

    @cached_property
    def syntax(self) -> Syntax:
        return joint_syntax(self.formulas.values())

    @property
    def pools(self) -> bool:
        return self.form.pooling is not None

    @property
    def by_threshold(self) -> bool:
        return isinstance(self.form, ThresholdForm)

    def to_json(self) -> dict[str, Any]:
        return {"model": self.kind, **self.formulas, **self.options, "priors": to_json(self.priors)}

    @property
    def name(self) -> str:
        """The call that makes this model, without its priors."""
        return self._call({})

    def __repr__(self) -> str:
        return self._call({"priors": self.priors} if self.priors else {})

    def _call(self, extra: Mapping[str, Any]) -> str:
        formulas = {name: formula for name, formula in self.formulas.items() if formula != "1"}
        arguments = ", ".join(f"{name}={value!r}" for name, value in {**formulas, **self.options, **extra}.items())
        return f"{self.kind}({arguments})"
