"""Text files in any encoding. A file is measured and previewed before it is loaded."""

import codecs
import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from jaxcap.errors import InputError
from jaxcap.io import limits

PREVIEW_BYTES = 1 << 20
PREVIEW_LINES = 1_000
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_SIGNATURES = {
    b"%PDF": "a PDF",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"\x1f\x8b": "compressed (gzip or R data)",
    b"{\\rtf": "a word-processor document",
    b"SQLite format": "a database",
    b"<!DOCTYPE": "a web page",
    b"<!doctype": "a web page",
    b"<html": "a web page",
    b"<?xml": "XML",
}
_CODE_PAGES = [
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp932",
    "gb18030",
    "cp949",
    "big5",
    "mac_roman",
]
_SAVE_AS = "Save the data as CSV, a workbook or a MARK .inp file."


@dataclass
class TextFile:
    path: Path
    #: Stated, or shown by a byte-order mark; None if it is still to be found.
    encoding: str | None
    line_count: int
    #: The first lines, and whether they are the whole file.
    preview: list[str] = field(default_factory=list)
    is_short: bool = False
    notes: list[str] = field(default_factory=list)

    def load(self) -> str:
        return self.decode(self.path.read_bytes(), final=True)

    def decode(self, raw: bytes, *, final: bool) -> str:
        try:
            text = codecs.getincrementaldecoder(self.encoding or "utf-8")().decode(raw, final)
        except UnicodeError as error:
            if self.encoding or _is_damaged_utf8(raw):
                line = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
                raise InputError(
                    f"Row {line} is not valid {self.encoding or 'UTF-8'} text. "
                    "Retype its accented letters, or name the file's encoding with --encoding."
                ) from None
            guess = _code_page(raw)
            self.notes[:] = [
                f"The file is not UTF-8 and was read as {guess}. If names look wrong, add --encoding."
            ]
            text = raw.decode(guess, errors="backslashreplace")
        if "\r" in text:
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        return text.removeprefix("\ufeff").replace("\0", "").replace("\xa0", " ").removesuffix("\x1a")


def open_text(path: Path, encoding: str | None) -> TextFile:
    with path.open("rb") as stream:
        head = stream.read(PREVIEW_BYTES)
    for signature, kind in _SIGNATURES.items():
        if head.startswith(signature):
            raise InputError(f"This file is {kind}, not a table. {_SAVE_AS}")
    file = TextFile(path, _checked(encoding) if encoding else _marked_encoding(head), 0)
    if (
        file.encoding is None
        and 50 * len(re.findall(rb"[\x00-\x08\x0e-\x19]", head[:4096])) > len(head[:4096]) + 50
    ):
        raise InputError(f"This file is not text. {_SAVE_AS}")
    file.line_count = _count_lines(path)
    complete = len(head) < PREVIEW_BYTES
    *lines, rest = file.decode(head, final=complete).split("\n", PREVIEW_LINES)
    file.is_short = complete and "\n" not in rest
    file.preview = [*lines, rest] if file.is_short or not lines else lines
    if file.is_short and not "".join(file.preview).strip():
        raise InputError("The file is empty.")
    return file


def _checked(encoding: str) -> str:
    try:
        b"    ".decode(encoding, errors="ignore")
    except (LookupError, ValueError):
        raise InputError(f"'{encoding}' is not an encoding. Try utf-8, utf-16 or cp1252.") from None
    return encoding


def _marked_encoding(head: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte beside each Latin letter and digit.
    even, odd = (half.count(0) / max(len(half), 1) for half in (head[0:2000:2], head[1:2000:2]))
    if abs(even - odd) > 0.6:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _count_lines(path: Path) -> int:
    feeds = returns = 0
    with path.open("rb") as stream:
        while chunk := stream.read(PREVIEW_BYTES):
            data = np.frombuffer(chunk, dtype=np.uint8)
            feeds += int(np.count_nonzero(data == ord("\n")))
            returns += 0 if feeds else int(np.count_nonzero(data == ord("\r")))
            limits.check((feeds or returns) - 1, limits.MAX_ROWS, "rows")
    return feeds or returns


def _is_damaged_utf8(raw: bytes) -> bool:
    text = raw.decode(errors="replace")
    invalid = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", errors="ignore")) - invalid > 2 * invalid


def _code_page(raw: bytes) -> str:
    from charset_normalizer import from_bytes

    # Digits say nothing of the code page, so only the words with other bytes are shown to the detector.
    start = max(int(np.argmax(np.frombuffer(raw, dtype=np.uint8) > 127)) - 40, 0)
    fields = re.split(rb"[\n\r\t,;]", raw[start : start + PREVIEW_BYTES])
    sample = b" ".join(dict.fromkeys(cell for cell in fields if not cell.isascii()))
    if not re.search(rb"[\x80-\xff]{3}|[\x80-\x8f\x9d]", sample):
        return "cp1252"  # Lone accents are too few to tell code pages apart, and this is the commonest.
    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
