"""Checks of the likelihood models that are too slow for the tests.

    python likelihoods.py coverage [REPLICATES]   bias and coverage where each model is true
    python likelihoods.py restarts FILE...        random starts, against the built-in ones
    python likelihoods.py quadrature FILE...      the change in N from doubling the points

Data are drawn here in plain NumPy, so the truth owes nothing to jaxcap's own likelihoods.
"""

import itertools
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from scipy.special import expit

import jaxcap as jc
from jaxcap.data import rows
from jaxcap.engine.likelihood import objective
from jaxcap.engine.numerics.loops import stages
from jaxcap.engine.uncertainty.intervals import critical_value, log_interval
from jaxcap.engine.uncertainty.profile import profile_limits

Z = critical_value(0.95)
TIME = np.array([0.0, 0.5, -0.4, 0.3, -0.2, 0.1, 0.4, -0.3])


def all_histories(occasions):
    return np.array(list(itertools.product([0.0, 1.0], repeat=occasions)))


def logit_cells(occasions, first, response=0.0, offsets=(0.0,), shares=(1.0,)):
    """The chance of each history, the empty one first."""
    y = all_histories(occasions)
    logits = np.broadcast_to(first, y.shape) + response * (y.cumsum(1) - y > 0)
    each = [np.where(y == 1, expit(logits + x), expit(-logits - x)).prod(1) for x in offsets]
    return np.asarray(shares) @ np.array(each)


def normal(sigma):
    """The normal distribution on a fine even grid."""
    z = np.linspace(-8, 8, 401)
    return {"offsets": sigma * z, "shares": np.exp(-z * z / 2) / np.exp(-z * z / 2).sum()}


def list_cells(main, pair=0.0, darroch=0.0):
    y = all_histories(len(main))
    odds = np.exp(y @ main + pair * y[:, 0] * y[:, 1] + darroch * y.sum(1) ** 2 / 2)
    return odds / odds.sum()


def histories_from(cells, random, size):
    occasions = len(cells).bit_length() - 1
    return jc.Captures(all_histories(occasions)[1:], random.multinomial(size, cells)[1:] * 1.0)


