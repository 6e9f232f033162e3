"""Turning a long table's value in each row into one for each animal, or for each occasion."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from jaxcap.errors import InputError
from jaxcap.io.table.cells import Column
from jaxcap.io.table.covariates import Covariate, parse_covariate
from jaxcap.io.table.occasion_covariates import ROLE
from jaxcap.io.table.table import Table
from jaxcap.io.table.words import TRAIT, key, quote


@dataclass(eq=False)
class Records:
    """Each row's animal, numbered in order of appearance, and its occasion."""

    table: Table
    animal: np.ndarray
    occasion: np.ndarray
    occasions: int
    #: The columns that turned out to describe occasions.
    of_occasions: dict[str, Covariate] = field(default_factory=dict)

    @cached_property
    def animals(self) -> int:
        return int(self.animal.max()) + 1

    @cached_property
    def first(self) -> np.ndarray:
        """Each animal's first row."""
        return np.flatnonzero(np.diff(np.maximum.accumulate(self.animal), prepend=-1))

    @cached_property
    def cell(self) -> np.ndarray:
        return self.animal * self.occasions + self.occasion

    @cached_property
    def rules(self) -> dict[str, str]:
        return {name and self.table.get(name).name: rule for name, rule in self.table.options.varying.items()}

    def by_animal(self, name: str, covariate: Covariate) -> Covariate | None:
        """Blanks are passed over, since a trait is often written down only at the first capture."""
        values, levels = covariate
        each, differs = _one_each(values, self.animal, self.animals)
        if not differs.any():
            return Covariate(each, levels)
        rule = self.rules.get(name)
        if rule is None and self._describes_occasions(name, covariate):
            return None
        rule = rule or self.rules.get("")
        rows = self.table.rows(self.animal == self.animal[differs.argmax()])
        if rule is None or (rule == "mean" and levels is not None):
            choices = "first, last or mean" if levels is None else "first or last"
            raise InputError(
                f"Column {quote(name)} varies within an animal, as in {rows}. Say which value to use: "
                f"--varying {choices}."
            )
        self.table.notes.append(
            f"{quote(name)} varies within an animal, as in {rows}. Used each animal's {rule} value."
        )
        chosen = Covariate(self._apply(rule, values), levels)
        return chosen.pick(np.arange(self.animals))

    def _describes_occasions(self, name: str, covariate: Covariate) -> bool:
        """Record a column such as rain, on which all the animals of an occasion agree."""
        nightly, differs = _one_each(covariate.values, self.occasion, self.occasions)
        compared = np.isfinite(covariate.values).sum() > self.occasions
        if differs.any() or np.isnan(nightly).any() or not compared or key(name) in TRAIT:
            return False
        self.table.use(ROLE, self.table.get(name))
        self.of_occasions[name] = Covariate(nightly, covariate.levels)
        return True

    def _apply(self, rule: str, values: np.ndarray) -> np.ndarray:
        rows = np.flatnonzero(~np.isnan(values))
        result = np.full(self.animals, np.nan)
        if rule == "mean":
            total, number = (np.bincount(self.animal[rows], w, self.animals) for w in (values[rows], None))
            return np.divide(total, number, out=result, where=number > 0)
        rows = rows[np.argsort(self.occasion[rows], kind="stable")][:: 1 if rule == "first" else -1]
        animals, earliest = np.unique(self.animal[rows], return_index=True)
        result[animals] = values[rows[earliest]]
        return result

    def by_occasion(self, column: Column) -> Covariate:
        """A value for each occasion, or failing that for each animal on each occasion."""
        self.table.use(ROLE, column)
        values, levels = parse_covariate(self.table, column)
        nightly, differs = _one_each(values, self.occasion, self.occasions)
        if not differs.any():
            return Covariate(nightly, levels)
        cells, differs = _one_each(values, self.cell, self.animals * self.occasions)
        self.table.refuse(column, differs, "differs from another row for the same animal and occasion.")
        if np.isnan(cells).any():
            raise InputError(
                f"Column {quote(column.name)} differs between animals, "
                "so it needs a value for each animal on "
                "every occasion, caught or not. Add those rows with a 0/1 column named caught, "
                "or use --varying."
            )
        return Covariate(cells.reshape(self.animals, self.occasions), levels)


def _one_each(values: np.ndarray, owner: np.ndarray, owners: int) -> tuple[np.ndarray, np.ndarray]:
    """A value for each owner, and the rows that disagree with theirs."""
    known = ~np.isnan(values)
    each = np.full(owners, np.nan)
    each[owner[known]] = values[known]
    return each, known & (values != each[owner])


def owners_with_several(column: Column, owner: np.ndarray) -> int:
    """How many owners have rows with different values."""
    text = column.text
    known = ~text.empty() if len(text.values) > 2 else slice(None)
    pairs = pd.unique((owner.astype(np.int64) * len(text.values) + text.codes)[known])
    return int((np.bincount(pairs // len(text.values)) > 1).sum())
