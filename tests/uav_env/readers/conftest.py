import pytest

from uav_env import Scenario


@pytest.fixture
def load(tmp_path):
    def load(content, name="users.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return Scenario.load(tmp_path / name)

    return load
