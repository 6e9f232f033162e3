"""`auto` beside `blend` and the single methods, on simulated populations and on real ones of known size.

Run: python examples/validation/recommendation.py grid [REPLICATES [SEED]]
     python examples/validation/recommendation.py large
     python examples/validation/recommendation.py covariates
     python examples/validation/recommendation.py known FOLDER

It prints the tables of docs/recommendation.md. The grid's data are drawn in plain NumPy, with effects that
multiply p, so that most are not of `auto`'s own form. Seed 1 was used in tuning, and the manual's is 2.
"""

import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import product
from pathlib import Path

import jax
import numpy as np
import pandas as pd
from scipy.special import expit, logit

import jaxcap as jc
from jaxcap.data import rows
from jaxcap.engine.uncertainty.intervals import critical_value
from jaxcap.engine.uncertainty.limits import limits_of
from jaxcap.runtime.devices import cores
from jaxcap.runtime.kernels import kernel

#: Animals, occasions and the typical probability of capture.
DESIGNS = [
    *((40, 7, 0.3), (60, 12, 0.15), (100, 5, 0.25), (200, 3, 0.35)),
    *((200, 12, 0.1), (400, 5, 0.15), (1000, 7, 0.12), (5000, 5, 0.2)),
]
#: Time, the factor after first capture, and heterogeneity.
EFFECTS = {
    "M0": ("", 1, ""),
    "Mt": ("irregular", 1, ""),
    "Mt, trend": ("rising", 1, ""),
    "Mb, shy": ("", 0.5, ""),
    "Mb, happy": ("", 1.7, ""),
    "Mtb": ("irregular", 0.6, ""),
    "Mh, normal": ("", 1, "normal"),
    "Mh, beta": ("", 1, "beta"),
    "Mh, two classes": ("", 1, "classes"),
    "Mh, long tail": ("", 1, "long tail"),
    "Mth": ("irregular", 1, "beta"),
    "Mbh": ("", 1.6, "normal"),
    "Mtbh": ("irregular", 0.6, "classes"),
}
SINGLE = [
    *("huggins ~ 1", "huggins ~ t", "huggins ~ b", "huggins ~ t + b", "huggins ~ h2", "loglinear ~ t + h"),
    *("ee ~ h", "ee ~ t + h", "ee ~ b + h", "coverage ~ h", "coverage ~ t + h", "chao", "chao(finite=true)"),
    *(
        "chao(corrected=true)",
        "jackknife",
        "jackknife(order=1)",
        "jackknife(order=2)",
        "removal",
        "pollock-otto",
    ),
    "schnabel",
]
#: Animals are nearly uncatchable if over this share of them has under this probability of being seen.
RARE_SHARE, RARELY = 0.01, 0.1


def catchability(random, kind, p, size):
    if kind == "normal":
        return expit(logit(p) + 0.6 * random.normal(size=size))
    if kind == "classes":
        return p * np.where(random.random(size) < 0.6, 0.65, 1.55)
    if kind in ("beta", "long tail"):
        shape = 5 * (1 - p) if kind == "beta" else 1.2
        return random.beta(shape, shape * (1 - p) / p, size)
    return np.full(size, p)


def draw(random, design, effects):
    """The data, and the share of animals that are nearly uncatchable."""
    (size, occasions, p), (time, response, heterogeneity) = design, effects
    steps = np.linspace(0.6, 1.4, occasions)
    factors = {"": np.ones(occasions), "rising": steps, "irregular": random.permutation(steps)}[time]
    first = np.minimum(catchability(random, heterogeneity, p, size)[:, None] * factors, 0.98)
    caught = np.zeros((size, occasions), bool)
    for j in range(occasions):
        caught[:, j] = random.random(size) < first[:, j] * np.where(caught.any(1), response, 1)
    data = rows.aggregate(jc.Captures(caught[caught.any(1)] * 1.0, np.ones(caught.any(1).sum())))
    return data, np.mean(1 - np.prod(1 - first, 1) < RARELY)


def stacked(sets, occasions):
    """In one of a few shapes, so that few kernels are compiled."""

    def padded(data):
        more = (
            (0, (256 if occasions > 7 else 2**occasions) - len(data.counts)),
            (0, occasions - data.occasions),
        )
        return jc.Captures(
            np.pad(data.histories, more),
            np.pad(data.counts, more[0]),
            sampled=np.pad(np.ones(data.occasions), more[1]),
        )

    return jax.tree.map(lambda *leaves: np.stack(leaves), *map(padded, sets))


