import logging
import os

import pytest

from tests import harness

# Tests are of the compiled kernels, here and in every process that they start.
os.environ["OFFGRID_DOA_WAIT_FOR_KERNELS"] = "1"


def pytest_collection_modifyitems(items):
    """Files that start servers are long, and often wait. Run last, they would leave cores idle."""
    items.sort(key=lambda item: item.nodeid.startswith("tests/estimator"))


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """A real gateway with the default settings and no queue."""
    with harness.gateway(tmp_path_factory.mktemp("gateway")) as running:
        yield running


@pytest.fixture(scope="session")
def client(server):
    return server.client


@pytest.fixture(scope="session")
def demo_folder(tmp_path_factory):
    """The files of `doa demo`, which no test may change."""
    from service import demo

    folder = tmp_path_factory.mktemp("demo")
    for name, data in demo.files().items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(data)
    return folder


@pytest.fixture
def beside_the_demo(demo_folder, tmp_path, monkeypatch):
    """Runs the test in a folder that holds only `demo`."""
    (tmp_path / "demo").symlink_to(demo_folder)
    monkeypatch.chdir(tmp_path)


def _logging_as_it_was():
    """Restores the root logger, which a command or a gateway in this process sets up anew."""
    handlers, level = logging.root.handlers[:], logging.root.level
    yield
    logging.root.handlers = handlers
    logging.root.setLevel(level)  # This also clears what each logger has cached of it.


logging_after_a_test = pytest.fixture(_logging_as_it_was, autouse=True, name="logging_after_a_test")
logging_after_a_file = pytest.fixture(
    _logging_as_it_was, autouse=True, scope="module", name="logging_after_a_file"
)
