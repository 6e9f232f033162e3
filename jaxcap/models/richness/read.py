"""Counts of species: bare, in a list, in a long table, or in a table of species by samples. Loads no JAX."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from numbers import Real
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, get_args

import numpy as np
import pandas as pd

from jaxcap.data.source import Source
from jaxcap.errors import InputError
from jaxcap.io.files.delimited import read_delimited
from jaxcap.io.layouts import frequencies, secr, species
from jaxcap.io.layouts.choose import check_options, find_layout
from jaxcap.io.layouts.populations import Sites
from jaxcap.io.read import read, read_with
from jaxcap.io.table import words
from jaxcap.io.table.cells import Column, Mark, column_of
from jaxcap.io.table.filters import filtered
from jaxcap.io.table.grouping import Grouping, grouped
from jaxcap.io.table.name_runs import families
from jaxcap.io.table.table import Table, tidy
from jaxcap.io.table.totals import without_totals
from jaxcap.models.richness import long_table

if TYPE_CHECKING:
    from jaxcap.io.files.text import TextFile
    from jaxcap.io.options import Options
    from jaxcap.io.read import Readable

Samples = Literal["incidence", "pooled", "separate"]
_NUMBERS = re.compile(r"[\d\s,]*|#.*")
ASSEMBLAGE = {"assemblage", "community"}


class Records(NamedTuple):
    """An entry for each cell or row."""

    group: np.ndarray
    species: np.ndarray
    amount: np.ndarray


@dataclass(frozen=True)
class Reader:
    #: What to make of the samples of a table. None leaves a plain table of incidences to the general reader.
    samples: str | None = None

    def of_text(self, file: TextFile, options: Options) -> Any:
        """Bare counts would pass for Program MARK's input."""
        if options.layout or not all(map(_NUMBERS.fullmatch, file.preview)):
            return None
        table = tidy(read_delimited(file, options))
        if secr.looks_like_secr(table) and not _is_bare(table):
            raise InputError("Put bare counts in one row or one column. A table needs a row of names.")
        return self._of_bare(table) if _is_bare(table) else None

    def of_table(self, table: Table) -> Any:
        options = table.options
        table.options = options = replace(options, species=options.species or "either")
        if options.layout or options.history or options.pooled_tail or frequencies.frequency_columns(table):
            return self._passed()
        if options.id and options.occasion and not (self.samples or options.by or options.count):
            return None
        if _is_bare(table):
            return self._of_bare(table)
        names = [table.get(options.id)] if options.id else table.called(words.SPECIES)[:1]
        if _is_named_counts(table):
            return self.of_list(
                replace(table, options=replace(options, count=table.names[1])), table.columns[0]
            )
        if names and self._is_list(table, names[0]):
            return self.of_list(table, names[0])
        if (
            len(table) == 1
            and not names
            and options.species != "rows"
            and len(species.record_columns(table)) > 2
        ):
            table.options = replace(options, species="columns")
            return Reader(self.samples or "pooled").of_matrix(filtered(table))
        return self.of_matrix(filtered(table)) if self.samples or options.by else None

    @staticmethod
    def _is_list(table: Table, names: Column) -> bool:
        options = table.options
        if options.count or options.caught or options.occasion:
            return True
        repeats = long_table.species_codes(replace(table, roles={}), names).max() + 1 < len(table)
        records = [column.name for column in species.record_columns(table)]
        of_samples = len(records) > 1 and (not repeats or bool(families(records)))
        return bool(repeats or table.called(long_table.AMOUNT)) and not of_samples

    def _passed(self) -> None:
        if self.samples:
            raise InputError("--samples needs a table with the count of each species in each sample.")

    def _of_bare(self, table: Table) -> Any:
        self._passed()
        table.use("count", *table.columns)
        counts = np.concatenate([table.whole_numbers(column) for column in table.columns])
        table.notes.append(
            f"Read each of the {len(counts):,} numbers as one species' {_unit(table.options.occasions)}."
        )
        records = Records(np.zeros(len(counts), int), np.arange(len(counts)), counts)
        return _assembled(table, grouped(table, table.require_by()), records, [table.options.occasions])

    def of_list(self, table: Table, names: Column) -> Any:
        """A row for each species, or for each species in each sample, with a count or without."""
        table = filtered(table)
        counted = [table.get(table.options.count)] if table.options.count else table.called(long_table.AMOUNT)
        table = without_totals(table, counted)
        names = table.get(names.name)
        table.use("species", names)
        columns = table.require_by() or table.called(ASSEMBLAGE)
        kind = long_table.species_codes(table, names)
        sample = long_table.sample_column(table, columns, repeats=kind.max() + 1 < len(table))
        as_presence = sample is not None and self.samples in (None, "incidence")
        amount = long_table.amount_column(table, sample, kind, as_presence=as_presence)
        counts = (
            np.ones(len(table))
            if amount is None
            else long_table.amounts(table, amount, as_presence=as_presence)
        )
        table.refuse(names, names.empty() & (counts > 0), "names no species. Fill it in.")
        if self.samples == "separate" and sample is not None:
            columns, sample = [*columns, sample], None
        groups = grouped(table, columns)
        if sample is not None:
            place = grouped(table, [*columns, sample])
            return self._of_samples(
                table, groups, Records(groups.codes, kind, counts), place.codes, groups.codes[place.first]
            )
        if self.samples == "incidence" or (self.samples == "separate" and not columns):
            raise InputError("Name the column of samples with --occasion.")
        if amount is not None:
            repeated = pd.DataFrame({0: groups.codes, 1: kind}).duplicated(keep=False).to_numpy()
            table.refuse(
                names,
                repeated,
                "appears twice. Name the column of samples with --occasion, or of assemblages with --by.",
            )
        units, is_size = long_table.units_of(table, groups, names, counts)
        what = "one individual" if amount is None else f"one species, with its {_unit(units[0])}"
        table.notes.append(f"Read each row as {what}.")
        return _assembled(table, groups, Records(groups.codes, kind, counts * ~is_size), units)

    def of_matrix(self, table: Table) -> Any:
        by = table.require_by()
        if by and table.options.species == "either" and any(column.key in words.SAMPLE for column in by):
            table.options = replace(table.options, species="columns")
        in_rows, columns = species.oriented(table)
        if not columns:
            raise InputError("No column holds counts of species. Name them with --occasion-names FIRST:LAST.")
        table.use("samples" if in_rows else "species", *columns)
        lenient = table.options.blank_as_zero or not any((x.marks() == Mark.MISSED).any() for x in columns)
        counts = np.column_stack([_counts(table, column, blank_as_zero=lenient) for column in columns])
        if in_rows and by:
            raise InputError(
                "With a species in each row, use --samples separate to make each column an assemblage."
            )
        if in_rows:
            table.use("species", *table.called(words.SPECIES)[:1])
            table.roles |= {"not used": tuple(column.name for column in table.unused)} if table.unused else {}
            labels = column_of("sample", [column.name for column in columns])
            table = replace(
                table, columns=[labels] * (self.samples == "separate"), lines=np.arange(len(columns)) + 1
            )
            counts, by = counts.T, table.columns
        elif self.samples == "separate":
            by = _names_of_rows(table, by)
        groups = grouped(table, by)
        row, kind = np.nonzero(counts)
        return self._of_samples(
            table, groups, Records(groups.codes[row], kind, counts[row, kind]), row, groups.codes
        )

    def _of_samples(
        self, table: Table, groups: Grouping, records: Records, sample: np.ndarray, owners: np.ndarray
    ) -> Any:
        """`owners` has the group of each sample."""
        units = np.bincount(owners)
        if self.samples in ("pooled", "separate") or (units.max() == 1 and not self.samples):
            if table.options.occasions is not None:
                raise InputError("These are counts of individuals, so leave out --occasions.")
            summed = ", summed over the samples" * bool(units.max() > 1)
            table.notes.append(f"Read the numbers as individuals{summed}.")
            return _assembled(table, groups, records, [None] * len(units))
        if (stated := table.options.occasions) is not None:
            if stated < units.max():
                raise InputError(f"--occasions is {stated}, but the data have {units.max()} samples.")
            units[:] = stated
        table.notes.append(
            "Read each species as present or absent in each sample. To add up individuals, use --samples pooled."
        )
        first = ~pd.DataFrame({0: sample, 1: records.species, 2: records.amount > 0}).duplicated().to_numpy()
        return _assembled(
            table, groups, records._replace(amount=(first & (records.amount > 0)) * 1.0), units.tolist()
        )


