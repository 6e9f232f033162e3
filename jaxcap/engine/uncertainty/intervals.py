"""Intervals from an estimate and its standard error. They serve NumPy and JAX arrays alike."""

from statistics import NormalDist
from typing import Literal, get_args

from jaxcap.engine.numerics.arrays import Array, Numeric, divide, namespace


def critical_value(level: float) -> float:
    """The normal quantile of a two-sided interval: 1.96 for 0.95."""
    return NormalDist().inv_cdf((1 + level) / 2)


def log_interval(abundance: Array, se: Array, seen: Array, z: Numeric) -> tuple[Array, Array]:
    """Log-normal on the unseen animals (Chao 1987), so it never falls below the number seen."""
    xp = namespace(abundance, se, seen, z)
    unseen = abundance - seen
    factor = xp.exp(z * xp.sqrt(xp.log1p(divide(se, unseen, xp.nan) ** 2)))
    return seen + unseen / factor, seen + unseen * factor


def lognormal_interval(abundance: Array, se: Array, seen: Array, z: Numeric) -> tuple[Array, Array]:
    """Log-normal on N itself, as Program MARK has it for the Poisson log-normal model."""
    return log_interval(abundance, se, 0 * seen, z)


def wald_interval(abundance: Array, se: Array, seen: Array, z: Numeric) -> tuple[Array, Array]:
    """N ± z SE. It may fall below the number seen."""
    return abundance - z * se, abundance + z * se


def cube_root_interval(abundance: Array, se: Array, seen: Array, z: Numeric) -> tuple[Array, Array]:
    """Normal on N^(−1/3) (Arnason et al. 1991). The upper limit may be infinite."""
    xp = namespace(abundance, se, z)
    spread = z * se / (3 * abundance)
    return abundance / (1 + spread) ** 3, divide(abundance, xp.maximum(1 - spread, 0.0) ** 3, xp.inf)


FROM_SE = {
    "log": log_interval,
    "lognormal": lognormal_interval,
    "wald": wald_interval,
    "cube-root": cube_root_interval,
}
StandardErrorKind = Literal["auto", "bootstrap"]
IntervalKind = Literal["log", "lognormal", "wald", "cube-root", "profile"]
KINDS = get_args(IntervalKind)
