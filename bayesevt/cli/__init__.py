"""The command line. Its commands import the numerical libraries only when they run."""

from .app import main

__all__ = ["main"]
