import gc
import os
import tempfile
from pathlib import Path

import jax
import pytest
from hypothesis import HealthCheck, settings
from support import REFERENCE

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

# Tracing makes millions of objects that last, which the collector would scan again and again.
gc.set_threshold(100_000, 50, 100)

NO_REFERENCE = "JAXCAP_REFERENCE is not set"


def pytest_configure():
    for name in ("data/expected.csv", "data/INDEX.csv", "files/INDEX.csv"):
        if REFERENCE and not (REFERENCE / name).is_file():
            raise pytest.UsageError(f"JAXCAP_REFERENCE names {REFERENCE}, which has no {name}.")


def pytest_terminal_summary(terminalreporter):
    """A count of skips would hide how much is missing: one of them stands for a whole table of cases."""
    skipped = [x for x in terminalreporter.stats.get("skipped", []) if NO_REFERENCE in str(x.longrepr)]
    if skipped:
        terminalreporter.section("NOT RUN: the checks on public data", yellow=True, bold=True)
        terminalreporter.line(f"{NO_REFERENCE}, so these were skipped. Most cover many data sets.")
        for test in sorted(x.nodeid for x in skipped):
            terminalreporter.line(f"  {test}")


@pytest.fixture
def x64():
    """For tests that call pure functions. High-level calls must work without it."""
    with jax.enable_x64(True):
        yield


@pytest.fixture(scope="session")
def reference():
    return REFERENCE or pytest.skip(NO_REFERENCE)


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
