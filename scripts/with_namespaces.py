"""Runs a command that starts labs, also where AppArmor keeps namespaces from this user."""

import os
import shutil
import subprocess
import sys

from labctl.backends.mininet.machine import apparmor

TRIAL = ["unshare", "--map-root-user", "--net", "true"]


def works(*command: str) -> bool:
    found = shutil.which(command[0])
    return bool(found) and not subprocess.run(command, capture_output=True).returncode


def prefix() -> list[str]:
    if not apparmor.restricts_this_user() or works(*TRIAL):
        return []
    if works(*(under_profile := ["aa-exec", "-p", apparmor.profile_name(), "--"]), *TRIAL):
        return under_profile
    print(
        "AppArmor keeps user namespaces from you, so this runs with sudo. No setting is changed.\n"
        f"To do without sudo, see: {apparmor.program()} doctor",
        file=sys.stderr,
    )
    # Or Python and pytest would leave caches in the clone that only root can remove.
    tidy = "PYTHONDONTWRITEBYTECODE=1", "PYTEST_ADDOPTS=-pno:cacheprovider"
    return ["sudo", "env", f"PATH={os.environ['PATH']}", *tidy]


if __name__ == "__main__":
    words = [*prefix(), *sys.argv[1:]]
    try:
        os.execvp(words[0], words)
    except OSError as error:
        sys.exit(f"{words[0]}: {error.strerror}")
