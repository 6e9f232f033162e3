"""Tables with a row for each occasion of a series, or for each animal that bears no tag of its own."""

from __future__ import annotations

import shlex
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from jaxcap.errors import InputError
from jaxcap.io import limits
from jaxcap.io.counts import counts
from jaxcap.io.layouts import doubts
from jaxcap.io.layouts.passes import Passes, find_passes
from jaxcap.io.layouts.populations import Sites
from jaxcap.io.table import words
from jaxcap.io.table.cells import Column, Mark, is_missing
from jaxcap.io.table.grouping import grouped
from jaxcap.io.table.table import Table
from jaxcap.io.table.words import quote, quoted

if TYPE_CHECKING:
    from jaxcap.data.counts import Counts


def series_columns(table: Table) -> dict[str, Column]:
    """The columns of totals, by their role."""
    options = table.options
    stated = {"caught": options.caught or options.count} | options.column
    stated["caught"] = stated.pop("catch", stated["caught"])
    found = {role: table.get(name) for role, name in stated.items() if name and role not in ("pass", "area")}
    for role, names in words.SERIES.items():
        # Beside m, the papers' M is the number marked so far.
        columns = [] if role in found else table.called(names)
        columns = [c for c in columns if c.name != "M"] or columns
        if len(columns) > 1:
            table.check_unique(columns[0].name)
            raise InputError(
                f"Columns {quoted(c.name for c in columns)} could each be '{role}'. Leave one out with --ignore."
            )
        if columns:
            found[role] = columns[0]
    has_passes = "pass" in options.column or table.called(words.HAUL)
    if (
        has_passes
        and set(found) <= {"effort"}
        and len(named := table.called(words.COUNT | words.AMOUNT)) == 1
    ):
        found["caught"] = named[0]
    catch = found.get("caught")
    if (
        catch
        and set(found) <= {"caught", "effort"}
        and (catch.key == "catch" or options.column or has_passes or "effort" in found)
    ):
        found["removals"] = found.pop("caught")
    return found


def has_row_per_animal(table: Table) -> bool:
    """A pass and no catch; or a sample, and whether the animal was marked."""
    roles = series_columns(table)
    ids = table.called(words.ID)
    if not set(roles) <= {"effort", "recaptured"} or any(len(c.text.values) < len(table) for c in ids):
        return False
    if "recaptured" in roles:
        passes = table.called(words.PASS) if roles["recaptured"].marks().max() < Mark.OTHER else []
    else:
        passes = table.called(words.HAUL)
    if name := table.options.column.get("pass") or table.options.occasion:
        passes = [column] if (column := table.find(name)) else []
    labels = [column.text.codes for column in table.unused if column.key in words.GROUP | words.PERIOD]
    return bool(passes) and bool(pd.DataFrame(np.array([passes[0].text.codes, *labels]).T).duplicated().any())


def read_series(table: Table) -> Any:
    per_animal, columns = has_row_per_animal(table), series_columns(table)
    if not per_animal:
        _check_roles(columns)
    for role in columns:
        table.use(role, columns[role])
    groups = grouped(table, table.require_by())
    counted = [c.name for role, c in columns.items() if role != "effort"]
    passes = find_passes(table, counted, per_animal=per_animal)
    sites, own = Sites(table, groups), np.isin(passes.table.lines, table.lines)
    column = passes.column and passes.column.take(own)
    rows = pd.DataFrame({"group": groups.codes, "place": passes.place[own]})
    if not per_animal and (rows[rows["place"] >= 0].groupby("group")["place"].diff() < 0).any():
        table.notes.append(f"Put the rows in the order of column {quote(getattr(column, 'name', ''))}.")
    repeated = rows.duplicated(keep=False).to_numpy()
    doubts.check_one_series(
        table, numbered=_is_numbered(table, column, rows) and not repeated.any(), of_animals=per_animal
    )
    rows = rows.assign(**(_of_animals(table, columns) if per_animal else _totals(table, columns, rows)))
    if repeated.any():
        assert column is not None
        rows = _added_up(table, column, rows, repeated, per_animal)
    if "removals" in rows and column and not (column.empty() & (passes.place[own] >= 0)).any():
        run = _passes_run(passes, columns, per_animal)
        rows = _with_empty_passes(table, rows, passes.site[own][groups.first], run)
    rows = rows.sort_values(["group", "place"], kind="stable").dropna(subset=_catch_of(rows))
    series = {str(role): rows[role].to_numpy() for role in rows.columns.drop(["group", "place"])}
    edges = np.searchsorted(rows["group"], np.arange(len(groups.first) + 1))
    data = sites.assemble(
        lambda g: _counts(table, {role: x[edges[g] : edges[g + 1]] for role, x in series.items()})
    )
    if not per_animal and not {"lost", "marked"} & set(series):
        doubts.check_other_columns(table.take(rows.index[rows.index >= 0].to_numpy()), rows[rows.index >= 0])
    return data


