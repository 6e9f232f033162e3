"""Drawing the capture histories of a population. Pure.

A sampler is a hashable description of shapes alone. A scenario's numbers, its size included, arrive as
arrays, so scenarios of one shape share a compiled kernel.
"""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import reduce
from operator import mul
from typing import Any, Protocol, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np

from jaxcap.data.captures import Captures
from jaxcap.engine.numerics.arrays import Array, kept, largest, namespace
from jaxcap.engine.numerics.sampling import multinomial

Numbers: TypeAlias = dict[str, Any]

#: One float64 uniform picks a history of this many occasions, by inversion.
BLOCK = 8


class Sampler(Hashable, Protocol):
    def draw(self, numbers: Numbers, key: jax.Array, scenario_key: Array) -> Any:
        """What is random in one data set. `key` is this replicate's own; `scenario_key` is the scenario's."""

    def assemble(self, numbers: Numbers, drawn: Any) -> Any:
        """The data set. What is not drawn is added here, so that a batch holds it only once."""

    def template(self) -> Any:
        """Data on the host with the structure of a draw, and nothing seen."""


@dataclass(frozen=True)
class Cells:
    """Independent animals with no covariates: the counts of the 2^t histories are multinomial."""

    occasions: int
    padded: bool = False

    def draw(self, numbers: Numbers, key: jax.Array, scenario_key: Array) -> Array:
        return multinomial(key, numbers["size"], numbers["cells"], 1)[0, 1:]

    def assemble(self, numbers: Numbers, drawn: Array) -> Captures:
        return Captures(all_histories(self.occasions)[1:], drawn, sampled=numbers.get("sampled"))

    def template(self) -> Captures:
        histories = all_histories(self.occasions)[1:]
        sampled = np.ones(self.occasions) if self.padded else None
        return Captures(histories, np.zeros(len(histories)), sampled=sampled)


@dataclass(frozen=True)
class Animals:
    """Each animal drawn in turn. Rows past the population's size, and animals never caught, have count 0."""

    occasions: int
    rows: int
    #: The name and distribution of each covariate.
    covariates: tuple[tuple[str, str], ...] = ()
    #: The products of covariates and `b` in the logit; None where p is given directly.
    terms: tuple[tuple[str, ...], ...] | None = None
    #: Whether the animals are then counted into the 2^t − 1 histories.
    pooled: bool = False
    padded: bool = False

    def draw(self, numbers: Numbers, key: jax.Array, scenario_key: Array) -> Any:
        """The counts of the histories; or each animal's history in binary, and the covariates of animals."""
        capture_key, own_key, covariate_key = jax.random.split(key, 3)
        covariates = self._covariates(numbers, jnp.where(numbers["redraw"], covariate_key, scenario_key))
        probabilities = capture_probabilities(self.terms, numbers, self._own(numbers, own_key), covariates)
        codes = draw_codes(capture_key, jnp.broadcast_to(probabilities, (2, self.occasions, self.rows)))
        if not self.pooled:
            return codes, {name: covariates[name] for name, kind in self.covariates if kind != "by_occasion"}
        cells = sum(code.astype(jnp.int32) << BLOCK * place for place, code in enumerate(codes))
        return jnp.zeros(2**self.occasions).at[cells].add(jnp.arange(self.rows) < numbers["size"])[1:]

    def assemble(self, numbers: Numbers, drawn: Any) -> Captures:
        if self.pooled:
            return Cells(self.occasions).assemble(numbers, drawn)
        codes, of_animals = drawn
        caught = codes[:, None, :] >> np.arange(BLOCK, dtype=np.uint8)[None, :, None] & 1
        histories = caught.reshape(-1, self.rows)[: self.occasions].T.astype(float)
        counts = ((jnp.arange(self.rows) < numbers["size"]) & (largest(codes) > 0)).astype(float)
        covariates = {name: given[:, None] for name, given in numbers["covariates"].items()} | of_animals
        return self._captures(histories, counts, covariates, numbers.get("sampled"))

    def template(self) -> Captures:
        if self.pooled:
            return Cells(self.occasions, self.padded).template()
        covariates: dict[str, Array] = {
            name: np.ones((self.occasions, 1) if kind == "by_occasion" else (1, self.rows))
            for name, kind in self.covariates
        }
        sampled = np.ones(self.occasions) if self.padded else None
        return self._captures(np.zeros((self.rows, self.occasions)), np.zeros(self.rows), covariates, sampled)

    def _own(self, numbers: Numbers, key: jax.Array) -> Array:
        """Each animal's p, or its own part of the logit."""
        if "cumulative" not in numbers:
            return numbers["own"]
        chosen = jnp.searchsorted(
            numbers["cumulative"], jax.random.uniform(key, (self.rows,)), "right", method="scan_unrolled"
        )
        return numbers["own"][chosen]

    def _covariates(self, numbers: Numbers, key: jax.Array) -> dict[str, Array]:
        uniforms = jax.random.uniform(key, (len(self.covariates), 1, self.rows)) * (1 - 2.0**-53) + 2.0**-53
        return {
            name: COVARIATES[kind](own, numbers["covariates"][name])
            for (name, kind), own in zip(self.covariates, uniforms, strict=True)
        }

    def _captures(
        self, histories: Array, counts: Array, values: dict[str, Array], sampled: Array | None
    ) -> Captures:
        of_animals = {name: values[name][0] for name, kind in self.covariates if kind != "by_occasion"}
        of_occasions = {name: values[name][:, 0] for name, kind in self.covariates if kind == "by_occasion"}
        return Captures(histories, counts, of_animals, of_occasions, sampled)


