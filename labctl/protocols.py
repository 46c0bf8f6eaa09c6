"""The protocols that every agent runs. A new one is added here, and nowhere else in `labctl`."""

import os
import re
from functools import lru_cache
from importlib import import_module

from labctl.errors import InputError, suggestion
from nodes.ifmp.description import Ifmp
from nodes.ldp.description import Ldp
from nodes.lmp.description import Lmp
from nodes.protocol import Description
from nodes.rsvp.description import Rsvp


def _on_trial() -> list[Description]:
    """Those of LABCTL_PROTOCOLS, each written as `module:Class`."""
    found = []
    for name in os.environ.get("LABCTL_PROTOCOLS", "").replace(",", " ").split():
        module, _, attribute = name.partition(":")
        try:
            found.append(getattr(import_module(module), attribute)())
        except (ImportError, AttributeError, ValueError) as error:
            raise InputError(f"LABCTL_PROTOCOLS: cannot load {name}: {error}.") from None
    return found


PROTOCOLS: dict[str, Description] = {
    each.name: each for each in (Ifmp(), Lmp(), Ldp(), Rsvp(), *_on_trial())
}
MACHINES = {name: both for each in PROTOCOLS.values() for name, both in each.machines.items()}


def listed_protocols(joiner: str) -> str:
    """Such as "IFMP or LMP"."""
    *first, last = PROTOCOLS
    return f"{', '.join(first)} {joiner} {last}"


def protocol_named(word: str) -> Description:
    for name, protocol in PROTOCOLS.items():
        if _letters(name) == _letters(word):
            return protocol
    raise InputError(f'--protocol is {listed_protocols("or").lower()}, not "{word}".')


@lru_cache(maxsize=256)
def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name).lower()


def message_named(word: str) -> tuple[Description, str]:
    """A name that two protocols share is the earlier one's."""
    return messages_named(word)[0]


def messages_named(word: str) -> list[tuple[Description, str]]:
    """With the RFC's spelling, so `reclaim-ack` is RECLAIM ACK. `lmp-hello` is LMP's alone."""
    known = [(protocol, name) for protocol in PROTOCOLS.values() for name in protocol.messages]
    if found := [(p, n) for p, n in known if _letters(word) in (_letters(n), _letters(p.name + n))]:
        return found
    names = {name.lower(): name for _, name in known}
    advice = re.sub('"(.*)"', lambda close: f'"{names[close[1]]}"', suggestion(word.lower(), names))
    raise InputError(f'{listed_protocols("and")} have no message "{word}".{advice}')
