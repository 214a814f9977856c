"""A study as a commented TOML file. Reading one runs no code: it holds only text, numbers and tables of them."""

import difflib
import textwrap
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import tomlkit

from ..errors import BayesEVTError, listing, require_choice, unknown
from ..files.toml import read_toml
from ..frames.columns import as_count
from ..version import __version__
from .study import COMMANDS, SECTIONS, Numbers, Point, PriorTable, Study, Text, Texts

STUDY_VERSION = 1
_AT_THE_TOP = ("study_version", "bayesevt_version", "command", "accept", "inputs")
_OF_AN_INPUT = ("path", "sha256", "read_as")
_OF_ONE_RUN = ("strict", "out", "force", "json", "workers", "scheduler")
_WANTED: dict[Any, str] = {
    Text: "text or a number",
    Texts: "text, or a list of texts",
    Numbers: "a list of numbers such as [10, 100]",
    Point: "a table such as { year = 2030 }",
    PriorTable: "a table, as in a model file",
    bool: "true or false",
    bool | None: "true or false",
    int | None: "a whole number",
    float | None: "a number",
}


def read_study(path: Path) -> Study:
    try:
        return replace(_study(read_toml(path)), source=path)
    except BayesEVTError as error:
        raise BayesEVTError(f"In the study {path}: {error}") from None


def _study(stated: dict[str, Any]) -> Study:
    version, inputs = stated.get("study_version", STUDY_VERSION), stated.get("inputs", [])
    if as_count(version, "study_version") > STUDY_VERSION:
        raise BayesEVTError(
            f"It has version {version}, and this bayesevt reads up to {STUDY_VERSION}. Upgrade bayesevt."
        )
    if "command" not in stated:
        slips = difflib.get_close_matches("command", stated, n=1)
        raise (
            unknown("key", slips[0], _AT_THE_TOP)
            if slips
            else BayesEVTError('Say what it does at the top, as in command = "fit".')
        )
    require_choice("command", stated["command"], COMMANDS)
    if not isinstance(inputs, list) or not all(isinstance(x, dict) and isinstance(x.get("path"), str) for x in inputs):
        raise BayesEVTError("Each of the [[inputs]] needs its path. Remove them all to run without checksums.")
    for name in (name for own in inputs for name in own if name not in _OF_AN_INPUT):
        raise _misplaced(stated["command"], "[inputs]", name)  # as a line that is added at the end of the file is
    accepted = _read_value("accept", Texts, stated.get("accept", []))
    study = Study(stated["command"], accept=accepted, inputs=tuple(inputs), written_by=stated.get("bayesevt_version"))
    keys = COMMANDS[study.command].keys
    for section, table in ((name, x) for name, x in stated.items() if name not in _AT_THE_TOP):
        if section not in SECTIONS or not isinstance(table, dict):
            raise _misplaced(study.command, None, section)
        for name, value in table.items():
            if name not in keys or keys[name].section != section:
                raise _misplaced(study.command, section, name)
            study = study.stating(**{name: _read_value(name, keys[name].kind, value)})
    if "file" in keys and not (len(study.data.file) == 1 or (study.data.file and study.command == "batch")):
        raise BayesEVTError('Name one file under [data], as in file = "peaks.csv".')
    return study


def _misplaced(command: str, section: str | None, name: str) -> BayesEVTError:
    keys = COMMANDS[command].keys
    if name in keys:
        return BayesEVTError(f"The key {name!r} belongs under [{keys[name].section}]. Move it there.")
    if name in _AT_THE_TOP:
        return BayesEVTError(f"The key {name!r} belongs at the top of the file, above the first table. Move it there.")
    if name in _OF_ONE_RUN:
        return BayesEVTError(f"{name!r} is no part of a study. Give it to `bayesevt run` as --{name}.")
    if others := [other for other, own in COMMANDS.items() if name in own.keys]:
        return BayesEVTError(f"The command {command} has no key {name!r}, which is for {listing(others)}. Remove it.")
    sections = list(dict.fromkeys(key.section for key in keys.values()))
    if section is None:
        return unknown(
            "key or table", name, [*_AT_THE_TOP, *sections, *keys], f"The tables are: {listing(sections, 20)}."
        )
    own = _OF_AN_INPUT if section == "[inputs]" else [x for x, key in keys.items() if key.section == section]
    here = listing(own, 20) or "none, for this command"
    return unknown("key", name, [*keys, *_AT_THE_TOP], f"Those of [{section}] are: {here}.")


