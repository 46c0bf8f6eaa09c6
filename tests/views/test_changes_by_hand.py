"""The map does not draw a node as healthy when `show nodes` says otherwise."""

from playwright.sync_api import expect

from tests.views.browser import inside, labels
from tests.views.logs import Log
from tests.views.stories import lesson_text, recorded, send


def test_the_map_names_stopped_parts_and_changes_by_hand(report):
    log = Log()
    log.row(1, "s1", "nodes", "s1", agent="paused", switch="running", changes=[])
    log.row(1, "h1", "nodes", "h1", agent=None, switch=None, changes=["eth1 is down"])
    changes = ["eth1 is gone", "the bridge is gone"]
    log.row(1, "s2", "nodes", "s2", agent="running", switch="disconnected", changes=changes)
    page = report(log.replay())
    for kind, words in [
        ("alarm", "agent paused"),
        ("alarm", "switch disconnected"),
        ("warning", "eth1 is down"),
        ("warning", "2 changes"),
    ]:
        expect(page.locator(f"#map .pill.{kind}", has_text=words)).to_have_count(1)
    expect(page.locator(".node.dead")).to_have_count(2)
    expect(page.locator(".node title", has_text="the bridge is gone")).to_have_count(1)


def test_a_flow_is_drawn_past_paused_agents_and_is_not_called_lost(report):
    with recorded(lesson_text(2)) as (lab, replay):
        lab.fault("pause", "s2")
        lab.fault("pause", "s3")
        stream = send(lab, "h1", "h2")
        lab.clock.sleep(4)
        page, rows = report(replay()), lab.show("flows", "s1") + lab.show("flows", "s4")
        delivery = stream.stop()
    assert delivery.received == delivery.sent > 0
    expect(page.locator("#map .pill.alarm", has_text="agent paused")).to_have_count(2)
    expect(page.get_by_role("button", name="Pause the agent of s2").first).to_be_visible()
    expect(page.locator(".flow-item")).not_to_contain_text("lost")
    expect(page.locator("#map .label.offered")).to_have_text("VLAN 300")
    expect(labels(page)).to_have_count(0)
    states = inside(page, "return [...page.view().flows[0].states]")
    assert states == [[row["node"], row["state"]] for row in rows]
