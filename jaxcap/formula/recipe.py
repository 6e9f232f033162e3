"""From terms to the columns of a design: which there are, and what they are called."""

from collections import Counter
from itertools import combinations, product
from math import prod
from typing import NamedTuple

import numpy as np

from jaxcap.data.captures import Captures
from jaxcap.data.protocol import source_of
from jaxcap.engine.numerics.arrays import Array
from jaxcap.errors import InputError, NotApplicableError
from jaxcap.formula.terms import MAX_TERMS, Terms
from jaxcap.formula.variables import LATENT, RESERVED, Variable, values_seen, variable

MAX_COLUMNS = 1100
MAX_CELLS = 300_000_000
MAX_COVARIATES, MAX_LEVELS = 5, 6
#: So many different whole numbers, with hardly a gap, are no measurement.
MIN_SERIAL = 20


class Piece(NamedTuple):
    """A numeric variable, or the indicator of one level of a factor."""

    variable: Variable
    level: int | None = None
    #: Whether the factor's first level was left out as the reference.
    reduced: bool = False

    @property
    def label(self) -> str:
        if self.level is None or self.variable.levels is None:
            return self.variable.label
        return f"{self.variable.label}[{self.variable.levels[self.level][0]}]"


#: A product of pieces; the intercept has none.
Column = tuple[Piece, ...]
#: Variables, each with whether it is a factor that leaves out its reference level.
Block = dict[Variable, bool]


class Recipe(NamedTuple):
    columns: tuple[Column, ...]
    variables: tuple[Variable, ...]
    #: "h", "h2" or "h3" if the formula has unexplained heterogeneity. It makes no column.
    latent: str

    @property
    def labels(self) -> tuple[str, ...]:
        return tuple(":".join(piece.label for piece in column) or "intercept" for column in self.columns)

    @property
    def by_animal(self) -> bool:
        return any(found.by_animal for found in self.variables)

    @property
    def by_occasion(self) -> bool:
        return any(found.by_occasion for found in self.variables)

    @property
    def covariates(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(column for found in self.variables for column in found.columns))

    def has(self, role: str) -> bool:
        return any(found.role == role for found in self.variables)

    @property
    def effects(self) -> str:
        """t if capture probability may change between occasions, and b if after first capture."""
        return ("t" if self.by_occasion else "") + ("b" if self.has("b") else "")

    @property
    def classic(self) -> str:
        """The nearest model of Otis et al. (1978); a star marks heterogeneity explained by covariates."""
        letters = self.effects + (self.latent or ("h*" if self.by_animal else ""))
        return f"M{letters or 0}"

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(
            f"'{found.label}' has only one level in these data, so it has no effect."
            for found in self.variables
            if found.levels is not None and len(found.levels) == 1
        )


def make_recipe(terms: Terms, data: Captures) -> Recipe:
    """Resolve terms against the covariates of `data`, which must be on the host."""
    variables = {factor: variable(factor, data) for term in terms.terms for factor in term}
    for found in variables.values():
        _require_values(found, data)
    columns_of = {factor: found.parts or (found,) for factor, found in variables.items()}
    if sum(prod(len(columns_of[factor]) for factor in term) for term in terms.terms) > MAX_TERMS:
        raise InputError(f"The formula's splines make more than {MAX_TERMS:,} terms.")
    resolved = [own for term in terms.terms for own in product(*(columns_of[factor] for factor in term))]
    latent = [term for term in resolved if any(found.role in LATENT for found in term)]
    if len(latent) > 1 or any(len(term) > 1 for term in latent):
        raise InputError(
            "A formula may have one of h, h2 and h3, added to the other terms: not in interactions."
        )
    blocks = _blocks(([()] if terms.intercept else []) + [term for term in resolved if term not in latent])
    used = tuple(found for parts in columns_of.values() for found in parts if found.role not in LATENT)
    _require_size(blocks, used, data)
    columns = tuple(column for block in blocks for column in _columns(block))
    if not columns:
        raise InputError("The formula has no terms. Write '~ 1' for a constant capture probability.")
    recipe = Recipe(columns, used, latent[0][0].role if latent else "")
    label, times = Counter(recipe.labels).most_common(1)[0]
    if times > 1:
        raise InputError(f"The formula has '{label}' twice, under different spellings.")
    return recipe


def _blocks(terms: list[tuple[Variable, ...]]) -> list[Block]:
    """Code each term's factors so that it adds exactly what earlier terms do not span."""
    spanned: set[frozenset[Variable]] = set()
    blocks: list[Block] = []
    for term in terms:
        factors = [found for found in term if found.levels is not None]
        if len(factors) > 8:
            raise InputError("A term may cross at most 8 factors.")
        fresh: list[Block] = []
        for subset in (kept for size in range(len(factors) + 1) for kept in combinations(factors, size)):
            block = {found: found in subset for found in term if found in subset or found not in factors}
            if frozenset(block) not in spanned:
                spanned.add(frozenset(block))
                _absorb(block, fresh)
        blocks += fresh
    return blocks


