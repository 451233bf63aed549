import pytest

pytest.register_assert_rewrite("support")

from support.daemon import Daemon  # noqa: E402


@pytest.fixture(scope="module")
def hecsd():
    """A daemon with default flags, shared by the tests of one file."""
    with Daemon() as daemon:
        yield daemon
