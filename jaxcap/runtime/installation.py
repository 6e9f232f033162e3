"""jaxcap's source and its libraries' versions, as they stood when it was imported. Loads no JAX."""

import os
import re
import sys
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

PACKAGE = Path(sys.modules["jaxcap"].__path__[0]).resolve()
#: The records of installed libraries that can shape a kernel, CUDA's included. Their names hold the versions.
_LIBRARY = re.compile(
    r"(jax(lib|opt|_\w+)?|optax|formulaic|numpy|scipy|ml_dtypes|nvidia_\w+|libtpu)-.+\.(dist|egg)-info", re.I
)


def _libraries() -> list[str]:
    found: set[str] = set()
    for folder in sys.path:
        with suppress(OSError):
            found.update(filter(_LIBRARY.fullmatch, os.listdir(folder)))  # noqa: PTH208
    return sorted(found)


def _files() -> list[tuple[Path, int, int]]:
    """Each source file with its size and time; none if they are being replaced, or are not files."""
    try:
        stats = [(path, path.stat()) for path in PACKAGE.rglob("*.py") if path.stem.isidentifier()]
    except OSError:
        return []
    return sorted((path, found.st_size, found.st_mtime_ns) for path, found in stats)


def _hash(files: list[tuple[Path, int, int]]) -> str:
    digest = sha256()
    for path, *_ in files:
        with suppress(OSError):
            # Git may give a Windows clone other line ends.
            content = path.read_bytes().replace(b"\r\n", b"\n")
            digest.update(path.relative_to(PACKAGE).as_posix().encode() + sha256(content).digest())
    return digest.hexdigest()


_FILES, LIBRARIES = _files(), _libraries()
SOURCE = _hash(_FILES)


def is_unchanged() -> bool:
    """Modules load on first use, so after an update this process may be part old and part new."""
    return bool(_FILES) and (_files(), _libraries()) == (_FILES, LIBRARIES)
