"""The errors and warnings that a user can cause, and helpers that word them.

A message names an argument in backticks, as `threshold` or `format="table"`. That is markup: each caller gets it
spelt as they would give it, which on the command line is --threshold.
"""

import difflib
import inspect
import math
import warnings
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import FrameType
from typing import Self

from .codes import CODES, OF_CONVERGENCE, SUCCESSORS

_PACKAGE = str(Path(__file__).parent)


class BayesEVTError(ValueError):
    """Input that cannot be used. The message names the cause and the remedy.

    Examples
    --------
    >>> try:
    ...     be.Maxima([5, 5, 5])
    ... except be.BayesEVTError as error:
    ...     print(str(error).split(":")[0])
    The record is constant
    """

    def __init__(self, *args: object) -> None:
        super().__init__(*(in_callers_terms(x) if isinstance(x, str) else x for x in args))


class BayesEVTWarning(UserWarning):
    """Something to know before relying on a result. Its `code` never changes, and `be.accept` takes it.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always", be.BayesEVTWarning)
    ...     record = be.Maxima([31, 45, np.nan, 38, 52, 29])
    >>> len(record), caught[0].message.code
    (5, 'missing-values')
    """

    code: str = ""


class ConvergenceWarning(BayesEVTWarning):
    """The sampler's draws may not represent the posterior.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always", be.ConvergenceWarning)
    ...     idata = be.GEV().fit(be.datasets.load("feather")["flow"], draws=20, seed=1)
    >>> caught[0].message.code
    'not-converged'
    """


# Who is spoken to


@dataclass(frozen=True)
class Caller:
    """What a caller can give, and what they have said of warnings.

    `spellings` has the flag or the study's key for each argument, and is empty for a Python program. Of the codes,
    the `accepted` are only noted, the `refused` are errors, and the `ignored` do not apply to the step under way.
    """

    spellings: Mapping[str, str] = field(default_factory=dict)
    accepted: frozenset[str] = frozenset()
    refused: frozenset[str] = frozenset()
    ignored: frozenset[str] = frozenset()

    def spelling_of(self, markup: str) -> str:
        name, _, value = markup.partition("=")
        if (own := self.spellings.get(name)) is None:
            return f"`{markup}`"
        if not own.startswith("--"):
            return f"{own} = {value}" if value else f"'{own}'"
        if value == "false":
            return f"--no-{own.removeprefix('--')}"
        value = "" if value == "true" else value if " " in value else value.strip('"')
        return f"{own}{'=' if value.startswith('-') else ' '}{value}".rstrip()


_caller: ContextVar[Caller | None] = ContextVar("caller", default=None)


def current_caller() -> Caller:
    return _caller.get() or Caller()


@contextmanager
def addressing(caller: Caller) -> Iterator[None]:
    token = _caller.set(caller)
    try:
        yield
    finally:
        _caller.reset(token)


def in_callers_terms(text: str) -> str:
    caller, pieces = current_caller(), text.split("`")
    if not caller.spellings or len(pieces) % 2 == 0:
        return text
    return "".join(caller.spelling_of(piece) if place % 2 else piece for place, piece in enumerate(pieces))


def by_caller(*, python: str, study: str) -> str:
    """For a remedy that is a function in Python, but a key or a flag in a study."""
    return study if current_caller().spellings else python


@contextmanager
def accept(*codes: str) -> Iterator[None]:
    """Within this block, the warnings with these codes are not raised. Notes and reports list them as accepted.

    Examples
    --------
    >>> with be.accept("missing-values"):
    ...     record = be.Maxima([31, 45, np.nan, 38, 52, 29])
    >>> record.notes[0].endswith("[missing-values, accepted]")
    True
    """
    codes = tuple(SUCCESSORS.get(code, code) if isinstance(code, str) else code for code in codes)
    for code in codes:
        if not isinstance(code, str):
            raise BayesEVTError(f"Each code is an argument of its own, as in be.accept(*codes); not {code!r}.")
        if code not in CODES:
            raise unknown("warning code", code, CODES, "Each warning ends with its code, in brackets.")
    with addressing(replace(current_caller(), accepted=current_caller().accepted.union(codes))):
        yield


def refusing(*codes: str) -> AbstractContextManager[None]:
    """Warnings with these codes are errors here, unless the caller has accepted them."""
    return addressing(replace(current_caller(), refused=current_caller().refused.union(codes)))


def ignoring(*codes: str) -> AbstractContextManager[None]:
    """For a step of our own, to which these warnings do not apply."""
    return addressing(replace(current_caller(), ignored=current_caller().ignored.union(codes)))


