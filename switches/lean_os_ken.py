"""Keeps the parts of os-ken that the lab's controller never uses from being loaded.

They are over half of its start and of its memory. A user's application runs in a process of its
own, with the whole of os-ken.
"""

import os
import sys
from types import ModuleType, SimpleNamespace
from typing import Any

# The wire's number for each other version of OpenFlow that os-ken has.
OTHER_VERSIONS = {"v1_0": 1, "v1_2": 3, "v1_4": 5, "v1_5": 6}


def _stand_in(name: str, **attributes: Any) -> ModuleType:
    module = sys.modules[name] = ModuleType(name)
    vars(module).update(attributes)
    return module


def load() -> None:
    """Call it before anything else imports os-ken."""
    # For reading configuration files and os-ken's own version.
    _stand_in("rfc3986")
    _stand_in("stevedore")
    unknown = SimpleNamespace(version_string=lambda: "unknown")
    _stand_in("pbr", version=_stand_in("pbr.version", VersionInfo=lambda name: unknown))
    # Its bridges connect over Unix sockets.
    _stand_in("ssl", SSLError=type("SSLError", (OSError,), {}))
    # The controller passes frames on as bytes, and needs only that package's tables of numbers.
    import os_ken

    folder = os.path.join(os_ken.__path__[0], "lib", "packet")
    no_packets = SimpleNamespace(Packet=type("Packet", (), {}))
    _stand_in("os_ken.lib.packet", __path__=[folder], packet=no_packets)
    for name, number in OTHER_VERSIONS.items():
        _stand_in(f"os_ken.ofproto.ofproto_{name}_parser")
        if name != "v1_0":  # Its connections name a constant of that one.
            _stand_in(f"os_ken.ofproto.ofproto_{name}", OFP_VERSION=number)

    from os_ken.ofproto import ofproto_parser, ofproto_v1_3_parser

    # A bridge says Hello in its highest version, and Hellos and errors are alike in all of them.
    for number in OTHER_VERSIONS.values():
        ofproto_parser.register_msg_parser(number)(ofproto_v1_3_parser.msg_parser)
