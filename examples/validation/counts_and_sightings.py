"""Coverage of 95% intervals from mark-resight surveys, from counts of one source, and with blank covariates.

Run: python examples/validation/counts_and_sightings.py [sightings|counts|blanks]

The data are drawn in plain NumPy, under each method's own model. The lines are those of seasons.py.
"""

import sys
from itertools import product

import numpy as np
import pandas as pd
from scipy.special import expit
from seasons import score

import jaxcap as jc
from jaxcap.analysis.fit import fit_each, task_of
from jaxcap.analysis.settings import Settings

RANDOM = np.random.default_rng(2009)


def judged(method, label, draw, grid, replicates=400):
    """Each scenario starts with the true size."""
    scenarios = []
    for size, *rest in grid:
        tasks = [task_of(draw(size, *rest), method) for _ in range(replicates)]
        fits = [fit for fit in fit_each(tasks, [Settings()] * replicates) if np.isfinite(fit.abundance)]
        scenarios.append(
            [(fit.interval()[0] - 0.5 <= size <= fit.interval()[1], bool(fit.cautions)) for fit in fits]
        )
    score(f"`{method}` | {label}", scenarios)


def sighted(times, marks, unread, known):
    read = RANDOM.binomial(times[:marks], 1 - unread)
    frequencies = np.bincount(read, minlength=2)[1:]
    return jc.sightings(
        times[marks:].sum(), frequencies, marks if known else None, (times[:marks] - read).sum()
    )


def at_any_time(known, gamma=False):
    def draw(size, marks, mean, sigma, unread):
        spread = np.expm1(sigma**2) + 1e-9
        rates = (
            RANDOM.gamma(1 / spread, spread, size)
            if gamma
            else RANDOM.lognormal(-(sigma**2) / 2, sigma, size)
        )
        return sighted(RANDOM.poisson(mean * rates), marks, unread, known)

    return draw


def on_surveys(size, marks, p, sigma, unread):
    seen = RANDOM.random((size, 5)) < expit(np.log(p / (1 - p)) + sigma * RANDOM.normal(size=(size, 1)))
    read = seen[:marks] & (RANDOM.random((marks, 5)) >= unread)
    frequencies = np.bincount(read.sum(1), minlength=6)[1:]
    return jc.sightings(seen[marks:].sum(), frequencies, marks, (seen[:marks] & ~read).sum(0), read.sum(0))


def sightings():
    def grid(levels):
        effects = ((0, 0), (0.5, 0.1), (0.8, 0))
        return [
            (*sizes, x, *rest)
            for sizes, x, rest in product(((100, 20), (300, 50), (300, 150)), levels, effects)
        ]

    judged("poisson-lognormal", "Marks known", at_any_time(True), grid((1.5, 4)))
    judged("poisson-lognormal", "Marks unknown", at_any_time(False), grid((1.5, 4)))
    judged("logit-normal", "Five surveys", on_surveys, grid((0.2, 0.5)))
    judged("bowden", "Gamma rates", at_any_time(True, gamma=True), grid((1.5, 4)))
    judged("bowden", "Five surveys", on_surveys, grid((0.2, 0.5)))
    often_unread = "Three tenths of marks unread"
    for method in ("poisson-lognormal", "bowden"):
        judged(method, often_unread, at_any_time(True), [(200, 30, x, 0.5, 0.3) for x in (1.5, 4)])
    judged("logit-normal", often_unread, on_surveys, [(200, 30, x, 0.5, 0.3) for x in (0.2, 0.5)])


def recorded(dispersion=0.0, ones=0.0, unseen_too=False):
    def draw(size, mean):
        x = RANDOM.uniform(-1, 1, size)
        rates = mean * np.exp(0.5 * x) * (RANDOM.gamma(1 / dispersion, dispersion, size) if dispersion else 1)
        times = RANDOM.poisson(rates)
        times[(RANDOM.random(size) < ones) & ((times > 0) | unseen_too)] = 1
        return jc.read(pd.DataFrame({"captures": times, "x": x})[times > 0], column={"times": "captures"})

    return draw


def counts():
    grid = list(product((200, 1000), (0.5, 1.5)))
    for method, label, draw in [
        *((name, "Poisson", recorded()) for name in ("poisson", "zelterman", "chao")),
        ("geometric", "Geometric", recorded(1.0)),
        ("negative-binomial", "Dispersion 0.5", recorded(0.5)),
        ("poisson(inflated=true)", "A fifth more ones", recorded(0.0, 0.2)),
        ("geometric(inflated=population)", "A fifth more ones", recorded(1.0, 0.2, True)),
    ]:
        judged(f"{method} ~ x", label, draw, grid)


def unmeasured(size, intercept):
    x = RANDOM.normal(size=size)
    caught = RANDOM.random((size, 5)) < expit(intercept + 0.5 * x)[:, None]
    blank = RANDOM.random(size) < np.array([0, 0.35, 0.15, 0, 0, 0])[caught.sum(1)]
    return jc.read(
        pd.DataFrame(caught * 1).add_prefix("y").assign(x=np.where(blank, np.nan, x))[caught.any(1)]
    )


def blanks():
    grid = list(product((100, 400), (-1.5, -0.5)))
    judged("huggins(blanks=weight) ~ x", "Blanks among those seldom caught", unmeasured, grid, 300)


if __name__ == "__main__":
    for part in sys.argv[1:] or ("sightings", "counts", "blanks"):
        RANDOM = np.random.default_rng(2009)
        globals()[part]()