def _catch_of(rows: pd.DataFrame) -> str:
    return next(role for role in ("removals", "caught", "new", "frequencies") if role in rows)


def _check_roles(columns: dict[str, Column]) -> None:
    if not set(columns) & {"removals", "frequencies", "new"} and not {"caught", "recaptured"} <= set(columns):
        raise InputError(
            "Counts need a column for the catch, and one for the recaptures unless the catch was removed. "
            "Name them with --column catch=COLUMN and --column recaptured=COLUMN. If each pass has a column of "
            "its own, use --column catch=FIRST:LAST."
        )
    if "removals" in columns and "recaptured" in columns:
        raise doubts.question(
            columns["removals"],
            "stands beside recaptures",
            "--column lost={} if it counts animals not released",
        )


def _is_numbered(table: Table, column: Column | None, rows: pd.DataFrame) -> bool:
    """Whether the passes of every group run from 1."""
    return column is not None and bool((table.numbers(column) == rows.groupby("group")["place"].rank()).all())


def catches(table: Table, column: Column) -> np.ndarray:
    """Numbers or weights, with NaN where the pass was not run."""
    numbers = table.numbers(column)
    blank = column.map(lambda text: is_missing(text) and text.casefold() not in words.UNREADABLE, bool)
    table.refuse(
        column,
        ~(numbers >= 0) & ~blank,
        "is not a catch. Write a number, or a blank if the pass was not run.",
    )
    if (numbers % 1 > 0).any():
        table.notes.append(f"Column {quote(column.name)} holds weights, so only leslie and delury apply.")
    return numbers


def efforts(table: Table, column: Column, run: np.ndarray) -> np.ndarray:
    table.refuse(column, ~(table.numbers(column) > 0) & run, "is not an effort above 0.")
    return table.numbers(column)


def _totals(table: Table, columns: dict[str, Column], rows: pd.DataFrame) -> dict[str, np.ndarray]:
    """A blank may stand where a total is bound to be 0, or can no longer matter."""
    blanks = {
        role: column.map(lambda text: is_missing(text) and text.casefold() not in words.UNREADABLE, bool)
        for role, column in columns.items()
    }
    run = ~np.all([blanks[role] for role in columns if role != "effort"], axis=0)
    if not run.all():
        table.notes.append(
            f"A blank catch was taken as a pass not run ({table.rows(~run)}). Write 0 for no catch."
        )
    places = rows["place"].where(run).groupby(rows["group"])
    first, last = ((rows["place"] == places.transform(end)).to_numpy() for end in ("min", "max"))
    idle = {"recaptured": first, "marked": first, "released": last, "lost": run}
    found = {}
    for role, column in columns.items():
        if role in ("removals", "effort"):
            found[role] = catches(table, column) if role == "removals" else efforts(table, column, run)
            continue
        given = run & ~(blanks[role] & idle.get(role, False))
        found[role] = table.counts_in(
            column, given, np.where(run, 0.0, np.nan), " Each occasion needs a count."
        )
    return found


def _of_animals(table: Table, columns: dict[str, Column]) -> dict[str, np.ndarray]:
    doubts.check_single_animals(table)
    found = (
        {"effort": efforts(table, columns["effort"], np.ones(len(table), bool))}
        if "effort" in columns
        else {}
    )
    if (column := columns.get("recaptured")) is None:
        table.notes.append(
            "Read each row as one animal removed. If later passes caught none, add --occasions."
        )
        return found | {"removals": np.ones(len(table))}
    marks = column.marks()
    if (marks == Mark.MISSED).any() and not table.options.blank_as_zero:
        table.refuse(column, marks > Mark.CAUGHT, "is unclear. If it means no mark, add --blank-as-zero.")
    table.notes.append(
        "Read each row as one animal, with a batch mark or without. All were taken as released with one."
    )
    return found | {"caught": np.ones(len(table)), "recaptured": (marks == Mark.CAUGHT) * 1.0}


