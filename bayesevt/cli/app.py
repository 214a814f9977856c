"""The commands. Each has a flag for every key of its study, and a few that are only about this one run."""

import inspect
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from ..errors import BayesEVTError, listing
from ..studies.study import COMMANDS, KEYS_OF_ARGUMENTS, SECTIONS, Numbers, Point, PriorTable, Study, Texts
from ..version import __version__
from .console import Console

app = typer.Typer(
    help="Bayesian extreme value analysis: from a record of floods or claims to return levels.",
    epilog="Exit codes: 0 success, 2 bad input, 3 the fit did not converge, 4 a warning under --strict.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
_OF_LAYERS = ("aggregate_", "reinstatement", "share", "loading", "sd_loading", "brokerage")
_FILES = {
    "batch": ("FILE...", "netCDF files, Zarr stores or long tables, read as one."),
    "price": ("FILE|FIT.nc", "A table of claims, or a saved fit."),
    "attribute": ("FILE|FIT.nc", "A record, or a saved fit."),
    **dict.fromkeys(["levels", "report"], ("FIT.nc", "A fit saved by --out or be.save.")),
}
_OUT = {
    "batch": "A folder for the results and the study. The same command resumes there.",
    "threshold": "A folder for the panel, the table and the study; by default, the first two go here.",
    "report": "An .html file or a folder; by default, beside the fit.",
    **dict.fromkeys(["attribute", "joint"], "A folder for the fit, the results and the study."),
}


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


_OF_THE_RUN = {name: _flag(name) for name in ("out", "force", "accept", "workers", "scheduler")}
_AS_FLAGS = {argument: _flag(name) for argument, name in KEYS_OF_ARGUMENTS.items()} | _OF_THE_RUN


def _print_version(asked: bool) -> None:
    if asked:
        print(f"bayesevt {__version__}")
        raise typer.Exit


@app.callback()
def _common(
    version: Annotated[bool, typer.Option("--version", help="Print the version.", callback=_print_version)] = False,
) -> None:
    pass


# From keys to flags


def _parameter(name: str, kind: Any, info: Any, default: Any = inspect.Parameter.empty) -> inspect.Parameter:
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, info])


def _option(
    name: str, kind: Any, meaning: str, panel: str = "Output", like: str | None = None, *, required: bool = False
) -> inspect.Parameter:
    flags = [_flag(name), *["--treaty-year"] * (name == "base_year")] if kind != bool | None else []
    info = typer.Option(*flags, help=meaning, metavar=like, rich_help_panel=panel, show_default=False)
    return _parameter(name, kind, info) if required else _parameter(name, kind, info, False if kind is bool else None)


def _options_of_study(command: str) -> Iterator[inspect.Parameter]:
    for name, key in COMMANDS[command].keys.items():
        if name == "file":
            like, meaning = _FILES.get(command, ("FILE", "A table, a workbook, an agency's file or a netCDF series."))
            yield _parameter(
                name,
                list[str] if command == "batch" else str,
                typer.Argument(help=meaning, metavar=like, show_default=False),
            )
        elif key.kind != PriorTable:
            kind = list[str] | None if key.kind in (Texts, Numbers, Point) else key.kind
            yield _option(
                name,
                kind,
                key.meaning,
                SECTIONS[key.section].__doc__,
                key.like,
                required=(command, name) == ("attribute", "level"),
            )


def _options_of_run(command: str) -> Iterator[inspect.Parameter]:
    if command != "inspect":
        meaning = _OUT.get(
            command, "A folder for the fit, the results, a plot, the report and the study; or FILE.xlsx."
        )
        yield _option("out", Path | None, meaning, like="DIR", required=command == "batch")
        yield _option("force", bool, "Overwrite files that exist.")
    if command in ("batch", "run"):
        yield _option("workers", int | None, "Local processes for a batch; by default, one a core.", "Sampling")
        yield _option("scheduler", str | None, "A Dask scheduler to run a batch on.", "Sampling", "ADDRESS")
    yield _option("json", bool, "Print one JSON object instead of text.")
    yield _option("accept", list[str] | None, "Only note the warnings with this code. Repeatable.", "Warnings", "CODE")
    yield _option("strict", bool, "Exit with 4 after any warning that was not accepted.", "Warnings")


