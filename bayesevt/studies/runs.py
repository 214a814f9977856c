"""One run of a study: what it reads, chooses, finds and writes."""

import hashlib
import importlib
import os
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ..errors import BayesEVTError, Doubt, accept, addressing, current_caller, give, listing, overheard_warnings, warn
from ..files.reader import read_with_account
from ..files.tables.account import Account, Overrides
from ..files.toml import read_toml
from ..files.writing import replacing_together
from ..version import __version__
from .study import COMMANDS, KEYS_OF_ARGUMENTS, SECTIONS, Study, plain_path
from .study_file import read_study, study_text

if TYPE_CHECKING:
    import xarray as xr

    from ..assumptions.basis import Basis
    from ..checks.threshold_scan import ThresholdScan
    from ..inference.stacks import InferenceData

OF_THE_INPUTS = ("input-changed", "read-otherwise")  # warnings about one study's record of them, and not about the next
FIT, REPORT, STUDY = "fit.nc", "report.html", "study.toml"


@dataclass
class Run:
    """`study` gains each choice that is made on the way, so that it can be written out in full.

    `show` is given each section of the findings as it comes: a title and a text. `facts` are the same for programs.
    """

    study: Study
    out: Path | None = None
    force: bool = False
    workers: int | None = None
    scheduler: str | None = None
    show: Callable[[str, str], None] = lambda title, text: None

    facts: dict[str, Any] = field(default_factory=dict, init=False)
    doubts: list[Doubt] = field(default_factory=list, init=False)
    remarks: list[str] = field(default_factory=list, init=False)  # for the end of the study's file
    bases: list["Basis"] = field(default_factory=list, init=False)  # for the terminal, the page and the workbook
    converged: bool = field(default=True, init=False)
    _chosen: set[str] = field(default_factory=set, init=False)
    _paths: dict[str, Path] = field(default_factory=dict, init=False)  # by the text that named each
    _checksums: dict[Path, str | None] = field(default_factory=dict, init=False)
    _readings: dict[Path, list[dict[str, Any]]] = field(default_factory=dict, init=False)

    def carry_out(self) -> Any:
        module, _, function = COMMANDS[self.study.command].action.partition(":")
        with accept(*self.study.accept), overheard_warnings() as self.doubts:
            self.study = replace(self.study, accept=tuple(sorted(current_caller().accepted.difference(OF_THE_INPUTS))))
            return getattr(importlib.import_module(f"{__package__}.{module}"), function)(self)

    def choose(self, **values: Any) -> None:
        """For each of these keys that the study leaves open."""
        keys = COMMANDS[self.study.command].keys
        for name, value in ((name, x) for name, x in values.items() if name in keys and x not in (None, (), {})):
            if name not in self.study.given(keys[name].section):
                self.study = self.study.stating(**{name: value})
                self._chosen.add(name)

    def section(self, title: str, text: str, **facts: Any) -> None:
        self.facts |= facts
        self.show(title, text)

    # Inputs

    @property
    def file(self) -> Path:
        return self.input(self.study.data.file[0])

    @property
    def _is_recorded(self) -> bool:
        """Whether anyone will see the study, and with it the checksums."""
        return self.out is not None or self.study.source is not None

    def input(self, text: str) -> Path:
        """The file that the study names so."""
        path = self._paths.setdefault(text, self.study.locate(text))
        if self._is_recorded and plain_path(path) not in self._checksums:
            checksum = self._checksums[plain_path(path)] = _checksum(path)
            if checksum and any(own.get("sha256", checksum) != checksum for own in self._recorded(path)):
                warn(
                    "input-changed",
                    f"{path.name} has changed since the study was written, so the results may differ from those of "
                    "that run. To keep a study of the new data, run it with `out`.",
                )
        return path

    def _recorded(self, path: Path) -> list[Mapping[str, Any]]:
        return [own for own in self.study.inputs if self.study.locate(own["path"]) == plain_path(path)]

    def read(self, path: Path, overrides: Overrides) -> tuple[pd.DataFrame, Account]:
        table, account = read_with_account(path, overrides)
        give(*account.doubts)
        found = {name: x if isinstance(x, int) else str(x) for name, x in account.facts.items() if x is not None}
        self._readings.setdefault(plain_path(path), []).append(found)
        then = [
            x["read_as"]
            for x in self._recorded(path)
            if x.get("sha256") == self._checksums[plain_path(path)] and "read_as" in x
        ]
        if then and found not in then and (self.study.written_by != __version__ or not self.study.given("reading")):
            warn(
                "read-otherwise",
                f"The study says that {path.name} was read as {then[0]}, but it is now read as {found}. "
                "State what is right under [reading].",
            )
        return table, account

    # The study in full

    @property
    def _folder(self) -> Path:
        """Where the paths of the written study start from."""
        return self.out if self.out is not None and self.workbook is None else self.study.locate(".")

    def study_text(self) -> str | None:
        if not self._is_recorded:
            return None
        folder = self._folder
        inputs: list[dict[str, Any]] = []
        for path, checksum in self._checksums.items():
            own: dict[str, Any] = {"path": _relative(path, folder)} | ({"sha256": checksum} if checksum else {})
            inputs += [own | {"read_as": facts} for facts in self._readings.get(path, ())] or [own]
        study = self.study.stating(**self._paths_from(folder))
        return study_text(replace(study, inputs=tuple(inputs)), self._chosen, self.remarks)

    def fingerprint(self, apart_from: Collection[str]) -> str:
        """It is the same for two runs that have made the same choices, with inputs of the same contents."""
        given = self.study.stating(**self._paths_from(self._folder)).given(*SECTIONS)
        choices = {name: x for name, x in given.items() if name not in (*apart_from, "file")}
        contents = sorted((path.name, checksum or "") for path, checksum in self._checksums.items())
        return hashlib.sha256(repr((choices, contents)).encode()).hexdigest()

    def _paths_from(self, folder: Path) -> dict[str, Any]:
        keys = COMMANDS[self.study.command].keys
        return {name: self._moved(x, folder) for name, x in self.study.given(*SECTIONS).items() if keys[name].path}

    def _moved(self, text: Any, folder: Path) -> Any:
        """With any path in it as seen from another folder. It may also be FILE:SHEET, or two names with a comma."""
        if isinstance(text, tuple):
            return tuple(self._moved(own, folder) for own in text)
        if text in self._paths:
            return _relative(self._paths[text], folder)
        file, _, sheet = text.rpartition(":")
        if file in self._paths:
            return f"{self._moved(file, folder)}:{sheet}"
        parts = [part.strip() for part in text.split(",")]
        return ",".join(self._moved(tuple(parts), folder)) if self._paths.keys() & parts else text

    # Outputs

    @property
    def workbook(self) -> Path | None:
        """The one file to write, if `out` names a workbook."""
        is_workbook = self.out is not None and self.out.suffix.lower() == ".xlsx" and not self.out.is_dir()
        return self.out if is_workbook else None

    @cached_property
    def study_name(self) -> str:
        """A folder may hold the results of several commands, and one's study must not replace another's."""
        assert self.out is not None
        with suppress(BayesEVTError):
            if not (self.out / STUDY).exists() or read_toml(self.out / STUDY).get("command") == self.study.command:
                return STUDY
        return f"study-{self.study.command}.toml"

    def require_room(self, *names: str, or_workbook: bool = False) -> None:
        """For these files and the study, before any time is spent."""
        if self.out is None:
            return
        if or_workbook and self.out.suffix.lower() == ".xls" and not self.out.is_dir():
            raise BayesEVTError("`out` writes workbooks only as .xlsx. Change the name.")
        if self.workbook is None:
            self.require_room_in(self.out, *names, self.study_name)
        elif or_workbook:
            self.require_room_in(self.workbook.parent, self.workbook.name)
        else:
            raise BayesEVTError("This command writes no workbook. Give `out` a folder.")

    def require_room_in(self, folder: Path, *names: str) -> None:
        if any(path.exists() and not path.is_dir() for path in (folder, *folder.parents)):
            raise BayesEVTError(f"`out` takes a folder, but {folder} is a file or lies under one. Choose another name.")
        if not self.force and (existing := [name for name in names if (folder / name).exists()]):
            where = "This folder" if folder == Path() else folder
            raise BayesEVTError(
                f"{where} already holds {listing(existing)}. Add `force` to overwrite, or change `out`."
            )

    @contextmanager
    def writing(self, *names: str) -> Iterator[dict[str, Path]]:
        """A temporary for each name. They take their places in `out` together, and with the study."""
        assert self.out is not None
        with replacing_together(self.out, [*names, self.study_name]) as new:
            yield new
            new[self.study_name].write_text(str(self.study_text()), "utf-8")
            written = [self.out / name for name, temporary in new.items() if temporary.exists()]
        self.written(*written)

    def written(self, *paths: Path) -> None:
        files = list(map(str, paths))
        self.section("Written", "\n".join(files), files=files)


