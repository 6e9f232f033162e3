"""Scenarios whose data come from a researcher's own function."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxcap.data.captures import Captures
from jaxcap.engine.numerics.arrays import Array
from jaxcap.errors import InputError
from jaxcap.runtime.tracing import afresh
from jaxcap.simulation.scenarios import checks
from jaxcap.simulation.scenarios.populations import Numbers, Sampler
from jaxcap.simulation.scenarios.process import Process, canonical
from jaxcap.simulation.scenarios.trapping import MAX_ANIMALS
from jaxcap.simulation.user_code import UserCode

KEYS = ("size", "generator", "parameters")


@dataclass(frozen=True)
class Generated:
    """`generator(key, size, **parameters)`. The size is a Python int, so that it can set a shape."""

    generator: UserCode
    size: int
    shapes: tuple[tuple[str, tuple[int, ...]], ...]

    def draw(self, numbers: Numbers, key: jax.Array, scenario_key: Array) -> Any:
        data = self.generator.value(key, self.size, **numbers)
        if isinstance(data, jax.Array | np.ndarray) and data.ndim == 2:
            data = Captures(jnp.asarray(data, float), jnp.ones(len(data)))
        if isinstance(data, Captures):
            data = jax.tree.map(lambda leaf: jnp.asarray(leaf, float), data)
            return data.with_counts(data.counts * data.histories.max(1))
        if not hasattr(data, "seen"):
            raise InputError(
                "the generator must return an array of animals by occasions, or data such as jaxcap.Captures."
            )
        return data

    def assemble(self, numbers: Numbers, drawn: Any) -> Any:
        return drawn

    def template(self) -> Any:
        with afresh():
            return blank_draw(self, self.shapes)


@lru_cache(maxsize=32)
def blank_draw(sampler: Sampler, shapes: tuple[tuple[str, tuple[int, ...]], ...]) -> Any:
    """Zeros with the structure of what a sampler draws from numbers of these shapes."""
    numbers = {name: np.ones(shape) for name, shape in shapes}
    drawn = jax.eval_shape(lambda given: sampler.draw(given, *jax.random.split(jax.random.key(0))), numbers)
    return jax.tree.map(lambda leaf: np.zeros(leaf.shape, leaf.dtype), drawn)


def read_generated(given: dict[str, Any]) -> Process:
    if not callable(given["generator"]):
        raise InputError("generator must be a Python function of (key, size); a study file cannot hold one.")
    size = checks.whole("size", given.get("size"), 1, MAX_ANIMALS)
    parameters = {
        name: checks.numbers(name, value, None) if checks.is_list(value) else checks.number(name, value)
        for name, value in checks.table("parameters", given.get("parameters", {})).items()
    }
    sampler = Generated(UserCode(given["generator"]), size, shapes_of(parameters))
    return Process(sampler, size, canonical({"size": size, "parameters": parameters}), parameter_arrays)


def shapes_of(parameters: dict[str, Any]) -> tuple[tuple[str, tuple[int, ...]], ...]:
    return tuple((name, np.shape(parameters[name])) for name in sorted(parameters))


def parameter_arrays(_: Sampler, settings: dict[str, Any], __: np.random.RandomState) -> Numbers:
    return {name: np.asarray(value, float) for name, value in settings["parameters"].items()}
