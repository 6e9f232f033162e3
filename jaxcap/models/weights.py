"""Whether a few animals carry much of an estimate that is a sum of weights 1/P."""

from jaxcap.engine.numerics.arrays import Array, divide, namespace
from jaxcap.engine.status import Finding, Status

FEW = 3
#: They carry much if they stand for this share of N, and for this many times their share of those seen.
MUCH, UNDUE = 0.2, 3.0
CARRIED = Finding(
    Status.OK,
    "Three of those seen stand for {carried:.0%} of the estimate, and one of them for {largest_weight:,.0f}, as "
    "they were so unlikely to be seen. Check their covariates: the estimate turns on them.",
)


def details(weights: Array, counts: Array) -> dict[str, Array]:
    xp = namespace(weights, counts)
    left = xp.where(counts > 0, weights, 0.0)
    largest, total = left.max(), left @ counts
    carried, wanted = 0.0, FEW * 1.0
    for _ in range(FEW):
        top = left == left.max()
        taken = xp.minimum(top @ counts, wanted)
        carried, wanted, left = carried + taken * left.max(), wanted - taken, xp.where(top, 0.0, left)
    return {"largest_weight": largest, "carried": divide(carried, total)}


def few_carry(found: dict[str, Array], seen: Array) -> Array:
    return (found["carried"] > MUCH) & (found["carried"] * seen > UNDUE * FEW)