# Warnings


@dataclass
class Doubt:
    """A warning as a value, worded for the caller who is there when it is made. As text, it is a note."""

    code: str
    text: str
    accepted: bool = False

    def __post_init__(self) -> None:
        self.text = in_callers_terms(self.text)
        self.accepted |= self.code in current_caller().accepted

    def __str__(self) -> str:
        return f"{self.text} [{self.code}{', accepted' * self.accepted}]"

    @classmethod
    def from_note(cls, note: str) -> Self:
        text, _, mark = note.removesuffix("]").rpartition(" [")
        code, is_accepted, _ = mark.partition(", accepted")
        return cls(code, text, bool(is_accepted))

    def about(self, subject: str) -> Self:
        return replace(self, text=f"{subject}: {self.text}")


_collected: ContextVar[list[Doubt] | None] = ContextVar("collected warnings", default=None)
_listeners: ContextVar[tuple[list[Doubt], ...]] = ContextVar("overheard warnings", default=())


def warn(code: str, text: str) -> None:
    give(Doubt(code, text))


def give(*doubts: Doubt) -> None:
    caller = current_caller()
    for doubt in (doubt for doubt in doubts if doubt.code not in caller.ignored):
        if doubt.code in caller.refused and not doubt.accepted:
            raise BayesEVTError(f'{doubt.text} To go on all the same, give `accept="{doubt.code}"`.')
        for heard in _listeners.get():
            heard.append(doubt)
        if (collected := _collected.get()) is not None:
            collected.append(doubt)
        elif not doubt.accepted:
            _raise_warning(doubt)


def _raise_warning(doubt: Doubt) -> None:
    """At the caller's own line, however deep in the package the cause was found."""
    warning = (ConvergenceWarning if doubt.code in OF_CONVERGENCE else BayesEVTWarning)(str(doubt))
    warning.code = doubt.code
    frame: FrameType | None = inspect.currentframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(warning, stacklevel=level)


@contextmanager
def collected_warnings() -> Iterator[list[Doubt]]:
    """Gather our warnings in a list, and tell nobody outside. Unlike `catch_warnings`, this is safe among threads."""
    doubts: list[Doubt] = []
    collecting, listening = _collected.set(doubts), _listeners.set(())
    try:
        yield doubts
    finally:
        _collected.reset(collecting)
        _listeners.reset(listening)


@contextmanager
def overheard_warnings() -> Iterator[list[Doubt]]:
    """List our warnings, which are given all the same."""
    doubts: list[Doubt] = []
    token = _listeners.set((*_listeners.get(), doubts))
    try:
        yield doubts
    finally:
        _listeners.reset(token)


def as_notes(doubts: Iterable[Doubt]) -> list[str]:
    return list(dict.fromkeys(map(str, doubts)))


# Words


def listing(items: Iterable[object], most: int = 8) -> str:
    """The first few items, separated by commas."""
    words = [str(item) for item in items]
    return ", ".join(words[:most]) + (f" and {len(words) - most} more" if len(words) > most else "")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def unknown(what: str, name: object, known: Iterable[object], remedy: str | None = None) -> BayesEVTError:
    """The error for a misspelt name, with the nearest valid one. The `remedy` stands in for a list of them all."""
    names = {str(option).lower(): str(option) for option in known}
    nearest = difflib.get_close_matches(str(name).lower(), names, n=1, cutoff=0.5)
    hint = f" Did you mean {names[nearest[0]]!r}?" if nearest else ""
    choices = f"Choose from: {listing(names.values(), 30)}." if names else "There are none to choose from."
    return BayesEVTError(f"There is no {what} {name!r}.{hint} {remedy or choices}")


def require_choice(what: str, name: object, known: Collection[str]) -> None:
    if not isinstance(name, str) or name not in known:
        raise unknown(what, name, known)


def figure(value: float) -> str:
    """A number in a message: three digits, or four where levels such as 305.2 and 307.9 need them."""
    if not math.isfinite(value) or not (value == 0 or 1e-4 <= abs(value) < 1e15):
        return f"{value:.3g}"
    for size, word in ((1e12, "trillion"), (1e9, "billion"), (1e6, "million")):
        if abs(value) >= 0.9995 * size:
            return f"{value / size:.3g} {word}"
    return f"{float(f'{value:.{4 if 100 <= abs(value) < 10_000 else 3}g}'):,.10g}"


def in_full(value: float) -> str:
    """A number that was given or counted: six digits, and all the whole ones of a larger number."""
    return f"{value:,.0f}" if 1e6 <= abs(value) < 1e15 else f"{value:,.6g}"
