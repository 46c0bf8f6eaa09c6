"""What has been done to a bridge that may keep a lab from settling. LMP can only blame a fibre."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from labctl.backends.interface import Backend
from labctl.errors import LabError
from labctl.files.text import counted
from labctl.trace.state import Bridge
from nodes.agent.config import AgentConfig
from switches.pipeline import WIRING_PRIORITY, Table


def _outranking(backend: Backend, node: str, bridge: Bridge) -> Iterator[str]:
    """Only an entry that has matched a packet can have done harm."""
    own = [entry[:2] for entry in bridge.entries if not entry.by_hand]
    # A fibre that is not in use yet has no entry.
    lowest = dict(sorted([*own, (Table.WIRE, WIRING_PRIORITY)], reverse=True))
    above = {e[:3] for e in bridge.entries if e.by_hand and e.priority >= lowest.get(e.table, 1e9)}
    for row in backend.entries(node) if above else ():
        if row["packets"] and (row["table"], row["priority"], row["match"]) in above:
            yield (
                f"an added entry outranks the lab's, and has taken "
                f"{counted(row['packets'], 'packet')}: table {row['table']}, "
                f"priority {row['priority']}: {row['match'] or 'any'} -> {row['actions']}"
            )


def in_bridge(backend: Backend, config: AgentConfig) -> Iterator[str]:
    with suppress(LabError):
        bridge = backend.read_bridge(config.name)
        for device in sorted(config.port_names.values()):
            if not ((port := bridge.ports.get(device)) and port.sends and port.receives):
                yield f"the bridge does not forward on {device}"
        yield from _outranking(backend, config.name, bridge)


def blame(apps: Sequence[str], starting: bool) -> str:
    """A bridge does not say who has changed it. Nobody can type in a lab that is starting."""
    authors = [f"by the application {app}" for app in apps]
    authors += ["by hand"] * (not starting or not apps)
    return f"That was done {' or '.join(authors)}, and may be why:"
