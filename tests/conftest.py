import os
import shutil
import tempfile

import pytest

from labctl import Lab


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
