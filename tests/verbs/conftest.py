import pytest

from labctl.client import launch
from tests.files.cli import labctl  # noqa: F401


@pytest.fixture
def attach(monkeypatch):
    """Makes a simulated lab the running one, for the verbs of this process."""

    def choose(lab):
        monkeypatch.setattr(launch, "attach", lambda name: lab._session)
        return lab

    return choose