def _added_up(
    table: Table, passes: Column, rows: pd.DataFrame, repeated: np.ndarray, per_animal: bool
) -> pd.DataFrame:
    """Rows of one pass are added up only if they are animals, or if what tells them apart is to be ignored."""
    if not (per_animal or ("removals" in rows and table.options.ignore)):
        telling = [
            c.name for c in table.free if not rows.iloc[:, :2].assign(x=c.text.codes).duplicated().any()
        ]
        by = shlex.quote(",".join([*(column.name for column in table.by), *(telling[:1] or ["COLUMN"])]))
        table.refuse(
            passes, repeated, f"appears twice. Give each occasion one row, or divide the rows with --by {by}."
        )
    if not per_animal:
        table.notes.append("Added up the catches of the rows of each pass.")
    by_pass = rows.groupby(["group", "place"])
    if "effort" in rows and (by_pass["effort"].nunique() > 1).any():
        raise InputError(
            "The rows of one pass have different efforts. Give the effort of the whole pass in each."
        )
    summed = by_pass.sum(min_count=1).assign(
        **({"effort": by_pass["effort"].first()} if "effort" in rows else {})
    )
    return summed.reset_index().set_axis(np.full(len(summed), -1))


def _passes_run(passes: Passes, columns: dict[str, Column], per_animal: bool) -> pd.DataFrame:
    """The place and any effort of each pass that each site ran."""
    table = passes.table
    run = pd.DataFrame({"site": passes.site, "place": passes.place})
    if "effort" in columns:
        run["effort"] = table.numbers(table.get(columns["effort"].name))
    elif per_animal:
        last = run.groupby("site")["place"].max().clip(lower=(table.options.occasions or 0) - 1)
        return last.map(lambda end: range(end + 1)).explode().astype(int).reset_index()
    counted = per_animal or np.isfinite(table.numbers(table.get(columns["removals"].name)))
    return run[counted & (run["place"] >= 0)].dropna().drop_duplicates(["site", "place"])


def _with_empty_passes(table: Table, rows: pd.DataFrame, site: np.ndarray, run: pd.DataFrame) -> pd.DataFrame:
    """A pass that caught none of a species leaves no row for it, though the site's other species show that it ran."""
    every = pd.DataFrame({"group": np.arange(len(site)), "site": site}).merge(run).drop(columns="site")
    keys = ["group", "place"]
    lacking = every[~pd.MultiIndex.from_frame(every[keys]).isin(pd.MultiIndex.from_frame(rows[keys]))]
    if lacking.empty:
        return rows
    table.notes.append(
        f"Took the catch as 0 on {len(lacking):,} of the passes that were run but have no row."
    )
    return pd.concat([rows, lacking.assign(removals=0.0).set_axis(np.full(len(lacking), -1))])


def _counts(table: Table, series: dict[str, np.ndarray]) -> Counts | None:
    if not len(next(iter(series.values()))):
        return None
    limits.check_histories(0, len(next(iter(series.values()))))
    if series.get("recaptured", [0])[0]:
        raise InputError(
            "The first occasion has recaptures, so it is not the first of the series. Add that occasion; or, if "
            "each row is a study of two samples, name the number marked with --column marked=COLUMN."
        )
    losses: dict[str, np.ndarray] = {role: series.pop(role) for role in ("lost", "marked") if role in series}
    data = counts(**series, occasions=table.options.occasions)
    return (
        counts(**series, released=_released(data, losses), occasions=table.options.occasions)
        if losses
        else data
    )


def _released(data: Counts, losses: dict[str, np.ndarray]) -> np.ndarray:
    """From the animals lost on each occasion, or from the marks at large before it."""
    if data.caught is None or data.new is None or data.released is not None or len(losses) > 1:
        raise InputError("Give just one of released, lost and marked, beside the catch and the recaptures.")
    caught, new = np.asarray(data.caught), np.asarray(data.new)
    if "lost" in losses:
        return caught - losses["lost"]
    if losses["marked"][0]:
        raise InputError("marked counts the marks at large before each catch, so it must start at 0.")
    return caught - new + np.append(np.diff(losses["marked"]), new[-1])
