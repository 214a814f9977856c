"""A flag that is given twice is an error, where Typer would keep the last one."""

from collections.abc import Iterator
from typing import Any

from typer.core import TyperCommand

from ..errors import BayesEVTError
from .console import Console

_BY_LAYER = ("aggregate_deductible", "aggregate_limit", "reinstatements", "reinstatement_rate", "share")


class StrictCommand(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        seen: dict[str, str] = {}
        for parameter, flag, value in self._options_in(args):
            if not parameter.multiple and seen.setdefault(parameter.name, value) != value:
                is_term = parameter.name in _BY_LAYER or parameter.name.endswith(("loading", "brokerage"))
                remedy = (
                    "It holds for every layer; give each its own in a file for --programme."
                    if is_term
                    else "Give it once."
                )
                with Console("--json" in args):
                    raise BayesEVTError(f"{flag} is given twice, as {seen[parameter.name]} and as {value}. {remedy}")
        return super().parse_args(ctx, args)

    def _options_in(self, args: list[str]) -> Iterator[tuple[Any, str, str]]:
        options: dict[str, Any] = {
            flag: x for x in self.params for flag in (*x.opts, *x.secondary_opts) if flag.startswith("--")
        }
        words = iter(args[: args.index("--")] if "--" in args else args)
        for word in words:
            flag, equals, value = word.partition("=")
            if (parameter := options.get(flag)) is not None:
                yield parameter, flag, flag if parameter.is_flag else value if equals else next(words, "")