def two_sexes_from(random, size):
    female = random.binomial(size, 0.5)
    parts = [
        histories_from(cells, random, n) for cells, n in zip(SEXES, (size - female, female), strict=True)
    ]
    histories, counts = (
        np.concatenate([getattr(x, name) for x in parts]) for name in ("histories", "counts")
    )
    return jc.Captures(histories, counts, {"sex": np.repeat([0.0, 1.0], len(counts) // 2)})


def removals_from(random, size):
    effort = np.array([1.0, 2.0, 1.0, 1.5, 0.5])
    left = np.exp(-0.3 * np.append(0, effort.cumsum()))
    return jc.counts(removals=random.multinomial(size, -np.diff(left, append=0))[:-1], effort=effort)


class Case(NamedTuple):
    method: str
    size: int
    #: (generator, size) to a data set.
    draw: object
    #: Some of the true parameters.
    truth: dict


def of_cells(method, size, cells, truth):
    return Case(method, size, partial(histories_from, cells), truth)


SEXES = [logit_cells(6, first, **normal(0.8)) for first in (-1.0, -0.3)]
TWO = logit_cells(6, -1.0, offsets=(0, 2), shares=(0.6, 0.4))
THREE = logit_cells(8, -1.5, offsets=(0, 2, 4), shares=(0.4, 0.35, 0.25))
NORMAL = logit_cells(6, -0.7, **normal(1.0))
LISTS = np.array([-1.0, -0.7, -1.2, -0.5])
CASES = [
    of_cells("full ~ 1", 400, logit_cells(6, -1.4), {"intercept": -1.4}),
    of_cells("full ~ t", 400, logit_cells(6, TIME[:6] - 1.4), {"t[2]": 0.5, "t[3]": -0.4}),
    of_cells("full ~ b", 400, logit_cells(6, -1.0, 0.8), {"intercept": -1.0, "b": 0.8}),
    of_cells("full ~ t + b", 1000, logit_cells(6, TIME[:6] - 0.8, 0.6), {"t[2]": 0.5, "b": 0.6}),
    Case("full ~ 1", 400, removals_from, {"intercept": np.log(0.3)}),
    of_cells("loglinear ~ t + y1:y2", 1000, list_cells(LISTS, pair=0.7), {"y1": -1.0, "y1:y2": 0.7}),
    of_cells("loglinear ~ t + h", 1000, list_cells(LISTS - 0.3, darroch=0.4), {"y3": -1.5, "h": 0.4}),
    *(
        of_cells(f"{family} ~ {term}", size, cells, truth)
        for term, size, cells, truth in [
            ("h", 1000, NORMAL, {"intercept": -0.7, "sigma": 1.0}),
            ("h2", 1000, TWO, {"intercept": -1.0, "h2[2]": 2.0, "share[2]": 0.4}),
            ("h3", 10_000, THREE, {"h3[2]": 2.0, "h3[3]": 4.0, "share[3]": 0.25}),
        ]
        for family in ("huggins", "full")
    ),
    Case("huggins ~ sex + h", 1000, two_sexes_from, {"sex": 0.7, "sigma": 0.8}),
]


@partial(jax.jit, static_argnums=(0, 1))
def _fit_all(method, profile, prepared):
    def one(data):
        fit = method.fit_prepared(data)
        from_se = log_interval(fit.abundance, fit.se, fit.seen, Z)
        return fit.abundance, *(profile_limits(method, data, fit, Z) if profile else from_se)

    return jax.lax.map(one, prepared)


def coverage(case, replicates, seed=1):
    """Failures; and over the rest, the relative bias and the share of default intervals that hold the truth."""
    random = np.random.default_rng(seed)
    drawn = [case.draw(random, case.size) for _ in range(replicates)]
    if isinstance(drawn[0], jc.Captures) and not case.method.endswith(("~ h", "h2", "h3", "sex + h")):
        # Marking the occasions as sampled gives these formulas one shape, and so one compilation.
        drawn = [replace(data, sampled=data.real_occasions) for data in drawn]
    method = jc.resolve(case.method, drawn[0])
    prepared = jax.tree.map(lambda *parts: np.stack(parts), *map(method.prepare, drawn))
    with jax.enable_x64(True):
        size, lower, upper = jax.device_get(_fit_all(method, method.interval == "profile", prepared))
    sound = np.isfinite(size)
    covered = (lower <= case.size) & (case.size <= upper)
    return int((~sound).sum()), size[sound].mean() / case.size - 1, covered[sound].mean()


@partial(jax.jit, static_argnums=(0, 1))
def _restart(method, starts, prepared):
    fit, problem = method.fit_prepared(prepared), method.problem(prepared)
    noise = 1.5 * jax.random.normal(jax.random.key(0), (starts, problem.free.size)) * problem.free[None, :]
    target = objective(method.loglik, problem, stages(problem))
    found = jax.lax.map(lambda step: method.solver.maximise(target, problem.starts[0] + step), noise)
    return fit.status, jnp.nanmax(jax.vmap(target.value)(found.point)) - fit.loglik


def gain_from_restarts(data, formula, starts, occasions):
    """A fit's status, and how far above its log-likelihood the best of some random starts ends."""
    method, pooled = jc.resolve(formula, data), rows.pad(rows.aggregate(data), occasions=False)
    more = (0, occasions - int(data.occasions))
    padded = jc.Captures(
        np.pad(pooled.histories, [(0, 0), more]), pooled.counts, sampled=np.pad(pooled.real_occasions, more)
    )
    with jax.enable_x64(True):
        status, gain = _restart(method, starts, method.prepare(padded))
    return jc.Status(int(status)).label, float(gain)


def show_coverage(replicates="1000"):
    print("| Method | Data | N | Failed | Bias | Coverage |")
    for case in CASES:
        failed, bias, covered = coverage(case, int(replicates))
        shape = case.draw(np.random.default_rng(0), case.size)
        kind = f"{shape.occasions:g} {'occasions' if isinstance(shape, jc.Captures) else 'removals'}"
        print(
            f"| `{case.method}` | {kind} | {case.size:,} | {failed} | {bias:+.1%} | {covered:.1%} |",
            flush=True,
        )


def show_restarts(*paths):
    files = {Path(path).stem: jc.read(path) for path in paths}
    longest = max(int(data.occasions) for data in files.values())
    for family, latent in [("full", "1"), *itertools.product(("full", "huggins"), ("h", "h2", "h3"))]:
        fits = {}
        for (name, data), terms in itertools.product(files.items(), ("", " + t", " + b", " + t + b")):
            formula = f"{family} ~ {latent}{terms}"
            fits[name, formula] = gain_from_restarts(data, formula, 10, longest)
        higher = {key: value for key, value in fits.items() if not value[1] < 1e-4}
        print(
            f"{family} ~ {latent}: {len(fits)} fits; restarts went higher in {higher or 'none'}", flush=True
        )


def show_quadrature(*paths):
    for path, terms in itertools.product(paths, ("h", "t + b + h")):
        usual, doubled = (jc.fit(path, f"huggins(points={points}) ~ {terms}") for points in (200, 400))
        change = doubled.abundance / usual.abundance - 1
        print(f"{Path(path).stem}, {terms}: {usual.status}, {doubled.status}, {change:.1e}", flush=True)


if __name__ == "__main__":
    commands = {"coverage": show_coverage, "restarts": show_restarts, "quadrature": show_quadrature}
    if len(sys.argv) < 2 or sys.argv[1] not in commands:
        sys.exit(__doc__)
    commands[sys.argv[1]](*sys.argv[2:])
