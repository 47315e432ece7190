"""The one family of errors. A message names the file or value at fault, and the cure."""

from collections.abc import Iterable
from difflib import get_close_matches


class GeotoolsError(Exception):
    """Base of every error that is the user's to act on."""


class InputError(GeotoolsError, ValueError):
    """A file or an option cannot be used as given."""


class OutputError(GeotoolsError, OSError):
    """A result cannot be written. Whatever stood under its name is unchanged."""


class MissingProgramError(GeotoolsError):
    """A program that this job needs, such as GMT, is not installed."""


class GeotoolsWarning(UserWarning):
    """The result was made, but something about it needs a look."""


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that points from a mistyped name to the valid ones."""
    names = sorted(known)
    if close := get_close_matches(word, names, n=1):
        return f"Did you mean '{close[0]}'?"
    return f"Choose from: {', '.join(names)}." if names else "None is defined."
