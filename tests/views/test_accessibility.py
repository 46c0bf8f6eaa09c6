"""The page without a mouse, as axe-core judges it, and with its glossary."""

from dataclasses import replace
from pathlib import Path

import pytest
from playwright.sync_api import expect

from labctl.views.glossary import glossary
from labctl.views.report import Replay
from nodes.ifmp import codec as ifmp
from nodes.lmp import codec as lmp
from tests.views.browser import each_view, inside, press, show
from tests.views.logs import STARTED, crowd, lesson
from tests.views.stories import dug_up

AXE = Path(__file__).parents[2] / "node_modules/axe-core/axe.min.js"
VIOLATIONS = """async (options) => (await axe.run(options)).violations.flatMap(
  ({ id, nodes }) => nodes.map(({ html, failureSummary }) => `${id}: ${html} ${failureSummary}`))"""
# All that a click does something to. A flow on the map is also in the list, and ↑ and ↓ reach rows.
CONTROLS = ":is(button, select, input, a, [role=button]):not(:disabled, .band)"
STEPS = [
    {"name": status, "status": status, "time": time, "detail": "Some detail."}
    for status, time in (("passed", STARTED + 1), ("failed", STARTED + 2), ("skipped", None))
]


def violations(page):
    """By all of axe-core's usual rules in the light theme, and by contrast in the dark one."""
    if not page.evaluate("'axe' in self"):
        page.evaluate(AXE.read_text("utf-8"))
    found = []
    for theme, rules in ("light", {}), ("dark", {"runOnly": ["color-contrast"]}):
        page.emulate_media(color_scheme=theme)
        found += page.evaluate(VIOLATIONS, {"resultTypes": ["violations"], **rules})
    return found


def test_axe_finds_nothing_in_any_view_or_theme(report):
    page = report(dug_up())
    page.wait_for_selector(".node")
    show(page, "page.live = true")
    for view in each_view(page, "s1", "x2 x3"):
        assert violations(page) == [], view
    page.locator("#inspector dfn").first.focus()
    assert violations(page) == []
    press(page, "Projector mode")
    for choice in "page.clearChoices()", "page.set({ enlarged: 'map' })":
        show(page, choice)
        assert violations(page) == [], choice


def test_axe_finds_nothing_in_a_report_of_scenarios(report):
    page = report(
        replace(lesson().replay(), passed=False, steps=STEPS), Replay("stillborn", {}, [], False)
    )
    page.wait_for_selector(".steps")
    assert violations(page) == []
    page.get_by_label("Replay").select_option(label="✕ stillborn")
    expect(page.locator("#inspector")).to_contain_text("never started")
    assert violations(page) == []


def test_tab_reaches_every_control_and_leaves_the_page(report):
    page = report(lesson().replay())
    page.wait_for_selector(".node")
    show(page, "page.live = true; page.chooseNode('s2')")
    page.evaluate("self.seen = new Set(); addEventListener('focusin', (e) => seen.add(e.target))")
    for _ in range(70):
        page.keyboard.press("Tab")
    missed = "all => all.filter((e) => e.checkVisibility() && !seen.has(e)).map((e) => e.outerHTML)"
    assert page.locator(CONTROLS).evaluate_all(missed) == []
    assert page.evaluate("[...seen].filter((e) => e.matches('.band')).length") == 1


def test_enter_and_space_press_what_is_on_the_map(report):
    page = report(lesson().replay())
    page.get_by_role("button", name="Node s2").press("Enter")
    expect(page.locator("#inspector h2 b")).to_have_text("s2")
    page.get_by_role("button", name="Node s3").press("Space")
    expect(page.locator("#inspector h2 b")).to_have_text("s3")
    assert not inside(page, "return page.playing")


def test_arrows_move_through_a_long_chart_and_tab_leaves_it(report):
    page = report(crowd(switches=9, events=600).replay())
    page.locator('.band[tabindex="0"]').focus()
    for _ in range(20):
        page.keyboard.press("ArrowUp")
    expect(page.locator(".row.chosen .band")).to_be_focused()
    assert inside(page, "return page.chart.rows.at(-21) === page.current")
    page.keyboard.press("Enter")
    expect(page.locator(".message")).to_be_visible()
    page.keyboard.press("Tab")
    expect(page.get_by_role("button", name="Go to the start")).to_be_focused()


def test_keys_skip_the_map_and_zoom_and_pan_it(report):
    page = report(lesson().replay())
    node = page.get_by_role("button", name="Node s2")
    centre = node.bounding_box()["x"]
    for key in "Tab", "Enter", "+", "Shift+ArrowLeft":
        page.keyboard.press(key)
    show(page, "")
    expect(page.locator("#inspector")).to_be_focused()
    assert node.bounding_box()["x"] == pytest.approx(centre + 60, abs=3)


def test_a_term_shows_its_meaning_under_the_pointer_and_the_focus(report):
    page = report(lesson().replay())
    tip = page.get_by_role("tooltip")
    page.locator(".flow-item .badge").first.hover()
    expect(tip).to_have_text(f"switched: {glossary()['switched']}")
    page.mouse.move(0, 0)
    expect(tip).to_be_hidden()
    press(page, "Node s2")
    press(page, "State machines")
    condition = page.locator(".diagram").get_by_text("C", exact=True).first
    condition.focus()
    expect(condition).to_have_accessible_description(f"condition C: {glossary()['condition C']}")
    expect(tip).to_be_in_viewport(ratio=1)
    page.keyboard.press("Escape")
    expect(tip).to_be_hidden()
    expect(page.locator(".diagram")).to_be_visible()


def test_every_message_has_a_meaning_and_everyday_words_have_none(report):
    page = report(lesson().replay())
    terms = """
      const { explained, term } = await import("page/glossary.js");
      return [argument.filter((name) => term(name) === name),
              explained("Flows go down two data links, which are Up/Alloc.")
                .flatMap((part) => part.attributes?.["data-term"] ?? [])];
    """
    names = [op.rfc_name for op in ifmp.Op] + [kind.name for kind in lmp.Type]
    assert inside(page, terms, names) == [[], ["flow", "data link", "Up/Alloc"]]


def test_the_focus_stays_with_a_control_that_is_disabled_or_moves(report):
    page = report(lesson().replay())
    press(page, "Zoom in")
    whole = page.get_by_role("button", name="Show the whole lab")
    expect(whole).to_be_enabled()
    whole.press("Enter")
    expect(whole).to_be_disabled()
    expect(whole).to_be_focused()
    older = page.locator(".flow-item", has_text="h1:5000")
    older.focus()
    for time, top in (2, "h1:5000"), (4, "h2:6000"):
        show(page, f"page.goToTime({STARTED + time})")
        expect(page.locator(".flow-item").first).to_contain_text(top)
        expect(older).to_be_focused()
