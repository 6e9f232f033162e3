"""The kernel of a study: draw, fit, and find the variance and the interval, for many replicates. Pure."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from jaxcap.engine.method import Estimate, Method
from jaxcap.engine.numerics.arrays import Array
from jaxcap.engine.status import Status
from jaxcap.engine.uncertainty.bootstrap import MAX_FAILED, bootstrap
from jaxcap.engine.uncertainty.limits import fallback, limits_of, needs_fallback
from jaxcap.engine.uncertainty.profile import profiled
from jaxcap.registry import resolve
from jaxcap.simulation.scenarios.populations import Numbers, Sampler
from jaxcap.simulation.user_code import UserCode

#: What every replicate gives. The rest of its values are the method's own.
CORE = ("status", "abundance", "se", "lower", "upper", "seen")
#: A longer vector of parameters is not reported, since each becomes a column.
MAX_COEFFICIENTS = 50
#: In place of a kind of interval: a second pass, for the limits that widen some of those of the first.
FALLBACK = "fallback"


class Procedure(NamedTuple):
    """What is done with each data set."""

    method: str | UserCode
    interval: str
    #: Zero for the automatic standard error.
    resamples: int = 0
    #: Whether that kind of interval was asked for by name.
    asked: bool = False


class Inputs(NamedTuple):
    """What a scenario passes to the kernel as arrays."""

    numbers: Numbers
    #: Two 32-bit words, from the seed and the scenario's content.
    key: Array
    #: The normal quantile of the intervals.
    z: Array


def replicates(
    sampler: Sampler, procedure: Procedure, batch: int, inputs: Inputs, indices: Array, count: Array
) -> dict[str, Array]:
    """The values of the first `count` replicates in `indices`, whose length is a multiple of `batch`.

    Later batches are skipped, so one compiled kernel serves chunks of any length.
    """
    batches = indices.reshape(-1, batch)

    @jax.jit
    def together(chosen: Array) -> dict[str, Array]:
        if batch == 1:
            return jax.tree.map(lambda value: value[None], replicate(sampler, procedure, inputs, chosen[0]))
        return jax.vmap(lambda index: replicate(sampler, procedure, inputs, index))(chosen)

    def fill(place: Array, table: dict[str, Array]) -> dict[str, Array]:
        return jax.tree.map(lambda column, new: column.at[place].set(new), table, together(batches[place]))

    empty = {name: jnp.zeros(batches.shape) for name in together.eval_shape(batches[0])}
    return jax.tree.map(jnp.ravel, jax.lax.fori_loop(0, (count + batch - 1) // batch, fill, empty))


def replicate(sampler: Sampler, procedure: Procedure, inputs: Inputs, index: Array) -> dict[str, Array]:
    """One replicate. Its random numbers depend only on the scenario's key and its index."""
    scenario_key = jax.random.wrap_key_data(jnp.asarray(inputs.key), impl="threefry2x32")
    data_key, bootstrap_key = jax.random.split(jax.random.fold_in(scenario_key, index))
    data = sampler.draw(inputs.numbers, data_key, scenario_key)
    method = method_of(procedure.method, sampler)
    if procedure.interval == FALLBACK:
        return fallback_limits(method, data, inputs.z)
    return analyse(method, procedure, data, bootstrap_key, inputs.z)


def analyse(method: Method, procedure: Procedure, data: Any, key: jax.Array, z: Array) -> dict[str, Array]:
    """The fit of one data set. Where `FALLBACK` is 1, its limits have yet to be widened."""
    prepared = method.prepare(data)
    estimate = method.fit_prepared(prepared)
    values = _reported(method, estimate) | {"se": estimate.se}
    if procedure.resamples:
        values |= _bootstrapped(method, procedure.resamples, data, estimate, key)
    values |= {name: getattr(estimate, name) for name in ("status", "abundance", "seen")}
    values[FALLBACK] = needs_fallback(method, data, estimate, values["se"], asked=procedure.asked)
    values |= _limits(method, procedure.interval, data, prepared, estimate._replace(se=values["se"]), z)
    return {name: jnp.asarray(value, float) for name, value in values.items()}


def fallback_limits(method: Method, data: Any, z: Array) -> dict[str, Array]:
    other = fallback(method)
    assert other is not None
    prepared = other.prepare(data)
    return _limits(other, other.interval, data, prepared, other.fit_prepared(prepared), z)


def method_of(method: str | UserCode, sampler: Sampler) -> Method:
    return method.value if isinstance(method, UserCode) else resolve(method, sampler.template())


def _bootstrapped(
    method: Method, resamples: int, data: Any, fit: Estimate, key: jax.Array
) -> dict[str, Array]:
    drawn = bootstrap(method, resamples, data, fit.abundance, key)
    sound = fit.status == Status.OK
    return {
        "se": jnp.where(sound & (drawn.failed <= MAX_FAILED * resamples), drawn.se, jnp.nan),
        "failed_resamples": jnp.where(sound, drawn.failed, jnp.nan),
    }


def _limits(
    method: Method, kind: str, data: Any, prepared: Any, estimate: Estimate, z: Array
) -> dict[str, Array]:
    if kind == "profile" and (twin := profiled(method)) is not method:
        assert twin is not None
        method, prepared = twin, twin.prepare(data)
        estimate = twin.fit_prepared(prepared)
    lower, upper = limits_of(method, kind, prepared, estimate, z)
    return {"lower": lower, "upper": upper}


def _reported(method: Method, estimate: Estimate) -> dict[str, Array]:
    """The named parameters and the scalar details."""
    named = estimate.parameters if isinstance(estimate.parameters, dict) else {}
    values: dict[str, Array] = {}
    for name, value in named.items():
        labels = method.labels.get(name, (str(name),) if jnp.isscalar(value) else ())
        if 0 < len(labels) <= MAX_COEFFICIENTS:
            values |= dict(zip(labels, jnp.ravel(value), strict=False))
    values |= {name: value for name, value in estimate.details.items() if jnp.isscalar(value)}
    taken = (*CORE, FALLBACK, "scenario", "method", "replicate", "width", "covered", "squared_error")
    return {f"reported_{name}" if name in taken else name: value for name, value in values.items()}
