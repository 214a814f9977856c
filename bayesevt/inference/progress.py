"""Signs of life during the steps that take seconds."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager


def someone_is_watching() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


@contextmanager
def working(message: str, show: bool) -> Iterator[None]:
    if not show:
        yield
        return
    from rich.console import Console

    console = Console(stderr=True)
    if not console.is_terminal:
        print(f"{message} ...", file=sys.stderr, flush=True)
        yield
        return
    with console.status(message):
        yield
