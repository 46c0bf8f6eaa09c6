"""The page's chart and that of `labctl graph` choose the same rows."""

from itertools import product

import pytest

from labctl.views.chart import Choice, chart_of
from labctl.views.logs import network_of
from tests.views.browser import inside
from tests.views.logs import STARTED, lesson

PATH = ["h1", "s1", "s2", "s3", "h2"]
PAIR, FLOW = "10.0.1.2 > 10.0.4.2", "udp 10.0.1.2:5000 > 10.0.4.2:9000"
FAULTS = ["fault", "clear", "secret", "fault-failed", "died"]
ROWS = """return argument.map((filter) => {
  page.setFilter(filter);
  return page.chart.rows.map((row) => row.time);
})"""


@pytest.fixture(scope="module")
def log():
    log = lesson()
    log.flow(6, PATH, [18, 101])
    for event in log.events[-6::3]:  # Its Redirects, whose flow has a TOS and so a longer name.
        event["hex"] = event["hex"].replace("4500", "4504", 1)
    for n, cause in enumerate(FAULTS):
        log.add(7 + n, "notice", "s3" if cause == "died" else None, cause=cause, text=cause)
    log.add(0.6, "notice", None, cause="settled", text="settled")
    log.add(2.2, "notice", "s2", peer="s1", cause="labels-exhausted", text="no labels")
    return log


def rows(log, **choice):
    events = [event for event in log.events if Choice(**choice).takes(event)]
    return sorted(events, key=lambda event: event["time"])


def test_every_filter_of_the_page_leaves_the_rows_that_graph_draws(report, log):
    choices = {
        "node": ["", "s1", "s3", "h1"],
        "link": ["", "s1 s2", "s2 s3"],
        "protocol": ["", "IFMP", "LMP"],
        "flow": ["", FLOW, f"{FLOW} tos 4", FLOW[:-1], PAIR],
        "keepalives": [False, True],
    }
    filters = [dict(zip(choices, values, strict=True)) for values in product(*choices.values())]
    page = report(log.replay())
    page.wait_for_selector(".node")
    for chosen, times in zip(filters, inside(page, ROWS, filters), strict=True):
        ends = {"nodes": tuple(chosen.pop("node").split()), "link": chosen.pop("link").split()}
        assert times == [row["time"] for row in rows(log, **ends, **chosen)], (ends, chosen)
        assert times[-5:] == [STARTED + 7 + n for n in range(len(FAULTS))]


@pytest.mark.parametrize(
    ("flow", "labels"),
    [(FLOW, "16 100"), (f"{FLOW} ttl 63 tos 4", "18 101"), (":5000", "16 100 18 101")],
)
def test_a_whole_name_chooses_one_flow_and_a_part_chooses_all_that_have_it(log, flow, labels):
    drawn = chart_of(network_of(log.header), log.events, Choice(flow=flow), 60).rows
    assert [row["note"].split()[1] for row in drawn if "hex" in row] == labels.split()
