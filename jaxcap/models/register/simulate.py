"""Counts from one source in simulation studies."""

from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxcap.data.rows import round_up
from jaxcap.engine.numerics.arrays import Array
from jaxcap.engine.numerics.sampling import poisson
from jaxcap.errors import InputError, suggest
from jaxcap.models.register.data import Register, tallied
from jaxcap.simulation.scenarios import checks, trapping
from jaxcap.simulation.scenarios.generated import blank_draw, parameter_arrays, shapes_of
from jaxcap.simulation.scenarios.populations import COVARIATES, Numbers
from jaxcap.simulation.scenarios.process import Process, canonical

#: The frequencies that other estimators read end here. The rows keep their own counts.
MOST_TIMES = 64


@dataclass(frozen=True)
class Recorded:
    rows: int
    #: The name and distribution of each covariate.
    covariates: tuple[tuple[str, str], ...]
    dispersed: bool
    shapes: tuple[tuple[str, tuple[int, ...]], ...]

    def draw(self, numbers: Numbers, key: jax.Array, scenario_key: Array) -> Register:
        for_covariates, for_spread, for_count, for_ones = jax.random.split(key, 4)
        uniforms = jax.random.uniform(for_covariates, (len(self.covariates), self.rows), minval=2.0**-53)
        covariates = {
            name: COVARIATES[kind](own, numbers[f"of {name}"])
            for (name, kind), own in zip(self.covariates, uniforms, strict=True)
        }
        mean = jnp.exp(
            sum(
                (numbers[f"by {name}"] * x for name, x in covariates.items()),
                jnp.full(self.rows, numbers["intercept"]),
            )
        )
        if self.dispersed:
            mean = (
                mean
                * numbers["dispersion"]
                * jax.random.gamma(for_spread, 1 / numbers["dispersion"], (self.rows,))
            )
        times = poisson(for_count, jnp.minimum(mean, 1e6))
        luck = jax.random.uniform(for_ones, (self.rows,))
        times = jnp.where((luck < numbers["ones"]) & ((times > 0) | (numbers["unseen too"] > 0)), 1.0, times)
        units = ((np.arange(self.rows) < numbers["size"]) & (times > 0)) * 1.0
        return tallied(
            Register(times=jnp.maximum(times, 1.0), units=units, covariates=covariates), MOST_TIMES
        )

    def assemble(self, numbers: Numbers, drawn: Any) -> Any:
        return drawn

    def template(self) -> Any:
        return blank_draw(self, self.shapes)


class RegisterDesign:
    keys = ("log_mean", "covariates", "dispersion", "inflation", "inflated")

    def process(self, design: str, given: dict[str, Any], size: int) -> Process:
        covariates = trapping.read_covariates(given.get("covariates", {}), 1)
        if any(kind == "by_occasion" for kind, _ in covariates.values()):
            raise InputError("a register has no occasions, so no covariate can be by_occasion.")
        checks.whole("size", size, 1, trapping.MAX_VALUES // (1 + len(covariates)))
        slopes = checks.table("log_mean", given.get("log_mean"))
        for name in slopes.keys() - {"intercept", *covariates}:
            raise InputError(
                f"log_mean names '{name}', which is no covariate. {suggest(name, ['intercept', *covariates])}"
            )
        parameters = {
            "size": size,
            "intercept": checks.number("log_mean.intercept", slopes.get("intercept", 0), -20, 10),
            "dispersion": checks.number("dispersion", given.get("dispersion", 0), 0, 100),
            "ones": checks.number("inflation", given.get("inflation", 0), 0, 1),
            "unseen too": float(
                checks.choice("inflated", given.get("inflated", "seen"), ("seen", "population"))
                == "population"
            ),
            **{f"of {name}": numbers for name, (_, numbers) in covariates.items()},
            **{f"by {name}": checks.number(f"log_mean.{name}", slopes.get(name, 0)) for name in covariates},
        }
        kinds = tuple((name, kind) for name, (kind, _) in covariates.items())
        sampler = Recorded(round_up(size, 32), kinds, parameters["dispersion"] != 0, shapes_of(parameters))
        return Process(
            sampler,
            size,
            canonical({"design": design, "parameters": parameters, "kinds": kinds}),
            parameter_arrays,
        )


REGISTER = RegisterDesign()