def _unit(units: float | None) -> str:
    return "individuals" if units is None else "number of samples"


def _is_named_counts(table: Table) -> bool:
    """A column of names beside one of numbers, as R writes a vector."""
    if len(table.columns) != 2 or table.options.species == "columns" or len(table.free) < 2:
        return False
    names, counts = table.columns
    is_text = np.isnan(table.numbers(names)).all() and names.key not in words.SAMPLE | words.SITE | ASSEMBLAGE
    return bool(is_text and not _repeats(names) and (table.numbers(counts) > 1).any())


def _repeats(names: Column) -> bool:
    return len(names.text.values) < len(names.codes)


def _is_bare(table: Table) -> bool:
    """One column or row of counts. Text such as 0110 is a history."""
    if len(table.columns) > 1 and (table.has_header or len(table) > 1):
        return False
    column = table.columns[0]
    spellings = [text for own in table.columns for text in own.text.values]
    histories = (
        len({len(text) for text in spellings}) == 1
        and set("".join(spellings)) <= set("01")
        and len(spellings[0]) > 1
    )
    return (
        not histories
        and column.key not in words.HISTORY
        and all(np.isfinite(table.numbers(x)).any() for x in table.columns)
    )


def _counts(table: Table, column: Column, *, blank_as_zero: bool) -> np.ndarray:
    marks, numbers = column.marks(), table.numbers(column)
    unclear = (marks == Mark.NOT_SAMPLED) & (not table.options.blank_as_zero) | (marks == Mark.BLANK) & (
        not blank_as_zero
    )
    table.refuse(column, unclear, "could mean absent or not counted. If absent, add --blank-as-zero.")
    counted = (marks == Mark.OTHER) | (numbers > 1)
    table.take(counted).whole_numbers(column.take(counted))
    return np.where(counted, numbers, marks == Mark.CAUGHT)


