"""The page, opened from disk."""

import re

import pytest
from playwright.sync_api import expect

from labctl.views.report import Replay, report_html
from nodes.ifmp.adjacency import ADJACENCY
from tests.released.frozen import RELEASES
from tests.views.browser import inside, labels, messages, press
from tests.views.logs import HOSTILE, OPTICAL, STARTED, Log, crowd, lesson, simulated

FIRST, SECOND = ["MPLS 16", "VLAN 100"], ["VLAN 200", "MPLS 17"]


def step(name, status, at, detail=""):
    time = None if at is None else STARTED + at
    return {"name": name, "status": status, "time": time, "detail": detail}


def test_every_panel_shows_the_lab_as_it_was_at_each_step(report):
    page = report(lesson().replay())
    expect(page.get_by_role("alert")).to_contain_text("localized: s1 → s2")
    expect(page.locator(".totals")).to_have_text("20 routed180 switched (90%)")
    for _ in range(4):
        press(page, "Step back")
    expect(labels(page)).to_have_count(3)
    expect(page.get_by_role("alert")).to_have_count(0)
    expect(page.locator(".totals")).to_have_text("10 routed90 switched (90%)")
    page.keyboard.press("ArrowLeft")
    expect(labels(page)).to_have_text(FIRST)
    page.keyboard.press("ArrowLeft")
    press(page, "Node s2")
    cells = ["udp h1:5000 → h2:9000", "s1", "MPLS 16", "s3", re.compile(r"^\W$"), "10", "labelled"]
    expect(page.locator("#inspector td")).to_have_text(cells)
    expect(page.get_by_label("Clock")).to_have_text("1.200 s")
    press(page, "State machines")
    expect(page.locator(".state.lit")).to_have_text("ESTAB")
    expect(page.locator(".arc")).to_have_count(
        len({(old, new) for (old, _), new in ADJACENCY.items() if old is not new})
    )
    page.get_by_label("Time", exact=True).fill("600")
    expect(page.locator(".state.lit")).to_have_text("SYNSENT")
    expect(labels(page)).to_have_count(0)


def test_playing_goes_through_the_messages_and_ends(report):
    page = report(lesson().replay())
    page.clock.install()
    page.clock.pause_at(2e9)
    press(page, "Play")
    page.clock.run_for(1500)
    expect(labels(page)).to_have_text(FIRST)
    page.clock.run_for(10_000)
    expect(page.get_by_role("alert")).to_be_visible()
    expect(page.get_by_role("button", name="Play")).to_be_visible()


def test_filters_choose_messages_and_keepalives_are_folded(report):
    page = report(lesson().replay())
    redirects = [f"REDIRECT label {label}" for label in (16, 100, 200, 17)]
    expect(messages(page)).to_have_text([*redirects, "ChannelStatus Signal Fail"])
    page.get_by_label("Show keep-alives (9 folded)").check()
    page.get_by_label("Filter by protocol").select_option("LMP")
    expect(messages(page)).to_have_text(["Hello", "Hello +7 folded", "ChannelStatus Signal Fail"])
    for label, choice in ("node", "s3"), ("link", "s2 s3"):
        press(page, "Go to the end")
        page.keyboard.press("Escape")
        page.get_by_label(f"Filter by {label}").select_option(choice)
        expect(messages(page)).to_have_text(redirects[1:3])
    page.get_by_label("Filter by link").select_option("")
    page.locator(".flow-item", has_text="h2:6000").click()
    expect(messages(page)).to_have_text(redirects[2:])
    expect(labels(page)).to_have_text(SECOND)


def test_a_message_shows_its_reason_its_section_and_every_byte_under_a_field(report):
    log = lesson()
    log.message(6, "s1", "s2", "IFMP", "SYN", "0100ff")
    page = report(log.replay())
    for name, sender, to in ("REDIRECT", "s2", "s1"), ("ChannelStatus", "s2", "s1"):
        press(page, f"{name} from {sender} to {to}")
        expect(page.locator(".message h2")).to_contain_text(name)
        sent = next(event for event in log.events if event.get("message") == name)
        shown = "".join(page.locator(".field code").all_text_contents())
        assert shown.replace(" ", "") == sent["hex"]
    expect(page.locator(".message cite")).to_have_text("RFC 4204, section 6.2")
    expect(page.locator(".why")).to_have_text("A reason.")
    press(page, "REDIRECT from s3 to s2")
    expect(page.locator(".field.key > *")).to_have_text(["Label", "100", "00 00 00 64"])
    press(page, "SYN from s1 to s2")
    expect(page.locator(".message .problem")).to_contain_text("Malformed")
    expect(page.locator(".field code")).to_have_text("01 00 ff")


