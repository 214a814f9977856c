"""Our messages as a report's reader needs them: the facts, without the orders to whoever ran the fit.

Notes are saved as text, spelt for Python, the command line or a study, so the rule goes by the grammar of our messages.
An order starts with one of `_VERBS`, and runs to the end of its sentence. A message's first clause is never one.
"""

import re

# Not a plain "read", "check" or "rely", which tell the reader how to take a figure.
_VERBS = (
    "add|ask|bound|call|censor|choose|compare|convert|correct|decluster|declare|download|drop|fill|fit|fix|give|keep|"
    "leave|let|limit|lower|make|mark|mend|model|name|pass|put|raise|read the file|refit|remove|rename|replace|rescale|"
    "run|save|say|scan|see|set|shift|shorten|split|start|state|take|try|use|widen|word|write"
)
_MARK = re.compile(r" \[[a-z0-9-]+(, accepted)?\]$")
_BETWEEN_SENTENCES = re.compile(r"(?<=[.?]) ")
# An argument in backticks, a flag, a study's key with or without its value, or a function.
_CODE = re.compile(r"`|(?<![\w-])--[a-z]|'[a-z_]+'|\w ?= ?\S|\b(be|pm)\.\w")
_ORDER = re.compile(rf"(Then |Or |Otherwise,? )?(?i:{_VERBS}) (?!(is|are|was|has|of) )")  # not "Use of"
_LATER_ORDER = re.compile(rf"(?P<joint>[:;]|, (?:or|and|so|then)|,) (?:{_VERBS}) ")
_OFFER = re.compile(r"(`\w+`|'\w+'|--[\w-]+) can ")
_CONSEQUENCE = re.compile(r", or (the|it|they) ")
_ARGUMENT = re.compile(r"`([^`]+)`|(?<![\w-])--([a-z][a-z-]*)")


def for_reader(note: str) -> str:
    """A warning's code stays, and so does the word that it was accepted."""
    text = _MARK.sub("", note)
    mark = note.removeprefix(text)
    first, *others = _BETWEEN_SENTENCES.split(text)
    # A note without a code may quote the user's file, whose sentences are not ours to judge.
    facts = [x for x in others if not (_is_order(x) and (mark or _CODE.search(x)))]
    kept = filter(None, [_before_order(first) or first, *map(_before_order, facts)])
    return _ARGUMENT.sub(_as_a_word, " ".join(kept)) + mark


def _is_order(sentence: str) -> bool:
    return bool(_ORDER.match(sentence) or _OFFER.match(sentence)) and not _CONSEQUENCE.search(sentence)


def _before_order(sentence: str) -> str:
    """The clauses before an order that takes code to obey. "If it is a total, remove it" is a doubt, and stays."""
    order = _LATER_ORDER.search(sentence)
    if order is None or not _CODE.search(sentence, order.start()) or _CONSEQUENCE.search(sentence, order.start()):
        return sentence
    end = order.start()
    if order["joint"] == ",":  # what leads up to it, as "If it is," or "To keep them,", goes with it
        end = max(sentence.rfind("; ", 0, end), sentence.rfind(": ", 0, end), 0)
    return f"{sentence[:end]}." if end else ""


def _as_a_word(argument: re.Match[str]) -> str:
    return f"'{argument[1] or argument[2].replace('-', '_')}'"
