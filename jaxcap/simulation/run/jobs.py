"""A study as jobs, one for each scenario and method."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import NamedTuple
from uuid import uuid4

import jax
import numpy as np

from jaxcap.data.captures import Captures
from jaxcap.engine.method import Method
from jaxcap.engine.uncertainty.bootstrap import can_bootstrap
from jaxcap.engine.uncertainty.intervals import FROM_SE
from jaxcap.engine.uncertainty.limits import fallback, interval_kind
from jaxcap.errors import InputError
from jaxcap.formula.spec import parse_spec
from jaxcap.runtime.kernels import LITTLE_WORK
from jaxcap.runtime.precision import in_float64
from jaxcap.simulation.run.replicate import Procedure, method_of
from jaxcap.simulation.scenarios import checks
from jaxcap.simulation.scenarios.generated import Generated
from jaxcap.simulation.scenarios.populations import Sampler
from jaxcap.simulation.scenarios.study import Scenario, Study, Uncertainty
from jaxcap.simulation.user_code import UserCode


class Plan(NamedTuple):
    """How one method is run on data of one shape."""

    procedure: Procedure
    #: The numbers that it takes to draw or fit one data set, and those that it holds.
    cost: int
    size: int
    #: Whether the method has a second interval, which some replicates' limits must hold too.
    widened: bool
    always_reported: tuple[str, ...]
    #: Whether to compile without optimising: a user's code is not cached, so that would not pay in a small study.
    unoptimised: bool = False

    @property
    def work(self) -> int:
        """The numbers that one replicate fits, resamples included."""
        return self.cost + self.size * self.procedure.resamples


class Job(NamedTuple):
    scenario: Scenario
    label: str
    plan: Plan


@in_float64
def make_jobs(study: Study, meanings: Mapping[str, str] | None = None) -> list[Job]:
    """Every method is set up here, so that one that does not apply is refused before any work is done.

    A method that is in `meanings` is run as the one given there.
    """
    plan, jobs, this_run = cache(_plan), [], uuid4().hex
    for scenario in study.scenarios:
        if isinstance(sampler := scenario.process.sampler, Generated):
            sampler = replace(sampler, generator=UserCode(sampler.generator.value, this_run))
            scenario = scenario._replace(process=scenario.process._replace(sampler=sampler))
        with checks.within(f"Scenario '{scenario.name}'"):
            if scenario.tests and not isinstance(sampler.template(), Captures):
                raise InputError("tests = true needs capture histories.")
            for label, method in scenario.methods.items():
                named = UserCode(method, this_run) if isinstance(method, Method) else method
                if meanings and isinstance(named, str):
                    named = meanings.get(parse_spec(named).family, named)
                planned = plan(sampler, named, scenario.options)
                procedure = planned.procedure._replace(
                    errors=bool(scenario.coefficients), tests=scenario.tests
                )
                planned = planned._replace(procedure=procedure)
                small = planned.work * study.replicates * len(study.scenarios) < LITTLE_WORK
                jobs.append(
                    Job(scenario, label, planned._replace(unoptimised=small and isinstance(named, UserCode)))
                )
    return jobs


def _plan(sampler: Sampler, named: str | UserCode, options: Uncertainty) -> Plan:
    method, template = method_of(named, sampler), sampler.template()
    resamples = options.resamples if options.resamples and can_bootstrap(method, template) else 0
    kind = interval_kind(method, options.interval, bootstrapped=resamples > 0)
    drawn = getattr(sampler, "rows", 0) * getattr(sampler, "occasions", 0)
    size = max(64, sum(np.size(leaf) for leaf in jax.tree.leaves(template)))
    widened = kind in FROM_SE and fallback(method) is not None
    return Plan(
        Procedure(named, kind, resamples, kind == options.interval),
        max(drawn, size * method.cost),
        size,
        widened,
        method.always_reported,
    )