def test_a_reset_forgets_a_node_and_stepping_back_restores_it(report):
    log = Log()
    log.flow(1, ["h1", "s1", "s2", "s3", "h2"], [16, 100])
    log.add(2, "reset", "s2")
    log.row(2, "s2", "nodes", "s2", agent="dead")
    log.events.reverse()  # The page goes by time, and not by the order of writing.
    page = report(log.replay())
    expect(page.locator("#map .pill.alarm")).to_have_text("agent dead")
    expect(page.locator(".picture .marker.switched")).to_have_count(0)
    press(page, "Step back")
    expect(page.locator(".picture .marker.switched")).to_have_count(1)
    expect(page.locator(".node.dead")).to_have_count(0)


def test_a_flow_is_drawn_only_along_its_present_route(report):
    log = Log(
        "nodes: {h1: host, h2: host, a: ip-switch, b: ip-switch, c: ip-switch, d: ip-switch}\n"
        "links: [[h1, a], [a, b], [b, d], [a, c], [c, d], [d, h2]]"
    )
    log.flow(1, ["h1", "a", "b", "d", "h2"], [21, 22])
    log.flow(2, ["h1", "a", "c", "d", "h2"], [31, 32])
    expect(labels(report(log.replay()))).to_have_text(["MPLS 31", "MPLS 32"])


def test_an_optical_lab_shows_its_fibres_wavelengths_and_the_one_that_is_cut(report):
    log = Log(OPTICAL)
    cut = {"kind": "cut", "from": "x1", "to": "x2", "wire": "data2"}
    log.add(1, "row", None, table="faults", key="cut", row=cut)
    page = report(log.replay())
    link = page.get_by_role("button", name=re.compile("Link x1.x2"))
    expect(link.locator(".fibre")).to_have_class([re.compile(r) for r in ("n$", "cut$", "n$")])
    expect(link.locator(".loose")).to_have_count(1)
    expect(page.locator(".picture .light.red")).to_have_count(3)
    press(page, "Node x2")
    expect(page.locator("#inspector td")).to_have_text(["red", "λ3", "x1", "16", "s2", "1"])


def test_a_chooser_opens_on_the_failure_and_steps_are_marks_to_jump_to(report):
    steps = [
        step("send", "passed", 0.9),
        step("look", "failed", 2, "no row"),
        step("end", "skipped", None),
    ]
    page = report(
        Log(OPTICAL).replay("good", passed=True),
        lesson().replay("bad", passed=False, steps=steps),
        Replay("stillborn", {}, [], False, [step("start the lab", "failed", None, "no ovs")]),
    )
    expect(page.locator(".steps .badge")).to_have_text(["passed", "failed", "skipped"])
    press(page, "Step 2: look")
    expect(labels(page)).to_have_text(FIRST)
    expect(page.locator(".steps [aria-current]")).to_contain_text("no row")
    page.get_by_label("Replay").select_option(label="✕ stillborn")
    expect(page.locator("#inspector")).to_contain_text(re.compile("never started.*no ovs"))
    page.get_by_label("Replay").select_option(label="✓ good")
    expect(page.locator("#map .node")).to_have_count(4)