#: From uniforms and a distribution's numbers to values, shaped occasions by rows.
COVARIATES = {
    "bernoulli": lambda uniform, given: (uniform < given[0]).astype(float),
    "normal": lambda uniform, given: kept(given[0] + given[1] * 2**0.5 * jax.lax.erf_inv(2 * uniform - 1)),
    "uniform": lambda uniform, given: given[0] + (given[1] - given[0]) * uniform,
    "by_occasion": lambda _, given: given[:, None],
}


def all_histories(occasions: int) -> np.ndarray:
    """Every history. Row k is k in binary, first occasion in the lowest bit."""
    return ((np.arange(2**occasions)[:, None] >> np.arange(occasions)) & 1).astype(float)


def capture_probabilities(
    terms: tuple[tuple[str, ...], ...] | None, numbers: Numbers, own: Array, covariates: dict[str, Array]
) -> Array:
    """Probabilities of first capture and of recapture: 2 by occasions by rows. Serves NumPy and JAX alike."""
    xp = namespace(numbers, own)
    probabilities = own[None, None, :]
    if terms is not None:
        values = {name: value[None] for name, value in covariates.items()} | {
            "b": np.eye(2)[1, :, None, None]
        }
        logits = probabilities + numbers["offsets"][None, :, None]
        for index, term in enumerate(terms):
            logits = logits + reduce(mul, [values[name] for name in term], numbers["slopes"][index])
        probabilities = 1 / (1 + xp.exp(-logits))
    return xp.minimum(probabilities * numbers["multipliers"][:, :, None], 1.0)


def draw_codes(key: jax.Array, probabilities: Array) -> Array:
    """For each block of occasions and each row, a byte with a bit for each capture.

    A uniform that falls in the first share p of what is left of [0, 1) is a capture.
    """
    _, occasions, rows = probabilities.shape
    blocks = -(-occasions // BLOCK)

    def trap(marked: jax.Array, block: Any) -> tuple[jax.Array, jax.Array]:
        left, by_occasion = block
        width, code = jnp.ones(rows), jnp.zeros(rows, jnp.uint8)
        for bit, (first, again) in enumerate(by_occasion):
            share = width * jnp.where(marked, again, first)
            caught = left < share
            left, width = jnp.where(caught, left, left - share), jnp.where(caught, share, width - share)
            marked, code = marked | caught, code | caught.astype(jnp.uint8) << bit
        return marked, code

    by_occasion = jnp.moveaxis(probabilities, 1, 0)
    if blocks > 1:
        by_occasion = jnp.pad(by_occasion, [(0, blocks * BLOCK - occasions), (0, 0), (0, 0)])
    given = jax.random.uniform(key, (blocks, rows)), by_occasion.reshape(blocks, -1, 2, rows)
    return jax.lax.scan(trap, jnp.zeros(rows, bool), given)[1]
