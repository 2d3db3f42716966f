import pytest

from tests.estimator.files.capture import recordings as ti


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "adc.bin").write_bytes(ti.recorded(ti.cubes(3)))
    (tmp_path / "profile.cfg").write_bytes(ti.demo_cfg())
    return tmp_path


@pytest.fixture
def doa(folder, command):
    """Runs a command in this process, beside those files."""
    return command
