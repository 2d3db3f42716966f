import pytest

from tests import harness


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """A real gateway with the default settings and no queue."""
    with harness.gateway(tmp_path_factory.mktemp("gateway")) as running:
        yield running


@pytest.fixture(scope="session")
def client(server):
    return server.client
