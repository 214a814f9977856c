"""From bytes in any encoding to UTF-8."""

import codecs

from ...errors import BayesEVTError
from .account import Account

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SAMPLE = 100_000


def as_utf8(raw: bytes, encoding: str | None, account: Account) -> bytes:
    """The text in UTF-8, with line feeds and no byte-order mark."""
    if encoding is None and raw.isascii() and b"\0" not in raw[:_SAMPLE]:
        encoding = "utf-8"
    else:
        detected = encoding is None
        encoding = encoding or _detect(raw, account)
        try:
            raw = raw.decode(encoding, "replace" if detected else "strict").replace("\ufeff", "").encode()
        except (UnicodeError, LookupError) as error:
            raise BayesEVTError(f"The text is not in the encoding {encoding!r} ({error}). Give `encoding`.") from None
    account.facts["encoding"] = encoding
    raw = raw.rstrip(b"\0\x1a")
    if b"\0" in raw:
        line = raw.count(b"\n", 0, raw.index(b"\0")) + 1
        raise BayesEVTError(f"Line {line} has a NUL byte, so this is not a text table. Save it as CSV or xlsx.")
    if b"\r" in raw:
        raw = raw.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return raw


def _detect(raw: bytes, account: Account) -> str:
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return encoding
    head = raw[:_SAMPLE]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 10 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    sound = raw.decode(errors="ignore")
    broken = len(raw) - len(sound.encode())
    if broken < (len(raw) - len(sound) - broken) / 3 or not broken:  # far more good accents than stray bytes
        if broken:
            account.doubt("encoding-guessed", "The text is UTF-8 with a few stray bytes, which show as \\ufffd.")
        return "utf-8"
    from charset_normalizer import from_bytes

    foreign = b"\n".join([line for line in raw.splitlines() if not line.isascii()][:500])[:_SAMPLE]
    matches = [match for match in from_bytes(foreign) if not match.encoding.startswith("utf")]
    # A few accents fit many code pages equally well, and most such files come from Western Windows.
    words = foreign.decode("cp1252", "replace")
    runs = any(min(map(ord, words[k : k + 3])) > 127 for k in range(len(words) - 2))
    encoding = matches[0].encoding if matches and (runs or "\ufffd" in words) else "cp1252"
    account.doubt(
        "encoding-guessed",
        f"The text is not Unicode, and was read as {encoding}. If names look wrong, give `encoding`.",
    )
    return encoding
