"""Machine code kept on disk between processes. Whatever goes wrong here, the cost is one more compilation."""

import functools
import hashlib
import os
import tempfile
from contextlib import suppress
from pathlib import Path

import platformdirs

from .. import stacks

_PACKAGE = Path(__file__).parents[2]
_SHAPING = ("distributions", "graph", "inference", "models", "priors", "problems")


def _folder() -> Path | None:
    """BAYESEVT_CACHE names another folder, or turns the cache off if it is empty."""
    chosen = os.environ.get("BAYESEVT_CACHE")
    return platformdirs.user_cache_path("bayesevt") if chosen is None else Path(chosen) if chosen else None


@functools.cache
def _software() -> bytes:
    """Everything besides a program's structure that shapes its code, so that no upgrade finds stale code."""
    sources = sorted(path for part in _SHAPING for path in (_PACKAGE / part).rglob("*.py"))
    versions = [stacks.installed(name) for name in ("bayesevt", "pymc", "pytensor", "llvmlite", "scipy")]
    return hashlib.sha256(b"".join([repr(versions).encode(), *(path.read_bytes() for path in sources)])).digest()


def _path(key: str) -> Path | None:
    folder = _folder()
    return folder and folder / f"{hashlib.sha256(_software() + key.encode()).hexdigest()}.kernel"


def fetch(key: str) -> bytes | None:
    with suppress(OSError, RuntimeError, ImportError):
        if (path := _path(key)) is not None:
            with path.open("rb") as file:
                status, content = os.fstat(file.fileno()), file.read()
            # This code will be run, so it must be whole and nobody else's.
            ours = not hasattr(os, "geteuid") or (status.st_uid == os.geteuid() and not status.st_mode & 0o022)
            if ours and hashlib.sha256(content[32:]).digest() == content[:32]:
                return content[32:]
    return None


def keep(key: str, code: bytes) -> None:
    with suppress(OSError, RuntimeError, ImportError):
        if (path := _path(key)) is not None:
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            with tempfile.NamedTemporaryFile(dir=path.parent, suffix=".part", delete=False) as file:
                file.write(hashlib.sha256(code).digest() + code)
            os.replace(file.name, path)
