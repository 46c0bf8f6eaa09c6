"""Applications of the usual kinds, all in one real lab."""

import sys

import pytest

from labctl import Lab
from tests.apps.writing import (
    application,
    assert_traffic_is_switched,
    channels_lost,
    notices,
    printed,
    write,
)
from tests.lab.tools import plan, until

# The second fibre of s1-s2 carries no subnet, so what comes on it misses the lab's entries.
LAB = """
nodes: {h1: host, h2: host, s1: ip-switch, s2: ip-switch, s3: ip-switch}
links: [[h1, s1], {ends: [s1, s2], data_links: 2}, [s2, s3], [s3, h2]]
"""
PROBE = application(
    """
    _CONTEXTS = {"dpset": dpset.DPSet}

    def __init__(self, *args, **kwargs):
        super().__init__(*args, **kwargs)
        self.ticker = hub.spawn(self.tick)
        time.sleep(0.05)
        self.dpset = kwargs["dpset"]
        print("beside:", switches.WORD, issubclass(OFPUnknownVersion, RyuException))

    def tick(self):
        print("thread has", type(self.dpset).__name__, "and waited:", hub.Event().wait(0.01))
        hub.kill(self.ticker)
        try:
            hub.sleep(1000)
        finally:
            print("killed")

    @set_ev_cls(ofp_event.EventOFPSwitchFeatures, CONFIG_DISPATCHER)
    def features(self, ev):
        dp = ev.msg.datapath
        self.logger.info("features %s %d", dp.address[0], dp.id)
        dp.send_msg(parser.OFPRoleRequest(dp, ofp.OFPCR_ROLE_MASTER, 1))
        dp.send_msg(parser.OFPSetAsync(dp, [7, 0], [7, 0], [15, 0]))
        take = parser.OFPActionOutput(ofp.OFPP_CONTROLLER, ofp.OFPCML_NO_BUFFER)
        dp.send_msg(parser.OFPFlowMod(
            dp, cookie=9, priority=500,
            match=parser.OFPMatch(eth_type=0x800, ip_proto=17, udp_dst=9),
            instructions=[parser.OFPInstructionActions(ofp.OFPIT_APPLY_ACTIONS, [take])],
        ))
        dp.send_msg(parser.OFPFlowMod(
            dp, cookie=77, hard_timeout=1, flags=ofp.OFPFF_SEND_FLOW_REM,
            match=parser.OFPMatch(eth_type=0x1234),
        ))

    @set_ev_cls(ofp_event.EventOFPRoleReply, [CONFIG_DISPATCHER, MAIN_DISPATCHER])
    def role(self, ev):
        print("master", ev.msg.role == ofp.OFPCR_ROLE_MASTER)

    @set_ev_cls(dpset.EventDP)
    def membership(self, ev):
        print("enter" if ev.enter else "leave", ev.dp.address[0])

    @set_ev_cls(ofp_event.EventOFPPacketIn, MAIN_DISPATCHER)
    def packet_in(self, ev):
        if datagram := packet.Packet(ev.msg.data).get_protocol(udp.udp):
            print("packet-in", ev.msg.datapath.address[0], datagram.dst_port)

    @set_ev_cls(ofp_event.EventOFPFlowRemoved, MAIN_DISPATCHER)
    def removed(self, ev):
        print("removed", ev.msg.cookie)

    @set_ev_cls(ofp_event.EventOFPPortStatus, MAIN_DISPATCHER)
    def port(self, ev):
        print("port", ev.msg.datapath.address[0], ev.msg.desc.name.decode())
    """,
    """
    import switches
    from ryu.controller import dpset
    from ryu.exception import OFPUnknownVersion, RyuException
    from ryu.lib.packet import packet, udp
    """,
)
MAPPER = application(
    """
    @set_ev_cls(event.EventLinkAdd)
    def link(self, ev):
        ends = ev.link.src, ev.link.dst
        print("link", *(get_switch(self, end.dpid)[0].dp.address[0] for end in ends))
        request = parser.OFPDescStatsRequest(ofctl.get_datapath(self, ev.link.src.dpid))
        print(ofctl.send_msg(self, request, parser.OFPDescStatsReply).body.hw_desc.decode())
    """,
    """
    import ryu.app.ofctl.api as ofctl
    from ryu.topology import event
    from ryu.topology.api import get_switch
    """,
)
LEARNER = """
    from ryu.app import simple_switch_13
    from ryu.controller import handler, ofp_event

    class Learner(simple_switch_13.SimpleSwitch13):
        @handler.set_ev_cls(ofp_event.EventOFPStateChange, handler.MAIN_DISPATCHER)
        def ask(self, ev):
            ev.datapath.send_msg(ev.datapath.ofproto_parser.OFPPortStatsRequest(ev.datapath))

        @handler.set_ev_cls(ofp_event.EventOFPPortStatsReply, handler.MAIN_DISPATCHER)
        def answer(self, ev):
            print("ports", ev.msg.datapath.address[0], len(ev.msg.body))

        @handler.set_ev_cls(ofp_event.EventOFPPacketIn, handler.MAIN_DISPATCHER)
        def _packet_in_handler(self, ev):
            if ev.msg.cookie != 9:
                super()._packet_in_handler(ev)
"""
OS_KEN = """
    from os_ken.base.app_manager import OSKenApp
    from os_ken.controller import handler, ofp_event

    class Base(OSKenApp):
        @handler.set_ev_cls(ofp_event.EventOFPSwitchFeatures, handler.CONFIG_DISPATCHER)
        def features(self, ev):
            print(self.name, "speaks", ev.msg.version)

    class Old(Base):
        OFP_VERSIONS = [1]
"""
SEND = """
import socket
wire = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
for source in "020000030002", "0a0000000099":  # The router of s1, then a stranger.
    wire.sendto(bytes.fromhex(f"ffffffffffff {source} 88b5") + b"x" * 50, ("data2", 0))
"""


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    folder = tmp_path_factory.mktemp("apps")
    write(folder, {"switches": "WORD = 'mine'"})
    files = write(folder, {"probe": PROBE, "mapper": MAPPER, "learner": LEARNER, "old": OS_KEN})
    with Lab.up(plan(LAB), app=[*files, "watch_labels"]) as lab:
        yield lab