def _absorb(block: Block, fresh: list[Block]) -> None:
    """Add a block. With the same block less one factor, it becomes one that shows all that factor's levels."""
    for factor in [found for found, reduced in block.items() if reduced]:
        rest = {found: reduced for found, reduced in block.items() if found is not factor}
        if rest in fresh:
            fresh.remove(rest)
            return _absorb({**block, factor: False}, fresh)
    return fresh.append(block)


def _pieces(found: Variable, reduced: bool) -> list[Piece]:
    if found.levels is None:
        return [Piece(found)]
    return [Piece(found, level, reduced) for level in range(int(reduced), len(found.levels))]


def _columns(block: Block) -> list[Column]:
    return list(product(*(_pieces(found, reduced) for found, reduced in block.items())))


def _require_size(blocks: list[Block], variables: tuple[Variable, ...], data: Captures) -> None:
    columns = sum(
        prod(1 if v.levels is None else len(v.levels) - cut for v, cut in b.items()) for b in blocks
    )
    if columns > MAX_COLUMNS:
        raise InputError(
            f"The formula makes {columns:,} parameters; the limit is {MAX_COLUMNS:,}. Is a factor an id or a "
            "number read as text?"
        )
    rows, occasions = data.histories.shape
    cells = columns * (rows if any(v.by_animal for v in variables) else 1)
    cells *= occasions if any(v.by_occasion for v in variables) else 1
    if cells > MAX_CELLS:
        raise InputError(
            f"The formula's design has {cells:,} cells on these data; the limit is {MAX_CELLS:,}."
        )


def counts_captures(name: str, data: Captures) -> bool:
    """Whether a covariate is just each animal's number of captures, as a spreadsheet's total is."""
    values, seen = data.covariates[name], data.counts > 0
    if values.ndim != 1 or name in data.levels or seen.sum() < 5:
        return False
    # The first few rows nearly always settle it.
    same = (
        ((values[rows] == data.histories[rows].sum(1)) | ~seen[rows]).all()
        for rows in (slice(99), slice(None))
    )
    return all(same) and bool(np.ptp(values[seen]) > 0)


def is_informative(name: str, data: Captures) -> bool:
    """Serial numbers often follow the order of capture, and would then seem to explain it."""
    values = data.covariates[name]
    if values.ndim == 1 and name not in data.levels and len(values := values[data.counts > 0]) >= MIN_SERIAL:
        steps = np.diff(np.sort(values))
        if steps.min() == 1 and steps.mean() < 1.5:
            return False
    return not counts_captures(name, data)


def usable_covariates(data: Captures) -> list[str]:
    """As terms, those that a standard analysis tries. With too many of them, the choice is the analyst's."""
    usable = [
        name if name.isidentifier() and name not in RESERVED else f"Q({name!r})"
        for name, values in data.covariates.items()
        if values.size and np.isfinite(values).all() and np.ptp(values) > 0
        if len(data.levels.get(name, ())) <= MAX_LEVELS and is_informative(name, data)
    ]
    return usable if len(usable) <= MAX_COVARIATES else []


def _require_values(found: Variable, data: Captures) -> None:
    for name in found.columns:
        if name in data.covariates:
            if counts_captures(name, data):
                raise NotApplicableError(
                    f"{data.source.name}: '{name}' is each animal's number of captures, so it cannot explain them."
                )
            blank = np.isnan(data.covariates[name]).reshape(len(data.counts), -1).any(1) & (data.counts > 0)
            if blank.any():
                raise NotApplicableError(
                    f"{data.source.name}: '{name}' is blank in {name_rows(data, blank)}. Fill it in or leave '{name}' "
                    "out of the formula; dropping the animals would bias the estimate. For histories, "
                    "huggins(blanks=weight) lets complete animals stand in."
                )
    bad = ~np.isfinite(values_seen(found, data))
    if bad.any():
        place = f"occasion {np.argmax(bad.any(1)) + 1}"
        if found.by_animal:
            rows = np.zeros(len(data.counts), bool)
            rows[data.counts > 0] = bad.any(0)
            place = name_rows(data, rows)
        raise NotApplicableError(f"{data.source.name}: '{found.label}' is not a finite number in {place}.")


def name_rows(data: Captures, mask: Array) -> str:
    lines = source_of(data).lines
    numbers = np.flatnonzero(mask) + 1 if lines is None else np.unique(np.asarray(lines)[mask])
    more = f" and {len(numbers) - 8} more" if len(numbers) > 8 else ""
    return f"row{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:8]))}{more}"