def test_names_and_titles_stay_text(report, tmp_path):
    log = lesson()
    log.header["nodes"][3]["title"] = HOSTILE
    log.add(6, "notice", None, cause="fault", text=HOSTILE + "\ud800")
    log.row(6, "s2", "openflow", "1", table=0, priority=float("nan"), match=HOSTILE, actions="drop")
    page = report(log.replay(HOSTILE, steps=[step(HOSTILE, "failed", 1, HOSTILE)]))
    expect(page.locator("h1")).to_have_text(HOSTILE)
    expect(page.locator(".steps pre")).to_have_text(HOSTILE)
    press(page, "Node s2")
    press(page, "OpenFlow")
    expect(page.locator("#inspector h2")).to_contain_text(HOSTILE)
    expect(page.locator("#inspector td").nth(2)).to_have_text(HOSTILE)
    assert page.title().startswith(HOSTILE)
    assert "<img" not in (tmp_path / "report.html").read_text()
    assert page.locator("img").count() == 0


def test_a_simulated_lab_says_so_wherever_the_reader_is(report):
    page = report(simulated(lesson(), seed=2**63 + 1).replay(), lesson().replay("real"))
    note = page.get_by_role("note")
    expect(note).to_have_text("Simulated lab, seed 9223372036854775809")
    expect(page.get_by_label("Clock")).to_have_text("5.110 s")
    press(page, "Enlarge the map")
    expect(note).to_be_in_viewport(ratio=1)
    page.set_viewport_size({"width": 400, "height": 300})
    page.mouse.wheel(0, 2000)
    page.wait_for_function("() => scrollY > 0")
    expect(note).to_be_in_viewport(ratio=1)
    page.get_by_label("Replay").select_option(label="real")
    expect(note).to_be_hidden()


def test_without_scripts_a_report_names_its_simulated_labs(browser, tmp_path):
    replays = simulated(lesson()).replay("one", passed=True), lesson().replay("two")
    (tmp_path / "report.html").write_text(report_html(replays), "utf-8")
    with browser.new_context(java_script_enabled=False) as context:
        page = context.new_page()
        page.goto((tmp_path / "report.html").as_uri())
        assert page.locator("pre").inner_text() == "one: passed\n  Simulated lab, seed 7\ntwo"


def test_the_same_log_gives_the_same_report():
    assert report_html([lesson().replay()]) == report_html([lesson().replay()])


@pytest.mark.parametrize(
    ("script", "knows_the_nonce"),
    [
        ("<script>ran = true</script>", False),
        ("<script>ran = true</script>", True),
        ('<script src="data:text/javascript,ran=true"></script>', False),
        ('<script type="module" src="data:text/javascript,self.ran=true"></script>', False),
        ('<script src="beside.js"></script>', False),
        ('<script src="beside.js"></script>', True),
    ],
)
def test_a_report_runs_no_script_but_its_own(browser, tmp_path, script, knows_the_nonce):
    html = report_html([lesson().replay()])
    if knows_the_nonce:
        script = script.replace("<script", "<script " + re.search(r'nonce="\w+"', html)[0])
    (tmp_path / "beside.js").write_text("ran = true")
    (tmp_path / "report.html").write_text(html.replace("<main>", f"{script}<main>"), "utf-8")
    with browser.new_context() as context:
        page = context.new_page()
        page.goto((tmp_path / "report.html").as_uri())
        expect(labels(page)).to_have_count(4)
        assert page.evaluate("self.ran") is None


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_a_released_log_opens_whole(labctl, visit, tmp_path, release):
    (tmp_path / "run.jsonl").write_bytes(release.log)
    assert labctl("report", "run.jsonl").status == 0
    page = visit((tmp_path / "report.html").as_uri())
    events = len(release.log.splitlines()) - 1
    expect(page.locator(".status")).to_contain_text(f"A replay of {events:,} events")
    expect(page.get_by_role("alert")).to_contain_text("s2 ↔ x1")


def test_the_page_does_not_grow_with_its_log(report):
    page = report(crowd(switches=100, events=5000).replay())
    expect(page.locator("#map .node")).to_have_count(200)
    expect(messages(page).last).to_be_visible()
    assert page.locator("#sequence .row").count() < 25
    assert page.locator("*").count() < 4000


def test_late_events_take_their_place_without_moving_a_paused_reader(report):
    log = lesson()
    late = Log()
    late.counters(1.5, "s1", 7, 0)
    late.counters(9, "s1", 1000, 0)
    page = report(log.replay())
    press(page, "REDIRECT from s2 to s3")
    inside(page, "page.receive(argument)", late.events)
    page.get_by_role("tab", name="Traffic").click()
    expect(page.locator(".totals .routed")).to_have_text("17 routed")
    expect(labels(page)).to_have_count(3)


