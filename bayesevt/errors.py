"""The errors and warnings that a user can cause, and helpers that word them."""

import difflib
import inspect
import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from types import FrameType

_PACKAGE = str(Path(__file__).parent)
_collected: ContextVar[list[str] | None] = ContextVar("collected warnings", default=None)
_listeners: ContextVar[tuple[list[str], ...]] = ContextVar("overheard warnings", default=())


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


class BayesEVTWarning(UserWarning):
    """Something to know before relying on a result.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always", be.BayesEVTWarning)
    ...     record = be.Maxima([31, 45, np.nan, 38, 52, 29])
    >>> len(record), issubclass(caught[0].category, be.BayesEVTWarning)
    (5, True)
    """


class ConvergenceWarning(BayesEVTWarning):
    """The sampler's draws may not represent the posterior."""


def warn(message: str, category: type[BayesEVTWarning] = BayesEVTWarning) -> None:
    """Warn at the caller's own line, however deep in the package the cause was found."""
    for heard in _listeners.get():
        heard.append(message)
    if (collected := _collected.get()) is not None:
        collected.append(message)
        return
    frame: FrameType | None = inspect.currentframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Gather our warnings in a list. Unlike `warnings.catch_warnings`, this is safe among threads."""
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)


@contextmanager
def overheard_warnings() -> Iterator[list[str]]:
    """List our warnings, which are given all the same."""
    messages: list[str] = []
    token = _listeners.set((*_listeners.get(), messages))
    try:
        yield messages
    finally:
        _listeners.reset(token)


def listing(items: Iterable[object], most: int = 8) -> str:
    """The first few items, separated by commas."""
    words = [str(item) for item in items]
    return ", ".join(words[:most]) + (f" and {len(words) - most} more" if len(words) > most else "")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def unknown(what: str, name: object, known: Iterable[object]) -> BayesEVTError:
    """The error for a misspelt name, with the nearest valid one."""
    names = {str(option).lower(): str(option) for option in known}
    nearest = difflib.get_close_matches(str(name).lower(), names, n=1, cutoff=0.5)
    hint = f" Did you mean {names[nearest[0]]!r}?" if nearest else ""
    choices = f"Choose from: {listing(names.values(), 30)}." if names else "There are none to choose from."
    return BayesEVTError(f"There is no {what} {name!r}.{hint} {choices}")


def require_choice(what: str, name: object, known: Collection[str]) -> None:
    if not isinstance(name, str) or name not in known:
        raise unknown(what, name, known)
