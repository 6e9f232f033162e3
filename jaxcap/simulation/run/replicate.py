"""The kernels of a study: draw, fit, resample and widen, for many replicates. Pure."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from jaxcap.data import p_values
from jaxcap.engine.method import Estimate, Method, flatten
from jaxcap.engine.numerics.arrays import Array, PyTree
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
#: The value that says whether a replicate's limits have yet to be widened.
FALLBACK = "fallback"
#: What comes before the name of a parameter for its standard error, and before that of a test for its p-value.
SE, P_VALUE = "se_of_", "p_value_"


class Procedure(NamedTuple):
    """What is done with each data set."""

    method: str | UserCode
    interval: str
    #: Zero for the automatic standard error.
    resamples: int = 0
    #: Whether that kind of interval was asked for by name.
    asked: bool = False
    #: Whether every bootstrap is known to be of a few whole animals.
    few: bool = False
    #: Whether to give the standard errors of the parameters, and the p-values of the tests of assumptions.
    errors: bool = False
    tests: bool = False


class Inputs(NamedTuple):
    """What a scenario passes to the kernel as arrays."""

    numbers: Numbers
    #: Two 32-bit words, from the seed and the scenario's content.
    key: Array
    #: The normal quantile of the intervals.
    z: Array


class Batches(NamedTuple):
    """Which replicates a kernel takes. Their number is not in any shape, so one kernel serves every chunk."""

    first: Array
    #: Counted from the first, with a row for each batch.
    places: Array
    #: How many of those rows are run.
    used: Array


class Replicate(NamedTuple):
    data: Any
    #: For its resamples.
    key: jax.Array
    z: Array
    given: Array


Step = Callable[[Method, Procedure, Replicate], dict[str, Array]]


def draws(sampler: Sampler, inputs: Inputs, batches: Batches) -> PyTree:
    def one(place: Array) -> PyTree:
        scenario_key, data_key, _ = _keys(inputs, batches.first + place)
        return sampler.draw(inputs.numbers, data_key, scenario_key)

    return _in_batches(one, batches)


def data_of(sampler: Sampler, inputs: Inputs, index: Array) -> Any:
    scenario_key, data_key, _ = _keys(inputs, index)
    return sampler.assemble(inputs.numbers, sampler.draw(inputs.numbers, data_key, scenario_key))


def replicates(
    sampler: Sampler,
    step: Step,
    procedure: Procedure,
    inputs: Inputs,
    batches: Batches,
    drawn: PyTree,
    given: Array,
) -> dict[str, Array]:
    """What a step makes of each replicate. By place, it has the `draws` and a number from an earlier step."""

    def one(place: Array) -> dict[str, Array]:
        data = sampler.assemble(inputs.numbers, jax.tree.map(lambda leaf: leaf[place], drawn))
        replicate = Replicate(data, _keys(inputs, batches.first + place)[2], inputs.z, given[place])
        values = step(method_of(procedure.method, sampler), procedure, replicate)
        return {name: jnp.asarray(value, float) for name, value in values.items()}

    return _in_batches(one, batches)


def _keys(inputs: Inputs, index: Array) -> tuple[jax.Array, ...]:
    """Of the scenario, the data and the resamples. They depend on nothing but the scenario and the index."""
    scenario_key = jax.random.wrap_key_data(jnp.asarray(inputs.key), impl="threefry2x32")
    return scenario_key, *jax.random.split(jax.random.fold_in(scenario_key, index))


def _in_batches(one: Callable[[Array], PyTree], batches: Batches) -> PyTree:
    @jax.jit
    def together(places: Array) -> PyTree:
        return jax.vmap(one)(places) if len(places) > 1 else jax.tree.map(lambda x: x[None], one(places[0]))

    def fill(row: Array, table: PyTree) -> PyTree:
        return jax.tree.map(
            lambda column, new: jax.lax.dynamic_update_index_in_dim(column, new, row, 0),
            table,
            together(batches.places[row]),
        )

    shapes = together.eval_shape(batches.places[0])
    empty = jax.tree.map(lambda one: jnp.zeros((len(batches.places), *one.shape), one.dtype), shapes)
    table = jax.lax.fori_loop(0, batches.used, fill, empty)
    return jax.tree.map(lambda column: column.reshape(batches.places.size, *column.shape[2:]), table)


def analyse(method: Method, procedure: Procedure, replicate: Replicate) -> dict[str, Array]:
    """The fit of one data set. Under a bootstrap, it is `given` its standard error."""
    data, prepared = replicate.data, method.prepare(replicate.data)
    estimate = method.fit_prepared(prepared)
    se = replicate.given if procedure.resamples else estimate.se
    errors = (
        flatten(estimate.parameters)[1](jnp.sqrt(estimate.covariance.diagonal())) if procedure.errors else {}
    )
    tests = p_values.of_histories(data) if procedure.tests else {}
    return {
        **_reported(method, estimate),
        **{SE + name: value for name, value in _named(method, errors).items()},
        **{P_VALUE + name: p for name, (_, p) in tests.items()},
        **{name: getattr(estimate, name) for name in ("status", "abundance", "seen")},
        **_limits(method, procedure.interval, data, prepared, estimate._replace(se=se), replicate.z),
        "se": se,
        FALLBACK: needs_fallback(method, data, estimate, se, asked=procedure.asked),
    }


def resampled(method: Method, procedure: Procedure, replicate: Replicate) -> dict[str, Array]:
    """The bootstrap of one data set, `given` its estimate."""
    resamples = procedure.resamples
    drawn = bootstrap(method, resamples, replicate.data, replicate.given, replicate.key, few=procedure.few)
    return {
        "se": jnp.where(drawn.failed <= MAX_FAILED * resamples, drawn.se, jnp.nan),
        "failed_resamples": drawn.failed,
    }


def fallback_limits(method: Method, _: Procedure, replicate: Replicate) -> dict[str, Array]:
    other = fallback(method)
    assert other is not None
    prepared = other.prepare(replicate.data)
    return _limits(other, other.interval, replicate.data, prepared, other.fit_prepared(prepared), replicate.z)


def method_of(method: str | UserCode, sampler: Sampler) -> Method:
    return method.value if isinstance(method, UserCode) else resolve(method, sampler.template())


def _limits(
    method: Method, kind: str, data: Any, prepared: Any, estimate: Estimate, z: Array
) -> dict[str, Array]:
    if kind == "profile" and (twin := profiled(method)) is not method:
        assert twin is not None
        method, prepared = twin, twin.prepare(data)
        estimate = twin.fit_prepared(prepared)
    lower, upper = limits_of(method, kind, prepared, estimate, z)
    return {"lower": lower, "upper": upper}


def _named(method: Method, parameters: PyTree) -> dict[str, Array]:
    values: dict[str, Array] = {}
    for name, value in (parameters if isinstance(parameters, dict) else {}).items():
        labels = method.labels.get(name, (str(name),) if jnp.isscalar(value) else ())
        if 0 < len(labels) <= MAX_COEFFICIENTS:
            values |= dict(zip(labels, jnp.ravel(value), strict=False))
    return values


def _reported(method: Method, estimate: Estimate) -> dict[str, Array]:
    """The named parameters and the scalar details."""
    details = {name: value for name, value in estimate.details.items() if jnp.isscalar(value)}
    taken = (*CORE, FALLBACK, "scenario", "method", "replicate", "width", "covered", "squared_error")
    values = _named(method, estimate.parameters) | details
    return {f"reported_{name}" if name in taken else name: value for name, value in values.items()}