# From flags to a study


def _study_of(command: str, flags: Mapping[str, Any]) -> Study:
    keys, values = COMMANDS[command].keys, {}
    for name, given in ((name, x) for name, x in flags.items() if x not in (None, [], ())):
        if keys[name].kind == Point:
            given = _point(given, _flag(name))
        elif keys[name].kind == Numbers:
            given = _numbers(given, _flag(name))
        elif keys[name].kind == Texts:
            given = (given,) if isinstance(given, str) else tuple(given)
        values[name] = given
    return Study(command).stating(**values)


def _point(texts: list[str], flag: str) -> Point:
    point: dict[str, str] = {}
    for pair in (pair for text in texts for pair in re.split(r",(?=[^,=]+=)", text)):
        name, equals, value = (part.strip() for part in pair.partition("="))
        if not (name and equals and value) or name in point:
            raise BayesEVTError(
                f"{flag} takes NAME=VALUE once for each covariate, as in {flag} year=2030, not {pair!r}."
            )
        point[name] = value
    return point


def _numbers(texts: list[str], flag: str) -> Numbers:
    try:
        numbers = [float(word) for text in texts for word in re.split(r"[,;\s]+", text.strip())]
    except ValueError:
        raise BayesEVTError(f"{flag} takes numbers such as 10,100, not {listing(texts)!r}.") from None
    return tuple(int(number) if number.is_integer() else number for number in numbers)


def _study_in(flags: Mapping[str, Any]) -> Study:
    from ..studies.study_file import read_study

    study = read_study(flags["study"])
    if flags["seed"] is not None and "seed" not in COMMANDS[study.command].keys:
        raise BayesEVTError(f"The command {study.command} takes no seed. Leave out --seed.")
    return study if flags["seed"] is None else study.stating(seed=flags["seed"])


class _Command(TyperCommand):
    """A flag that is given twice is an error, where Typer would keep the last one."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        seen: dict[str, str] = {}
        for parameter, flag, value in self._options_in(args):
            if not parameter.multiple and seen.setdefault(parameter.name, value) != value:
                by_layer = "It holds for every layer; give each its own in a file for --programme."
                remedy = by_layer if parameter.name.startswith(_OF_LAYERS) else "Give it once."
                with Console("--json" in args, _AS_FLAGS):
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


def _add_command(
    name: str,
    summary: str,
    own: Iterable[inspect.Parameter],
    study_of: Callable[..., Study],
    spellings: Mapping[str, str],
) -> None:
    def command(*, json: bool, strict: bool, accept: list[str] | None, **flags: Any) -> None:
        of_the_run = {option: flags.pop(option) for option in _OF_THE_RUN if option in flags}
        with Console(json, spellings, strict=strict) as console:
            study = study_of(flags)
            console.carry_out(replace(study, accept=(*study.accept, *(accept or ()))), **of_the_run)

    parameters = [*own, *_options_of_run(name)]
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    app.command(name, cls=_Command, help=summary)(command)


for _name, _own in COMMANDS.items():
    _add_command(_name, _own.summary, _options_of_study(_name), partial(_study_of, _name), _AS_FLAGS)
_add_command(
    "run",
    "Repeat a study from its file, and warn if an input has changed.",
    [
        _parameter("study", Path, typer.Argument(help="Written by --out, or by you.", metavar="STUDY.toml")),
        _option("seed", int | None, "Another seed than the study's own.", "Sampling"),
    ],
    _study_in,
    KEYS_OF_ARGUMENTS | _OF_THE_RUN,
)


def main() -> None:
    app(prog_name="bayesevt")
