"""A study's folder: `study.json`, and a file of per-replicate values for each finished chunk.

Format 1 holds JSON and plain NumPy arrays only, so opening a folder never runs code from it.
"""

import json
import re
import warnings
from collections.abc import Iterator
from contextlib import suppress
from hashlib import sha256
from os import PathLike
from pathlib import Path
from typing import Any
from zipfile import ZipFile

import numpy as np

from jaxcap.engine.status import Status
from jaxcap.errors import InputError
from jaxcap.io.saving import atomic_file, save_text
from jaxcap.simulation.run.chunks import Values
from jaxcap.simulation.run.replicate import CORE
from jaxcap.simulation.scenarios.process import canonical
from jaxcap.version import __version__

FORMAT = 1
MANIFEST = "study.json"
#: The most replicates, and bytes, in one file.
MAX_LENGTH = 2048
MAX_CHUNK_FILE = 64 << 20
_CHUNK_NAME = re.compile(r"chunk-([0-9]+)-([0-9]+)-([0-9]+)\.npz")


class Folder:
    def __init__(self, path: str | PathLike[str], study: dict[str, Any], build: str) -> None:
        """Open the folder of the study so described, or start one."""
        self.path, self.study = Path(path), study
        #: The jobs whose own code no hash shows to be the code that filled the folder.
        self.unproven: set[int] = set()
        #: The version that began the study, if that was another build.
        self.begun_by: str | None = None
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            self._check(build) if (self.path / MANIFEST).exists() else self._start(build)
        except OSError as error:
            raise InputError(f"Cannot use {path} as the study's folder: {error.strerror or error}.") from None
        self.digest = sha256(canonical(self.study).encode()).hexdigest()

    def _start(self, build: str) -> None:
        if any(self.path.glob("chunk-*.npz")):
            raise self.refusal(f"holds chunks, but no {MANIFEST} to say of what study")
        self._describe(__version__, build)

    def _describe(self, version: str, build: str | None) -> None:
        manifest = {"format": FORMAT, "jaxcap": version, "build": build, "study": self.study}
        save_text(self.path / MANIFEST, json.dumps(manifest, indent=1) + "\n")

    def _check(self, build: str) -> None:
        try:
            manifest = json.loads((self.path / MANIFEST).read_bytes())
            if manifest["format"] != FORMAT:
                problem = f"is in format {manifest['format']}, and this jaxcap reads format {FORMAT}"
            else:
                self.begun_by = None if manifest.get("build") == build else str(manifest["jaxcap"])
                problem = self._adopt(manifest["study"])
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            problem = f"has a {MANIFEST} that is damaged, or not jaxcap's"
        if problem:
            raise self.refusal(problem)

    def _adopt(self, saved: dict[str, Any]) -> str:
        """Take over the hashes that cannot be compared. Gives what still differs."""
        for number, (old, new) in enumerate(zip(saved["jobs"], self.study["jobs"], strict=False)):
            if "computation" in old.keys() & new.keys() and (self.begun_by or not new["computation"]):
                new["computation"] = old["computation"]
                self.unproven.add(number)
        return _difference(saved, self.study)

    def refusal(self, problem: str) -> InputError:
        return InputError(f"{self.path} {problem}. Give another folder, or delete this one to start again.")

    def saved(self, only: int | None = None) -> Iterator[tuple[int, int, Values]]:
        """The job, first replicate and values of each sound chunk, in order and without overlaps."""
        files = self.path.glob(f"chunk-{'*' if only is None else only}-*.npz")
        names = filter(None, (_CHUNK_NAME.fullmatch(path.name) for path in files))
        reached = (0, 0)
        for job, start, stop in sorted(tuple(map(int, name.groups())) for name in names):
            if (job, stop) <= reached or job >= len(self.study["jobs"]) or stop > self.study["replicates"]:
                continue
            if (values := self._load(job, start, stop)) is not None:
                # Runs with different chunk lengths may have saved some replicates twice.
                first = max((job, start), reached)[1]
                reached = (job, stop)
                yield job, first, {name: column[first - start :] for name, column in values.items()}

    def save(self, job: int, start: int, values: Values) -> None:
        if self.begun_by:
            # No one build vouches for the folder any more, not even the first.
            self._describe(self.begun_by, None)
            self.begun_by = None
        table = np.stack(list(values.values()))
        for first in range(0, table.shape[1], MAX_LENGTH):
            part = table[:, first : first + MAX_LENGTH]
            place = (job, start + first, start + first + part.shape[1])
            with atomic_file(self._file(*place), binary=True) as file:
                np.savez(file, study=self.digest, place=place, names=list(values), values=part)

    def _file(self, job: int, start: int, stop: int) -> Path:
        return self.path / f"chunk-{job}-{start}-{stop}.npz"

    def _load(self, job: int, start: int, stop: int) -> Values | None:
        path = self._file(job, start, stop)
        try:
            return self._read(path, [job, start, stop])
        except Exception:  # A damaged archive can fail in many ways, and the cure for all is the same.
            warnings.warn(f"{path} is damaged or from another study, so it is computed again.", stacklevel=2)
            with suppress(OSError):
                path.unlink()
            return None

    def _read(self, path: Path, place: list[int]) -> Values:
        with ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_CHUNK_FILE or archive.testzip():
                raise ValueError
        with np.load(path, allow_pickle=False) as saved:
            values = dict(zip(saved["names"].tolist(), saved["values"].astype(float), strict=True))
            belongs = saved["study"].item() == self.digest and saved["place"].tolist() == place
        length = place[2] - place[1]
        whole = 0 < length <= MAX_LENGTH and all(values[name].shape == (length,) for name in CORE)
        if not (belongs and whole and np.isin(values["status"], list(Status)).all()):
            raise ValueError
        return values


def version_of(path: str | PathLike[str]) -> str:
    """The version that began the study in this folder; empty if there is none to be read."""
    try:
        return str(json.loads((Path(path) / MANIFEST).read_bytes())["jaxcap"])
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        return ""


def _difference(saved: dict[str, Any], wanted: dict[str, Any]) -> str:
    """The first thing that sets two studies apart, in words; empty if they are the same."""
    if saved == wanted:
        return ""
    found = [f"{key} = {saved[key]}" for key in ("seed", "replicates") if saved[key] != wanted[key]]
    if len(saved["jobs"]) == len(wanted["jobs"]):
        words = {"settings": "other settings", "computation": "other code"}
        found += [
            f"{words.get(key, f'{key} = {old.get(key)}')} for result {number}"
            for number, (old, new) in enumerate(zip(saved["jobs"], wanted["jobs"], strict=True), 1)
            for key in old | new
            if old.get(key) != new.get(key)
        ]
    return f"holds a different study, with {found[0] if found else 'other scenarios or methods'}"
