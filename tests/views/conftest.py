import pytest

from labctl.views.report import report_html
from tests.files.cli import labctl as labctl
from tests.views.browser import chromium


@pytest.fixture(scope="package")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def visit(browser):
    """Opens an address. The test fails on any console error, dialog or request to elsewhere.

    With `outages`, the page's own requests may fail.
    """
    context = browser.new_context(viewport={"width": 1280, "height": 720})
    complaints = []

    def open_page(address, outages=False):
        def hear(message):
            failed = outages and message.text.startswith("Failed to load resource")
            if message.type in ("error", "warning") and not failed:
                complaints.append(message.text)

        own = address if address.startswith("file:") else address.partition("?")[0]
        page = context.new_page()
        page.on("console", hear)
        page.on("pageerror", lambda error: complaints.append(error.stack))
        page.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda r: r.url.startswith(own) or complaints.append(r.url))
        page.goto(address)
        return page

    yield open_page
    context.close()
    assert complaints == []


@pytest.fixture
def report(visit, tmp_path):
    def open_report(*replays):
        (tmp_path / "report.html").write_text(report_html(replays), "utf-8")
        return visit((tmp_path / "report.html").as_uri())

    return open_report
