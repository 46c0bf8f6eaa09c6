import pytest

from labctl.decode import read_packets
from tests.simulated import simulations_end_with_their_test  # noqa: F401


@pytest.fixture
def read(tmp_path):
    def read(data, **options):
        (tmp_path / "wire").write_bytes(data)
        return list(read_packets(tmp_path / "wire", **options))

    return read
