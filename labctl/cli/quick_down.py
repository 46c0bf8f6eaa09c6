"""What `labctl down` does. Its plain form comes here without Typer, which is slow to load."""

import sys

from labctl.client.linux_only import require_linux
from labctl.errors import NotRunningError


def down(lab: str | None, every: bool = False) -> None:
    require_linux()
    from labctl.client.stopping import stop
    from labctl.supervisor import home

    try:
        folders = home.running() if every else [home.find(lab)]
    except NotRunningError as error:
        print(f"Nothing to stop: {str(error) if lab else 'no lab is running.'}", file=sys.stderr)
        return
    for folder in folders:
        stop(folder)
        print(f'Lab "{folder.name}" is down.')
