"""The folder of compiled kernels. Whatever is wrong with it, the only cost is compiling again."""

import hashlib
import os
import uuid
from contextlib import suppress
from pathlib import Path

MAX_BYTES = 500_000_000


def folder() -> Path | None:
    """JAXCAP_CACHE, or the user's cache folder; None if it is off or cannot be trusted."""
    chosen = os.environ.get("JAXCAP_CACHE")
    if chosen == "off":
        return None
    if not chosen:
        from platformdirs import user_cache_dir

        chosen = user_cache_dir("jaxcap")
    path = Path(chosen) / "kernels"
    try:
        path.mkdir(mode=0o700, parents=True, exist_ok=True)
        found = path.stat()
    except OSError:
        return None
    # Kernels are machine code, so nobody else may be able to write them.
    shared = hasattr(os, "getuid") and (found.st_uid != os.getuid() or found.st_mode & 0o022)
    return None if shared else path


def _path(key: str) -> Path | None:
    place = folder()
    return place and place / f"{hashlib.sha256(key.encode()).hexdigest()}.kernel"


def _checksum(key: str, content: bytes) -> bytes:
    return hashlib.sha256(key.encode() + content).digest()


def load(key: str) -> bytes | None:
    if (path := _path(key)) is None:
        return None
    try:
        saved = path.read_bytes()
    except OSError:
        return None
    with suppress(OSError):
        path.touch()
    checksum, content = saved[:32], saved[32:]
    if checksum != _checksum(key, content):
        raise ValueError(f"{path} is damaged.")
    return content


def save(key: str, content: bytes) -> None:
    if (path := _path(key)) is None:
        return
    draft = path.with_name(f"{uuid.uuid4().hex}.kernel")
    with suppress(OSError):
        try:
            draft.write_bytes(_checksum(key, content) + content)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
        _trim(path.parent)


def _trim(place: Path) -> None:
    """Drop the kernels used least lately, once the folder is over its limit."""
    files = [(path.stat(), path) for path in place.glob("*.kernel")]
    total = 0
    for found, path in sorted(files, key=lambda file: -file[0].st_mtime):
        total += found.st_size
        if total > MAX_BYTES:
            path.unlink()
