"""The cells, terms and hierarchical models of J lists. A set of lists is a number, with a bit for each."""

from functools import cache
from itertools import combinations
from math import comb
from typing import Any, NamedTuple

import numpy as np

from jaxcap.errors import InputError

MAX_LISTS = 10
MAX_MODELS = 40_000


class Layout(NamedTuple):
    lists: int
    #: The most lists in one interaction.
    order: int

    @property
    def cells(self) -> np.ndarray:
        """Every history but the empty one."""
        return np.arange(1, 2**self.lists)

    @property
    def terms(self) -> np.ndarray:
        """The main effects, then the interactions by order. The intercept, which is the empty set, comes last."""
        sets = (own for size in range(1, self.order + 1) for own in combinations(range(self.lists), size))
        return np.array([*(sum(1 << j for j in own) for own in sets), 0])

    @property
    def independent(self) -> np.ndarray:
        """For each term, whether every model has it."""
        return np.bitwise_count(self.terms) <= 1

    def holding(self, sets: np.ndarray) -> np.ndarray:
        """Sets by cells: 1.0 where the cell is on all the lists of the set."""
        return (sets[:, None] & self.cells[None, :] == sets[:, None]) * 1.0

    def bits(self, sets: np.ndarray) -> np.ndarray:
        """Sets by lists."""
        return (sets[:, None] >> np.arange(self.lists)[None, :]) & 1

    def highest(self, models: Any) -> Any:
        """The terms that name a model, being within no other of its terms."""
        terms = self.terms
        within = (terms[:, None] & terms[None, :] == terms[None, :]) & ~np.eye(len(terms), dtype=bool)
        return models & (models @ (within * 1.0) == 0)

    def labels(self, names: list[str]) -> tuple[str, ...]:
        """Of each term but the intercept, as a formula spells it."""
        spelled = np.array([x if x.isidentifier() and x not in ("t", "h") else f"Q({x!r})" for x in names])
        return tuple("*".join(spelled[own > 0]) for own in self.bits(self.terms[:-1]))


@cache
def hierarchical(layout: Layout) -> np.ndarray:
    """Models by terms. Each has every main effect, and with any interaction all those within it."""
    terms, models = layout.terms, layout.independent[None, :]
    refusal = InputError(
        f"{layout.lists} lists with interactions of up to {layout.order} make more than {MAX_MODELS:,} models. "
        f"Use select=stepwise{', or order=2' if 2 ** comb(layout.lists, 2) <= MAX_MODELS else ''}."
    )
    for place in np.flatnonzero(~layout.independent):
        within = (terms & terms[place] == terms) & (terms != terms[place])
        grown = models[models[:, within].all(1)]
        grown[:, place] = True
        if len(models := np.vstack([models, grown])) > MAX_MODELS:
            raise refusal
    return models
