"""Rarefaction and extrapolation of one sample (Chao and Jost 2012; Chao et al. 2014). Pure.

f_k species were recorded k times, in n individuals or n sampling units, and U = Σ k f_k. At the size m:

    m ≤ n   S(m) = S − Σ f_k C(n − k, m)/C(n, m)      coverage = 1 − Σ f_k (k/U) C(n − k, m)/C(n − 1, m), for m < n
    m ≥ n   S(m) = S + f₀ (1 − A^(m − n))             coverage = 1 − (f₁/U) A^(m − n + 1)

f₀ is Chao's estimate of those unseen, and A = n f₀/(n f₀ + f₁). Between whole sizes below n, curves are straight.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import betaln, digamma, gammaln, xlogy

from jaxcap.engine.numerics.arrays import Array, divide, namespace
from jaxcap.models.richness.estimators import unseen

#: A species' count in a subsample is summed over these steps about its mean, each at most a quarter of an SD or 1.
STEPS = np.arange(-64.0, 65.0)
#: For an integral over log t.
LOG_NODES = np.arange(-45.0, 4.0, 0.25)


class Sample(NamedTuple):
    #: The different counts k, padded with 1, and the species f_k with each.
    times: Array
    species: Array
    size: Array

    @property
    def records(self) -> Array:
        return self.species @ self.times

    def frequency(self, times: int) -> Array:
        return self.species @ (self.times == times)

    @property
    def unseen(self) -> Array:
        return unseen(self.frequency(1), self.frequency(2), self.size)

    @property
    def log_decay(self) -> Array:
        """log A."""
        return -namespace(self).log1p(divide(self.frequency(1), self.size * self.unseen, np.inf))


def _decayed(sample: Sample, steps: Array) -> Array:
    return jnp.where(steps > 0, jnp.exp(steps * sample.log_decay), 1.0)


def _missed(sample: Sample, sizes: Array, huge: bool) -> Array:
    """Counts by sizes: C(n − k, m)/C(n, m). If n is `huge`, differences of log-gammas have too few digits."""
    k, n, m = sample.times[:, None], sample.size, sizes[None, :]
    rest = jnp.maximum(n - k - m, 0.0) + 1
    if huge:
        logs = betaln(n - k + 1, k) - betaln(rest, k)
    else:
        logs = gammaln(n - k + 1) - gammaln(rest) + (gammaln(jnp.maximum(n - m, 0.0) + 1) - gammaln(n + 1))
    return jnp.where(n - k >= m, jnp.exp(logs), 0.0)


def _richness_and_coverage(sample: Sample, sizes: Array, huge: bool) -> Array:
    n, beyond, missed = sample.size, sizes - sample.size, _missed(sample, sizes, huge)
    richness = sample.species @ (1 - missed) + sample.unseen * (1 - _decayed(sample, beyond))
    within = (sample.species * sample.times) @ missed * divide(n, n - sizes)
    # C(n − k, m)/C(n − 1, m) is the share missed, times n/(n − m).
    deficit = jnp.where(beyond < 0, within, sample.frequency(1) * _decayed(sample, beyond + 1))
    return jnp.stack([richness, 1 - divide(deficit, sample.records)])


def _rarefied_shannon(sample: Sample, size: Array) -> Array:
    k, n = sample.times[:, None], sample.size
    spread = jnp.sqrt(size * k / n * (1 - k / n) * (n - size) / jnp.maximum(n - 1, 1))
    j = jnp.round(size * k / n) + STEPS[None, :] * jnp.maximum(jnp.floor(spread / 4), 1.0)
    cells = jnp.stack([j, k - j, size - j, n - k - size + j])
    chances = jax.nn.softmax(jnp.where(cells.min(0) >= 0, -gammaln(jnp.abs(cells) + 1).sum(0), -jnp.inf), 1)
    shares = jnp.maximum(j, 0.0) * n / (size * sample.records)
    return jnp.exp(-sample.species @ (chances * xlogy(shares, shares)).sum(1))


def shannon_limit(sample: Sample) -> Array:
    """The sum Σ_r A^(r + 1)/(n + r) is taken as the integral of A e^(−nt)/(1 − A e^(−t))."""
    n, t = sample.size, np.exp(LOG_NODES) / sample.size
    tail = (t * jnp.exp(sample.log_decay - n * t) / -jnp.expm1(sample.log_decay - t)).sum() / 4
    entropy = (sample.species * sample.times) @ (digamma(n) - digamma(sample.times)) + sample.frequency(
        1
    ) * tail
    return sample.records / n * jnp.exp(entropy / sample.records)


def _shannon(sample: Sample, sizes: Array) -> Array:
    n, limit = sample.size, shannon_limit(sample)
    rarefied = jax.lax.map(
        partial(_rarefied_shannon, sample), jnp.clip(jnp.append(sizes, n - np.arange(2.0)), 1, n)
    )
    whole, less_one = rarefied[-2:]
    rate = jnp.clip(divide(whole - less_one, limit - less_one), 0.0, 1.0)
    extended = whole - (limit - whole) * jnp.expm1((sizes - n) * jnp.log1p(-rate))
    return jnp.where(sizes > n, extended, rarefied[:-2])


def _simpson(sample: Sample, sizes: Array) -> Array:
    n, records = sample.size, sample.records
    pairs = sample.species @ (sample.times * (sample.times - 1)) * divide(n, n - 1)
    return 1 / (n / (sizes * records) + (1 - 1 / sizes) * pairs / records**2)


def _between(curve: Callable[[Array], Array], sample: Sample, sizes: Array) -> Array:
    low = jnp.where(sizes < sample.size, jnp.floor(sizes), sizes)
    first, second = jnp.split(curve(jnp.append(low, low + 1)), 2, axis=-1)
    return first + (sizes - low)[None, :] * (second - first)


def size_for(sample: Sample, coverage: Array, huge: bool) -> Array:
    """The size that reaches each coverage, and at least 1."""
    n = sample.size

    def at(sizes: Array) -> Array:
        return _richness_and_coverage(sample, sizes, huge)[1]

    def halve(bracket: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        middle = jnp.floor((bracket[0] + bracket[1]) / 2)
        short = at(middle) < coverage
        return jnp.where(short, middle, bracket[0]), jnp.where(short, bracket[1], middle)

    ends = jnp.zeros_like(coverage), jnp.full_like(coverage, n)
    low, high = jax.lax.while_loop(lambda bracket: (bracket[1] - bracket[0] > 1).any(), halve, ends)
    within = low + divide(coverage - at(low), at(high) - at(low))
    beyond = n - 1 + jnp.log((1 - coverage) * sample.records / sample.frequency(1)) / sample.log_decay
    return jnp.maximum(jnp.where(coverage > at(n[None]), beyond, within), 1.0)


class Request(NamedTuple):
    #: Those of the orders 1 and 2 that are wanted.
    orders: tuple[int, ...]
    #: Whether the points are coverages; and if not, whether they are all whole sizes.
    by_coverage: bool
    whole: bool
    huge: bool


def curves(request: Request, sample: Sample, points: Array) -> Array:
    """Rows of size, richness, coverage and each diversity, with a column for each point."""
    sizes = size_for(sample, points, request.huge) if request.by_coverage else points

    def curve(at: Array) -> Array:
        diversities = [{1: _shannon, 2: _simpson}[order](sample, at) for order in request.orders]
        return jnp.vstack([_richness_and_coverage(sample, at, request.huge), *diversities])

    return jnp.vstack([sizes, curve(sizes) if request.whole else _between(curve, sample, sizes)])
