"""What can be typed in a tab: labctl's own verbs, but for those that manage Linux processes."""

import re
import sys
import time
from collections.abc import Callable

from labctl.errors import InputError, LabError
from labctl.files.units import parse_duration
from labctl.site.tab.labs import Labs
from labctl.site.tab.shell import Program
from labctl.site.tab.utilities import UTILITIES

PING = " To ping here, try: labctl traffic h1 h2 --kind ping"
# With what to do in their place.
NEED_LINUX = {"exec": PING, "pingall": PING, "shell": "", "cli": "", "demo": "", "doctor": ""}
NEED_INSTALLING = ("grade", "site")
HELP = f"""\
labctl ...   The lab's own commands: labctl --help lists them. The lab here is simulated.
sleep TIME   Wait, by the lab's clock.
clear        Empty this pane.
Also plain forms of {", ".join(UTILITIES)}, joined by |, > and &&.
Up and Down recall a command, and Ctrl-C stops one.
These need real Linux: labctl {", ".join(NEED_LINUX)}, and TCP traffic."""


def _cd(words: list[str]) -> None:
    raise InputError("a tab stays in your folder. Name a file by its path, such as wires/a.pcap.")


class Commands:
    def __init__(self, main: Callable[[], None], labs: Labs) -> None:
        """`main` is the command line's own entry point."""
        self._main, self._labs = main, labs
        self.programs: dict[str, Program] = {
            "labctl": self._labctl,
            "sleep": self._sleep,
            "cd": _cd,
            "help": lambda words: print(HELP),
            **UTILITIES,
        }

    def _labctl(self, words: list[str]) -> None:
        verb, lab = "" if not words or words[1:] == ["--help"] else words[0], self._labs.current
        if verb in NEED_LINUX:
            raise LabError(
                f"`labctl {verb}` needs real Linux, and the lab in this tab is simulated."
                + NEED_LINUX[verb]
            )
        if verb in NEED_INSTALLING:
            raise LabError(f"`labctl {verb}` does not run in a browser tab. Install label-lab.")
        if words[:2] == ["lesson", "start"] and "--help" not in words:
            raise LabError("here a lesson is chosen in the menu, at the top of the page.")
        if verb == "ui":
            print("The live page is open already: it is the map and the chart.")
        elif verb == "list":
            print(f"{lab.name}, simulated" if lab else "No lab is running.")
        elif verb == "down" and lab:
            lab.stop()
            print(f'Lab "{lab.name}" is down.')
        elif verb == "down":
            print("Nothing to stop: no lab is running.", file=sys.stderr)
        elif verb == "wireshark" and not words[1:]:
            print("Choose Download, then the dissector. Wireshark runs on your own machine.")
        else:
            sys.argv = ["labctl", *words]
            self._main()

    def _sleep(self, words: list[str]) -> None:
        try:
            seconds = parse_duration(re.sub(r"(?<=\d)$", "s", " ".join(words)))
        except ValueError as error:
            raise InputError(f"sleep: {error}") from None
        (self._labs.current or time).sleep(seconds)
