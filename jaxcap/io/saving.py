"""Writing files whole or not at all, and keeping text as text."""

import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from os import PathLike, fsync
from os.path import expanduser
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from jaxcap.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_FORMULA = re.compile(r"'*(\s*[=+\-@]|[\t\r])")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


@contextmanager
def atomic_file(path: str | PathLike[str], *, binary: bool = False) -> Iterator[IO[Any]]:
    """Open a file (UTF-8, or bytes) that appears at `path` only once it is complete."""
    target = Path(expanduser(path)).resolve()  # noqa: PTH111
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


def save_text(path: str | PathLike[str], text: str) -> None:
    with atomic_file(path) as file:
        file.write(text)


def refuse_overwriting(source: str | PathLike[str], target: str | PathLike[str]) -> None:
    """Stop an output from replacing the input, under any name or link."""
    with suppress(OSError):
        if Path(expanduser(target)).samefile(expanduser(source)):  # noqa: PTH111
            raise InputError(f"{target} is the input file, which is never overwritten. Choose another name.")


def as_text(cell: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell):
        return f"'{cell}"
    return cell


def from_text(cell: str) -> str:
    """Undo `as_text`."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def save_csv(table: "pd.DataFrame", path: str | PathLike[str]) -> None:
    """Write a table without its index, atomically, with its text kept as text."""
    safe = table.apply(lambda column: column if column.dtype.kind in "biufmM" else column.map(as_text))
    with atomic_file(path) as file:
        safe.rename(columns=as_text).to_csv(file, index=False, lineterminator="\n")
