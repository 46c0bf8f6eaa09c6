"""What to tell someone who asks for a real lab on another system."""

import sys

from labctl.errors import LabError

ONLY_ON_LINUX = """a real lab needs Linux. There are two ways to have a lab on this machine:
  Simulated, in a browser tab: `labctl site DIR` writes the site. See docs/teaching/site.md.
  Real, in a container of Docker or Podman. See docs/teaching/containers.md.
`run`, `lesson check` and `grade` also work here with --sim, as Python does with sim=True."""
OR_WSL = "\nWSL 2 is Linux too: install label-lab there, and run `labctl doctor`."


def require_linux() -> None:
    if sys.platform != "linux":
        raise LabError(ONLY_ON_LINUX + (OR_WSL if sys.platform == "win32" else ""))
