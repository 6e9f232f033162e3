"""Design arrays from a recipe, on the host or under a trace.

A column is kept as an animal part times an occasion part, so memory is rows × parameters, not
rows × occasions × parameters. Rows lie along the last axis, which is the one that vectorises.
"""

from functools import reduce
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxcap.data.captures import Captures
from jaxcap.data.rows import round_up
from jaxcap.engine.numerics.arrays import Array, divide, namespace
from jaxcap.formula.recipe import Column, Piece, Recipe

MIN_COLUMNS = 16
FEW_COLUMNS = 6
#: Up to this many history cells, one general kernel for all formulas beats compiling a tight one for each.
SHARED_CELLS = 8192


class Design(NamedTuple):
    """Centred and scaled columns. An axis along which nothing varies has length 1."""

    #: Columns by occasions by rows, and columns by occasions.
    animal: Array
    occasion: Array
    #: Per column: 0.0 if it involves `b`; whether it is estimated; 1.0 if it is the intercept.
    before_capture: Array
    free: Array
    intercept: Array
    #: Per column: 1.0 if it is `b` itself; 1.0 if it is a level of `t` itself.
    response: Array
    timed: Array
    #: Turns coefficients of these columns into coefficients of the user's own covariates.
    unscale: Array
    #: Per occasion: 0.0 for padding and, under `t`, for one with no captures.
    used: Array


def predictors(coefficients: Array, design: Design) -> Array:
    """Logits of first capture and of recapture: 2 by occasions by rows."""
    states = jnp.stack([design.before_capture, jnp.ones(len(design.free))])
    columns = states[:, :, None] * design.occasion[None]
    if design.animal.shape[1:] == (1, 1):
        # One matrix for every replicate of a batch, and so one product.
        return jnp.tensordot(coefficients, columns * design.animal[None, :, 0], (0, 1))[..., None]
    weights = coefficients[None, :, None] * columns
    if design.animal.shape[1] == weights.shape[2] == 1 and len(coefficients) <= FEW_COLUMNS:
        # Column by column, the derivatives are matrix-vector products, which XLA does far faster.
        parts = (jnp.tensordot(weights[:, p], column[0], 0) for p, column in enumerate(design.animal))
        return jnp.asarray(sum(parts))
    if design.animal.shape[1] == 1:
        return jnp.einsum("zpt,pr->ztr", weights, design.animal[:, 0])
    return (weights[..., None] * design.animal[None]).sum(1)


def make_design(recipe: Recipe, data: Captures) -> Design:
    xp = namespace(data)
    used = data.real_occasions
    if recipe.has("t"):
        used = used * (data.counts @ data.histories > 0)
    animal, occasion = raw_parts(recipe, data)
    # A row of count 0 may hold anything, a blank included.
    animal = xp.where((data.counts > 0)[None, None, :], animal, 0.0) if recipe.by_animal else animal
    row_weights = divide(data.counts, data.seen) if recipe.by_animal else np.ones(1)
    animal, occasion, unscale = _standardise(recipe, animal, occasion, row_weights, divide(used, used.sum()))
    free = xp.stack([xp.asarray(_is_free(column, used)) for column in recipe.columns])
    if data.lost is not None:
        # Where every animal is removed, b has no effect.
        free = free & ((before_capture(recipe) > 0) | (data.counts @ (data.marked * data.exposed)).any())
    design = Design(
        animal=animal,
        occasion=occasion,
        before_capture=before_capture(recipe),
        free=free,
        intercept=np.array([not column for column in recipe.columns], float),
        response=_is_alone(recipe, "b"),
        timed=_is_alone(recipe, "t"),
        unscale=unscale,
        used=used,
    )
    # Under a trace the kernel is this formula's own, so there is nothing to share.
    shared = xp is np and data.sampled is not None and data.histories.size <= SHARED_CELLS and len(used) <= 32
    return _widen(design, *data.histories.shape) if shared else design


def before_capture(recipe: Recipe) -> Array:
    return np.array([all(piece.variable.role != "b" for piece in column) for column in recipe.columns], float)


def _is_alone(recipe: Recipe, role: str) -> Array:
    return np.array([[piece.variable.role for piece in column] == [role] for column in recipe.columns], float)


