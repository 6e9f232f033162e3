"""The multinomial bootstrap with its unseen cell (Chao et al. 2001, §2.5). Pure."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from jaxcap.engine.method import Method, counts_of
from jaxcap.engine.numerics.arrays import Array
from jaxcap.engine.numerics.sampling import resample
from jaxcap.engine.status import has_estimate

#: Resamples are fitted together until they hold about this many numbers.
BATCH_CELLS = 1 << 17
#: Past this share of failed resamples, those that are left say little.
MAX_FAILED = 0.5


class Bootstrap(NamedTuple):
    se: Array
    #: Resamples that gave no estimate, and so are left out of the standard error.
    failed: Array


def can_bootstrap(method: Method, data: Any) -> bool:
    return method.bootstraps and (
        method.resample is not None
        or counts_of(data) is not None
        or counts_of(method.prepare(data)) is not None
    )


def bootstrap(
    method: Method, resamples: int, data: Any, abundance: Array, key: jax.Array, *, few: bool = False
) -> Bootstrap:
    """The spread of the estimate over data sets drawn from a population of size `abundance`. `few` is `resample`'s."""
    data = jax.tree.map(jnp.asarray, data)
    if method.resample is None and counts_of(data) is None:
        # Summary counts: only the part that the method reads forms cells.
        data, fit = method.prepare(data), method.fit_prepared
    else:
        fit = method.fit
    cells = sum(leaf.size for leaf in jax.tree.leaves(data))
    batch = _divisor_near(resamples, BATCH_CELLS // cells)
    size = jnp.where(jnp.isfinite(abundance), abundance, data.seen)

    def estimate(resampled: Any) -> Array:
        fitted = fit(resampled)
        return jnp.where(has_estimate(fitted.status), fitted.abundance, jnp.nan)

    def estimate_batch(batch_key: jax.Array) -> Array:
        if (draw := method.resample) is not None:
            return jax.vmap(lambda one: estimate(draw(one, data, size)))(jax.random.split(batch_key, batch))
        return jax.vmap(lambda counts: estimate(data.with_counts(counts)))(
            _redraw(batch_key, data, size, batch, few)
        )

    batches = -(-resamples // batch)
    estimates = jax.lax.map(estimate_batch, jax.random.split(key, batches)).ravel()[:resamples]
    return Bootstrap(jnp.nanstd(estimates, ddof=1), jnp.isnan(estimates).sum())


def _redraw(key: jax.Array, data: Any, abundance: Array, draws: int, few: bool) -> Array:
    total = jnp.maximum(jnp.round(abundance), jnp.ceil(data.seen))
    return resample(key, jnp.append(data.counts, total - data.seen), draws, few=few)[:, :-1]


def _divisor_near(total: int, most: int) -> int:
    """A batch size of at most `most` that splits `total` with little waste."""
    batches = -(-total // max(most, 1))
    return -(-total // batches)
