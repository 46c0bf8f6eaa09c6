"""The page shows a protocol that it has never heard of, from its description alone."""

import json
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.lab.tools import labctl
from tests.seam.test_toy import CHAIN, JOINED, with_toy
from tests.views.browser import messages, press, show

LIGHT, DARK = "rgb(179, 89, 0)", "rgb(255, 179, 102)"


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    """The last step fails, so that the log is kept."""
    file = tmp_path_factory.mktemp("toy") / "toy.yaml"
    steps = JOINED, "fault: cut s1 s2", "settle:", JOINED
    file.write_text(f"lab: {CHAIN}\nsteps:\n" + "".join(f"  - {step}\n" for step in steps))
    (run,) = json.loads(with_toy("run", file, "--sim", "--json", "--keep", file.parent, status=1))
    return Path(run["kept"], "events.jsonl")


def open_offer(page):
    show(page, "page.goTo(page.chart.rows.find((row) => row.message == 'Offer'), { open: true })")


def test_a_protocol_gets_its_filter_colour_fields_table_and_state_machine(visit, log, tmp_path):
    with_toy("report", log, "-o", tmp_path / "toy.html")
    page = visit((tmp_path / "toy.html").as_uri())
    panel = page.locator("#inspector")
    page.get_by_label("Filter by protocol").select_option("TOY")
    expect(messages(page)).to_have_text(["Offer label 16"] * 4)
    expect(messages(page).first).to_have_css("color", LIGHT)

    open_offer(page)
    expect(panel.locator(".field.key")).to_contain_text("00 00 00 10")
    expect(panel).not_to_contain_text("RFC")
    press(page, "Light or dark")
    expect(panel.locator("h2 b")).to_have_css("color", DARK)
    expect(page.locator(".in-flight")).to_have_css("fill", DARK)

    press(page, "Go to the end")
    press(page, "Node s2")
    press(page, "Tables")
    page.get_by_label("Table", exact=True).select_option("toy-sessions")
    expect(panel.locator("th")).to_have_text(["PEER", "STATE", "OWN LABEL", "PEER LABEL", "OFFERS"])
    cells = ["s1", "Alone", "16", "\N{EN DASH}", "1", "s3", "Joined", "16", "16", "1"]
    expect(panel.locator("td")).to_have_text(cells)
    expect(panel.locator(".badge.good")).to_have_text("Joined")

    press(page, "State machines")
    panel.get_by_role("button", name="Session 1").click()
    expect(panel.locator(".state.lit")).to_have_text("Alone")
    expect(panel.locator(".diagram")).to_contain_text("Joined → Alone on closed")
    expect(panel.locator("cite")).to_have_text("The toy's box")

    show(page, "page.chooseLink('s2 s3')")
    expect(panel.locator(".summary")).to_contain_text("IFMPESTABTOYJoined")


def test_a_log_opens_where_one_of_its_protocols_is_not_known(visit, log, tmp_path):
    labctl("report", log, "-o", tmp_path / "toy.html")
    page = visit((tmp_path / "toy.html").as_uri())
    expect(messages(page).first).to_be_visible()
    open_offer(page)
    expect(page.locator("#inspector")).to_contain_text("its protocol is unknown here")
