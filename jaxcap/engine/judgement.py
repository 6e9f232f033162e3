"""The status of a likelihood fit, from one more Newton step and the pivots of the information.

At a true maximum that step moves nothing. Towards a limit it keeps moving N − S, the excess of N over its
floor, by a steady share. The first row that holds gives the status:

| Case      | Sign                                                                | Status             |
| --------- | ------------------------------------------------------------------- | ------------------ |
| stranded  | N is huge, on a plateau that slopes back to a maximum it has missed | not-converged      |
| runaway   | N is huge and the likelihood is flat                                | no-finite-estimate |
| rising    | the step still adds to N − S, and N is huge or nothing is flat      | no-finite-estimate |
| stopped   | the solver gave up                                                  | not-converged      |
| unsettled | the step still moves N − S, and no later row explains that          | not-converged      |
| flat      | the information is singular, or the SE dwarfs N                     | not-identifiable   |
| falling   | the step still shrinks an N − S that is already tiny                | boundary           |
"""

from typing import NamedTuple

from jaxcap.engine.numerics.arrays import Array, divide, namespace
from jaxcap.engine.numerics.linear import SINGULAR
from jaxcap.engine.status import Finding, Findings, Status

#: The share of N − S that a step must move it by, to count as still moving.
DRIFT = 0.2
#: N over the number seen when it is huge; N − S over its floor when it is tiny; N − S when it is nothing.
HUGE, TINY, NOTHING = 1e3, 1e-3, 1e-6
#: SE / N when the likelihood is flat in N; a relative pivot when it curves the wrong way.
FLAT, CONVEX = 100.0, -1e-3
#: Beside a ridge, a pivot is under the first and within the second times the distance left; a step is under the third.
RIDGE_PIVOT, RIDGE_DISTANCE, SHORT_STEP = 1e-4, 100.0, 1e-2
#: The gain in log-likelihood, for each animal seen, that a converged search should no longer leave.
LEFT_OVER = 1e-6


class Top(NamedTuple):
    """Where the search ended."""

    abundance: Array
    #: What one more step would add to the abundance, and its variance by the delta method.
    drift: Array
    variance: Array
    pivot: Array
    on_ridge: Array
    converged: Array


def judge(top: Top, seen: Array, floor: Array | float) -> Findings:
    excess = top.abundance - floor
    up, down = top.drift > DRIFT * excess, top.drift < -DRIFT * excess
    huge = top.abundance > HUGE * namespace(seen).maximum(seen, 1.0)
    flat = top.on_ridge | (top.variance > (FLAT * top.abundance) ** 2)

    stranded = huge & (top.pivot < CONVEX) & down
    runaway = huge & flat
    rising = top.converged & up & (excess > floor) & (huge | ~flat)
    falling = down & (excess < TINY * floor)
    unsettled = (up | down) & (excess > NOTHING) & ~flat & ~falling
    return {
        Finding(Status.NO_FINITE_ESTIMATE): ~stranded & (runaway | rising),
        Finding(Status.NOT_CONVERGED): stranded | ~top.converged | unsettled,
        Finding(Status.NOT_IDENTIFIABLE): flat,
        Finding(Status.BOUNDARY): falling,
    }


def is_on_ridge(
    gradient: Array, information: Array, step: Array, pivot: Array, converged: Array, seen: Array
) -> Array:
    """Whether the information is singular, or would be at the very top."""
    # Beside a curved ridge the least pivot is as small as the distance left to it. Towards a limit at
    # infinity it is small too, but there the steps stay long.
    xp = namespace(gradient)
    distance = xp.abs(divide(gradient, information.diagonal())).max()
    curved = (pivot < RIDGE_DISTANCE * distance) & (pivot < RIDGE_PIVOT) & (xp.abs(step).max() < SHORT_STEP)
    # Only along a ridge can the search's last step, tiny in likelihood, be long enough to miss.
    slipped = converged & (gradient @ step > LEFT_OVER * (1 + seen))
    return ~(pivot > SINGULAR) | curved | slipped
