"""Coverage of 95% intervals with removals, losses on capture, missed nights and shared catchability.

Run: python examples/validation/seasons.py [alone|shared]

The data are drawn in plain NumPy. Each line gives, in percent: the mean and the worst coverage over the scenarios,
and the greatest share of fits in any scenario that missed with no caution.
"""

import sys
from itertools import product

import numpy as np
import pandas as pd

import jaxcap as jc

RANDOM = np.random.default_rng(1999)


def trapping(sizes, p, trapped, loss, response=0.0, spread=0.0):
    """A table of histories for sites of these sizes. `p` and `trapped` are sites by occasions."""
    site = np.repeat(np.arange(len(sizes)), sizes)
    logit = np.log(p / (1 - p))[site] + spread * RANDOM.normal(size=(len(site), 1))
    histories, dead = np.zeros(logit.shape), np.zeros(len(site), bool)
    for j, own in enumerate(logit.T):
        chance = 1 / (1 + np.exp(-own - response * histories.any(1)))
        histories[:, j] = (RANDOM.random(len(site)) < chance) & ~dead & trapped[site, j]
        dead |= (histories[:, j] > 0) & (RANDOM.random(len(site)) < loss)
    table = pd.DataFrame(np.where(trapped[site], histories, np.nan)).add_prefix("y")
    return table.assign(site=site, dead=dead)[histories.any(1)]


def removals(sizes, p, passes):
    left, catches = np.array(sizes), []
    for _ in range(np.max(passes)):
        catches.append(RANDOM.binomial(left, p))
        left = left - catches[-1]
    run = np.arange(len(catches))[None, :] < np.broadcast_to(passes, len(sizes))[:, None]
    return (
        pd.DataFrame(np.where(run, np.transpose(catches), np.nan))
        .add_prefix("pass")
        .assign(site=range(len(sizes)))
    )


def covers(group, size):
    return group.lower - 0.5 <= size <= group.upper


def score(name, scenarios):
    """Each scenario is a list of (covered, cautioned), for the fits that gave an estimate."""
    runs = [np.array(run, bool) for run in scenarios if len(run) >= 30]
    covered = [run[:, 0].mean() for run in runs]
    unwarned = max((~run.any(1)).mean() for run in runs)
    print(
        f"| {name} | {100 * np.mean(covered):.0f} | {100 * min(covered):.0f} | {100 * unwarned:.0f} |",
        flush=True,
    )


def each_alone(data, method, size):
    """Every site is a replicate."""
    groups = jc.fit_groups(data, method, "site")
    sound = [group for group in groups.groups if np.isfinite(group.abundance)]
    return [(covers(group, size), bool(groups.fits[group.group].cautions)) for group in sound]


def alone(replicates=400):
    grid = list(product((30, 100, 500), (0.3, 0.5), (3, 6)))
    series = [(jc.read(removals([size] * replicates, p, k), layout="counts"), size) for size, p, k in grid]
    for method in ("carle-strub", "zippin", "leslie", "leslie(ricker=true)", "delury", "delury(ricker=true)"):
        score(f"`{method}` | Removals", [each_alone(data, method, size) for data, size in series])

    def studies(loss, time=0.0, **effects):
        for size, p in product((50, 200), (0.2, 0.4)):
            nightly = np.tile(p * (1 + time * np.array([-1, 1, 0, 1, -1])), (replicates, 1))
            yield jc.read(trapping([size] * replicates, nightly, nightly > 0, loss, **effects)), size

    cases = [
        (
            "Time",
            list(studies(0, 0.25)),
            [
                "schnabel(chapman=true)",
                "schnabel(limits=poisson)",
                "schnabel(limits=normal)",
                "schumacher-eschmeyer(limits=normal)",
            ],
        ),
        ("Losses", list(studies(0.15)), ["huggins ~ 1", "full ~ 1", "auto"]),
        ("Losses, time", list(studies(0.15, 0.25)), ["huggins ~ t", "full ~ t"]),
        ("Losses, response", list(studies(0.15, response=0.6)), ["huggins ~ b", "full ~ b"]),
        ("Losses, heterogeneity", list(studies(0.15, spread=0.5)), ["auto"]),
    ]
    for label, data, methods in cases:
        for method in methods:
            score(f"`{method}` | {label}", [each_alone(own, method, size) for own, size in data])


def season(sites, size, p):
    """Five nights, each missed a fifth of the time, and a tenth of the captures fatal."""
    sizes, trapped = RANDOM.poisson(size, sites) + 1, RANDOM.random((sites, 5)) > 0.2
    trapped[:, 0] = True
    return trapping(sizes, np.full((sites, 5), p), trapped, 0.1).dropna(axis=1, how="all"), sizes


def survey(sites, size, p):
    """Two to four passes, with a catchability that falls with the width."""
    sizes, width = RANDOM.poisson(size, sites) + 1, RANDOM.normal(size=sites)
    chance = 1 / (1 + (1 - p) / p * np.exp(0.4 * width))
    return removals(sizes, chance, np.resize([3, 2, 4, 3], sites)).assign(width=width), sizes


def shared(replicates=150):
    grid = [(4, 60, 0.3), (6, 15, 0.4), (40, 10, 0.4)]
    for label, draw, methods in [
        ("Losses, missed nights", season, ["huggins ~ 1", "full ~ 1"]),
        ("Removals", survey, ["removal ~ width", "full ~ width"]),
    ]:
        drawn = [[draw(*scenario) for _ in range(replicates)] for scenario in grid]
        for method in methods:
            groups, totals = ([[] for _ in grid] for _ in range(2))
            for place, (table, sizes) in ((j, one) for j, own in enumerate(drawn) for one in own):
                data = jc.read(table, by="site", layout="counts" if draw is survey else "wide")
                found = jc.fit_groups(data, method, shared=True)
                if np.isfinite(found.total.abundance):
                    warned, present = (
                        bool(found.shared.cautions),
                        [int(group.group) for group in found.groups],
                    )
                    totals[place].append((covers(found.total, sizes[present].sum()), warned))
                    groups[place] += [
                        (covers(group, sizes[int(group.group)]), warned) for group in found.groups
                    ]
            score(f"Site of a shared `{method}` | {label}", groups)
            score(f"Total of a shared `{method}` | {label}", totals)
    fits = [
        [(jc.fit(table), sizes.sum()) for table, sizes in (season(*own) for _ in range(replicates))]
        for own in grid[:2]
    ]
    results = [
        [(fit.interval()[0] - 0.5 <= size <= fit.interval()[1], False) for fit, size in own] for own in fits
    ]
    score("`auto`, of all the sites | Losses, missed nights", results)


if __name__ == "__main__":
    for part in sys.argv[1:] or ("alone", "shared"):
        {"alone": alone, "shared": shared}[part]()
