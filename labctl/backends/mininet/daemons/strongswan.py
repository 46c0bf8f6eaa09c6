"""Where strongSwan is installed, how the lab configures it, and what its answers mean."""

import hmac
import os
import re
import secrets
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from labctl.plan.model import Plan
from nodes.agent.config import AgentConfig
from nodes.agent.tunnel import Held, Keys, Reason, Tunnel

CHARON = "/usr/lib/ipsec/charon"
PLUGIN = "/usr/lib/ipsec/plugins/libstrongswan-{}.so"
# Each file with its Debian package. Only the openssl plugin has the null cipher.
FILES = {
    CHARON: "strongswan-charon",
    PLUGIN.format("vici"): "strongswan-swanctl",
    PLUGIN.format("kernel-libipsec"): "libcharon-extra-plugins",
    PLUGIN.format("openssl"): "libstrongswan-standard-plugins",
}
CHARON_MB, CHARON_THREADS = 6, 17
# kernel-libipsec does ESP in user space, so the kernel needs none. Packets enter and leave the
# tunnels by this device, and only those with this mark are routed there.
DEVICE, MARK = "ipsec0", 701
SETTINGS = f"""\
charon {{
  load = random nonce openssl kdf kernel-libipsec kernel-netlink socket-default vici
  routing_table = {MARK}
  i_dont_care_about_security_and_use_aggressive_mode_psk = yes
  close_ike_on_child_failure = yes
  # A request is repeated each second at least, and given up after five.
  retransmit_timeout = 0.5
  retransmit_base = 1.4
  retransmit_limit = 1
  retransmit_tries = 5
  half_open_timeout = 10
  filelog {{
    stderr {{
      # Keys are logged at level 4.
      default = 1
      ike_name = yes
      time_format = %T
      time_add_ms = yes
    }}
  }}
  plugins {{
    kernel-libipsec {{
      allow_peer_ts = yes
    }}
    kernel-netlink {{
      fwmark = {MARK}
    }}
    vici {{
      socket = unix:///run/charon.vici
    }}
  }}
}}
"""
CIPHERS = {"aes": "aes128", "null": "null"}
INTEGRITY = "sha256", "sha512"

# charon tells why an exchange has failed only in its log.
FAILURES = {
    "received AUTHENTICATION_FAILED": Reason.WRONG_KEY,
    "but MAC mismatched": Reason.WRONG_KEY,
    "calculated HASH does not match": Reason.WRONG_KEY,
    "queueing INFORMATIONAL_V1 request": Reason.BROKEN_OFF,
    "NO_PROPOSAL_CHOSEN": Reason.NO_PROPOSAL,
    "no acceptable proposal found": Reason.NO_PROPOSAL,
    "giving up after": Reason.NO_ANSWER,
    "DPD check timed out": Reason.NO_ANSWER,
}
# Someone has taken its device down, or deleted it.
NO_ROUTE = "unable to install IPsec policies"
BAD_ESP = re.compile(r"\[ESP\] ESP (sequence number|decryption or ICV) verification failed")


def missing_packages() -> list[str]:
    return [package for file, package in FILES.items() if not os.path.exists(file)]


def nodes_with_ipsec(plan: Plan) -> set[str]:
    return {end for link in plan.links for end in link.ends if link.ipsec[link.side(end)]}


class KeyRing:
    """Owns a lab's secret, which is never written down. Each tunnel's key follows from it."""

    def __init__(self) -> None:
        self._secret = secrets.token_bytes(32)

    def _key(self, tunnel: Tunnel) -> str:
        ends = " ".join(sorted((tunnel.address, tunnel.peer_address)))
        return hmac.new(self._secret, ends.encode(), "sha256").hexdigest()

    def with_keys(self, config: AgentConfig) -> AgentConfig:
        tunnels = (replace(each, key=each.key or self._key(each)) for each in config.tunnels)
        return replace(config, tunnels=tuple(tunnels))


def name_of(number: int) -> str:
    return f"lmp{number}"


def shared_key(tunnel: Tunnel) -> dict[str, Any]:
    """For the command load-shared."""
    assert tunnel.key
    return {"type": "IKE", "data": tunnel.key, "owners": [tunnel.address, tunnel.peer_address]}


def connection(tunnel: Tunnel) -> dict[str, Any]:
    """For the command load-conn. The keys are those of swanctl.conf."""
    name = name_of(tunnel.number)
    # Any port, as 15.2 advises. A selector with LMP's port would drop a long message's fragments.
    child = {
        "mode": "tunnel",
        "local_ts": ["dynamic[udp]"],
        "remote_ts": ["dynamic[udp]"],
        "esp_proposals": [f"{CIPHERS[tunnel.encryption]}-{each}" for each in INTEGRITY],
    }
    settings = {
        "version": tunnel.ike,
        "aggressive": "yes" if tunnel.ike == 1 else "no",
        "local_addrs": [tunnel.address],
        "remote_addrs": [tunnel.peer_address],
        "local": {"auth": "psk", "id": tunnel.address},
        "remote": {"auth": "psk", "id": tunnel.peer_address},
        "proposals": [f"aes128-{each}-ecp256" for each in INTEGRITY],
        "encap": "yes",
        "mobike": "no",
        "unique": "replace",
        # Without Hellos, only this finds that the peer has lost its keys.
        "dpd_delay": "3s",
        "dpd_timeout": "8s",
        "children": {name: child},
    }
    return {name: settings}


def held(ike_sas: Iterable[Mapping[str, Any]], tunnels: Iterable[Tunnel]) -> dict[int, Held]:
    """From the events of list-sas. While keys are being replaced, the newest count."""
    numbers = {name_of(tunnel.number): tunnel.number for tunnel in tunnels}
    usable: dict[int, list[tuple[int, Keys]]] = {}
    for name, sa in (item for event in ike_sas for item in event.items() if item[0] in numbers):
        found = usable.setdefault(numbers[name], [])
        for child in sa["child-sas"].values():
            if child["state"] in (b"INSTALLED", b"REKEYING", b"REKEYED"):
                spis = child["spi-in"].decode(), child["spi-out"].decode()
                found.append((int(child["uniqueid"]), Keys(int(sa["uniqueid"]), *spis)))
    return {number: Held(True, max(keys)[1] if keys else None) for number, keys in usable.items()}


def failure(line: str, tunnels: Iterable[Tunnel]) -> tuple[int, Reason] | None:
    """The tunnel whose exchange has failed, and why, if that line of the log says so."""
    if reason := next((why for words, why in FAILURES.items() if words in line), None):
        for tunnel in tunnels:
            # Before charon has chosen a connection, it names the addresses.
            names = f"<{name_of(tunnel.number)}|", f" {tunnel.address}...{tunnel.peer_address},"
            if any(name in line for name in names):
                return tunnel.number, reason
    return None