def _checksum(path: Path) -> str | None:
    """Of a file, or of all in a folder such as a Zarr store. A pipe can be read only once, and has none."""
    if path.is_dir():
        own = ((x.relative_to(path).as_posix(), _checksum(x)) for x in path.rglob("*") if x.is_file())
        return hashlib.sha256(repr(sorted(own)).encode()).hexdigest()
    if not path.is_file():
        return None
    try:
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError:
        return None  # reading it will say why


def _relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(plain_path(path), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return plain_path(path).as_posix()


def run(
    path: str | os.PathLike[str],
    *,
    out: str | os.PathLike[str] | None = None,
    force: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
) -> "InferenceData | xr.Dataset | ThresholdScan | pd.DataFrame":
    r"""Do what a study file says, and warn if one of its inputs has changed.

    Returns the fit; for `batch` the Dataset, for `threshold` the scan, and for `inspect` the table.

    Parameters
    ----------
    out, force
        A folder for the files that the command writes, and whether to overwrite them. A batch resumes there.
    workers, scheduler
        For a batch: the number of local processes, or the address of a Dask scheduler.

    Examples
    --------
    >>> from pathlib import Path
    >>> be.datasets.load("feather").to_csv("peaks.csv", index=False)
    >>> _ = Path("study.toml").write_text('command = "fit"\n[data]\nfile = "peaks.csv"\n[sampling]\nseed = 1\n')
    >>> be.run("study.toml").posterior["xi"].shape
    (4, 1000)
    """
    with addressing(replace(current_caller(), spellings=KEYS_OF_ARGUMENTS)):
        folder = None if out is None else Path(out).expanduser()
        return Run(read_study(Path(path).expanduser()), folder, force, workers, scheduler).carry_out()