def _names_of_rows(table: Table, by: list[Column]) -> list[Column]:
    """The columns that name each sample, or else its row's number."""
    named = [*by, *(table.called(words.SAMPLE | words.SITE | words.ID | ASSEMBLAGE) or table.unused)[:1]]
    if named and len(grouped(table, named).first) == len(table):
        return list(dict.fromkeys(named))
    table.columns = [*table.columns, column_of("row", table.lines.tolist())]
    return table.columns[-1:]


def _assembled(table: Table, groups: Grouping, records: Records, units: list[Any]) -> Any:
    if not records.amount.any():
        raise InputError("No species was recorded.")
    from jaxcap.models.richness.data import assemblage

    kinds = records.species.max() + 1
    cells, place = np.unique(records.group * kinds + records.species, return_inverse=True)
    counts = np.split(
        np.bincount(place, records.amount), np.searchsorted(cells // kinds, np.arange(1, len(units)))
    )
    table.options = replace(table.options, covariates=table.options.covariates or ())
    return Sites(table, groups).assemble(
        lambda j: assemblage(counts[j], units[j], alike=bool(groups.columns))
    )


def of_table(table: Table) -> Any:
    """For `jaxcap.read`, which takes a list of species with their counts for frequencies."""
    options = table.options
    tallied = options.pooled_tail or options.unmarked is not None or frequencies.frequency_columns(table)
    if tallied or not frequencies.species_column(table) or find_layout(table) != "frequencies":
        return None
    check_options(options, "frequencies")
    return Reader().of_list(table, table.called({"species", "taxon"})[0])


def read_species(source: Readable, *, samples: Samples | None = None, **options: Any) -> Any:
    """Read the species of one assemblage, or of several.

    Args:
        source: a path, a DataFrame or an array: species by samples either way round, a long table, frequencies, or
            just a count for each species.
        samples: what a table's samples are. "incidence", the default, takes each species as present or absent in
            each. "pooled" adds up their individuals, and "separate" makes each an assemblage.
        **options: as for `read`. `species` says which way round a table is, `by` divides it into assemblages, and
            `occasions` makes bare counts those of samples.

    Returns:
        `Counts` or `Captures`; or `Populations` of them, if there are several assemblages.

    Example:
        >>> jc.read_species([5, 2, 1, 1]).frequencies.tolist()
        [2.0, 1.0, 0.0, 0.0, 1.0]
    """
    if samples not in (None, *get_args(Samples)):
        raise InputError(f"--samples cannot be '{samples}'. Choose from: {', '.join(get_args(Samples))}.")
    if isinstance(getattr(source, "source", None), Source):
        if samples:
            raise InputError("These data are already read, so --samples cannot be applied.")
        return read(source, **options)
    if isinstance(source, list | tuple | pd.Series) or getattr(source, "ndim", 0) == 1:
        values: Any = source
        if len(values) and all(isinstance(x, Real) for x in values):
            source = pd.DataFrame({"count": np.asarray(values)})
    return read_with(source, options, Reader(samples))
