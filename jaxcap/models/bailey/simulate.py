"""Random surveys of each of Bailey's designs. Pure.

Every number may be traced, so changing one does not recompile. `size` is the true value of what the
design estimates. Rates are instantaneous, per day. The numbers are not checked here.
"""

import jax
import jax.numpy as jnp
import numpy as np

from jaxcap.engine.numerics.arrays import Array, Numeric
from jaxcap.models.bailey import draws
from jaxcap.models.bailey.data import (
    DirectSample,
    InverseSample,
    JacksonNegative,
    JacksonPositive,
    TripleCatch,
)
from jaxcap.models.bailey.shares import negative_shares, positive_shares, triple_shares

#: Stands in a design for the counts that the draw fills in.
UNDRAWN = np.empty(0)


def sample_direct(
    key: jax.Array, size: Array, marked: Array, caught: Array, *, replacement: bool = False
) -> DirectSample:
    """Hypergeometric recaptures; with `replacement`, which is static, binomial ones as Bailey assumes."""
    size, marked, caught = _floats(size, marked, caught)
    return draws.draw_direct(key, DirectSample(marked, caught, UNDRAWN, replacement), size)


def sample_inverse(key: jax.Array, size: Array, marked: Array, recaptured: Array) -> InverseSample:
    """Catching, without replacement, goes on until `recaptured` marked animals are in hand."""
    size, marked, recaptured = _floats(size, marked, recaptured)
    return draws.draw_inverse(key, InverseSample(marked, UNDRAWN, recaptured), size)


def sample_negative(
    key: jax.Array,
    size: Array,
    released: Array,
    caught: Array,
    death_rate: Array,
    spacing: Numeric = 1.0,
    days: Array | None = None,
) -> JacksonNegative:
    """Releases, latest first, `spacing` days apart or else on the given `days` before the catch."""
    released, caught = _floats(released, caught)
    design = JacksonNegative(
        caught, UNDRAWN, _days(released.size, spacing, days), released, evenly_spaced=days is None
    )
    return draws.draw_negative(key, design, negative_shares(design, size, death_rate))


def sample_positive(
    key: jax.Array,
    size: Array,
    marked: Array,
    caught: Array,
    birth_rate: Array,
    spacing: Numeric = 1.0,
    days: Array | None = None,
) -> JacksonPositive:
    """Catches, earliest first, `spacing` days apart or else on the given `days` after the release."""
    marked, caught = _floats(marked, caught)
    design = JacksonPositive(
        caught, UNDRAWN, _days(caught.size, spacing, days), marked, evenly_spaced=days is None
    )
    return draws.draw_positive(key, design, positive_shares(design, size, birth_rate))


def sample_triple(
    key: jax.Array,
    size: Array,
    released: Array,
    caught: Array,
    birth_rate: Array,
    death_rate: Array,
    intervals: Array | tuple[float, float] = (1.0, 1.0),
) -> TripleCatch:
    """`released` on days 1 and 2, `caught` on days 2 and 3; `size` is that of day 2."""
    released, caught, intervals = _floats(released, caught, intervals)
    design = TripleCatch(released, caught, UNDRAWN, intervals)
    return draws.draw_triple(key, design, triple_shares(design, size, birth_rate, death_rate))


def _floats(*values: Array | tuple[float, ...]) -> list[Array]:
    return [jnp.asarray(value, float) for value in values]


def _days(number: int, spacing: Numeric, days: Array | None) -> Array:
    return spacing * jnp.arange(1.0, number + 1) if days is None else jnp.asarray(days, float)