def _read_value(name: str, kind: Any, value: Any) -> Any:
    items = value if isinstance(value, list) else [value]
    try:
        if kind == Text:
            return _as_text(value)
        if kind == Texts:  # a perception period may be a list itself
            return tuple(_as_text(item, ":") for item in items)
        if kind == Point and isinstance(value, dict):
            return {own: _as_text(x) for own, x in value.items()}
        if kind == Numbers and all(type(item) in (int, float) for item in items):
            return tuple(items)
    except TypeError:
        pass
    plain: dict[Any, list[type]] = {
        PriorTable: [dict],
        bool: [bool],
        bool | None: [bool],
        int | None: [int],
        float | None: [int, float],
    }
    if type(value) not in plain.get(kind, ()):
        raise BayesEVTError(f"The key {name!r} takes {_WANTED[kind]}, and not {value!r}.")
    return value


def _as_text(value: Any, joiner: str = ",") -> str:
    """As it would be typed after a flag."""
    if isinstance(value, dict):
        raise TypeError
    return joiner.join(map(_as_text, value)) if isinstance(value, list) else str(value)


def study_text(study: Study, detected: Collection[str], remarks: Sequence[str]) -> str:
    """`detected` are the keys that the user left open, and `remarks` what no key says."""
    document = tomlkit.document()
    _comment(document, "A study for bayesevt. Repeat it with `bayesevt run` or `be.run`. Paths start from its folder.")
    top = {"study_version": STUDY_VERSION, "bayesevt_version": __version__, "command": study.command}
    document.update(top | {"accept": list(study.accept)})
    document["accept"].comment("codes of warnings that are only noted")
    keys = COMMANDS[study.command].keys
    for section in (section for section in SECTIONS if study.given(section)):
        document[section] = table = tomlkit.table()
        for name, value in study.given(section).items():
            if keys[name].kind != PriorTable:
                _comment(table, keys[name].meaning)
            table[name] = item = tomlkit.item(_written(name, keys[name].kind, value))
            if name in detected:
                item.comment("chosen by bayesevt")
    if study.inputs:
        document.add(tomlkit.nl())
        _comment(document, "The inputs as they were, and as they were read. A run warns if a checksum no longer holds.")
        document["inputs"] = inputs = tomlkit.aot()
        for own in study.inputs:
            inputs.append({name: _inline(x) if isinstance(x, dict) else x for name, x in own.items()})
    document.add(tomlkit.nl())
    for remark in remarks:
        _comment(document, remark)
    return tomlkit.dumps(document)


def _comment(container: Any, text: str) -> None:
    # Names come from users' files, and must not end the comment.
    for line in textwrap.wrap("".join(x if x.isprintable() else " " for x in text), 110, subsequent_indent="  "):
        container.add(tomlkit.comment(line))


def _written(name: str, kind: Any, value: Any) -> Any:
    if kind == Point:
        return _inline({own: _as_number_if_plain(text) for own, text in value.items()})
    if kind in (Texts, Numbers):
        return value[0] if name == "file" and len(value) == 1 else list(value)
    return _as_number_if_plain(value) if kind == Text and name != "site" else value


def _inline(values: Mapping[str, Any]) -> Any:
    table = tomlkit.inline_table()
    table.update(values)
    return table


def _as_number_if_plain(text: str) -> Any:
    """Only if it would be read back as the same text, which 007 would not."""
    for kind in (int, float):
        with suppress(ValueError):
            if str(kind(text)) == text and abs(kind(text)) < 2**53:
                return kind(text)
    return text
