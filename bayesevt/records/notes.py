"""A record keeps what was said of its source, and every warning that was given while it was made."""

import functools
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

from ..errors import overheard_warnings
from .record import Record
from .source import Source

_Arguments = ParamSpec("_Arguments")
_Made = TypeVar("_Made")


def keeping_notes(make: Callable[_Arguments, _Made]) -> Callable[_Arguments, _Made]:
    """For a record's `__init__`, or a function that returns a new record."""

    @functools.wraps(make)
    def making(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Made:
        with overheard_warnings() as heard:
            made = make(*args, **kwargs)
        record: Any = args[0] if made is None else made
        assert isinstance(record, Record)
        given = [note for argument in (*args, *kwargs.values()) for note in Source.of(argument).notes]
        # Warnings go last, in the order in which they were given.
        told = [note for note in (*given, *record.notes) if note not in heard]
        record.take_notes([*told, *heard])
        return made

    return making
