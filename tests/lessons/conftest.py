import pytest

from tests.files.cli import labctl as labctl
from tests.lessons.classroom import terminal


@pytest.fixture
def shell(tmp_path, tmp_path_factory):
    with terminal(tmp_path, tmp_path_factory.mktemp("home")) as opened:
        yield opened
