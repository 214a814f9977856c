"""Tests know a warning by its code. Its sentences are free to change."""

import re
from contextlib import contextmanager

import pytest

import bayesevt as be


@contextmanager
def warns(code, naming=None):
    """`naming` is a pattern for the figures or names that it must give. Any other warning is raised as usual."""
    with pytest.warns(be.BayesEVTWarning, match=rf"\[{code}\]$") as heard:
        yield heard
    texts = [str(x.message) for x in heard if getattr(x.message, "code", None) == code]
    assert naming is None or any(re.search(naming, text, re.DOTALL) for text in texts), texts


def codes_of(heard):
    """Of what `pytest.warns` or `catch_warnings` recorded."""
    return [x.message.code for x in heard if isinstance(x.message, be.BayesEVTWarning)]


def noted(notes):
    """The codes among a record's notes."""
    return re.findall(r"\[([a-z-]+)(?:, accepted)?\]$", "\n".join(notes), re.MULTILINE)


def ignored(*codes):
    """A mark that lets these warnings pass. Unlike `be.accept`, it leaves them to be seen by `warns`."""
    return pytest.mark.filterwarnings(f"ignore:(?s).*\\[({'|'.join(codes)})\\]$")
