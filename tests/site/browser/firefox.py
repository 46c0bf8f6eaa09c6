"""The system's Firefox. Playwright drives it by WebDriver BiDi, as it is not Playwright's build."""

import os
import shutil
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from tests.views.browser import DEADLINE_MS

# Playwright turns off updates and telemetry. With these it can find no other machine by name.
OFFLINE = {
    "network.dns.disabled": True,
    "network.trr.mode": 5,
    "network.proxy.type": 0,
    "network.captive-portal-service.enabled": False,
    "services.settings.server": "data:,#remote-settings-dummy/v1",
}
# Without it, a released Firefox ignores the last of those.
VARIABLES = {"MOZ_REMOTE_SETTINGS_DEVTOOLS": "1"}


@contextmanager
def firefox(downloads):
    path = shutil.which("firefox-esr") or shutil.which("firefox")
    assert path, "these tests need Firefox on PATH"
    expect.set_options(timeout=DEADLINE_MS)
    with sync_playwright() as playwright:
        browser = playwright.firefox.launch(
            channel="moz-firefox",
            executable_path=path,
            firefox_user_prefs=OFFLINE,
            env=os.environ | VARIABLES,
            downloads_path=downloads,
        )
        yield browser
        browser.close()
