"""A cell's notes: worded for those who call `fit_many` or `batch`, fitted into a fixed width, and summed up."""

import re
import textwrap
from collections.abc import Collection, Iterable, Sequence
from dataclasses import fields, replace

import pandas as pd
import xarray as xr

from ..errors import Doubt, warn
from ..records.options import RecordOptions

OK, FAILED = "ok", "cells-failed"
ARGUMENTS = frozenset(option.name for option in fields(RecordOptions)) | {
    *("model", "data", "dim", "value", "group", "members", "periods", "at", "against", "level", "ci_prob"),
    *("seed", "draws", "keep_draws", "sampler", "workers", "progress"),
}
_MARKUP = re.compile(r"`(\w+)[^`]*`")


def in_terms_of_cells(text: str, taken: Collection[str], of_model: Collection[str]) -> str:
    """A message about one record, without any advice that the caller could not follow.

    The caller takes the arguments `taken`, and their model those `of_model`. A record's `time` is their `dim`.
    """
    kept = []
    for place, sentence in enumerate(re.split(r"(?<=\.) (?![a-z])", text.replace("`time`", "`dim`"))):
        is_cause = place == 0
        if is_cause or all(name in taken or name in of_model for name in _MARKUP.findall(sentence)):
            kept.append(_MARKUP.sub(lambda found: _spelt(found, taken, of_model), sentence))
    return " ".join(kept)


def _spelt(markup: re.Match[str], taken: Collection[str], of_model: Collection[str]) -> str:
    if markup[1] in taken:
        return markup[0]
    owner = f"{'The' if markup.start() == 0 else 'the'} model's " if markup[1] in of_model else ""
    return owner + markup[0].strip("`")


def has_code(note: str) -> bool:
    """A warning has one. A remark on what was done as asked, such as the outcome of a test, has none."""
    return note.endswith("]")


def within(text: str, width: int) -> str:
    return text if len(text) <= width else textwrap.shorten(text, width, placeholder=" ...")


def as_lines(remarks: Iterable[str], doubts: Sequence[Doubt], width: int) -> str:
    """A line for each. Where they are too long together, the longest texts give way and every code stays."""
    if len(whole := "\n".join(dict.fromkeys([*remarks, *map(str, doubts)]))) <= width:
        return whole
    first_of_each = list({doubt.code: doubt for doubt in reversed(doubts)}.values())[::-1]
    lines = [(remark, "") for remark in remarks] + [(x.text, str(replace(x, text=""))) for x in first_of_each]
    room = _longest_that_fits([len(text) for text, _ in lines], width - sum(len(mark) + 1 for _, mark in lines))
    return "\n".join(within(text, max(room, 8)) + mark for text, mark in lines)


def _longest_that_fits(lengths: list[int], total: int) -> int:
    """The length to cut texts to, so that together they keep within the total."""
    for shorter, length in enumerate(sorted(lengths)):
        if length > (share := total // (len(lengths) - shorter)):
            return share
        total -= length
    return max(lengths)


def warn_of_cells(result: xr.Dataset) -> None:
    """One warning for each code, with the number of cells that have it."""
    status, notes = (pd.Series(result[name].to_numpy().ravel()) for name in ("status", "notes"))
    if len(failed := status[status != OK]):
        warn(
            FAILED,
            f"{len(failed):,} of {len(status):,} cells have no levels; `status` says why. The first: {failed.iloc[0]}",
        )
    by_code: dict[str, list[Doubt]] = {}
    for lines in notes:
        doubts = map(Doubt.from_note, filter(has_code, lines.split("\n")))
        for doubt in {x.code: x for x in doubts if x.code != FAILED}.values():
            by_code.setdefault(doubt.code, []).append(doubt)
    for code, own in by_code.items():
        warn(code, f"{len(own):,} of {len(status):,} cells have `notes` like this: {own[0].text}")
