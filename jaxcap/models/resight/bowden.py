"""Bowden's estimator (Bowden and Kufeld 1995), which takes the n known marks as a random sample of the N animals.

If they were sighted f̄ times on average, with squared coefficient of variation c, and there were T sightings in all,

    N = (T/f̄ + c) / (1 + c/n),    V = N² (1/n − 1/N) c / (1 + c/n)²,    limits N exp(± t SE/N) on n − 1 df

The ratio T/f̄ has the relative bias and variance (1/n − 1/N) c, which gives both formulae.

Our own addition: marks that could not be read count towards f̄. c comes from those that were, which errs on the
wide side.
"""

from typing import Any, NamedTuple

import numpy as np

from jaxcap.engine.closed_form import ClosedForm
from jaxcap.engine.method import Estimate
from jaxcap.engine.numerics.arrays import Array, divide, namespace, portable
from jaxcap.engine.numerics.special import student_quantile
from jaxcap.engine.status import Finding, Findings, Status
from jaxcap.errors import NotApplicableError
from jaxcap.formula.spec import Spec
from jaxcap.models.resight import mark_resight
from jaxcap.models.resight.data import SeveralSightings, Sightings

ONE_MARK = Finding(Status.INSUFFICIENT_DATA, "It needs at least two marked animals.")


class Sample(NamedTuple):
    #: n, T, f̄ and c.
    seen: Array
    total: Array
    mean: Array
    variation: Array


def prepare(data: Sightings) -> Sample:
    marks, squares = data.least, data.frequencies @ np.arange(1.0, len(data.frequencies) + 1) ** 2
    variation = namespace(data).maximum(divide(marks * squares, data.marked**2) - 1, 0.0)
    return Sample(marks, data.total, divide(data.marked + data.unread, marks) * (data.marked > 0), variation)


@portable
def estimate(sample: Sample) -> Array:
    return (divide(sample.total, sample.mean) + sample.variation) / (1 + sample.variation / sample.seen)


def variance(size: Array, sample: Sample) -> Array:
    marks, c = sample.seen, sample.variation
    return size * (size / marks - 1) * c / (1 + c / marks) ** 2


def diagnose(_: Array, sample: Sample) -> Findings:
    return {mark_resight.NONE_SEEN: sample.mean <= 0, ONE_MARK: sample.seen < 2}


@portable
def limits(sample: Sample, fitted: Estimate, z: Array) -> Array:
    xp = namespace(fitted)
    reach = student_quantile(z, sample.seen - 1) * fitted.se / fitted.abundance
    # Marks that were all seen equally often say nothing of the error.
    return (
        xp.fmax(
            fitted.abundance * xp.exp(xp.where(reach > 0, reach, xp.inf) * np.array([-1, 1])), sample.seen
        )
        + 0 * fitted.abundance
    )


BOWDEN = ClosedForm(
    estimate,
    variance=variance,
    diagnose=diagnose,
    prepare=prepare,
    interval="t",
    limits=limits,
    resample=mark_resight.resample,
    cautions=mark_resight.few_marks,
)


def build(spec: Spec, data: Any) -> ClosedForm:
    spec.without_formula()
    if isinstance(data, SeveralSightings):
        raise NotApplicableError(f"'{spec.text}' takes one population at a time, so leave out --shared.")
    if not isinstance(data, Sightings) or data.known_marks is None or data.frequencies is None:
        raise NotApplicableError(
            f"'{spec.text}' needs one population's sightings of marks that tell animals apart, and the number of "
            "those marks. Give --known-marks, or use 'poisson-lognormal'."
        )
    return BOWDEN
