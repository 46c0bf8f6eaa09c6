import pytest

from labctl import Lab


@pytest.fixture
def home(tmp_path, monkeypatch):
    """A home for this test's labs alone."""
    monkeypatch.setenv("LABCTL_HOME", str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path)
    yield tmp_path / "home"
    for lab in Lab.running():
        lab.down()
