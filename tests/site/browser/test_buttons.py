"""Which file the buttons use, and what the screen says of files and commands."""

import json
import re

import pytest
from playwright.sync_api import expect

from labctl.decode import read_packets
from labctl.lessons.catalogue import find_lesson
from tests.site.browser.visitor import link

pytestmark = pytest.mark.timeout(900)
PAIR = "nodes: {h1: host, h2: host, s1: ip-switch}\nlinks: [[h1, s1], [s1, h2]]\n"
DECODE = "labctl decode wires/s1-s2.data1.pcap --brief --message redirect"


def lab_of(number, solved, student=None):
    return find_lesson(number).for_student(student).files(solved)["lab.yaml"].decode()


def test_every_button_uses_the_lab_file_that_the_screen_names(visit):
    student = visit("?lesson=2")
    page, named = student.page, student.page.locator("#lab-file")
    assert "label 400" in student.type(f"labctl traffic h1 h2 --count 30 && {DECODE}")
    student.write(lab_of("2", solved=False).replace("[400, 501]", "[450, 501]"))
    expect(named).to_have_text("These buttons use lab.yaml. The running lab differs.")
    student.press("Start the lab")
    expect(named).to_have_text("These buttons use lab.yaml.")
    labels = student.type(f"labctl traffic h1 h2 --count 30 && {DECODE}")
    assert "label 450" in labels and "label 400" not in labels

    name, solved = "Jo's lab (1).yaml", lab_of("2", solved=True).replace("lesson2", "mine")
    student.add(name, solved.encode())
    student.add("notes.txt", b"Not a lab.\n")
    student.edit(name)
    student.edit("notes.txt")
    expect(named).to_contain_text(f"These buttons use {name}.")
    student.press("Start the lab")
    assert 'Lab "mine" is up.' in student.last_output()
    student.press("Check my work")
    assert "10 of 10 marks" in student.last_output()
    assert student.download(name).read_text() == solved

    page.reload()
    assert 'Lab "mine" is up.' in student.last_output()
    student.press("Download…")
    student.press("Link")
    page.goto(page.get_by_label("Link", exact=True).input_value())
    assert student.type("cat lab.yaml") == solved


def test_work_follows_a_new_id_and_its_download_gets_the_marks_that_the_tab_showed(
    visit, installed
):
    student, mine = visit("?lesson=1"), lab_of("1", solved=True, student="Student A")
    unsigned = mine.partition("\n")[2]
    student.type("labctl show nodes > nodes.txt")
    student.write(unsigned)
    student.give_id("Student A")
    expect(student.page.locator("#notice")).to_contain_text("with no id has been copied here")
    assert student.type("cat lab.yaml") == unsigned
    assert "s4" in student.type("cat nodes.txt")

    for text in unsigned, mine.replace("Student A", "Student B"):
        student.write(text)
        student.press("Check my work")
        assert "10 of 10 marks" in student.last_output()
        file = student.download("lab.yaml")
        assert file.read_text() == mine
    sheet = json.loads(installed("lesson", "check", "1", file, "--sim", "--json").stdout)
    assert (sheet["marks"], sheet["variant"]) == (10, "Student A")

    student.press("Start afresh…", tab="files")
    with student.reloading():
        student.press("Discard my work")
    assert student.type("cat lab.yaml") == lab_of("1", solved=False, student="Student A")
    assert "nodes.txt" not in student.type("ls")
    student.page.locator("#notice").get_by_role("button", name="Copy it here").click()
    expect(student.page.locator("#notice")).to_contain_text("has been copied here")
    assert student.type("cat lab.yaml") == unsigned


def test_a_command_has_a_tick_only_once_it_has_succeeded_and_a_stopped_lab_can_be_saved(visit):
    student = visit("?lesson=1")
    page = student.page
    student.wait_for_prompt()
    traffic, show = (page.locator(".command").nth(n) for n in (1, 2))
    student.press("Pause lab")
    traffic.click()
    (down := page.get_by_role("button", name="labctl down")).click()
    expect(page.locator(".command.waiting")).to_have_count(2)
    student.look("labctl show flows --count")  # Python answers once the traffic is waiting.
    student.press("Stop command")
    assert student.last_output().endswith("Stopped.\n")
    expect(page.locator(".command:is(.ran, .waiting)")).to_have_count(0)
    student.press("Resume lab")
    expect(student.state).not_to_contain_text("Paused")
    for command in traffic, down, show:
        command.click()
    expect(show).to_have_class("command failed")
    expect(page.locator(".command.ran")).to_have_text([traffic.inner_text(), "labctl down"])

    assert "Config" in {packet.message for packet in read_packets(student.download("Capture"))}
    page.goto(student.download("Report").as_uri())
    expect(page.locator("#sequence")).to_contain_text("settled")


def test_the_editor_and_an_edited_link_say_what_is_so(visit):
    student = visit(link(PAIR))
    page, verdict = student.page, student.page.locator("#verdict")
    student.wait_for_prompt()
    student.write(PAIR.replace("links: [[h1, s1], [s1, h2]]", "links:\n- [h1, a]\n- [b, h2]"))
    expect(page.locator(".cm-lintRange-error")).to_have_text(["- [h1, a]", "- [b, h2]"])

    student.write(edited := PAIR.replace("h2", "h3"))
    student.type("labctl show nodes > nodes.txt")
    student.edit("nodes.txt")
    expect(verdict).not_to_contain_text("No mistakes")
    student.edit("lab.yaml")
    expect(verdict).to_have_text("No mistakes. Start the lab to use your changes.")
    student.type("cp lab.yaml gone.yaml")
    student.edit("gone.yaml")
    student.type("rm gone.yaml")
    expect(verdict).to_contain_text("gone.yaml has been removed.")
    student.press("Put it back")
    expect(verdict).to_contain_text("No mistakes")
    student.type("rm gone.yaml")

    page.reload()
    expect(page.locator("#notice")).to_contain_text("it has the changes that you made earlier")
    assert "is up" in student.last_output()
    student.press("Open the original")
    assert student.type("cat lab.yaml && cat lab-1.yaml") == PAIR + edited
    expect(student.lab.locator("#map")).to_contain_text("h2")


def test_a_phone_shows_a_commands_output_and_the_marks_and_its_traffic_arrives(visit):
    student = visit("?lesson=5")
    page = student.page
    page.set_viewport_size({"width": 390, "height": 664})
    suggested = re.search("Try: (.*?),", student.last_output())[1]
    assert "100 of 100 packets arrived" in student.type(suggested)
    assert page.evaluate("scrollY") == 0
    assert not re.search(r"\$|terminal|\bcd\b|labctl ui", page.locator("#handout").inner_text())

    for size in {"width": 390, "height": 664}, {"width": 844, "height": 340}:
        page.set_viewport_size(size)
        page.locator(".command", has_text="show data-links").first.click()
        assert "Up/Free" in student.last_output()
        expect(page.locator("#output div").last).to_be_in_viewport(ratio=0.5)
        student.press("Check my work")
        student.wait_for_prompt()
        expect(page.locator("#output div").last).to_contain_text("0 of 10 marks")
        expect(page.locator("#output div").last).to_be_in_viewport(ratio=0.9)
        student.press("Shrink")
        assert page.evaluate("document.documentElement.scrollWidth") <= size["width"]

    student.lab.get_by_role("button", name="Send", exact=True).click()
    student.type("sleep 1")
    student.lab.get_by_role("button", name="Stop", exact=True).click()
    expect(student.lab.locator("#toast")).to_contain_text(re.compile(r"\b([1-9]\d*) of \1 packets"))