def test_each_application_has_met_every_bridge_when_up_returns(lab):
    assert len(notices(lab, "app-connected")) == 5
    output = lab.app_logs["probe"].read_text()
    for line in "features s1 3", "features s2 4", "features s3 5", "enter s1", "master True":
        assert line in output


def test_a_module_beside_the_file_is_found_even_with_a_name_of_the_labs_own(lab):
    printed(lab, "probe", "^beside: mine True$")


def test_threads_start_after_init_and_can_be_killed_as_in_ryu(lab):
    printed(lab, "probe", "^thread has DPSet and waited: False$")
    printed(lab, "probe", "^killed$")


def test_an_os_ken_application_runs_without_its_base_class_and_in_openflow_1_0(lab):
    assert printed(lab, "old", "(.*) speaks (.)", 3) == [("Old", "1")] * 3


def test_the_example_sees_labels_come_and_go_while_traffic_is_switched(lab):
    assert_traffic_is_switched(lab, 5001)
    (flow,) = lab.wait("flows", {"node": "s2", "dst_port": 5001})
    swap = f"s2 swaps MPLS label {flow['in_label']} for MPLS label {flow['out_label']} "
    printed(lab, "watch_labels", rf"^\+ {swap}")
    lab.reclaim("s2")
    assert int(printed(lab, "watch_labels", rf"^- {swap}.* after (\d+) packets")[0]) > 0


def test_an_application_hears_of_its_own_entries_and_never_of_lmps_tests(lab):
    lab.verify("s1", "s2")
    lab.exec("h1", ["bash", "-c", "echo hello > /dev/udp/h2/9"])
    assert printed(lab, "probe", "^packet-in (.*)") == ["s1 9"]
    assert set(printed(lab, "probe", "^removed (.*)", 3)) == {"77"}


def test_the_topology_and_ofctl_services_start_for_whoever_imports_them(lab):
    until(lambda: len(set(printed(lab, "mapper", "^link (.*)"))) == 4)
    assert set(printed(lab, "mapper", "^link (.*)")) == {"s1 s2", "s2 s1", "s2 s3", "s3 s2"}
    printed(lab, "mapper", "^Open vSwitch$")


def test_a_learning_switch_is_given_a_strangers_frame_and_none_of_the_labs(lab):
    printed(lab, "learner", "^ports s2 6$")
    with lab.popen("s1", [sys.executable, "-c", SEND]):
        seen = printed(lab, "learner", "^packet in (.*)")
    assert seen == ["4 0a:00:00:00:00:99 ff:ff:ff:ff:ff:ff 2"]
    assert_traffic_is_switched(lab, 5002)
    assert not channels_lost(lab)


def test_an_application_hears_of_ports_and_meets_a_restarted_bridge_again(lab):
    lab.exec("s3", "ip link set data2 down")
    printed(lab, "probe", "^port s3 data2$")
    lab.exec("s3", "ip link set data2 up")
    lab.fault("restart", "s2", switch=True)
    assert printed(lab, "probe", "^(enter|leave) s2$", 3) == ["enter", "leave", "enter"]
    lab.settle()
    assert_traffic_is_switched(lab, 5003)
    lab.wait("openflow", {"node": "s2", "priority": 500})
    assert not notices(lab, "app-error") + notices(lab, "app-died")
