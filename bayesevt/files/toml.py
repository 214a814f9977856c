"""The TOML files that users write: models, programmes and studies."""

import tomllib
from pathlib import Path
from typing import Any

from ..errors import BayesEVTError

_LARGEST_FILE = 1_000_000


def read_toml(path: Path) -> dict[str, Any]:
    if not path.is_file():
        raise BayesEVTError("There is no such file. Check the path.")
    if path.stat().st_size > _LARGEST_FILE:
        raise BayesEVTError("The file is over 1 MB, too large to be the one that was meant. Check the path.")
    raw = path.read_bytes()
    try:
        return tomllib.loads(raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"))
    except UnicodeDecodeError:
        raise BayesEVTError("The text is not UTF-8. Save it again in that encoding.") from None
    except tomllib.TOMLDecodeError as error:
        raise BayesEVTError(f"This is not valid TOML: {error}.") from None
