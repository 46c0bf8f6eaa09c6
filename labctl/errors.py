"""The errors that a user sees: one message, no traceback, and an exit status."""

from collections.abc import Iterable


class LabError(Exception):
    """A lab or a check failed."""

    exit_status = 1


class InputError(LabError):
    """A file, a name or an argument is wrong."""

    exit_status = 2


class NotRunningError(LabError):
    """The lab has stopped, or never started."""


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The sentence that follows "no such thing", with its leading space."""
    from difflib import get_close_matches  # Every command loads this module.

    known = list(choices)
    if close := get_close_matches(word, known, n=1, cutoff=0.5):
        return f' Did you mean "{close[0]}"?'
    return f" Choose from: {', '.join(known)}." if 0 < len(known) <= 16 else ""
