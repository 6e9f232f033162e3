import os
import tempfile
from pathlib import Path

import jax
import pytest
from hypothesis import HealthCheck, settings

from jaxcap.cli.main import main

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=25, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# Tests never touch the user's cache; workers and subprocesses inherit this one.
if "JAXCAP_CACHE" not in os.environ:
    _cache = tempfile.TemporaryDirectory(prefix="jaxcap-tests-")
    os.environ["JAXCAP_CACHE"] = _cache.name

# The suite is nearly all compiling, so it compiles as single fits do. One test asks for optimised code.
if "XLA_FLAGS" not in os.environ:
    old_emitters = " --xla_cpu_use_fusion_emitters=false" * (jax.__version_info__ < (0, 11))
    os.environ["XLA_FLAGS"] = (
        "--xla_backend_optimization_level=0 --xla_llvm_disable_expensive_passes=true" + old_emitters
    )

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


@pytest.fixture
def command(monkeypatch, capsys):
    """Runs `jaxcap` in this process at 80 columns; gives its exit status, output and errors."""

    def run(*arguments):
        monkeypatch.setenv("COLUMNS", "80")
        monkeypatch.setattr("sys.argv", ["jaxcap", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capsys.readouterr()

    return run
