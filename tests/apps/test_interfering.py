"""Applications that get in the lab's way. It puts its entries back, or names the cause."""

import pytest

from labctl import Lab
from labctl.errors import LabError
from tests.apps.writing import application, write
from tests.lab.tools import plan, until

LAB = """
nodes: {h1: host, h2: host, s1: ip-switch, s2: ip-switch}
links: [[h1, s1], [s1, s2], [s2, h2]]
"""
REPLACE = """
    for a, b in (1, 2), (2, 1):
        out = parser.OFPInstructionActions(4, [parser.OFPActionOutput(b)])
        match = parser.OFPMatch(in_port=a)
        dp.send_msg(parser.OFPFlowMod(dp, priority=10, match=match, instructions=[out]))
"""
# One port is blocked and one set down. One entry takes everything, and one takes nothing.
OBSTRUCT = """
    number, bit = (2, ofp.OFPPC_NO_FWD) if dp.address[0] == "s1" else (2, ofp.OFPPC_PORT_DOWN)
    dp.send_msg(parser.OFPPortMod(dp, number, dp.ports[number].hw_addr, bit, bit, 0))
    dp.send_msg(parser.OFPFlowMod(dp, priority=40000, match=parser.OFPMatch(eth_type=0x1234)))
    if dp.address[0] == "s1":
        dp.send_msg(parser.OFPFlowMod(dp))
"""


def on_connection(lines):
    decorator = "@set_ev_cls(ofp_event.EventOFPStateChange, MAIN_DISPATCHER)"
    return application(f"{decorator}\ndef met(self, ev):\n    dp = ev.datapath{lines}")


def test_entries_that_an_application_replaces_come_back(tmp_path):
    def pings():
        return lab.exec("h1", "ping -c 1 -W 1 h2").returncode == 0

    # It waits for the lab's entries, which would otherwise replace its own.
    late = f"\n    while not os.path.exists({str(tmp_path / 'go')!r}): hub.sleep(0.05)"
    source = on_connection(f"\n    hub.spawn(self.patch, dp)\ndef patch(self, dp):{late}{REPLACE}")
    with Lab.up(plan(LAB), app=write(tmp_path, {"patch": source})) as lab:
        (tmp_path / "go").touch()
        until(lambda: len({e["node"] for e in lab.events() if e.get("cause") == "restored"}) == 2)
        until(lambda: pings() and not any(row["changes"] for row in lab.show("nodes")))


def test_a_lab_that_an_application_keeps_from_settling_names_it_and_what_it_did(tmp_path):
    # The delay lets the application act before the lab has settled.
    slow = plan(LAB.replace("[s1, s2]", "{ends: [s1, s2], delay: 400ms}"))
    with pytest.raises(LabError) as error:
        Lab.up(slow, app=write(tmp_path, {"wall": on_connection(OBSTRUCT)}), timeout=6)
    _, blocked, entry, down, blame, *symptoms = map(str.strip, str(error.value).splitlines())
    assert blocked == "s1: the bridge does not forward on data2"
    assert entry.startswith("s1: an added entry outranks the lab's, and has taken ")
    assert entry.endswith("table 0, priority 32768: any -> drop")
    assert down == "s2: the bridge does not forward on data2"
    assert blame == "That was done by the application wall, and may be why:"
    assert symptoms[0].startswith("s1-s2: ")
