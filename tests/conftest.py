import os
import tempfile
from pathlib import Path

import jax
import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=25, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# Tests never touch the user's cache; workers and subprocesses inherit this one.
if "JAXCAP_CACHE" not in os.environ:
    _cache = tempfile.TemporaryDirectory(prefix="jaxcap-tests-")
    os.environ["JAXCAP_CACHE"] = _cache.name

jax.config.update("jax_numpy_rank_promotion", "raise")


@pytest.fixture
def x64():
    """For tests that call pure functions. High-level calls must work without it."""
    with jax.enable_x64(True):
        yield


@pytest.fixture(scope="session")
def reference():
    """The folder of public data sets and peers' results, which may not be redistributed."""
    folder = os.environ.get("JAXCAP_REFERENCE")
    if not folder:
        pytest.skip("JAXCAP_REFERENCE is not set")
    return Path(folder)


@pytest.fixture(scope="session")
def deermice_path():
    return Path(__file__).parent.parent / "examples" / "deermice.csv"


@pytest.fixture(scope="session")
def mice(deermice_path):
    import jaxcap

    return jaxcap.read(deermice_path)
