"""Writing histories for other programs: a wide CSV table, or Program MARK's .inp."""

import json
import textwrap
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from jaxcap.data.captures import Captures
from jaxcap.data.rows import select
from jaxcap.errors import InputError, suggest
from jaxcap.io import limits
from jaxcap.io.layouts.mark import LEGEND
from jaxcap.io.read import Readable, read
from jaxcap.io.saving import refuse_overwriting, save_csv, save_text
from jaxcap.io.table import words
from jaxcap.io.table.cells import spell
from jaxcap.io.table.name_runs import families, time_order
from jaxcap.io.table.words import quote, quoted

#: The longest line that MARK reads. A record may run over several, since a semicolon ends it.
MAX_MARK_LINE = 240
#: By a character's distance from the dot.
_CELLS = np.array(["NA", "", "0", "1"], dtype=object)


def write(data: Readable, path: str | PathLike[str], *, by: str | None = None) -> tuple[str, ...]:
    """Write histories as a wide table (.csv) or for Program MARK (.inp), whole or not at all.

    Args:
        data: capture histories, or anything that `read` takes.
        path: the file to write. Its ending chooses the format.
        by: the covariate that gives a MARK file's groups; by default `group` or `session`, if the data have
            one.

    Returns:
        Notes on anything that the format could not hold as it was.

    Example:
        >>> notes = jc.write(jc.dataset("deermice"), "mice.inp", by="sex")
        >>> int(jc.read("mice.inp").seen)
        38
    """
    suffix = Path(path).suffix.lower()
    if suffix not in (".csv", ".inp"):
        raise InputError(f"Cannot tell what to write to {path}. End the name with .csv or .inp.")
    if isinstance(data, str | PathLike):
        refuse_overwriting(data, path)
    captures = read(data)
    if not isinstance(captures, Captures):
        raise InputError("Only capture histories can be written, and these data are summary counts.")
    captures = select(captures, np.asarray(captures.counts) > 0)
    notes = [f"{quote(name)} was not written." for name in captures.source.withheld]
    if suffix == ".inp":
        save_text(path, _mark_text(captures, by, notes))
    elif by is not None:
        raise InputError("--by applies to .inp files. A .csv file keeps every covariate as a column.")
    else:
        save_csv(_wide_table(captures, notes), path)
    return tuple(notes)


def _histories(data: Captures) -> np.ndarray:
    """As characters, with a dot where there was no sampling."""
    cells = np.asarray(data.histories).astype(np.uint8) + ord("0")
    cells = (
        cells if data.trapped is None else np.where(np.asarray(data.trapped) > 0, cells, np.uint8(ord(".")))
    )
    return cells[:, : int(data.occasions)]


def _flat_covariates(data: Captures) -> dict[str, tuple[np.ndarray, tuple[str, ...] | None]]:
    """Values and levels for each column. A covariate of occasions becomes rain[1], rain[2] and so on."""
    shape = data.histories.shape
    shared = {name: np.broadcast_to(values, shape) for name, values in data.occasion_covariates.items()}
    columns = {}
    for name, values in (data.covariates | shared).items():
        values, levels = np.asarray(values, dtype=float), data.levels.get(name)
        if values.ndim == 1:
            columns[name] = values, levels
        else:
            columns |= {f"{name}[{j + 1}]": (values[:, j], levels) for j in range(int(data.occasions))}
    return columns


def _spelled(values: np.ndarray, levels: tuple[str, ...] | None = None) -> np.ndarray:
    distinct, codes = np.unique(values, return_inverse=True)
    texts = [levels[int(x)] if levels and not np.isnan(x) else spell(x) for x in distinct.tolist()]
    return np.array(texts, dtype=object)[codes]


def _occasion_names(data: Captures, others: list[str]) -> list[str]:
    """The data's own names where they read back as the occasions, in the same order."""
    names = list(data.names)
    runs = list(families(names + others).values())
    try:
        usable = runs == [time_order(names, None)] and not names[0].isdecimal()
    except InputError:
        usable = False
    return names if usable else [f"y{j + 1}" for j in range(len(names))]


