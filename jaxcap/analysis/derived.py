"""Functions of a fit's parameters, with standard errors by the delta method."""

from collections.abc import Callable
from typing import Any, NoReturn

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd

from jaxcap.analysis import parameters
from jaxcap.engine.method import Estimate, Method, flatten
from jaxcap.engine.numerics.arrays import Array, PyTree
from jaxcap.errors import InputError, suggest
from jaxcap.runtime.precision import in_float64

#: For each scale: the way back from it, the way to it, and the slope of the way back as a function of its result.
SCALES: dict[str, tuple[Callable[[Any], Any], ...]] = {
    "plain": (lambda x: x, lambda x: x, np.ones_like),
    "log": (np.exp, np.log, lambda x: x),
    "logit": (lambda x: 1 / (1 + np.exp(-x)), lambda p: np.log(p / (1 - p)), lambda p: p * (1 - p)),
}


class Named(dict[str, Array]):
    def __missing__(self, name: str) -> NoReturn:
        raise InputError(f"The fit has no parameter '{name}'. {suggest(str(name), self)}")


def named(method: Method, reported: PyTree, abundance: Array) -> dict[str, Array]:
    """Each parameter by the name in its table; each unlabelled vector whole, too; and the abundance."""
    whole = (
        {k: x for k, x in reported.items() if k not in method.labels} if isinstance(reported, dict) else {}
    )
    each = zip(parameters.names(method, reported), flatten(reported)[0], strict=True)
    return {"abundance": abundance} | whole | {name: value for name, value in each if name}


@in_float64
@np.errstate(all="ignore")
def derive(
    method: Method,
    estimate: Estimate,
    function: Callable[[dict[str, Array]], PyTree],
    table: pd.DataFrame,
    overdispersion: float,
    z: float,
    scale: str,
) -> pd.DataFrame:
    """`table` is that of the parameters, where one with no finite estimate is NaN."""
    point, unravel = flatten((estimate.abundance, estimate.parameters))
    assert estimate.abundance_covariance is not None
    cross = estimate.abundance_covariance
    covariance = np.block([[estimate.se**2, cross], [cross[:, None], estimate.covariance]]) * overdispersion
    names = ["", *parameters.names(method, estimate.parameters)]
    loose, unsure = (np.isin(names, table.index[table[x].isna()]) for x in ("estimate", "se"))  # type: ignore[arg-type]

    def at(values: Array) -> PyTree:
        abundance, reported = unravel(values)
        return function(Named(named(method, reported, abundance)))

    found = at(jnp.where(loose, jnp.nan, point))
    values, slopes = np.asarray(flatten(found)[0]), np.asarray(jax.jacfwd(lambda x: flatten(at(x))[0])(point))
    # What a quantity does not depend on may have no variance at all.
    used = [(row[row != 0], np.ix_(row != 0, row != 0), unsure[row != 0].any()) for row in slopes]
    se = np.sqrt([np.nan if lacking else row @ covariance[block] @ row for row, block, lacking in used])
    back, to, slope = SCALES[scale]
    lower, upper = (back(to(values) + sign * z * se / slope(values)) for sign in (-1, 1))
    index = pd.Index(
        parameters.names(Method(), found if isinstance(found, dict) else {"value": found}), name="quantity"
    )
    result = pd.DataFrame({"estimate": values, "se": se, "lower": lower, "upper": upper}, index)
    return result.loc[list(found)] if isinstance(found, dict) and set(found) == set(index) else result
