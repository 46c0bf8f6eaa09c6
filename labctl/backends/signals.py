"""Keeps an ignored signal from being handed down.

`nohup` ignores SIGHUP, and a script's `&` SIGINT and SIGQUIT. Every descendant would inherit that,
and a node's shell would no longer end with its terminal. A handler is not inherited.
"""

import signal

# Python ignores these itself, and `subprocess` gives them back to its children.
IGNORED_BY_PYTHON = {"SIGPIPE", "SIGXFSZ"}
# A background process that had a handler for these would try its terminal again for ever.
FROM_JOB_CONTROL = {"SIGTTIN", "SIGTTOU"}


def ignore_alone(number: int) -> None:
    """This process ignores the signal, and the programs that it starts do not."""
    signal.signal(number, lambda *_: None)


def stop_handing_down(keep_ignoring: bool = False) -> None:
    """For the start of each of our programs. Only the one that a user runs should keep ignoring."""
    for number in signal.valid_signals():
        name = getattr(number, "name", None)
        if signal.getsignal(number) is signal.SIG_IGN and name not in IGNORED_BY_PYTHON:
            if keep_ignoring and name not in FROM_JOB_CONTROL:
                ignore_alone(number)
            else:
                signal.signal(number, signal.SIG_DFL)
