"""A fit's parameters as named tables."""

import re
from typing import Any

import jax
import numpy as np
import pandas as pd

from jaxcap.engine.method import Estimate, Method
from jaxcap.engine.numerics.arrays import Array, PyTree

#: A parameter with less information than this, per unit of its own size squared, is on its way to infinity.
UNINFORMED = 1e-6


def names(method: Method, parameters: PyTree) -> list[str | None]:
    """A name for each entry of the flattened parameters; None for padding."""
    found: list[str | None] = []
    for path, leaf in jax.tree.flatten_with_path(parameters)[0]:
        key = jax.tree_util.keystr(path, simple=True, separator=".") or "parameter"
        if key in method.labels:
            found += [*method.labels[key], *[None] * np.size(leaf)][: np.size(leaf)]
        else:
            found += [key] if np.ndim(leaf) == 0 else [f"{key}[{i + 1}]" for i in range(np.size(leaf))]
    return found


def flat(parameters: PyTree) -> Array:
    return np.concatenate([np.zeros(0), *map(np.ravel, jax.tree.leaves(parameters))])


def _shown(method: Method, estimate: Estimate) -> tuple[list[int], list[str]]:
    # A likelihood's held parameters are exactly 0, with no variance at all.
    held = (np.diagonal(estimate.covariance) == 0) & (flat(estimate.parameters) == 0)
    held &= estimate.information is not None
    kept = [(i, name) for i, name in enumerate(names(method, estimate.parameters)) if name and not held[i]]
    return [i for i, _ in kept], [name for _, name in kept]


def covariance_table(method: Method, estimate: Estimate) -> pd.DataFrame:
    kept, labels = _shown(method, estimate)
    return pd.DataFrame(estimate.covariance[np.ix_(kept, kept)], index=labels, columns=labels)


def parameter_table(method: Method, estimate: Estimate, overdispersion: float) -> pd.DataFrame:
    """Estimates and standard errors. One that is running off to infinity has neither."""
    kept, labels = _shown(method, estimate)
    table = _figures(estimate, overdispersion)[kept]
    return pd.DataFrame(table, index=pd.Index(labels, name="parameter"), columns=["estimate", "se"])


def loose(method: Method, estimate: Estimate) -> list[str]:
    """The parameters that are running off to infinity."""
    lacking: Any = np.isnan(_figures(estimate, 1.0)).all(1)
    if not lacking.any():
        return []
    return [label for place, label in zip(*_shown(method, estimate), strict=True) if lacking[place]]


def _figures(estimate: Estimate, overdispersion: float) -> Array:
    values, variances = flat(estimate.parameters), np.diagonal(estimate.covariance)
    table = np.column_stack([values, np.sqrt(np.where(variances >= 0, variances * overdispersion, np.nan))])
    if estimate.information is not None:
        roots, vectors = np.linalg.eigh(estimate.information)
        sizes = np.maximum(np.abs(flat(estimate.solution)) @ np.abs(vectors), 1.0)
        uninformed = roots * sizes**2 < UNINFORMED * np.abs(estimate.loglik)
        # What the well-informed directions alone would give, beside what the loose ones add.
        from_loose = ((estimate.slopes @ vectors[:, uninformed]) ** 2).sum(1) / UNINFORMED
        from_rest = (estimate.slopes @ vectors[:, ~uninformed]) ** 2 @ (1 / roots[~uninformed])
        table[from_loose > np.maximum(from_rest, 1.0)] = np.nan
    return table


def confounded_terms(method: Method, estimate: Estimate) -> list[str]:
    """The terms that move along the directions in which the information is singular."""
    if estimate.information is None or estimate.slopes is None or not np.isfinite(estimate.information).all():
        return []
    diagonal = np.abs(np.diagonal(estimate.information))
    scale = 1 / np.sqrt(np.where(diagonal > 0, diagonal, 1.0))
    roots, vectors = np.linalg.eigh(estimate.information * np.outer(scale, scale))
    slopes = estimate.slopes * scale[None, :]
    lengths = np.linalg.norm(slopes, axis=1)
    loadings = np.linalg.norm(slopes @ vectors[:, roots < 1e-7], axis=1) / np.where(lengths > 0, lengths, 1.0)
    labels = names(method, estimate.parameters)
    moving = [name for name, loading in zip(labels, loadings, strict=True) if name and loading > 1e-3]
    return list(dict.fromkeys(re.sub(r"\[[^\]]*\]", "", name) for name in moving))
