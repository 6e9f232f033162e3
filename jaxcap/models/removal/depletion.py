"""Leslie's and DeLury's regressions of the catch for each unit of effort, by unweighted least squares.

    Leslie   c/e = q (N − K)            on K, the catch so far
    DeLury   log(c/e) = log(qN) − qE    on E, the effort so far

With s the residual standard deviation over k passes, N has the standard error

    Leslie   (s/q) √(1/k + (N − x̄)²/Sxx)        DeLury   s N √(1/k + (x̄ − 1/q)²/Sxx)

Ricker's form adds half of the current catch, or effort, to x. Catches may be weights.
"""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from jaxcap.data.summary import summarise
from jaxcap.engine.closed_form import ClosedForm
from jaxcap.engine.method import Estimate, Prepared
from jaxcap.engine.numerics.arrays import Array, divide, namespace, portable
from jaxcap.engine.numerics.special import student_quantile
from jaxcap.engine.status import Finding, Findings, Status
from jaxcap.formula.spec import Spec
from jaxcap.models import tallies

#: Past this SE / N, the estimate is too skewed for symmetric limits.
IMPRECISE = 0.2
MAX_SHORTFALL = 0.02
GRADUAL = (
    "Each pass took a sizeable share, so DeLury's estimate errs low and its interval may fall short of N. "
    "'delury(ricker=true)' allows for that."
)
TOO_FEW = Finding(Status.INSUFFICIENT_DATA, "It needs at least three passes.")
ZERO_CATCH = Finding(Status.INSUFFICIENT_DATA, "A catch of 0 has no logarithm. Use 'leslie'.")
NO_DECLINE = Finding(Status.NO_FINITE_ESTIMATE, "The catch for each unit of effort did not decline.")


class Line(NamedTuple):
    """The regression. `logged` is true for DeLury's."""

    passes: Array
    mean_x: Array
    mean_y: Array
    spread: Array
    #: Minus the slope, and s².
    q: Array
    residual: Array
    logged: Array
    has_zero: Array
    #: For DeLury's own form, the mean effort of a pass; otherwise 0.
    step: Array

    def size(self, q: Array) -> Array:
        """N for a line through the means with this slope; infinite unless it falls."""
        xp = namespace(self)
        height = self.mean_y + q * self.mean_x
        return xp.where(q > 0, divide(xp.where(self.logged, xp.exp(height * self.logged), height), q), xp.inf)


def regression(prepared: Prepared) -> Line:
    data, (logged, ricker) = prepared
    xp, summary = namespace(prepared), summarise(data)
    catch, real, k = summary.new, summary.sampled, summary.sampled.sum()
    effort = xp.ones(len(catch)) if getattr(data, "effort", None) is None else data.effort
    spent = xp.where(logged, effort, catch)
    x = spent.cumsum() - spent * xp.where(ricker, 0.5, 1.0)
    y = xp.where(logged, xp.log(xp.where(catch > 0, catch, 1.0) / effort), catch / effort)
    mean_x, mean_y = real @ x / k, real @ y / k
    x, y = real * (x - mean_x), real * (y - mean_y)
    q = -divide(x @ y, x @ x)
    squares = ((y + q * x) ** 2).sum()
    # What is left of a perfect fit is rounding error, and is no measure of precision.
    residual = divide(xp.where(squares > 1e-20 * (y @ y), squares, 0.0), k - 2)
    q = xp.where(q * xp.sqrt(x @ x) > 1e-12 * xp.abs(mean_y), q, 0.0)
    return Line(
        k,
        mean_x,
        mean_y,
        x @ x,
        q,
        residual,
        logged,
        real @ (catch == 0) > 0,
        real @ effort / k * (logged & ~ricker),
    )


@portable
def estimate(line: Line) -> Array:
    return line.size(line.q)


def variance(size: Array, line: Line) -> Array:
    xp, reciprocal = namespace(line), divide(1.0, line.q)
    scale, reach = xp.where(line.logged, size, reciprocal), xp.where(line.logged, reciprocal, size)
    return line.residual * scale**2 * (1 / line.passes + divide((reach - line.mean_x) ** 2, line.spread))


def report(_: Array, line: Line) -> dict[str, Array]:
    return {"q": line.q}


def covariance(size: Array, line: Line) -> Array:
    xp, of_slope, reciprocal = namespace(line), divide(line.residual, line.spread), divide(1.0, line.q)
    both = of_slope * xp.where(
        line.logged, size * (line.mean_x - reciprocal), (line.mean_x - size) * reciprocal
    )
    return xp.array([[variance(size, line), both], [both, of_slope]])


def details(_: Array, line: Line) -> dict[str, Array]:
    """DeLury's line takes fishing to be gradual, so that N comes out as N (1 − e^(−qe))/(qe)."""
    return {"df": line.passes - 2, "shortfall": line.q * line.step / 2}


def cautions(_: Any, estimate: Estimate) -> dict[str, Array]:
    return {GRADUAL: estimate.details["shortfall"] > MAX_SHORTFALL}


def diagnose(_: Array, line: Line) -> Findings:
    return {TOO_FEW: line.passes < 3, ZERO_CATCH: line.logged & line.has_zero, NO_DECLINE: line.q <= 0}


def critical(estimate: Estimate, z: Array) -> Array:
    return student_quantile(z, estimate.details["df"])


@portable
def limits(prepared: Prepared, estimate: Estimate, z: Array) -> Array:
    """N ± t SE, from the catch upwards. An imprecise one reaches on to where the slope's own limit points."""
    xp, line, t = namespace(prepared, estimate), regression(prepared), critical(estimate, z)
    size, se = estimate.solution, xp.sqrt(variance(estimate.solution, line))
    shallowest = line.size(line.q - t * xp.sqrt(divide(line.residual, line.spread)))
    upper = xp.where(
        (se > IMPRECISE * size) | (line.q <= 0), xp.fmax(size + t * se, shallowest), size + t * se
    )
    # A perfect fit, or one that falls short of the catch itself, says nothing of its own error.
    upper = xp.where((se > 0) & (upper > estimate.seen), upper, xp.inf)
    return xp.stack([xp.where(se > 0, xp.fmax(size - t * se, estimate.seen), estimate.seen), upper])


DEPLETION = ClosedForm(
    estimate,
    summarise=regression,
    report=report,
    covariance=covariance,
    details=details,
    diagnose=diagnose,
    interval="t",
    limits=limits,
    critical=critical,
    cautions=cautions,
    classic="Mb",
    individual=False,
)


def build(spec: Spec, data: Any) -> ClosedForm:
    spec.without_formula("ricker")
    tallies.require(spec, data, "new", weights=True)
    options = np.bool_(spec.family == "delury"), np.bool_(spec.choice("ricker", (True, False), False))
    method = replace(DEPLETION, prepare=partial(tallies.with_removals, options))
    return tallies.of_first_captures(replace(method, bootstraps=not tallies.are_weights(data)), data)
