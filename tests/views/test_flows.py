"""What the page says of a flow after a fault, beside what became of its packets."""

from itertools import pairwise

import pytest
from playwright.sync_api import expect

from tests.views.browser import inside, labels, messages, press, served
from tests.views.logs import CHAIN
from tests.views.stories import recorded, rerouted, send

DETOUR = ["new_york", "washington_dc", "atlanta", "houston", "los_angeles", "sunnyvale", "seattle"]
# The list of flows after each event of the log.
EACH_MOMENT = """
  return page.history.events.map((event) => {
    page.show(event.time, event.at + 1);
    return page.view().flows.map(({ hops, loss }) => ({ hops, lost: Boolean(loss) }));
  });
"""


def test_after_a_reroute_a_flow_has_one_way_and_one_label_for_each_link(report):
    page = report(rerouted())
    expect(labels(page)).to_have_count(6)
    expect(page.locator(".picture .hop.labelled")).to_have_count(6)
    listed = page.locator(".flow-item small").inner_text().partition("labels ")[2]
    assert listed.split()[::2] == [text.split()[-1] for text in labels(page).all_text_contents()]
    press(page, "Node indianapolis")
    expect(page.locator("#inspector tbody")).to_contain_text("on its old route")
    flows = [flow for moment in inside(page, EACH_MOMENT) for flow in moment]
    moments = [[hop["nodes"] for hop in flow["hops"]] for flow in flows]
    assert moments[-1] == [list(hop) for hop in pairwise(["h_new_york", *DETOUR, "h_seattle"])]
    assert all(a[-1] == b[0] for hops in moments for a, b in pairwise(hops))


@pytest.mark.parametrize(
    ("fault", "why"),
    [
        (("cut", "s2", "s3"), "s1 has no route for it"),
        (("loss", "s2", "s3", "100%"), "nothing that s2 sends reaches s3"),
        (("loss", "s3", "h2", "100%"), "nothing that s3 sends reaches h2"),
        (("loss", "s2", "s3", "30%"), None),
        (("kill", "s2"), None),
    ],
)
def test_a_flow_is_lost_only_while_none_of_its_packets_arrive(report, fault, why):
    with recorded(CHAIN) as (lab, replay):
        send(lab, "h1", "h2")
        lab.fault(*fault)
        lab.clock.sleep(5)
        broken = replay()
        assert (lab.traffic("h1", "h2", count=5).received == 0) == bool(why)
        lab.fault("clear")
        lab.settle()
        lab.clock.sleep(2)
        page = report(broken, replay())
    flow = page.locator(".flow-item", has_text="udp")
    expect(flow).to_contain_text(why or "packets")
    expect(flow.locator(".badge", has_text="lost")).to_have_count(int(bool(why)))
    expect(page.locator("#map .lost")).to_have_count(int(bool(why)))
    page.get_by_label("Replay").select_option("1")
    expect(flow.locator(".badge").first).to_have_text("switched")


def test_a_flow_that_pauses_or_ended_before_a_fault_was_never_lost(report):
    with recorded(CHAIN) as (lab, replay):
        for _ in range(2):
            lab.traffic("h1", "h2", kind="ping", count=40, rate=10)
            lab.clock.sleep(4)
        lab.fault("cut", "s2", "s3")
        lab.clock.sleep(3)
        page = report(replay())
    expect(page.locator(".flow-item")).to_have_count(2)
    assert not any(flow["lost"] for moment in inside(page, EACH_MOMENT) for flow in moment)


def test_a_chosen_flow_that_has_ended_hides_no_new_traffic(visit):
    with recorded(CHAIN + "ifmp: {idle: 5s}") as (lab, _), served(lab, visit) as open_page:
        lab.traffic("h1", "h2", count=50, src_port=111)
        page = open_page()
        chosen = page.get_by_label("Filter by flow")
        page.locator(".flow-item").click()
        lab.clock.sleep(10)
        expect(page.locator(".flow-item")).to_have_count(0)
        expect(messages(page).last).to_contain_text("RECLAIM ACK")
        expect(chosen).not_to_have_value("")

        stream = send(lab, "h2", "h1")
        expect(page.locator("#toast")).to_contain_text("udp h1:111 → h2:9000 has ended")
        expect(chosen).to_have_value("")
        expect(labels(page)).to_have_count(2)
        expect(messages(page).last).to_contain_text("REDIRECT")

        page.locator(".flow-item").click()
        stream.stop()
        lab.clock.sleep(3.5)
        lab.fault("clear")
        expect(page.locator(".flow-item")).to_contain_text("idle")
        press(page, "Send")
        expect(chosen).to_have_value("")


def test_a_live_list_keeps_its_order_under_the_pointer(visit):
    with recorded(CHAIN) as (lab, _), served(lab, visit) as open_page:
        lab.traffic("h2", "h1", count=5)
        page = open_page()
        flows = page.locator(".flow-item b")
        flows.hover()
        send(lab, "h1", "h2")
        expect(flows).to_contain_text(["udp h2", "udp h1"])
        page.mouse.move(0, 0)
        expect(flows).to_contain_text(["udp h1", "udp h2"])