def _wide_table(data: Captures, notes: list[str]) -> pd.DataFrame:
    covariates = _flat_covariates(data)
    names = _occasion_names(data, list(covariates))
    if names != list(data.names) and not data.names[0].isdecimal():
        notes.append(f"The occasions {quoted(data.names)} are written as {names[0]} to {names[-1]}.")
    columns = {} if data.source.ids is None else {"id": data.source.ids}
    cells = _histories(data).T
    columns |= dict(
        zip(names, cells - ord("0") if data.trapped is None else _CELLS[cells - ord(".")], strict=True)
    )
    if data.lost is not None:
        columns["lost"] = np.asarray(data.lost, np.uint8)
    if (np.asarray(data.counts) != 1).any():
        columns["freq"] = _spelled(np.asarray(data.counts))
    for name, (values, levels) in covariates.items():
        # Under its own name, such a covariate would be read back as a count, a history or an occasion.
        clashes = (
            name in columns
            or words.key(name) in words.COUNT | words.AMOUNT | words.HISTORY | words.OCCASION | words.LOSS
        )
        if clashes:
            notes.append(f"{quote(name)} is written as {quote(name + '_value')}.")
        columns[name + "_value" if clashes else name] = _spelled(values, levels)
    return pd.DataFrame(columns)


def _mark_text(data: Captures, by: str | None, notes: list[str]) -> str:
    covariates = _flat_covariates(data)
    groups = _group_counts(data, covariates, by)
    numbers = _numeric(covariates, notes)
    legend = json.dumps({"groups": list(groups), "covariates": list(numbers)}).replace("/", "\\u002f")
    digits = np.ascontiguousarray(_histories(data))
    fields = [digits.view(f"S{digits.shape[1]}")[:, 0].astype(str).tolist()]
    fields += [_spelled(values) for values in (*groups.values(), *numbers.values())]
    if data.source.ids is not None:
        fields.insert(0, [f"/* {_in_comment(animal)} */" for animal in data.source.ids])
    notes.append(
        f"In MARK, set {digits.shape[1]} occasions, {len(groups)} group(s) ({', '.join(groups)}) and "
        f"{len(numbers)} individual covariate(s){' (' + ', '.join(numbers) + ')' if numbers else ''}."
    )
    if digits.shape[1] > MAX_MARK_LINE:
        notes.append(
            f"The histories are longer than the {MAX_MARK_LINE} characters that MARK allows in a line."
        )
    records = (f"{' '.join(record)};" for record in zip(*fields, strict=True))
    return "".join(f"{_wrapped(line)}\n" for line in (f"/* {LEGEND} {legend} */", *records))


def _wrapped(line: str) -> str:
    if len(line) <= MAX_MARK_LINE:
        return line
    return textwrap.fill(line, MAX_MARK_LINE, break_long_words=False, break_on_hyphens=False)


def _in_comment(text: Any) -> str:
    return words.clean(str(text)).replace("*", "_").replace(";", ",")


def _group_counts(data: Captures, covariates: dict[str, Any], by: str | None) -> dict[str, np.ndarray]:
    """Each group's count in each row. The covariate that gives the groups is taken out of `covariates`."""
    counts = np.asarray(data.counts if data.lost is None else data.counts * (1 - 2 * data.lost))
    by = by or next(
        (name for name in ("group", "session") if name in data.levels and name in covariates), None
    )
    if by is None:
        return {"all": counts}
    name = by if by in covariates else next((n for n in covariates if words.key(n) == words.key(by)), None)
    if name is None:
        raise InputError(
            data.source.withheld.get(by) or f"There is no covariate {quote(by)}. {suggest(by, covariates)}"
        )
    values, levels = covariates.pop(name)
    if (blank := np.isnan(values)).any():
        lines = np.arange(len(counts)) + 1 if data.source.lines is None else data.source.lines
        raise InputError(
            f"{quote(name)} is blank in {words.rows_named(lines[blank])}, so it cannot give the groups."
        )
    distinct = np.unique(values)
    limits.check(len(distinct), limits.MAX_LEVELS, "groups", "Choose another covariate for --by.")
    if len(distinct) == 1:
        return {"all": counts}
    return {
        label: counts * (values == x) for label, x in zip(_spelled(distinct, levels), distinct, strict=True)
    }


def _numeric(covariates: dict[str, Any], notes: list[str]) -> dict[str, np.ndarray]:
    """MARK takes only numbers, so a factor becomes a 0/1 column for each level but its first."""
    numbers = {}
    for name, (values, levels) in covariates.items():
        if np.isnan(values).any():
            notes.append(f"{quote(name)} was not written, because it has blanks and MARK allows none.")
        elif levels is None:
            numbers[name] = values
        elif len(levels) < 2:
            notes.append(f"{quote(name)} was not written, because it is the same for every animal.")
        else:
            indicators = {f"{name}_{level}": (values == j) * 1.0 for j, level in enumerate(levels) if j}
            notes.append(f"{quote(name)} is written as 0/1 in {quoted(indicators)}.")
            numbers |= indicators
    return numbers
