"""`show flows` counts each packet once, while the entries that carry its flow come and go."""

import pytest

from labctl import Lab
from tests.lab.tools import plan, until

SWITCHES = "s1", "s2", "s3"
LAB = """
nodes: {h1: host, h2: host, s1: ip-switch, s2: ip-switch, s3: ip-switch%s}
links: [[h1, s1], [s1, s2], {ends: [s2, s3], label: vlan}, [s3, h2]%s]
ifmp: {idle: 60s}
"""
# In a lab of more than 16 switches, a bridge collects its counters only when it is asked.
MORE = [f"t{number}" for number in range(14)]
LARGE = "".join(f", {name}: ip-switch" for name in MORE), "".join(f", [s1, {n}]" for n in MORE)


@pytest.fixture(scope="module", params=[("", ""), LARGE], ids=["small", "large"])
def lab(request):
    with Lab.up(plan(LAB % request.param)) as lab:
        yield lab


def rows(lab, first_ttl, **where):
    """The row of a flow from h1 at each switch, or an empty one."""
    found = lab.show("flows")
    wanted = (where | {"node": n, "ttl": first_ttl - hop} for hop, n in enumerate(SWITCHES))
    return [next((r for r in found if each.items() <= r.items()), {}) for each in wanted]


def assert_counted(lab, sent, first_ttl, **where):
    def counts():
        return [row.get("packets", 0) for row in rows(lab, first_ttl, **where)]

    until(lambda: min(counts()) >= sent, within=5)
    lab.clock.sleep(0.6)  # A packet that is counted twice shows when the bridge next collects.
    assert counts() == [sent] * len(SWITCHES)


def ping(lab, count, ttl):
    return lab.popen("h1", f"ping -q -c {count} -i 0.002 -t {ttl} h2 > /dev/null")


def passed(lab, packets, ttl, **where):
    until(lambda: rows(lab, ttl, **where)[1].get("packets", 0) >= packets)


def test_a_ping_that_is_shown_to_the_agent_and_then_left_to_the_bridge_is_counted_once(lab):
    assert ping(lab, 254, 20).wait() == 0
    assert_counted(lab, 254, 20)


def test_a_ping_is_counted_once_as_it_loses_its_labels_and_is_given_them_again(lab):
    with ping(lab, 1200, 30):
        passed(lab, 100, 30)
        lab.reclaim("s3")
        until(lambda: not rows(lab, 30)[1]["out_label"])
        passed(lab, rows(lab, 30)[1]["packets"] + 100, 30)
        until(lambda: not lab.show("stats", "s3")[0]["labels_in"])
        lab.redirect("s3", "h1", "h2", upstream="s2", ttl=28)
        until(lambda: rows(lab, 30)[1]["state"] == "switched")
        lab.reclaim("s2")
    assert_counted(lab, 1200, 30)


def test_a_stream_loses_no_count_with_the_entries_of_its_labels(lab):
    stream = lab.start_traffic("h1", "h2", kind="udp", port=5001, count=1000, rate=400)
    ttl = lab.wait("flows", {"node": "s1", "dst_port": 5001})[0]["ttl"]
    passed(lab, 100, ttl, dst_port=5001)
    lab.clock.sleep(0.3)  # For packets that no reading has seen.
    lab.reclaim("s3")
    lab.reclaim("s2")
    assert stream.wait().received == 1000
    assert_counted(lab, 1000, ttl, dst_port=5001)