def test_a_page_that_follows_for_long_drops_old_events_and_keeps_their_rows(report):
    page = report(lesson().replay())
    expect(labels(page)).to_have_count(4)
    flood = """
      const [time, { MOST_EVENTS }] = [argument, await import("page/model/history.js")];
      page.following = true;
      page.receive(Array.from({length: MOST_EVENTS}, () => ({kind: "reset", node: "h1", time})));
      return page.history.events.length / MOST_EVENTS;
    """
    assert inside(page, flood, STARTED + 10) < 1
    press(page, "Go to the start")
    expect(page.get_by_label("Clock")).to_have_text("10.000 s")
    expect(labels(page)).to_have_count(4)


def test_report_writes_a_saved_log_and_never_over_it(labctl, visit, tmp_path):
    saved = lesson().save(tmp_path / "run.jsonl")
    before = saved.read_bytes()
    assert "is an input" in labctl("report", saved, "-o", saved, "--force").err
    assert saved.read_bytes() == before
    assert labctl("report", saved).status == 0
    expect(labels(visit((tmp_path / "report.html").as_uri()))).to_have_count(4)


@pytest.mark.parametrize(
    ("damage", "complaint"),
    [
        (lambda log: log.header.pop("nodes"), "run.jsonl:1: the header is damaged"),
        (lambda log: log.header["nodes"].pop(), "a link does not join two of the nodes"),
        (lambda log: log.header.update(seed="7"), "run.jsonl:1: the header is damaged"),
        (lambda log: log.header.clear(), "run.jsonl:1: this is not an event log"),
        (lambda log: log.events[1].pop("hex"), "run.jsonl: event 2 is damaged"),
        (lambda log: log.events[0].update(time=float("nan")), "run.jsonl: event 1 is damaged"),
    ],
)
def test_a_damaged_log_is_named_and_nothing_is_written(labctl, tmp_path, damage, complaint):
    log = lesson()
    damage(log)
    log.save(tmp_path / "run.jsonl")
    result = labctl("report", "run.jsonl")
    assert result.status == 2
    assert complaint in result.err
    assert [path.name for path in tmp_path.iterdir()] == ["run.jsonl"]


def test_a_faults_mark_and_its_steps_mark_show_the_fault_however_long_it_took(report):
    log, cut = Log(), {"kind": "cut", "from": "s1", "to": "s2", "wire": "data1"}
    log.add(1, "notice", None, cause="fault", text="cut s1-s2")
    log.signal_fail(1.02, "s3", "s2")
    log.add(1.2, "row", None, table="faults", key="cut", row=cut)
    log.signal_fail(1.21, "s2", "s1")
    log.add(3, "notice", None, cause="clear", text="clear s1-s2")
    log.add(3.2, "row", None, table="faults", key="cut", row=None)
    page = report(log.replay(steps=[step("cut", "passed", 0.999), step("look", "passed", 1)]))
    cuts = page.locator("#map .scissors")
    for mark, count in ("Cut s1-s2", 1), ("Clear s1-s2", 0), ("Step 1: cut", 1):
        page.locator("#timeline").get_by_role("button", name=mark).click()
        expect(cuts).to_have_count(count)
    expect(page.locator(".steps [aria-current]")).to_contain_text("1. cut")
    for key, time in ("Right", "1.020"), ("Left", "1.000"), ("Left", "0.000"):
        page.keyboard.press(f"Arrow{key}")
        expect(page.get_by_label("Clock")).to_have_text(f"{time} s")


def test_a_notice_keeps_the_case_of_a_name(report):
    log = Log("nodes: {paris: ip-switch, s1: ip-switch}\nlinks: [[paris, s1]]")
    for text in "paris has no port", "s1-paris is down", "cut paris":
        log.add(1, "notice", None, cause="fault-failed", text=text)
    notices = report(log.replay()).locator("#sequence .notice text:not(.when)")
    expect(notices).to_have_text(["paris has no port", "s1-paris is down", "Cut paris"])
