"""One run of a command: its output as text or JSON, its warnings, and its exit code."""

import json
import math
import re
import sys
import textwrap
import warnings
from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any, Self, TextIO

import typer

from ..errors import BayesEVTError, BayesEVTWarning, Caller, addressing, as_notes
from ..studies.study import Study

BAD_INPUT, NOT_CONVERGED, WARNED = 2, 3, 4
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


class Console:
    """`spellings` say how the user gives each argument that a message names."""

    def __init__(self, as_json: bool, spellings: Mapping[str, str], *, strict: bool = False) -> None:
        self._as_json, self._spellings, self._strict = as_json, spellings, strict
        self._warnings: dict[str, str | None] = {}  # the code of each text. Another library's has none.
        self._stack = ExitStack()
        self._run: Any = None

    def __enter__(self) -> Self:
        self._stack.enter_context(warnings.catch_warnings())
        self._stack.enter_context(addressing(Caller(self._spellings)))
        warnings.simplefilter("always", BayesEVTWarning)
        warnings.showwarning = self._show_warning
        return self

    def carry_out(self, study: Study, **options: Any) -> None:
        from ..studies.runs import Run

        self._run = Run(study, show=self._show_section, **options)
        self._run.carry_out()

    def __exit__(self, kind: Any, error: BaseException | None, traceback: Any) -> None:
        self._stack.close()
        codes = list(dict.fromkeys(filter(None, self._warnings.values())))
        if isinstance(error, BayesEVTError | OSError) and not isinstance(error, BrokenPipeError):
            facts: dict[str, Any] = {"error": str(error)}
            exit_code = BAD_INPUT
            _write(f"Error: {error}", sys.stderr)
        elif error is not None:
            return
        else:
            facts = self._run.facts | {"accepted": as_notes(x for x in self._run.doubts if x.accepted)}
            exit_code = NOT_CONVERGED if not self._run.converged else WARNED if self._strict and codes else 0
        if exit_code == WARNED:
            _write(
                f"Error: --strict allows no warning. Mend the cause, or add --accept {' --accept '.join(codes)}",
                sys.stderr,
            )
        if self._as_json:
            facts |= {"warnings": list(self._warnings), "warning_codes": codes}
            print(json.dumps(_plain(facts), indent=2, allow_nan=False))
        raise typer.Exit(exit_code)

    def _show_warning(self, message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in self._warnings:
            self._warnings[str(message)] = message.code if isinstance(message, BayesEVTWarning) else None
            _write(f"Warning: {message}", sys.stderr)

    def _show_section(self, title: str, text: str) -> None:
        if not self._as_json:
            _write(f"{title}\n{textwrap.indent(text, '  ')}\n", sys.stdout)


def _write(text: str, stream: TextIO) -> None:
    # Names come from users' files, and must neither steer the terminal nor be beyond its encoding.
    encoding = stream.encoding or "utf-8"
    print(_CONTROL.sub(" ", text).encode(encoding, "replace").decode(encoding), file=stream, flush=True)


def _plain(value: Any) -> Any:
    """Strict JSON: NaN is null and an infinity is the text "inf" or "-inf"."""
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if hasattr(value, "item"):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value if isinstance(value, str | int | float | None) else str(value)
