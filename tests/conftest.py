import os

import pytest

# The workers fill the cores already, and BLAS's spinning threads would make them ten times slower.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
pytest.register_assert_rewrite("support")

from support.daemon import Daemon  # noqa: E402


@pytest.fixture(scope="module")
def hecsd():
    """A daemon with default flags, shared by the tests of one file."""
    with Daemon() as daemon:
        yield daemon


def pytest_make_parametrize_id(val, argname):
    """Bytes stay out of a test's name: a gzip holds the time, and workers must agree on names."""
    return argname if isinstance(val, bytes) else None
