"""Writing files whole or not at all, and keeping text as text."""

import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from os import PathLike, fsync
from os.path import expanduser
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, TYPE_CHECKING, Any

from jaxcap.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

Location = str | PathLike[str]
_FORMULA = re.compile(r"'*(\s*[=+\-@]|[\t\r])")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


@contextmanager
def atomic_file(path: Location, *, binary: bool = False) -> Iterator[IO[Any]]:
    """Open a file (UTF-8, or bytes) that appears at `path` only once it is complete."""
    target = _resolved(path)
    if target.exists() and not target.is_file():
        raise InputError(f"Cannot write {path}: it is not an ordinary file. Give a file name.")
    draft = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with draft.open("xb") if binary else draft.open("x", encoding="utf-8", newline="") as file:
            yield file
            file.flush()
            fsync(file.fileno())
        if target.exists():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def save_text(path: Location, text: str) -> None:
    with atomic_file(path) as file:
        file.write(text)


def refuse_overwriting(source: Location, target: Location) -> None:
    """Stop an output from replacing the input, under any name or link."""
    with suppress(OSError):
        if Path(expanduser(target)).samefile(expanduser(source)):  # noqa: PTH111
            raise InputError(f"{target} is the input file, which is never overwritten. Choose another name.")


def check_outputs(
    *paths: Location | None,
    report: Location | None = None,
    source: Location | None = None,
    folder: Location | None = None,
) -> None:
    """Before the work: refuse a path that cannot be written, or is meant for something else.

    `folder` is one that the work will make.
    """
    taken = [] if folder is None else [_resolved(folder)]
    for path in filter(None, (*paths, report)):
        if source is not None:
            refuse_overwriting(source, path)
        try:
            target = _resolved(path)
            special = target.exists() and not target.is_file()
            if folder is None or target.parent != _resolved(folder):
                TemporaryFile(dir=target.parent).close()
        except (OSError, RuntimeError, ValueError) as error:
            raise InputError(f"Cannot write {path}: {getattr(error, 'strerror', None) or error}.") from None
        if target in taken:
            raise InputError(f"{path} is named for another output too. Give each its own file.")
        taken.append(target)
        # So no data file can be replaced by a report, even through a link.
        if path is report and (special or target.suffix.lower() not in (".html", ".htm")):
            raise InputError(f"Cannot write {path}: a report is a web page. Name a file that ends in .html.")
        if special:
            raise InputError(f"Cannot write {path}: it is not an ordinary file. Give a file name.")


def _resolved(path: Location) -> Path:
    return Path(expanduser(path)).resolve()  # noqa: PTH111


def as_text(cell: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell):
        return f"'{cell}"
    return cell


def from_text(cell: str) -> str:
    """Undo `as_text`."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def save_csv(table: "pd.DataFrame", path: Location) -> None:
    """Write a table without its index, atomically, with its text kept as text."""
    safe = table.apply(lambda column: column if column.dtype.kind in "biufmM" else column.map(as_text))
    with atomic_file(path) as file:
        safe.rename(columns=as_text).to_csv(file, index=False, lineterminator="\n")