def raw_parts(recipe: Recipe, data: Captures) -> tuple[Array, Array]:
    """The animal and occasion parts of each column, unscaled."""
    xp = namespace(data)
    with np.errstate(all="ignore"):
        values = {found: found.evaluate(data) for found in recipe.variables}

    def value(piece: Piece) -> Array:
        if piece.level is None or piece.variable.levels is None:
            return values[piece.variable]
        return (values[piece.variable] == piece.variable.levels[piece.level][1]) * 1.0

    def part(by_animal: bool) -> Array:
        chosen = [
            [value(p) for p in column if p.variable.by_animal == by_animal] for column in recipe.columns
        ]
        return xp.stack(
            xp.broadcast_arrays(*(reduce(lambda a, b: a * b, c, np.ones((1, 1))) for c in chosen))
        )

    return part(True), part(False)[:, :, 0]


def _is_free(column: Column, used: Array) -> Array | bool:
    """False for an unused occasion, and for the first used one where it has to stand in as the reference."""
    for piece in column:
        if piece.variable.role == "t":
            assert piece.level is not None
            is_reference = piece.reduced & (used[: piece.level].sum() == 0)
            return (used[piece.level] > 0) & ~is_reference
    return True


def _standardise(
    recipe: Recipe, animal: Array, occasion: Array, row_weights: Array, occasion_weights: Array
) -> tuple[Array, Array, Array]:
    xp = namespace(animal, occasion, row_weights, occasion_weights)

    def over_occasions(values: Array) -> Array:
        return values[:, 0] if values.shape[1] == 1 else values @ occasion_weights

    def over_animals(values: Array) -> Array:
        return over_occasions(values @ row_weights)

    numeric = np.array([any(_is_occasion_number(piece) for piece in column) for column in recipe.columns])
    animal_parent, occasion_parent = _parents(recipe)
    animal_mean: Array = np.zeros(len(numeric))
    by_animal: Array = np.ones(len(numeric))
    occasion_mean, by_occasion = animal_mean, by_animal
    # Parts that need nothing stay constants, which a batch of fits can share.
    if recipe.by_animal:
        animal_mean = over_animals(animal) * animal_parent.sum(0)
        animal = (animal - animal_mean[:, None, None]) * (row_weights > 0)[None, None, :]
        by_animal = _reciprocal_root(xp, over_animals(animal * animal))
    if numeric.any():
        occasion_mean = over_occasions(occasion) * occasion_parent.sum(0)
        occasion = occasion - occasion_mean[:, None]
        by_occasion = xp.where(numeric, _reciprocal_root(xp, over_occasions(occasion**2)), 1.0)
    identity = np.eye(len(recipe.columns))
    unscale = (identity - occasion_parent * occasion_mean[None, :]) * by_occasion[None, :]
    unscale = (unscale - animal_parent * (animal_mean * by_occasion)[None, :]) * by_animal[None, :]
    return animal * by_animal[:, None, None], occasion * by_occasion[:, None], unscale


def _reciprocal_root(xp: Any, mean_square: Array) -> Array:
    return 1 / xp.sqrt(xp.where(mean_square > 0, mean_square, 1.0))


def _is_occasion_number(piece: Piece) -> bool:
    return piece.level is None and piece.variable.by_occasion and not piece.variable.by_animal


def _parents(recipe: Recipe) -> tuple[Array, Array]:
    """For animal parts and for occasion parts: entry (i, j) is 1 if column i absorbs the mean of column j."""
    index = {frozenset(column): j for j, column in enumerate(recipe.columns)}
    parents = np.zeros((2, len(recipe.columns), len(recipe.columns)))
    for j, column in enumerate(recipe.columns):
        if any(piece.variable.by_animal for piece in column):
            part, rest = 0, [piece for piece in column if not piece.variable.by_animal]
        elif any(map(_is_occasion_number, column)) and all(piece.level is None for piece in column):
            part, rest = 1, [piece for piece in column if not piece.variable.by_occasion]
        else:
            continue
        if frozenset(rest) in index:
            parents[part, index[frozenset(rest)], j] = 1.0
    return parents[0], parents[1]


def _widen(design: Design, rows: int, occasions: int) -> Design:
    """The general shape, whatever the formula: every axis at full length, and held columns appended."""
    xp = namespace(design)
    columns = len(design.free)
    more = (0, round_up(columns, MIN_COLUMNS) - columns)
    animal = xp.broadcast_to(design.animal, (columns, design.animal.shape[1], rows))
    return design._replace(
        animal=xp.pad(animal, [more, (0, 0), (0, 0)]),
        occasion=xp.pad(xp.broadcast_to(design.occasion, (columns, occasions)), [more, (0, 0)]),
        before_capture=xp.pad(design.before_capture, more),
        free=xp.pad(design.free, more),
        intercept=xp.pad(design.intercept, more),
        response=xp.pad(design.response, more),
        timed=xp.pad(design.timed, more),
        unscale=xp.pad(design.unscale, [more, more]),
    )
