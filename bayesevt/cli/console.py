"""One run of a command: its output as text or JSON, its warnings, and its exit code."""

import json
import math
import re
import sys
import textwrap
import warnings
from typing import Any, Self, TextIO

import typer

from ..errors import BayesEVTError, BayesEVTWarning

BAD_INPUT, NOT_CONVERGED = 2, 3
_ARGUMENT = re.compile(
    r"`(value|time|threshold|years|periods|at|seed|draws|tune|run|start_month|min_coverage|"
    r"delimiter|decimal|date_format|encoding|header|sheet|missing|perception|low_outlier|lower|upper|group|"
    r"cap|exposure|inflation|base_year|reported_above|volume|sampler|resolution|where|format|split_year|incomplete|"
    r"dependence|lonlat|xy|kind|duration|maximum|reported|claim|valuation|share|loading|sd_loading|brokerage|income|block|months|members|against|level|dim|scaling)`"
)
_IDIOMS = {"at={'cap': True}": "--keep-caps", "at={'cap': False}": "--no-keep-caps"}
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


class Console:
    def __init__(self, as_json: bool) -> None:
        self.as_json = as_json
        self.facts: dict[str, Any] = {}
        self.warnings: list[str] = []
        self.exit_code = 0
        self._catcher = warnings.catch_warnings()

    def __enter__(self) -> Self:
        self._catcher.__enter__()
        warnings.simplefilter("always", BayesEVTWarning)
        warnings.showwarning = self._show_warning
        return self

    def __exit__(self, kind: Any, error: BaseException | None, traceback: Any) -> None:
        self._catcher.__exit__(None, None, None)
        if isinstance(error, BayesEVTError | OSError) and not isinstance(error, BrokenPipeError):
            self.facts, self.exit_code = {"error": _with_flags(str(error))}, BAD_INPUT
            _write(f"Error: {self.facts['error']}", sys.stderr)
        elif error is not None:
            return
        if self.as_json:
            print(json.dumps(_plain(self.facts | {"warnings": self.warnings}), indent=2, allow_nan=False))
        raise typer.Exit(self.exit_code)

    def _show_warning(self, message: Warning | str, *_: Any, **__: Any) -> None:
        text = _with_flags(str(message))
        if text not in self.warnings:
            self.warnings.append(text)
            _write(f"Warning: {text}", sys.stderr)

    def has_warned(self, message: str) -> bool:
        return _with_flags(message) in self.warnings

    def section(self, title: str, text: str, **facts: Any) -> None:
        """A titled block for people, and the same facts for programs."""
        self.facts |= facts
        if not self.as_json:
            _write(f"{title}\n{textwrap.indent(_with_flags(text), '  ')}\n", sys.stdout)

    def written(self, *paths: object) -> None:
        files = list(map(str, paths))
        self.section("Written", "\n".join(files), files=files)


def _with_flags(message: str) -> str:
    """The library's messages name its arguments. Here those are flags."""
    for idiom, flag in _IDIOMS.items():
        message = message.replace(idiom, flag)
    return _ARGUMENT.sub(lambda match: "--" + match[1].replace("_", "-"), message)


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
