import os
import shutil
import tempfile

import pytest

from labctl import Lab
from labctl.backends import signals


@pytest.fixture(scope="session", autouse=True)
def labs_of_our_own():
    """Tests neither see nor stop the labs of whoever runs them, or of another worker."""
    os.environ["LABCTL_HOME"] = home = tempfile.mkdtemp(prefix="labctl-test-")
    os.environ.pop("LABCTL_LAB", None)
    yield
    os.environ["LABCTL_HOME"] = home
    for lab in Lab.running():
        lab.down()
    shutil.rmtree(home)


@pytest.fixture(scope="session", autouse=True)
def children_hear_ctrl_c():
    """Tests send signals to labctl, which would go on ignoring those that we were told to."""
    signals.stop_handing_down(keep_ignoring=True)