def fit_all(name, scenarios):
    """For each scenario, the estimates and, for the two recommendations, their limits."""

    def one(method, data):
        fit = method.fit(data)
        if name in SINGLE:
            return fit.abundance, np.nan, np.nan
        return fit.abundance, *limits_of(method, method.interval, None, fit, np.array(critical_value(0.95)))

    kernels, found = {}, []
    for (size, occasions, _), effect, sets, shy in scenarios:
        width = occasions if name == "auto" or occasions > 7 else 7
        if width not in kernels:
            method = jc.resolve(name, jc.Captures(np.eye(width), np.ones(width)))
            kernels[width] = partial(jax.lax.map, partial(one, method))
        with jax.enable_x64(True):
            data = stacked(sets, width)
            compiled = kernel(kernels[width], (), (data,), "batches", pinned=True)
            estimate, lower, upper = jax.device_get(compiled(*jax.tree.leaves(data)))
        sound, limited = np.isfinite(estimate), np.isfinite(upper)
        errors = estimate[sound] / size - 1
        found.append(
            {
                **{"method": name, "size": size, "occasions": occasions, "effect": effect, "shy": shy},
                **{"failed": 1 - sound.mean(), "bias": errors.mean(), "rmse": np.sqrt(np.mean(errors**2))},
                "coverage": ((lower <= size) & (size <= upper))[limited].mean() if limited.any() else np.nan,
                "width": (upper - lower)[limited].mean() / size if limited.any() else np.nan,
            }
        )
    return pd.DataFrame(found)


def grid(replicates=100, seed=2, methods=("auto", "blend", *SINGLE)):
    random, scenarios = np.random.default_rng(int(seed)), []
    for design, effect in product(DESIGNS, EFFECTS):
        sets, shares = zip(
            *(draw(random, design, EFFECTS[effect]) for _ in range(int(replicates))), strict=True
        )
        scenarios.append((design, effect, sets, np.mean(shares) > RARE_SHARE))
    with ThreadPoolExecutor(cores()) as pool:
        # Those with many occasions have kernels of their own, so they can run beside the rest.
        halves = [[x for x in scenarios if (x[0][1] > 7) == many] for many in (True, False)]
        table = pd.concat(pool.map(lambda task: fit_all(*task), product(methods, halves)))
    figures = ["bias", "rmse", "coverage", "width", "failed"]
    auto = table[table.method == "auto"]
    print((100 * table.groupby("method")[figures].mean()).sort_values("rmse").round(1).to_string())
    print((100 * auto.groupby("effect", sort=False)[figures].mean()).round(1).to_string())
    for label, part in auto.groupby("shy"):
        print(f"Nearly uncatchable animals: {label}, in {len(part)} scenarios. The poorest coverage:")
        print(part.nsmallest(5, "coverage").round(3).to_string(index=False))
    return table


def large():
    effects = {
        "M0": {},
        "Mt": {"time": [0.7, 1.2, 1, 1.3, 0.8, 1]},
        "Mb, shy": {"response": 0.5},
        "Mb, happy": {"response": 1.7},
    }
    scenarios = [
        {"name": name, "size": 10_000, "occasions": 6, "p": 0.25} | more for name, more in effects.items()
    ]
    table = jc.simulate(scenarios, "auto", 200, 2).set_index("scenario")
    print(pd.concat([table[["bias", "mean_width"]] / 100, 100 * table.coverage], axis=1).round(1).to_string())


def covariates():
    shared = {
        "size": 200,
        "occasions": 6,
        "covariates": {"weight": {"normal": [0, 1]}, "age": {"normal": [0, 1]}},
    }
    scenarios = [
        shared | {"name": f"slope {x}", "logit": {"intercept": -1.3, "weight": x}} for x in (0, 0.4, 1)
    ]
    table = jc.simulate(scenarios, "auto", 100, 2).set_index("scenario")
    print(
        pd.concat([table[["bias", "rmse", "mean_width"]] / 2, 100 * table.coverage], axis=1)
        .round(1)
        .to_string()
    )


def known(folder):
    """The folder's INDEX.csv has each file's name, kind, occasions and true size."""
    for row in pd.read_csv(Path(folder) / "INDEX.csv").itertuples():
        data = jc.read(
            Path(folder) / row.file, **({"occasions": row.occasions} if row.kind == "frequencies" else {})
        )
        fit = jc.fit(data)
        lower, upper = fit.interval()
        covered = "yes" if lower <= row.true_N <= upper else "no"
        figures = (
            row.occasions,
            f"{fit.seen:.0f}",
            row.true_N,
            f"{fit.abundance:.0f}",
            f"{lower:.0f} to {upper:.0f}",
        )
        print("", row.file, row.kind, *figures, covered, "", sep=" | ")


if __name__ == "__main__":
    {"grid": grid, "large": large, "covariates": covariates, "known": known}[sys.argv[1]](*sys.argv[2:])
