"""The reference pages that are made from the code. Run this file to write them again."""

from pathlib import Path

from bayesevt.codes import CODES_BY_TOPIC
from bayesevt.studies.study import COMMANDS, SECTIONS

REFERENCE = Path(__file__).with_name("reference")
_MADE = "<!-- Made from the code by docs/tables.py. -->"


def warning_codes() -> str:
    lines = [_MADE, "# Warning codes", "", "[Warnings and their codes](../warnings.md) says how to accept one."]
    for topic, codes in CODES_BY_TOPIC.items():
        lines += ["", f"## {topic}", "", "| code | meaning |", "| --- | --- |"]
        lines += [f"| `{code}` | {meaning} |" for code, meaning in codes.items()]
    return "\n".join([*lines, ""])


def study_keys() -> str:
    lines = [_MADE, "# The keys of a study", "", "[Repeating an analysis](../studies.md) shows how to use them."]
    for section, kind in SECTIONS.items():
        lines += ["", f"## `[{section}]`: {kind.__doc__}", "", "| key | meaning | commands |", "| --- | --- | --- |"]
        for name in vars(kind()):
            takers = {x: own.keys[name] for x, own in COMMANDS.items() if name in own.keys}
            takers = {command: key for command, key in takers.items() if key.section == section}
            lines.append(f"| `{name}` | {next(iter(takers.values())).meaning} | {', '.join(takers)} |")
    return "\n".join([*lines, ""])


PAGES = {"warning-codes.md": warning_codes, "study-keys.md": study_keys}

if __name__ == "__main__":
    for page, text in PAGES.items():
        (REFERENCE / page).write_text(text(), "utf-8")
