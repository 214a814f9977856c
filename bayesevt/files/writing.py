"""Write a file, or several, whole or not at all; and CSV that a spreadsheet never runs."""

import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import BayesEVTError


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A temporary name beside `path`, which takes its place only if the block succeeds."""
    target = writable(path)
    temporary = _name_beside(target)
    try:
        yield temporary
        _flush(temporary, target)
        temporary.replace(target)
    except OSError as error:
        raise BayesEVTError(f"Cannot write {path}: {error.strerror or error}. Choose another place.") from error
    finally:
        temporary.unlink(missing_ok=True)


@contextmanager
def replacing_together(folder: Path, names: Iterable[str]) -> Iterator[dict[str, Path]]:
    """A temporary for each name. They all take their places, or none does. One that is left unwritten is removed."""
    folder.mkdir(parents=True, exist_ok=True)
    targets = {name: writable(folder / name) for name in names}
    temporaries = {name: _name_beside(target) for name, target in targets.items()}
    try:
        yield temporaries
        _swap({targets[name]: temporary for name, temporary in temporaries.items()})
    finally:
        for temporary in temporaries.values():
            temporary.unlink(missing_ok=True)


def writable(path: str | os.PathLike[str]) -> Path:
    target = Path(path).expanduser().resolve()
    if not target.parent.is_dir():
        raise BayesEVTError(f"Cannot write {path}: the folder {target.parent} does not exist. Create it first.")
    if target.exists() and not target.is_file():
        raise BayesEVTError(f"Cannot write {path}: it is a folder or a device. Give the name of a file.")
    return target


def _name_beside(target: Path) -> Path:
    return target.with_name(f".{secrets.token_hex(6)}{target.suffix}")


def _flush(temporary: Path, target: Path) -> None:
    with temporary.open("rb+") as file:
        os.fsync(file.fileno())
    if target.exists():
        temporary.chmod(target.stat().st_mode)


def _swap(temporaries: dict[Path, Path]) -> None:
    """The old files step aside first. Windows refuses that for one that is open, and the others then step back."""
    aside: dict[Path, Path] = {}
    placed: list[Path] = []
    try:
        for target, temporary in temporaries.items():
            if temporary.exists():
                _flush(temporary, target)
            if target.exists():
                aside[target] = target.replace(_name_beside(target))
        for target, temporary in temporaries.items():
            if temporary.exists():
                placed.append(temporary.replace(target))
    except BaseException as error:
        stranded = _put_back(placed, aside)
        if not isinstance(error, OSError):
            raise
        raise BayesEVTError(
            f"Cannot write {target}: {error.strerror or error}. If it is open in another program, close it. "
            f"{stranded or 'No file was changed.'}"
        ) from error
    for old in aside.values():
        with suppress(OSError):
            old.unlink()


def _put_back(placed: list[Path], aside: dict[Path, Path]) -> str:
    """Says where an old file is if it cannot go back."""
    stranded = []
    for target in placed:
        with suppress(OSError):
            target.unlink()
    for target, old in aside.items():
        try:
            old.replace(target)
        except OSError:
            stranded.append(f"The earlier {target.name} is now {old}.")
    return " ".join(stranded)


# CSV that a spreadsheet shows and never runs


def _as_inert_text(cell: Any) -> Any:
    """Text that a spreadsheet would take for a formula gets a leading apostrophe. Numbers stay numbers."""
    risky = isinstance(cell, str) and (cell.lstrip().startswith(("=", "+", "-", "@")) or cell.startswith(("\t", "\r")))
    return f"'{cell}" if risky else cell


def write_csv(table: pd.DataFrame, path: Path) -> None:
    with replacing(path) as temporary:
        table.map(_as_inert_text).rename(columns=_as_inert_text).to_csv(temporary, index=False)
